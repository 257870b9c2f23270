// A small magnet over a steel plate, in millimetres.
SetFactory("OpenCASCADE");
DefineConstant[gap = 0];
Box(1) = {-2.5, -1.25, gap, 5, 2.5, 1};
Box(2) = {-10, -10, -4, 20, 20, 4};
Physical Volume("magnet") = {1};
Physical Volume("plate") = {2};
