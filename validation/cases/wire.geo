// A slice of an eighth of a round wire, in a coaxial pipe that carries its current back.
// In millimetres.
SetFactory("OpenCASCADE");
radius = 5; pipe = 15; length = 1;
Cylinder(1) = {0, 0, 0, 0, 0, length, radius, Pi / 4};
Cylinder(2) = {0, 0, 0, 0, 0, length, pipe, Pi / 4};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("wire") = {1};
Physical Volume("air") = {2};
Physical Surface("bottom") = Surface In BoundingBox{-1, -1, -0.1, 16, 16, 0.1};
Physical Surface("top") = Surface In BoundingBox{-1, -1, length - 0.1, 16, 16, length + 0.1};
Physical Surface("pipe") = Surface In BoundingBox{10, -1, -1, 16, 16, length + 1};
