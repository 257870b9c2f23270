// TEAM problem 7, in millimetres, with sizes of its own, so that a peer can have the same mesh.
SetFactory("OpenCASCADE");
DefineConstant[h = 17];  // the width of the cells in the plate

// The plate is in layers, since at 200 Hz its current is within 6 mm of the top.
Rectangle(1) = {0, 0, 0, 294, 294};
Rectangle(2) = {18, 18, 0, 108, 108};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
lower[] = Extrude{0, 0, 8}{Surface{3};};
middle[] = Extrude{0, 0, 7}{Surface{lower[0]};};
upper[] = Extrude{0, 0, 4}{Surface{middle[0]};};
plate[] = {lower[1], middle[1], upper[1]};

Rectangle(101) = {94, 0, 49, 200, 200, 50};
Rectangle(102) = {119, 25, 49, 150, 150, 25};
BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
ring[] = Extrude{0, 0, 100}{Surface{103};};

Box(20) = {-1353, -1353, -300, 3000, 3000, 749};
BooleanDifference(21) = {Volume{20}; Delete;}{Volume{plate[], ring[1]};};
Physical Volume("plate", 1) = {plate[]};
Physical Volume("coil", 2) = {ring[1]};
Physical Volume("air", 3) = {21};
Physical Surface("outer", 4) = CombinedBoundary{Volume{:};};

// The cells grow with the distance from the plate, the coil and the two measured lines.
Field[1] = Box;
Field[1].XMax = 294; Field[1].YMax = 294; Field[1].ZMax = 19;
Field[1].VIn = h; Field[1].VOut = 26 * h; Field[1].Thickness = 700;
Field[2] = Box;
Field[2].XMin = 94; Field[2].XMax = 294; Field[2].YMax = 200; Field[2].ZMax = 149;
Field[2].VIn = 1.4 * h; Field[2].VOut = 26 * h; Field[2].Thickness = 700;
Field[3] = MathEval;
Field[3].F = Sprintf("%g + 0.6 * Sqrt(Max(Fabs(x - 144) - 144, 0)^2 + (Fabs(y - 108) - 36)^2 + (z - 34)^2)", h / 3.5);
Field[4] = Min;
Field[4].FieldsList = {1, 2, 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
