// TEAM 24: a locked rotor of solid steel in a stator with two coils. The half z >= 0, in millimetres.
// The statement draws fillets at the roots of the stator's poles, with no size. They are left out.
SetFactory("OpenCASCADE");
half = 12.7;

// The stator: a ring, and two poles that are bored.
Cylinder(11) = {0, 0, 0, 0, 0, half, 104.5};
Cylinder(12) = {0, 0, 0, 0, 0, half, 83.1};
Box(13) = {-13.9, -90, 0, 27.8, 180, half};
Cylinder(14) = {0, 0, 0, 0, 0, half, 53.75};
windows[] = BooleanDifference{Volume{12}; Delete;}{Volume{13}; Delete;};
BooleanDifference(1) = {Volume{11}; Delete;}{Volume{14, windows[]}; Delete;};

// The rotor: a hollow hub with two poles, turned clockwise.
Cylinder(21) = {0, 0, 0, 0, 0, half, 51.05};
Box(22) = {-12.7, -60, 0, 25.4, 120, half};
Cylinder(23) = {0, 0, 0, 0, 0, half, 38.1};
Cylinder(24) = {0, 0, 0, 0, 0, half, 25.4};
BooleanIntersection(25) = {Volume{21}; Delete;}{Volume{22}; Delete;};
BooleanUnion(26) = {Volume{25}; Delete;}{Volume{23}; Delete;};
BooleanDifference(2) = {Volume{26}; Delete;}{Volume{24}; Delete;};
Rotate{{0, 0, 1}, {0, 0, 0}, -22 * Pi / 180}{Volume{2};}

// Each coil is drawn about the z axis, and then turned on to its pole.
Box(9) = {-600, -600, 0, 1200, 1200, 600};
For side In {0:1}
  Rectangle(1001) = {-41, -39.5, 54.5, 82, 79, 24};
  Rectangle(1002) = {-17, -15.5, 54.5, 34, 31};
  BooleanDifference(1003) = {Surface{1001}; Delete;}{Surface{1002}; Delete;};
  whole[] = Extrude{0, 0, 17}{Surface{1003};};
  Rotate{{1, 0, 0}, {0, 0, 0}, (2 * side - 1) * Pi / 2}{Volume{whole[1]};}
  BooleanIntersection(3 + side) = {Volume{whole[1]}; Delete;}{Volume{9};};
EndFor

BooleanFragments{Volume{1:4, 9}; Delete;}{}
Physical Volume("stator") = {1};
Physical Volume("rotor") = {2};
Physical Volume("upper") = {3};
Physical Volume("lower") = {4};
air[] = Volume{:};
air[] -= {1:4};
Physical Volume("air") = air[];
