// TEAM 4: an aluminium brick with a hole. The eighth x, y, z >= 0, in millimetres.
SetFactory("OpenCASCADE");
Box(11) = {0, 0, 0, 76.2, 50.8, 25.4};
Box(12) = {0, 0, 0, 44.45, 19.05, 25.4};
BooleanDifference(1) = {Volume{11}; Delete;}{Volume{12}; Delete;};
Box(2) = {0, 0, 0, 1000, 1000, 1000};
BooleanFragments{Volume{1, 2}; Delete;}{}
Physical Volume("brick") = {1};
Physical Volume("air") = {2};
// The field crosses the plane z = 0, which so stays out of pec.
walls[] = Abs(CombinedBoundary{Volume{:};});
walls[] -= Surface In BoundingBox{-1, -1, -0.1, 1001, 1001, 0.1};
in[] = Surface In BoundingBox{44, -0.1, -1, 77, 0.1, 26};
out[] = Surface In BoundingBox{-0.1, 18, -1, 0.1, 51, 26};
walls[] -= {in[], out[]};
Physical Surface("walls") = walls[];
Physical Surface("in") = in[];
Physical Surface("out") = out[];
