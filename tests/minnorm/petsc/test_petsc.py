"""`minnorm.petsc.attach` on real KSPs."""

import firedrake as fd
import numpy as np
import pytest
import scipy.sparse as sp
from petsc4py import PETSc

import minnorm.petsc
import problems
from problems import error, low_rank, neumann_laplacian
from running import ROOT, python


def matrix(A):
    A = sp.csr_array(A)
    return PETSc.Mat().createAIJ(A.shape, csr=(A.indptr, A.indices, A.data))


@pytest.fixture
def make_ksp():
    database = PETSc.Options("test_")

    def make(A, P=None, **options):
        ksp = PETSc.KSP().create()
        ksp.setOptionsPrefix("test_")
        ksp.setOperators(matrix(A), None if P is None else matrix(P))
        for name, value in options.items():
            database[name] = value
        hook = minnorm.petsc.attach(ksp)
        ksp.setFromOptions()
        return ksp, hook

    yield make
    for name in database.getAll():
        del database[name]


def solve(ksp, b, guess=0):
    x, rhs = ksp.getOperators()[0].createVecs()
    rhs.array[:], x.array[:] = b, guess
    ksp.solve(rhs, x)
    assert np.array_equal(rhs.array_r, b)
    return x.array_r.copy()


def test_the_defaults_solve_the_neumann_laplacian(make_ksp):
    p = neumann_laplacian(200)
    ksp, hook = make_ksp(p.A)
    assert error(solve(ksp, p.b), p.x) < 1e-8
    assert ksp.getType() == "minres" and ksp.getConvergedReason() > 0
    assert hook.result.converged and not hook.result.consistent
    assert hook.result.matvecs < 3000
    assert error(hook.result.null_part.array_r, np.full(p.b.shape, p.b.mean())) < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_random_systems_in_any_units(make_ksp, seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        size, null = int(rng.integers(2, 40)), rng.choice([0, 1e-9, 1e-6, 1])
        p = low_rank(rng, "real", size, int(rng.integers(1, size)), 10 ** rng.uniform(0, 3), null)
        of_a, of_b = 10.0 ** rng.choice([-12, 0, 12], 2)
        ksp, hook = make_ksp(of_a * p.A)
        assert error(solve(ksp, of_b * p.b) * of_a / of_b, p.x) < 1e-9
        assert hook.result.converged


@pytest.mark.parametrize("columns", [8, 17, 20])
def test_a_preconditioner_selects_its_own_solution(make_ksp, rng, columns):
    p = low_rank(rng)
    S = problems.unitary(rng, 20)[:, :columns] * np.linspace(1, 3, columns)
    ksp, hook = make_ksp(p.A, S @ S.T, pc_type="mat")
    assert error(solve(ksp, p.b), problems.preconditioned_answer(p.A, p.b, S)) < 1e-9
    assert hook.result.converged and hook.result.is_pinv is False


@pytest.mark.parametrize("b, x", [([0, 0], [0, 0]), ([3, 3], [0, 0]), ([1, 0], [0.25, -0.25])])
def test_edge_cases(make_ksp, b, x):
    ksp, hook = make_ksp(np.array([[1.0, -1], [-1, 1]]))
    np.testing.assert_allclose(solve(ksp, b), x, atol=1e-14)
    assert hook.result.converged


def test_repeated_solves_changed_operators_and_a_guess(make_ksp, rng):
    first, second = low_rank(rng), low_rank(rng, null=0)
    ksp, hook = make_ksp(first.A, ksp_initial_guess_nonzero=True)
    assert minnorm.petsc.attach(ksp) is hook
    assert error(solve(ksp, first.b, guess=5), first.x) < 1e-9
    assert error(solve(ksp, -2 * first.b), -2 * first.x) < 1e-9
    ksp.setOperators(matrix(second.A))
    assert error(solve(ksp, second.b, guess=5), second.x) < 1e-9
    assert hook.result.consistent


def test_the_users_callbacks_are_kept(rng):
    p, calls = low_rank(rng), []
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix(p.A))
    ksp.setMonitor(lambda *_: calls.append("monitor"))
    ksp.setConvergenceTest(lambda *_: calls.append("test"))
    ksp.setPreSolve(lambda *_: calls.append("before"))
    ksp.setPostSolve(lambda ksp, b, x: calls.append(error(x.array_r, p.x) < 1e-9))
    minnorm.petsc.attach(ksp)
    solve(ksp, p.b)
    assert (calls[0], calls[-1]) == ("before", True) and "test" in calls
    assert calls.count("monitor") == ksp.getIterationNumber() + 1


