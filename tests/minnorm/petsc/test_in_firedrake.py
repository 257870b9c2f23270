"""The hook inside Firedrake's solvers: with null spaces, in time loops, and in Newton's method."""

import firedrake as fd
import numpy as np
import pytest

import minnorm.petsc
from problems import by_pinv, error
from running import ROOT, python


class Neumann:
    """-div((1 + c |grad u|^2) grad u) = scale x, which has no solution unless `mean` is 0.5."""

    def __init__(self, n=16, mean=0.0, c=None):
        self.V = V = fd.FunctionSpace(mesh := fd.UnitSquareMesh(n, n), "CG", 1)
        self.u, v, self.scale = fd.Function(V), fd.TestFunction(V), fd.Constant(1)
        self.a = fd.inner(fd.grad(fd.TrialFunction(V)), fd.grad(v)) * fd.dx
        self.load = (self.scale * fd.SpatialCoordinate(mesh)[0] - mean) * v * fd.dx
        slope = fd.grad(self.u)
        self.F = (1 + (c or 0) * fd.dot(slope, slope)) * fd.inner(slope, fd.grad(v)) * fd.dx
        self.F -= self.load
        self.is_linear = c is None

    def solver(self, declared=(), **parameters):
        spaces = {name: fd.VectorSpaceBasis(constant=True, comm=self.V.comm) for name in declared}
        parameters = {"ksp_type": "minres", "pc_type": "none", **parameters}
        if self.is_linear:
            problem = fd.LinearVariationalProblem(self.a, self.load, self.u)
            solver = fd.LinearVariationalSolver(problem, solver_parameters=parameters, **spaces)
        else:
            problem = fd.NonlinearVariationalProblem(self.F, self.u)
            solver = fd.NonlinearVariationalSolver(problem, solver_parameters=parameters, **spaces)
        minnorm.petsc.attach(solver.snes.ksp)
        return solver

    def error(self):
        b = fd.assemble(self.load).dat.data_ro
        return error(self.u.dat.data_ro, by_pinv(fd.assemble(self.a).petscmat[:, :], b).x)


BOTH = ("nullspace", "transpose_nullspace")


@pytest.mark.parametrize("declared", [BOTH[:1], BOTH[1:], BOTH], ids="+".join)
@pytest.mark.parametrize("pc", ["gamg", "jacobi", "sor"])
def test_one_null_space_or_both_with_any_preconditioner(declared, pc):
    problem = Neumann(32)
    problem.solver(declared, pc_type=pc).solve()
    assert problem.error() < 1e-8 and fd.norm(problem.u) == pytest.approx(0.029, abs=5e-4)


@pytest.mark.parametrize("declared, pc", [((), "none"), (BOTH[:1], "gamg")])
def test_a_time_loop_whose_load_hardly_changes(declared, pc):
    problem = Neumann()
    solver = problem.solver(declared, pc_type=pc)
    for scale in (1, 1, 1 + 1e-8, 1 + 1e-8, 1.001, 3, 3):
        problem.scale.assign(scale)
        solver.solve()
        assert problem.error() < 1e-8


@pytest.mark.parametrize("kind", ["newtonls", "newtontr", "newtontrdc"])
@pytest.mark.parametrize("declared, pc", [((), "none"), (BOTH[:1], "jacobi"), (BOTH, "gamg")])
def test_newtons_method_twice(kind, declared, pc):
    problem = Neumann(8, mean=0.5, c=100)
    solver = problem.solver(declared, pc_type=pc, snes_type=kind, snes_rtol=1e-10, snes_atol=1e-13)
    for _ in range(2):
        problem.u.assign(0)
        solver.solve()
        assert np.linalg.norm(fd.assemble(problem.F).dat.data_ro) < 1e-9
        assert abs(problem.u.dat.data_ro.mean()) < 1e-10 < fd.norm(problem.u)


def test_an_exception_in_a_trust_region_solve_crashes_nothing_later():
    problem = Neumann(8, mean=0.5, c=100)
    solver = problem.solver(snes_type="newtontr", snes_rtol=1e-10)
    minnorm.petsc.attach(solver.snes.ksp, callback=lambda step: 1 / (3 - step.iteration))
    with pytest.raises((ZeroDivisionError, fd.PETSc.Error)):
        solver.solve()
    minnorm.petsc.attach(solver.snes.ksp)
    # PETSc itself leaves the residual locked after an error.
    with pytest.raises(fd.PETSc.Error, match="locked"):
        solver.solve()
    solver.snes.destroy()


def test_newtons_last_step_under_an_incompatible_load():
    problem = Neumann(8, c=100)
    problem.solver(snes_linesearch_type="basic", snes_stol=1e-10).solve()
    assert np.ptp(fd.assemble(problem.F).dat.data_ro) < 1e-11


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.long
def test_the_example(ranks):
    done = python(ROOT / "examples/firedrake_neumann.py", ranks=ranks)
    assert done.returncode == 0, done.stderr
    problem = Neumann(32)
    problem.u.dat.data[:] = by_pinv(
        fd.assemble(problem.a).petscmat[:, :], fd.assemble(problem.load).dat.data_ro
    ).x
    steps, norm = (float(line.split()[-1]) for line in done.stdout.splitlines())
    assert steps < 30 and norm == pytest.approx(fd.norm(problem.u), rel=1e-8)
