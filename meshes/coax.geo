// A length of coaxial line along z: a core of radius 1 in a shield of radius 3, in millimetres.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Disk(2) = {0, 0, 0, 3};
BooleanDifference(3) = {Surface{2}; Delete;}{Surface{1};};
Coherence;
Mesh.MeshSizeMax = 0.5;
Mesh.MeshSizeFromCurvature = 32;
Extrude {0, 0, 1} {Surface{1, 3}; Layers{2};}

Physical Volume("core", 1) = {1};
Physical Volume("dielectric", 2) = {2};
