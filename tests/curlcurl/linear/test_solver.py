"""One set-up for many loads and a changing mu, and no false verdict under any PETSc option."""

import firedrake as fd
import pytest
from firedrake.petsc import PETSc

import curlcurl
import geometry
from holes import DOMAINS
from references import dense_solution, mixed_solution, relative_error

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def calls(event):
    PETSc.Log.begin()
    return PETSc.Log.Event(event).getPerfInfo()["count"]


def problem(mesh):
    """Two sources, and mu with a Constant in it."""
    x = fd.SpatialCoordinate(mesh)
    first = fd.as_vector([1 + x[0] - 2 * x[1], 3 * x[0] + x[1], x[0] * x[1]][: len(x)])
    second = fd.as_vector([x[1] ** 2, -x[0], x[0] + x[1]][: len(x)])
    contrast = fd.Constant(10.0)
    return first, second, contrast, fd.conditional(x[0] < 1 / 3, contrast, 1)


@pytest.mark.long
@pytest.mark.parametrize(
    "name, degree, method",
    [
        ("three holes", 1, "direct"),
        ("three holes", 1, "tree"),
        ("ring", 1, "multigrid"),
        ("ring", 2, "multigrid"),
    ],
)
def test_many_loads_and_a_new_mu(tmp_path, name, degree, method):
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "m.vtu", *DOMAINS[name]())).mesh
    first, second, contrast, mu = problem(mesh)
    solver = curlcurl.Solver(mesh, mu, "none", degree, method=method)
    earliest = solver.solve(first)
    its_field = fd.norm(earliest.H)
    for value in (10, 1e5, 1e-2):
        if value != 10:
            contrast.assign(value)
            solver.update(mu=mu)
        for f in (second, first):
            solution = solver.solve(f)
            u, discarded, _ = dense_solution(mesh, f, mu, degree, None)
            assert solution.converged and solution.method == method
            assert relative_error(solution.u, u) < 1e-7
            assert relative_error(solution.discarded_source, discarded) < 1e-7
            assert solution.energy == pytest.approx(fd.assemble(fd.inner(f, u) * fd.dx) / 2)
    assert fd.norm(earliest.H) == its_field


@pytest.mark.parametrize(
    "method, degree, kept, remade",
    [
        ("direct", 1, "MatCholFctrSym", "MatCholFctrNum"),
        ("multigrid", 2, None, "PCSetUp_GAMG+"),
    ],
)
def test_only_what_changed_is_made_again(method, degree, kept, remade):
    mesh = fd.UnitCubeMesh(4, 4, 4)
    first, second, _, _ = problem(mesh)
    solver, start = curlcurl.Solver(mesh, degree=degree, method=method), calls(remade)
    solver.solve(first)
    made, analysed = calls(remade), kept and calls(kept)
    solver.solve(second)
    assert calls(remade) == made > start
    solver.update(mu=2)
    solver.solve(second)
    assert calls(remade) == made + 1 and (kept and calls(kept)) == analysed


def test_a_route_that_takes_over_does_not_factorise_again(tmp_path):
    holes = {(i, j) for i in range(1, 11, 2) for j in range(1, 11, 2)}
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "m.vtu", *geometry.grid(11, holes))).mesh
    f, before = problem(mesh)[0], calls("MatCholFctrNum")
    solution = curlcurl.solve(mesh, f, method="tree")
    assert solution.method == "direct" and calls("MatCholFctrNum") == before + 1
    assert relative_error(solution.u, dense_solution(mesh, f)[0]) < 1e-7

    # This factor is too inexact for the first two of the direct routes.
    before = calls("MatLUFactorNum")
    options = {"pc_type": "lu", "mat_mumps_icntl_35": 2, "mat_mumps_cntl_7": 1e-2}
    curlcurl.solve(fd.UnitCubeMesh(9, 9, 9), geometry.SOURCE_3D, options=options)
    assert calls("MatLUFactorNum") == before + 1