@pytest.mark.parametrize("attach_again", [False, True])
@pytest.mark.parametrize(
    "changes", ["pre", "post", "pre post", "pre cancel", "post cancel", "test"]
)
def test_hooks_that_are_set_later_do_not_switch_ours_off(make_ksp, changes, attach_again):
    p, calls = neumann_laplacian(10), []
    ksp, hook = make_ksp(p.A)
    actions = {
        "pre": lambda: ksp.setPreSolve(lambda *_: calls.append("pre")),
        "post": lambda: ksp.setPostSolve(lambda *_: calls.append("post")),
        "test": lambda: ksp.setConvergenceTest(lambda *_: None),
        "cancel": ksp.monitorCancel,
    }
    for change in changes.split():
        actions[change]()
    if attach_again:
        minnorm.petsc.attach(ksp)
    for _ in range(2):
        assert error(solve(ksp, p.b), p.x) < 1e-9 and hook.result.converged
    assert calls == 2 * [each for each in changes.split() if each in ("pre", "post")]


def test_a_users_test_that_reports_a_failure_is_heeded(make_ksp):
    p, failure = neumann_laplacian(10), PETSc.KSP.ConvergedReason.DIVERGED_DTOL
    ksp, hook = make_ksp(p.A)
    ksp.setConvergenceTest(lambda ksp, step, norm: failure if step == 3 else 0)
    solve(ksp, p.b)
    assert hook.result.reason is minnorm.Reason.STOPPED and not hook.result.converged
    assert ksp.getConvergedReason() == failure and hook.result.polish_iterations == 0


def test_a_solve_after_one_that_an_exception_ended(make_ksp):
    p = neumann_laplacian(10)
    ksp, _ = make_ksp(p.A)
    minnorm.petsc.attach(ksp, callback=lambda step: 1 / (3 - step.iteration))
    with pytest.raises(PETSc.Error):
        solve(ksp, p.b)
    minnorm.petsc.attach(ksp)
    assert error(solve(ksp, p.b), p.x) < 1e-9 and ksp.getConvergenceTest() is None


def test_a_schur_complement_with_an_inner_iteration(rng):
    K = neumann_laplacian(12).A + 0.1 * sp.eye(144)
    C = (np.eye(10) - 0.1) @ problems.unitary(rng, 144)[:10]
    inner = PETSc.KSP().create()
    inner.setOperators(matrix(K))
    inner.setType("cg")
    inner.getPC().setType("jacobi")
    inner.setTolerances(rtol=1e-8)

    class Schur:
        def mult(self, _, x, y):
            y.array[:] = C @ solve(inner, C.T @ x.array_r)

    ksp, b = PETSc.KSP().create(), rng.random(10)
    ksp.setOperators(PETSc.Mat().createPython((10, 10), Schur()))
    hook = minnorm.petsc.attach(ksp)
    exact = np.linalg.pinv(C @ np.linalg.solve(K.toarray(), C.T), 1e-10) @ b
    assert error(solve(ksp, b), exact) < 1e-6 and hook.result.converged


def test_a_small_eigenvalue_is_resolved_or_the_solve_fails(make_ksp):
    x, verdicts = np.arange(20) - 9.5, []
    for link in 10.0 ** -np.arange(1, 7):
        L = problems.two_cliques(link)
        ksp, hook = make_ksp(L)
        assert error(solve(ksp, L @ x + 10), x) < 1e-5 or not hook.result.converged
        assert hook.result.converged == (ksp.getConvergedReason() > 0)
        verdicts.append(hook.result.converged)
    assert all(verdicts[:3])


def test_rcond_drops_a_small_eigenvalue(make_ksp):
    L, x = problems.two_cliques(1e-6), np.arange(20) - 9.5
    ksp, hook = make_ksp(L, ksp_mn_rcond=1e-4)
    assert error(solve(ksp, L @ x + 10), np.linalg.pinv(L, 1e-4) @ (L @ x + 10)) < 1e-9
    assert hook.result.converged and ksp.getConvergedReason() > 0


def test_a_declared_null_space_that_is_not_null(make_ksp):
    ksp, _ = make_ksp(np.diag([1.0, 2, 0]))
    ksp.getOperators()[0].setNullSpace(PETSc.NullSpace().create(constant=True))
    with pytest.raises(PETSc.Error) as raised:
        solve(ksp, np.ones(3))
    assert "is not null" in str(raised.value.__cause__)


def test_the_callback_changes_nothing_and_sees_the_refined_iterate(make_ksp):
    p, errors = neumann_laplacian(20), []
    ksp, hook = make_ksp(p.A, ksp_mn_polish=False, ksp_minres_nutol=1e-3)
    unwatched = solve(ksp, p.b)

    def watch(step):
        errors.append((error(step.x.array_r, p.x), step.nutol_ratio))

    minnorm.petsc.attach(ksp, callback=watch)
    assert np.array_equal(solve(ksp, p.b), unwatched)
    assert hook.result.reason is minnorm.Reason.RULE_MET and hook.result.polish_iterations == 0
    assert errors[-1][0] == pytest.approx(error(unwatched, p.x))
    assert errors[-1][1] < 1e-3 < errors[-2][1]


