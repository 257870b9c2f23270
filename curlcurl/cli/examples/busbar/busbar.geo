// A copper bar that is bent into a U. Lengths are in millimetres.
SetFactory("OpenCASCADE");
Box(1) = {0, -15, -2.5, 60, 30, 5};
Box(2) = {-1, -5, -3, 51, 10, 6};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("bar") = {3};
