// TEAM problem 6, in millimetres: a conducting hollow sphere in a uniform field along z.
// This is the eighth x, y, z >= 0. B crosses z = 0 at right angles, so that is not among the "walls".
SetFactory("OpenCASCADE");
DefineConstant[h = 2.2];  // the size of the cells in the metal

Sphere(1) = {0, 0, 0, 55, 0, Pi / 2, Pi / 2};
Sphere(2) = {0, 0, 0, 50, 0, Pi / 2, Pi / 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Box(4) = {0, 0, 0, 700, 700, 700};
BooleanFragments{Volume{4, 3}; Delete;}{}

air[] = Volume{:};
air[] -= 3;
Physical Volume("shell", 1) = {3};
Physical Volume("air", 2) = {air[]};
walls[] = Abs(CombinedBoundary{Volume{:};});
walls[] -= Surface In BoundingBox{-1, -1, -0.01, 701, 701, 0.01};
Physical Surface("walls", 3) = {walls[]};

Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.5 * Max(Fabs(Sqrt(x^2 + y^2 + z^2) - 52.5) - 2.5, 0)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
