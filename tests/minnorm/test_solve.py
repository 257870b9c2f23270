"""`minnorm.solve`: accuracy, cost, honesty, edge cases and errors."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import minnorm
import problems
from problems import SYMMETRIES, error, low_rank, neumann_laplacian, random_problem
from running import python, without

pytestmark = pytest.mark.filterwarnings("ignore:minnorm did not converge")


def counted(A):
    calls = []
    return LinearOperator(A.shape, lambda x: calls.append(1) or A @ x, dtype=A.dtype), calls


@pytest.mark.parametrize("seed", range(10))
def test_converged_is_never_true_of_a_wrong_answer(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        p, span, null = random_problem(rng)
        scale_a, scale_b = 10.0 ** rng.choice([-12, 0, 12], 2)
        rtol = rng.choice([None, None, 1e-3, 1e-8])
        result = minnorm.solve(scale_a * p.A, scale_b * p.b, rtol=rtol, maxiter=3000)
        found = error(result.x * scale_a / scale_b, p.x)
        # With no null part to speak of, the residual alone is certified: see test_honesty.py.
        unseen = 10 * np.finfo(float).eps * span if result.consistent else 0
        if result.converged and (rtol is None or span < 1e9):
            assert found <= max(rtol or 1e-6, unseen), (span, null, rtol)
        if span <= 1001 and null <= 1 and rtol is None:
            assert result.converged and found <= 1e-9, (span, null)


@pytest.mark.parametrize("seed", range(4))
def test_converged_is_never_true_of_a_wrong_preconditioned_answer(seed):
    rng, solved = np.random.default_rng(seed), 0
    for _ in range(50):
        symmetry, size = rng.choice(SYMMETRIES), int(rng.integers(4, 30))
        p = low_rank(rng, symmetry, size, int(rng.integers(2, size)), 10 ** rng.uniform(0, 2))
        S = problems.unitary(rng, size, np.iscomplexobj(p.A))[:, : rng.integers(2, size + 1)]
        S = S * np.linspace(1, 5, S.shape[1])
        exact = problems.preconditioned_answer(p.A, p.b, S, symmetry == "complex-symmetric")
        for setting in ({"S": S}, {"M": S @ S.conj().T}):
            result = minnorm.solve(p.A, p.b, maxiter=3000, **setting)
            assert not result.converged or error(result.x, exact) < 1e-6
            solved += result.converged
    assert solved >= 95


def test_neumann_laplacian():
    p = neumann_laplacian(200)
    A, calls = counted(p.A)
    result = minnorm.solve(A, p.b)
    assert result.converged and not result.consistent
    assert error(result.x, p.x) < min(1e-8, result.error_estimate)
    assert result.matvecs == len(calls) < 3000
    assert error(result.null_part, np.full(p.b.shape, p.b.mean())) < 1e-9

    loose = minnorm.solve(p.A, p.b, rtol=1e-3)
    assert loose.converged and error(loose.x, p.x) < 1e-3
    # Both pay alike for the search for small eigenvalues.
    assert loose.matvecs < result.matvecs - 500


def test_the_guard_alone_stops_near_the_best_iterate():
    p = neumann_laplacian(60)
    errors = []
    result = minnorm.one_pass(p.A, p.b, callback=lambda step: errors.append(error(step.x, p.x)))
    assert result.reason is minnorm.Reason.BEST_ITERATE
    assert error(result.x, p.x) < min(3 * min(errors), 1e-3)


@pytest.mark.parametrize("rtol", [0, 1e-16])
def test_an_impossible_tolerance_is_admitted_and_does_no_harm(rtol):
    p = neumann_laplacian(40)
    result = minnorm.solve(p.A, p.b, rtol=rtol, maxiter=10**6)
    assert not result.converged and result.reason is minnorm.Reason.ROUNDING
    assert error(result.x, p.x) < 1e-9


@pytest.mark.parametrize("maxiter", [0, 1, 50, 150])
def test_maxiter_bounds_all_steps(maxiter):
    p = neumann_laplacian(40)
    result = minnorm.solve(p.A, p.b, maxiter=maxiter)
    assert not result.converged and result.reason is minnorm.Reason.MAXITER
    assert result.iterations + result.polish_iterations == maxiter
    assert np.linalg.norm(result.x) < 1000 * np.linalg.norm(p.x)


@pytest.mark.parametrize("shift", [0, 0.01])
def test_a_consistent_system_costs_a_few_products_more_than_minres(shift):
    p = neumann_laplacian(40)
    A, b = p.A + shift * sp.eye(len(p.b)), p.b - p.b.mean()
    result = minnorm.solve(A, b)
    residuals = []
    sp.linalg.minres(A, b, rtol=1e-16, callback=lambda x: residuals.append(error(A @ x, b)))
    plain = 1 + np.argmax(np.array(residuals) <= 1.5 * error(A @ result.x, b))
    assert result.converged and result.consistent
    assert result.matvecs <= plain + 6
    assert np.array_equal(result.x, result.x_minres)


def test_a_small_eigenvalue_is_not_taken_for_zero():
    values = np.array([1, 0.7, 0.4, 1e-9])
    result = minnorm.solve(np.diag(values), np.ones(4))
    assert result.converged and result.consistent
    assert error(result.x, 1 / values) < 1e-6


def test_memory_is_a_fixed_number_of_vectors():
    p = neumann_laplacian(100)
    tracemalloc.start()
    result = minnorm.solve(p.A, p.b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.matvecs > 500
    assert peak < 50 * p.b.nbytes


@pytest.mark.parametrize("make", [problems.graph_laplacian, problems.saddle_point])
@pytest.mark.parametrize("seed", range(3))
def test_structured_matrices(make, seed):
    p = make(np.random.default_rng(seed))
    result = minnorm.solve(p.A, p.b)
    assert result.converged and not result.consistent
    assert error(result.x, p.x) < 1e-9


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("form", [np.asarray, sp.coo_matrix, sp.csc_array, aslinearoperator])
@pytest.mark.parametrize("single", [False, True])
def test_every_form_and_precision(rng, symmetry, form, single):
    p = low_rank(rng, symmetry)
    dtype = {False: p.A.dtype, True: np.complex64 if np.iscomplexobj(p.A) else np.float32}[single]
    A, b = p.A.astype(dtype), p.b.astype(dtype)
    A.flags.writeable = b.flags.writeable = False
    result = minnorm.solve(form(A), b)
    assert result.converged and not result.consistent
    assert result.x.dtype == result.x_minres.dtype == result.null_part.dtype == dtype
    assert error(result.x, p.x) < (1e-4 if single else 1e-9)
    assert error(result.null_part, p.b - p.A @ p.x) < (1e-4 if single else 1e-9)


@pytest.mark.parametrize("dtype, scale", [(np.float32, 1e12), (float, 1e12), (float, 1e140)])
def test_scaling_changes_only_the_scale(rng, dtype, scale):
    p = low_rank(rng)
    for of_a, of_b in ((scale, 1), (1 / scale, 1), (1, scale), (1 / scale, scale)):
        result = minnorm.solve((of_a * p.A).astype(dtype), (of_b * p.b).astype(dtype))
        assert result.converged and not result.consistent
        assert error(result.x.astype(float) * of_a / of_b, p.x) < (1e-9 if dtype is float else 1e-4)


@pytest.mark.parametrize(
    "A, b, x, consistent",
    [
        (np.diag([1.0, 0]), [0, 0], [0, 0], True),
        (np.zeros((2, 2)), [1, 2], [0, 0], False),
        (np.zeros((2, 2)), [0, 0], [0, 0], True),
        ([[1, -1], [-1, 1]], [3, 3], [0, 0], False),
        ([[1, -1], [-1, 1]], [1, -1], [0.5, -0.5], True),
        ([[1, -1], [-1, 1]], [1, 0], [0.25, -0.25], False),
        ([[0, 1], [1, 0]], [1, 0], [0, 1], True),
        ([[0, 1], [-1, 0]], [1, 0], [0, 1], True),
        ([[4]], [2], [0.5], True),
        ([[0]], [2], [0], False),
        ([[2j]], [2], [-1j], True),
        (np.diag([2, 0]), [[2], [5]], [[1], [0]], False),
        (np.diag([2, 0]), [2j, 5], [1j, 0], False),
        (np.diag([True, False]), [True, True], [1, 0], False),
    ],
)
@pytest.mark.parametrize("method", [minnorm.solve, minnorm.one_pass])
def test_edge_cases(method, A, b, x, consistent):
    result = method(A, b)
    assert result.converged and result.consistent == consistent
    assert result.x.shape == np.shape(x)
    np.testing.assert_allclose(result.x, x, atol=1e-14)


@pytest.mark.parametrize("seed", range(5))
def test_b_in_a_null_space_known_only_to_rounding(seed):
    p = low_rank(np.random.default_rng(seed))
    result = minnorm.solve(p.A, np.linalg.svd(p.A)[0][:, -1])
    assert result.converged and not result.consistent
    assert np.linalg.norm(result.x) < 1e-12


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("null, tolerance", [(1e-6, 1e-10), (1e6, 1e-7)])
def test_lopsided_right_hand_sides(rng, symmetry, null, tolerance):
    p = low_rank(rng, symmetry, null=null)
    result = minnorm.solve(p.A, p.b)
    assert result.converged and not result.consistent
    assert error(result.x, p.x) < tolerance


def test_an_operator_that_is_real_only_and_works_in_place(rng):
    p = low_rank(rng)

    def in_place(x):
        x[:] = p.A @ x.astype(float, casting="safe")
        return x

    result = minnorm.solve(LinearOperator(p.A.shape, in_place, dtype=float), (1 + 2j) * p.b)
    assert error(result.x, (1 + 2j) * p.x) < 1e-9


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"A": np.ones((2, 3))}, "square"),
        ({"A": np.ones(3)}, "two-dimensional"),
        ({"b": np.ones(4)}, "b must have shape"),
        ({"b": np.ones((3, 2, 1))}, "b must have shape"),
        ({"b": [1, np.nan, 1]}, "b contains NaN"),
        ({"A": sp.diags([1, np.inf, 1])}, "A contains NaN"),
        ({"A": LinearOperator((3, 3), lambda x: np.nan * x, dtype=float)}, "product with A"),
        ({"A": np.triu(np.ones((3, 3)))}, "not Hermitian or skew"),
        ({"A": aslinearoperator(np.eye(3) + 1e-7 * np.eye(3, k=1))}, "not Hermitian"),
        ({"symmetry": "skew-hermitian"}, "not skew"),
        ({"symmetry": "symmetric"}, "symmetry must be"),
        ({"M": np.diag([1, 1, -1e-3])}, "not positive semi-definite"),
        ({"M": aslinearoperator(np.diag([1, 1, -0.5]))}, "not positive semi-definite"),
        ({"M": np.triu(np.ones((3, 3)))}, "M is not Hermitian"),
        ({"M": np.eye(2)}, "M must have"),
        ({"S": np.ones((2, 2))}, "S must have"),
        ({"M": np.eye(3), "S": np.eye(3)}, "not both"),
        ({"rtol": -1}, "rtol"),
        ({"maxiter": -1}, "maxiter"),
        ({"maxiter": 2.5}, "whole number"),
        ({"rcond": 1}, "rcond"),
        (
            {"A": np.eye(3) + 1e-7 * np.eye(3, k=1)},
            r"asymmetry .*e-0[78].*\(X \+ X.conj\(\).T\) / 2",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        minnorm.solve(**{"A": np.diag([1.0, 2, 3]), "b": np.ones(3), **arguments})


@pytest.mark.parametrize(
    "name, advice", [("tol", "rtol"), ("x0", "b - A @ x0"), ("shift", "A - shift")]
)
def test_scipys_keywords_are_told_what_to_use(name, advice):
    with pytest.raises(TypeError, match=f"no argument '{name}'.*{advice}"):
        minnorm.solve(np.eye(2), np.ones(2), **{name: 1})


@pytest.mark.parametrize("method", [minnorm.solve, minnorm.one_pass])
def test_several_right_hand_sides(rng, method):
    p = low_rank(rng)
    B = np.column_stack([p.b, p.A @ p.b, 0 * p.b])
    result = method(p.A, B, maxiter=1e4)
    assert result.converged and not result.consistent and result.null_part.shape == B.shape
    assert error(result.x, np.linalg.pinv(p.A, 1e-10) @ B) < (1e-9 if result.is_pinv else 1e-6)
    assert not method(p.A, B, maxiter=3).converged


def test_a_failure_is_a_warning_unless_maxiter_was_the_users(recwarn):
    p = neumann_laplacian(10)
    assert not minnorm.solve(p.A, p.b, maxiter=3).converged and not recwarn
    with pytest.warns(RuntimeWarning, match="did not converge: rounding"):
        minnorm.solve(p.A, p.b, rtol=0, maxiter=10**5)


def test_refine_leaves_x_alone_for_a_zero_residual():
    assert minnorm.refine([1, 2], [0, 0]).tolist() == [1, 2]
    assert minnorm.refine([1, 2], [0, 1e-200]).tolist() == [1, 0]
    with pytest.raises(ValueError, match="r has shape"):
        minnorm.refine([1, 2], [1, 2, 3])


def test_needs_no_petsc():
    done = python(*without("petsc4py", "import minnorm; print(minnorm.solve([[2]], [1]).x)"))
    assert done.stdout == "[0.5]\n", done.stderr
