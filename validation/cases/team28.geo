// TEAM 28: an aluminium disc over two coils. A twelfth of it, in millimetres.
SetFactory("OpenCASCADE");
DefineConstant[height = 11];
angle = Pi / 6;
radii[] = {27, 55, 80, 95};
For coil In {1:2}
  Cylinder(11) = {0, 0, -52, 0, 0, 52, radii[2 * coil - 1], angle};
  Cylinder(12) = {0, 0, -52, 0, 0, 52, radii[2 * coil - 2], angle};
  BooleanDifference(coil) = {Volume{11}; Delete;}{Volume{12}; Delete;};
EndFor
Cylinder(3) = {0, 0, height, 0, 0, 3, 65, angle};
Cylinder(4) = {0, 0, -1000, 0, 0, 2000, 1000, angle};
BooleanFragments{Volume{1:4}; Delete;}{}
Physical Volume("inner") = {1};
Physical Volume("outer") = {2};
Physical Volume("disc") = {3};
Physical Volume("air") = {4};
