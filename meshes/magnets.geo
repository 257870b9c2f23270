// Two round magnets on one axis, 4 mm apart, in a ball of air. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, -7, 0, 0, 5, 6};
Cylinder(2) = {0, 0, 2, 0, 0, 5, 6};
Sphere(3) = {0, 0, 0, 70};
BooleanDifference(4) = {Volume{3}; Delete;}{Volume{1, 2};};

Physical Volume("lower", 1) = {1};
Physical Volume("upper", 2) = {2};
Physical Volume("air", 3) = {4};
