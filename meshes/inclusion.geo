// An iron disc inside a ring of current, in a box of air. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Rectangle(1) = {-50, -50, 0, 100, 100};
Disk(2) = {0, 0, 0, 35};
Disk(3) = {0, 0, 0, 28};
Disk(4) = {8, 0, 0, 12};
BooleanDifference(5) = {Surface{2}; Delete;}{Surface{3};};
BooleanDifference(6) = {Surface{3}; Delete;}{Surface{4};};
Disk(7) = {0, 0, 0, 35};
BooleanDifference(8) = {Surface{1}; Delete;}{Surface{7}; Delete;};
Coherence;
Mesh.MeshSizeMax = 4;
Mesh.MeshSizeFromCurvature = 30;

Physical Surface("air", 1) = {6, 8};
Physical Surface("coil", 2) = {5};
Physical Surface("iron", 3) = {4};
