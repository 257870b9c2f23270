// TEAM problem 20, in millimetres: a steel pole that a coil pulls towards its yoke.
// This is the quarter x, y >= 0. The coil crosses both planes, so it is open.
SetFactory("OpenCASCADE");
DefineConstant[h = 1];  // multiplies all sizes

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

// The force comes from the two gaps, and the field is singular at the pole's edges there.
Field[1] = Distance;
Field[1].CurvesList = {
  Curve In BoundingBox{12, -e, 26, 13, 6, 27}, Curve In BoundingBox{-e, 4, 26, 13, 6, 27},
  Curve In BoundingBox{12, -e, 124, 14, 13, 126}, Curve In BoundingBox{-e, 4, 124, 13, 6, 126}
};
Field[1].Sampling = 100;
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (0.45 + 0.45 * F1)", h);
Field[3] = Box;
Field[3].XMax = 64; Field[3].YMax = 38; Field[3].ZMax = 150;
Field[3].VIn = 9 * h; Field[3].VOut = 110 * h; Field[3].Thickness = 220;
Field[4] = Min;
Field[4].FieldsList = {2, 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromCurvature = 10;
