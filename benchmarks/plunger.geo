// An iron plunger half way into a solenoid, in millimetres. It has no sizes.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 30, 6};
Cylinder(2) = {0, 0, -15, 0, 0, 30, 16};
Cylinder(3) = {0, 0, -15, 0, 0, 30, 9};
BooleanDifference(4) = {Volume{2}; Delete;}{Volume{3}; Delete;};
Sphere(5) = {0, 0, 0, 200};
BooleanDifference(6) = {Volume{5}; Delete;}{Volume{1, 4};};
Physical Volume("body") = {1};
Physical Volume("winding") = {4};
Physical Volume("air") = {6};
