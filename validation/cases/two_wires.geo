// A slice of the half y >= 0 of two round wires, in millimetres.
SetFactory("OpenCASCADE");
DefineConstant[distance = 12.5];
radius = 5; wall = 200; length = 3;
Cylinder(1) = {-distance / 2, 0, 0, 0, 0, length, radius, Pi};
Cylinder(2) = {distance / 2, 0, 0, 0, 0, length, radius, Pi};
Cylinder(3) = {0, 0, 0, 0, 0, length, wall, Pi};
BooleanFragments{Volume{1:3}; Delete;}{}
Physical Volume("go") = {1};
Physical Volume("back") = {2};
Physical Volume("air") = {3};
bottom[] = Surface In BoundingBox{-999, -1, -0.1, 999, 999, 0.1};
top[] = Surface In BoundingBox{-999, -1, length - 0.1, 999, 999, length + 0.1};
far[] = Abs(CombinedBoundary{Volume{:};});
far[] -= {bottom[], top[], Surface In BoundingBox{-999, -0.1, -1, 999, 0.1, length + 1}};
Physical Surface("bottom") = bottom[];
Physical Surface("top") = top[];
Physical Surface("far") = far[];
