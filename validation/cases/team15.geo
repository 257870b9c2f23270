// TEAM 15's first coil over its plate, with no slot: a twelfth of it, in millimetres.
SetFactory("OpenCASCADE");
angle = Pi / 6;
Cylinder(11) = {0, 0, 0.88, 0, 0, 6.15, 12.4, angle};
Cylinder(12) = {0, 0, 0.88, 0, 0, 6.15, 6.15, angle};
BooleanDifference(1) = {Volume{11}; Delete;}{Volume{12}; Delete;};
Cylinder(2) = {0, 0, -12.22, 0, 0, 12.22, 120, angle};
Cylinder(3) = {0, 0, -200, 0, 0, 400, 200, angle};
BooleanFragments{Volume{1:3}; Delete;}{}
Physical Volume("coil") = {1};
Physical Volume("plate") = {2};
Physical Volume("air") = {3};