def test_a_change_that_the_solver_was_not_told_of():
    mesh = fd.UnitSquareMesh(6, 6)
    f, _, contrast, mu = problem(mesh)
    solver = curlcurl.Solver(mesh, mu)
    before = solver.solve(f)
    contrast.assign(3)
    assert solver.solve(f).energy == before.energy
    mesh.coordinates.dat.data[:] *= 2
    with pytest.raises(curlcurl.InputError, match="has moved"):
        solver.solve(f)


@pytest.fixture(scope="module")
def cube():
    mesh = fd.UnitCubeMesh(6, 6, 6)
    f = problem(mesh)[0]
    return mesh, f, *mixed_solution(mesh, f)


@pytest.mark.parametrize(
    "method, options, converged",
    [
        ("direct", {"pc_factor_shift_type": "nonzero", "pc_type": "icc"}, True),
        ("direct", {"pc_factor_mat_solver_type": "petsc", "pc_factor_zeropivot": 1e-1}, True),
        ("direct", {"mass_ksp_rtol": 1e-2}, True),
        ("direct", {"mass_ksp_type": "preonly"}, True),
        ("direct", {"ksp_mn_polish": False, "ksp_minres_nutol": 0.3}, False),
        ("direct", {"ksp_type": "preonly"}, False),
        ("direct", {"ksp_type": "gmres", "gradient_pc_type": "jacobi"}, False),
        ("direct", {"ksp_minres_qlp": True}, True),
        ("direct", {"pc_use_amat": True, "ksp_initial_guess_nonzero": True}, True),
        ("multigrid", {"gradient_ksp_rtol": 1e-2}, True),
        ("multigrid", {"gradient_ksp_type": "preonly"}, True),
        ("multigrid", {"gradient_ksp_atol": 1e9}, True),
        ("multigrid", {"ksp_mn_polish": False, "ksp_rtol": 1e-2}, False),
        ("multigrid", {"ksp_type": "cg", "ksp_rtol": 1e-4}, False),
        ("multigrid", {"ksp_atol": 1e9}, True),
        ("multigrid", {"smoother_ksp_max_it": 0}, True),
        ("multigrid", {"smoother_pc_sor_local_forward": True}, True),
        ("multigrid", {"nodal_ksp_type": "cg", "nodal_ksp_max_it": 2}, True),
    ],
    ids=str,
)
def test_no_option_leads_to_a_false_solved(cube, method, options, converged):
    mesh, f, u, discarded = cube
    solver = curlcurl.Solver(mesh, method=method, options=options)
    for solution in (solver.solve(f), solver.solve(f)):
        errors = relative_error(solution.u, u), relative_error(solution.discarded_source, discarded)
        assert solution.converged == converged == (max(errors) < 2e-7)


@pytest.mark.long
def test_an_inexact_factorisation_is_not_trusted():
    mesh = fd.UnitCubeMesh(15, 15, 15)
    x, y, z = fd.SpatialCoordinate(mesh)
    f = fd.as_vector([-y + x * x, x + fd.sin(3 * y), z * x])
    f = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 1)).interpolate(f)
    options = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_35": 2}
    solution = curlcurl.solve(mesh, f, options=options | {"mat_mumps_cntl_7": 1e-4})
    assert solution.converged and relative_error(solution.u, mixed_solution(mesh, f)[0]) < 1e-7


def test_a_loose_tolerance_is_the_users_own_but_is_pointed_out(cube):
    mesh, f, u, _ = cube
    options = {"ksp_mn_rtol": 1e-2, "ksp_rtol": 1e-4}
    solution = curlcurl.solve(mesh, f, method="multigrid", options=options)
    assert solution.converged and 1e-7 < relative_error(solution.u, u) < 1e-2
    assert any("-ksp_mn_rtol 0.01 has let" in each for each in solution.warnings)


def test_true_and_false_switch_a_monitor_as_in_a_case_file(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for value in (True, None, False):
        curlcurl.solve("square:4", "-y, x", options={"ksp_monitor": value})
        assert ("KSP Residual norm" in capfd.readouterr().out) == (value is not False)
    assert not list(tmp_path.iterdir())
