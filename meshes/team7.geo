// TEAM problem 7, in millimetres: an aluminium plate with a hole, under a racetrack coil.
SetFactory("OpenCASCADE");

Box(1) = {0, 0, 0, 294, 294, 19};
Box(2) = {18, 18, 0, 108, 108, 19};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

Rectangle(101) = {94, 0, 49, 200, 200, 50};
Rectangle(102) = {119, 25, 49, 150, 150, 25};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring[] = Extrude{0, 0, 100}{Surface{103};};

Box(20) = {-1353, -1353, -300, 3000, 3000, 749};
BooleanDifference(21) = {Volume{20}; Delete;}{Volume{3, ring[1]};};
Physical Volume("plate", 1) = {3};
Physical Volume("coil", 2) = {ring[1]};
Physical Volume("air", 3) = {21};
Physical Surface("outer", 4) = CombinedBoundary{Volume{:};};
