// TEAM 21a: a slit plate of stainless steel beside two opposed coils.
// The quarter y >= 0, z >= 0, in millimetres.
SetFactory("OpenCASCADE");
DefineConstant[slits = 0];
Box(1) = {-5, 0, 0, 10, 180, 410};
If (slits > 0)
  middle = (slits == 1) ? 0 : 60;
  Box(11) = {-10, middle - 5, -10, 20, 10, 340};
  BooleanDifference{Volume{1}; Delete;}{Volume{11}; Delete;}
EndIf

Rectangle(101) = {17, -135, 12, 270, 270, 45};
Rectangle(102) = {52, -100, 12, 200, 200, 10};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
winding[] = Extrude{0, 0, 217}{Surface{103};};
Box(13) = {-1500, 0, 0, 3200, 1600, 1800};
BooleanIntersection(12) = {Volume{winding[1]}; Delete;}{Volume{13};};

BooleanFragments{Volume{1, 12, 13}; Delete;}{}
Physical Volume("plate") = {1};
Physical Volume("coil") = {12};
Physical Volume("air") = {13};