@pytest.mark.parametrize(
    "options, reason",
    [
        ({"ksp_max_it": 20}, "MAXITER"),
        ({"ksp_max_it": 20, "ksp_convergence_test": "skip", "ksp_mn_polish": False}, "MAXITER"),
        ({"ksp_minres_radius": 10}, "RADIUS"),
        ({"ksp_mn_rtol": 1e-16}, "ROUNDING"),
    ],
)
def test_a_failure_shows_in_the_ksps_own_reason(make_ksp, options, reason):
    p = neumann_laplacian(30)
    ksp, hook = make_ksp(p.A, **options)
    solve(ksp, p.b)
    assert hook.result.reason.name == reason and not hook.result.converged
    assert ksp.getConvergedReason() < 0


def test_an_indefinite_preconditioner_is_a_failure(make_ksp):
    ksp, hook = make_ksp(np.diag([1.0, -2, 3]), pc_type="mat")
    solve(ksp, np.ones(3))
    assert ksp.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_PC
    assert hook.result.reason is minnorm.Reason.BREAKDOWN


def test_another_ksp_type_is_left_alone_with_a_warning(make_ksp):
    ksp, hook = make_ksp(np.diag([1.0, 2, 4]), ksp_type="cg")
    with pytest.warns(RuntimeWarning, match="not applied to cg"):
        np.testing.assert_allclose(solve(ksp, np.ones(3)), [1, 0.5, 0.25])
    assert hook.result is None


def test_a_declared_null_space_is_honoured(make_ksp):
    p = neumann_laplacian(20)
    ksp, hook = make_ksp(p.A)
    A, constants = ksp.getOperators()[0], PETSc.NullSpace().create(constant=True)
    A.setNullSpace(constants)
    A.setTransposeNullSpace(constants)
    assert error(solve(ksp, p.b), p.x) < 1e-9
    assert hook.result.converged and not hook.result.consistent


def test_one_line_attaches_to_a_firedrake_solver():
    mesh = fd.UnitSquareMesh(6, 6)
    V = fd.FunctionSpace(mesh, "CG", 1)
    a = fd.inner(fd.grad(fd.TrialFunction(V)), fd.grad(fd.TestFunction(V))) * fd.dx
    load, u = fd.SpatialCoordinate(mesh)[0] * fd.TestFunction(V) * fd.dx, fd.Function(V)
    parameters = {"ksp_type": "minres", "pc_type": "none", "ksp_mn_rtol": 1e-9}
    solver = fd.LinearVariationalSolver(
        fd.LinearVariationalProblem(a, load, u), solver_parameters=parameters
    )
    minnorm.petsc.attach(solver.snes.ksp)
    solver.solve()
    exact = problems.by_pinv(fd.assemble(a).petscmat[:, :], fd.assemble(load).dat.data_ro).x
    assert error(u.dat.data_ro, exact) < 1e-9


@pytest.mark.parametrize("ranks", [1, 3])
def test_on_several_ranks_with_petsc4py_alone_and_listed_in_help(ranks):
    done = python(
        ROOT / "tests/support/parallel_petsc.py", "-help", "-my_ksp_mn_monitor", ranks=ranks
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("-my_ksp_mn_polish") == done.stdout.count("refinement converged") == 1
    assert float(done.stdout.split("error=")[1].split()[0]) < 1e-9


def test_an_operator_that_is_not_symmetric_is_refused():
    done = python(ROOT / "tests/support/parallel_petsc.py", "-skewed")
    assert done.returncode and "ValueError: the KSP's operator is not Hermitian" in done.stderr


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("first_pass", [1e-1, 1e-2, 1e-3])
def test_a_loose_first_pass_does_not_fail_a_solve_that_a_tight_one_finishes(
    make_ksp, seed, first_pass
):
    rng = np.random.default_rng(seed)
    weights = np.pad(10 ** rng.uniform(0, 3, 149), 1)
    A = sp.diags([-weights[1:-1], weights[:-1] + weights[1:], -weights[1:-1]], [-1, 0, 1])
    x = np.cumsum(rng.normal(size=150))
    ksp, hook = make_ksp(A, ksp_rtol=first_pass, ksp_mn_rtol=1e-2, ksp_max_it=3000)
    assert error(solve(ksp, A @ x), x - x.mean()) < 1e-2 and hook.result.converged
