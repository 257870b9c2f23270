// TEAM problem 13, in millimetres: a coil between two steel channels, round a steel plate.
// This is the half z >= 0. B crosses that plane at right angles, so it is not among the "walls".
SetFactory("OpenCASCADE");

Box(1) = {-1.6, -25, 0, 3.2, 50, 63.2};
Box(2) = {2.1, 15, 0, 123.2, 50, 63.2};
Box(3) = {2.1, 15, 0, 120, 50, 60};
BooleanDifference(4) = {Volume{2}; Delete;}{Volume{3}; Delete;};
turned[] = Rotate{{0, 0, 1}, {0, 0, 0}, Pi}{Duplicata{Volume{4};}};

Rectangle(101) = {-100, -100, 0, 200, 200, 50};
Rectangle(102) = {-75, -75, 0, 150, 150, 25};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring[] = Extrude{0, 0, 50}{Surface{103};};

Box(20) = {-600, -600, 0, 1200, 1200, 600};
BooleanDifference(21) = {Volume{20}; Delete;}{Volume{1, 4, turned[0], ring[1]};};
Physical Volume("steel", 1) = {1, 4, turned[0]};
Physical Volume("coil", 2) = {ring[1]};
Physical Volume("air", 3) = {21};
e = 0.01;
walls[] = Abs(CombinedBoundary{Volume{:};});
walls[] -= Surface In BoundingBox{-601, -601, -e, 601, 601, e};
Physical Surface("walls", 4) = {walls[]};
