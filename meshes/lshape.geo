// An L-shaped domain, graded towards the re-entrant corner, where u is singular.
coarse = 0.15;
fine = 0.005;
Point(1) = {0, 0, 0, fine};
Point(2) = {1, 0, 0, coarse};
Point(3) = {1, 1, 0, coarse};
Point(4) = {-1, 1, 0, coarse};
Point(5) = {-1, -1, 0, coarse};
Point(6) = {0, -1, 0, coarse};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Surface("air", 1) = {1};
Physical Curve("corner", 1) = {1, 6};
Physical Curve("outer", 2) = {2:5};
