// The parts of TEAM problem 20, in millimetres. As a geometry, it needs no air.
SetFactory("OpenCASCADE");

Box(1) = {-63.5, -12.5, 0, 127, 25, 150};
Box(2) = {-38.5, -12.5, 25, 77, 25, 100};
Box(3) = {-13.5, -12.5, 125, 27, 25, 25};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Box(5) = {-12.5, -5, 26.5, 25, 10, 98.5};

Rectangle(101) = {-37.5, -37.5, 26.7, 75, 75, 23};
Rectangle(102) = {-19.5, -19.5, 26.7, 39, 39, 5};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring[] = Extrude{0, 0, 96.6}{Surface{103};};

Physical Volume("yoke") = {4};
Physical Volume("pole") = {5};
Physical Volume("coil") = {ring[1]};
