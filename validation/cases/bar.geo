// A slice of a quarter of a rectangular bar, with its current's return far away. In millimetres.
SetFactory("OpenCASCADE");
DefineConstant[width = 10];
thickness = 10; wall = 5 * width; length = 2;
Box(1) = {0, 0, 0, width / 2, thickness / 2, length};
Cylinder(2) = {0, 0, 0, 0, 0, length, wall, Pi / 2};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("bar") = {1};
Physical Volume("air") = {2};
bottom[] = Surface In BoundingBox{-1, -1, -0.1, 999, 999, 0.1};
top[] = Surface In BoundingBox{-1, -1, length - 0.1, 999, 999, length + 0.1};
far[] = Abs(CombinedBoundary{Volume{:};});
far[] -= {bottom[], top[], Surface In BoundingBox{-1, -0.1, -1, 999, 0.1, length + 1}};
far[] -= Surface In BoundingBox{-0.1, -1, -1, 0.1, 999, length + 1};
Physical Surface("bottom") = bottom[];
Physical Surface("top") = top[];
Physical Surface("far") = far[];
