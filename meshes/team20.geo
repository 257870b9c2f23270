// TEAM problem 20, in millimetres: a steel pole that a coil pulls towards its yoke.
// This is the quarter x, y >= 0. The coil crosses both planes, so it is open.
SetFactory("OpenCASCADE");

Box(1) = {0, 0, 0, 63.5, 12.5, 150};
Box(2) = {0, 0, 25, 38.5, 12.5, 100};
Box(3) = {0, 0, 125, 13.5, 12.5, 25};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Box(5) = {0, 0, 26.5, 12.5, 5, 98.5};

Rectangle(101) = {-37.5, -37.5, 26.7, 75, 75, 23};
Rectangle(102) = {-19.5, -19.5, 26.7, 39, 39, 5};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring[] = Extrude{0, 0, 96.6}{Surface{103};};
Box(20) = {0, 0, -250, 300, 300, 650};
BooleanIntersection(21) = {Volume{ring[1]}; Delete;}{Volume{20};};
BooleanFragments{Volume{20, 4, 5, 21}; Delete;}{}

air[] = Volume{:};
air[] -= {4, 5, 21};
Physical Volume("yoke", 1) = {4};
Physical Volume("pole", 2) = {5};
Physical Volume("coil", 3) = {21};
Physical Volume("air", 4) = {air[]};
e = 0.01;
Physical Surface("inlet", 5) = Surface In BoundingBox{19, -e, 26, 38, e, 124};
Physical Surface("outlet", 6) = Surface In BoundingBox{-e, 19, 26, e, 38, 124};
