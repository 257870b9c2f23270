"""A pure Neumann problem whose load has a mean, so that it has no solution: -laplace(u) = x.

With minnorm's one line, Firedrake returns the least-squares solution of least norm. Run it with
python, or with mpiexec -n 2 python.
"""

import firedrake as fd

import minnorm.petsc

mesh = fd.UnitSquareMesh(32, 32)
V = fd.FunctionSpace(mesh, "CG", 1)
u, v = fd.Function(V), fd.TestFunction(V)
a = fd.inner(fd.grad(fd.TrialFunction(V)), fd.grad(v)) * fd.dx
load = fd.SpatialCoordinate(mesh)[0] * v * fd.dx

solver = fd.LinearVariationalSolver(
    fd.LinearVariationalProblem(a, load, u),
    nullspace=fd.VectorSpaceBasis(constant=True, comm=mesh.comm),
    solver_parameters={"ksp_type": "minres", "pc_type": "gamg"},
)
hook = minnorm.petsc.attach(solver.snes.ksp)
solver.solve()

assert hook.result is not None
fd.PETSc.Sys.Print(f"steps: {hook.result.iterations}")
fd.PETSc.Sys.Print(f"|u| = {fd.norm(u):.10f}")
