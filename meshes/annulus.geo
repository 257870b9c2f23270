// A ring with radii 0.5 and 1. Its hole gives curl curl a null field that is no gradient.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 0.5};
Circle(2) = {0, 0, 0, 1};
Curve Loop(1) = {2};
Curve Loop(2) = {1};
Plane Surface(1) = {1, 2};
Mesh.MeshSizeMax = 0.08;

Physical Surface("ring", 1) = {1};
Physical Curve("inner", 1) = {1};
Physical Curve("outer", 2) = {2};
