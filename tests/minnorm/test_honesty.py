"""Small eigenvalues that b barely touches, rcond, and what a preconditioner does to the answer."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

import minnorm
import problems
from problems import SYMMETRIES, error, neumann_laplacian, two_cliques

pytestmark = pytest.mark.filterwarnings("ignore:minnorm did not converge")


def assert_honest(result, exact, bound=1e-5):
    found = error(result.x, exact)
    assert found <= bound or not result.converged
    # An estimate may be infinite. One that is not must not be far below the truth.
    assert found <= max(10 * result.error_estimate, bound)


@pytest.mark.parametrize(
    "values, b, dtype",
    [
        ([1, 1e-7, 0], [1, 1e-7, 1], float),
        ([1, 1e-8, 0], [1, 1, 1e6], float),
        ([1, 1e-3, 0], [1, 1, 2000], np.float32),
        ([1, 1e-9, 0], [0, 1e-9, 1], float),
    ],
)
def test_an_eigenvalue_that_hides_in_the_null_part(values, b, dtype):
    result = minnorm.solve(np.diag(values).astype(dtype), np.array(b, dtype))
    exact = np.linalg.pinv(np.diag(values)) @ b
    assert_honest(result, exact, 1e-5 if dtype is float else 1e-2)


def test_two_cliques_with_a_weak_link():
    L, x = two_cliques(1e-6), np.arange(20) - 9.5
    result = minnorm.solve(L, L @ x + 10)
    assert_honest(result, x)
    assert not result.converged and "LSMR" in result.reason


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_b_is_A_x_and_a_null_part(single, seed):
    rng, solved = np.random.default_rng(seed), 0
    for _ in range(60):
        size = int(rng.choice([3, 5, 10, 30]))
        rank, least = int(rng.integers(2, size)), 10 ** -rng.uniform(0, 4.5 if single else 10)
        spread = np.geomspace(1, least, rank)
        values = spread if rng.random() < 0.3 else np.append(rng.uniform(0.1, 1, rank - 1), least)
        values = values * rng.choice([1, rng.choice([-1, 1])], rank)
        Q = np.eye(size) if rng.random() < 0.5 else problems.unitary(rng, size)
        A = Q[:, :rank] * values @ Q[:, :rank].T
        x = Q[:, :rank] @ rng.standard_normal(rank)
        null = (
            Q[:, rank:] @ rng.standard_normal(size - rank) * 10 ** rng.uniform(-4 + 2 * single, 3)
        )
        dtype = np.float32 if single else float
        result = minnorm.solve(
            ((A + A.T) / 2).astype(dtype), (A @ x + null).astype(dtype), maxiter=5000
        )
        assert_honest(result, x, 1e-2 if single else 1e-5)
        solved += result.converged
    assert solved >= 15


def test_small_eigenvalues_that_b_does_touch(rng):
    result = minnorm.solve(np.diag([1, 1e-8, 0]), np.ones(3))
    assert result.converged and error(result.x, [1, 1e8, 0]) < 1e-7

    # Measurements in very different units, as a Gram matrix with labels on the right.
    data = rng.standard_normal((150, 12)) * np.geomspace(0.1, 300, 12) + np.geomspace(0.3, 700, 12)
    labels = rng.integers(0, 3, 150)
    inverse = np.linalg.pinv(data)
    result = minnorm.solve(data @ data.T, labels)
    assert result.converged and error(result.x, inverse.T @ (inverse @ labels)) < 1e-6


def test_a_laplacian_that_was_kept_to_seven_digits(rng):
    p = problems.graph_laplacian(rng, components=(30, 12))
    rounded = np.vectorize(lambda value: float(f"{value:.6e}"))(p.A.toarray())
    result = minnorm.solve(rounded, p.b, rcond=1e-5)
    assert result.converged and not result.consistent and error(result.x, p.x) < 1e-5
    assert error(result.x, np.linalg.pinv(rounded, 1e-5) @ p.b) < 1e-9


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize(
    "rcond, noise", [(1e-2, 2e-3), (1e-6, 1e-8), (1e-10, 1e-15), (1e-12, 1e-13), (1e-15, 0)]
)
def test_rcond_means_what_it_does_in_numpy(rng, symmetry, rcond, noise):
    values = np.concatenate(
        [np.geomspace(1, 0.05, 6), [noise, noise / 3]] if noise else [np.geomspace(1, 0.05, 6)]
    )
    p = problems.with_spectrum(rng, symmetry, 20, np.repeat(values, 2) * 1e3)
    if symmetry == "real-skew":
        p = problems.with_spectrum(rng, symmetry, 20, np.append(values, values) * 1e3)
    result = minnorm.solve(p.A, p.b, rcond=rcond)
    assert result.converged and error(result.x, np.linalg.pinv(p.A, max(rcond, 1e-14)) @ p.b) < 1e-8


@pytest.mark.parametrize("b", [np.ones(4), [1, 1, 0, 1]])
def test_a_cut_with_no_gap_round_it(b):
    result = minnorm.solve(np.diag([1, 0.5, 1.2e-3, 1e-6]), b, rcond=1e-3)
    assert result.reason is minnorm.Reason.NO_GAP and not result.converged


def test_rcond_on_a_large_matrix():
    p = neumann_laplacian(60)
    result = minnorm.solve(p.A + 1e-9 * sp.eye(3600), p.b, rcond=1e-7)
    assert result.converged and error(result.x, p.x) < 1e-6 and result.matvecs < 2000


@pytest.mark.parametrize("form", [np.asarray, sp.linalg.aslinearoperator])
def test_a_coarser_preconditioner_does_not_loosen_the_tolerance(form):
    p = neumann_laplacian(30)
    result = minnorm.solve(p.A, p.b, M=form(np.eye(900, dtype=np.float32)))
    assert result.converged and error(result.x, p.x) < 1e-9


def test_the_result_shows_when_a_preconditioner_has_changed_the_answer():
    p = neumann_laplacian(20)
    jacobi = sp.diags(1 / p.A.diagonal())
    other = minnorm.solve(p.A, p.b, M=jacobi)
    assert other.converged and error(other.x, p.x) > 1e-3 and other.is_pinv is False
    assert minnorm.solve(p.A, p.b - p.b.mean(), M=jacobi).is_pinv is None
    assert minnorm.solve(p.A, p.b, M=2 * sp.eye(400)).is_pinv is None
    assert minnorm.solve(p.A, p.b).is_pinv is True

    told = minnorm.solve(p.A, p.b, M=jacobi, nullspace=np.ones(400))
    assert told.is_pinv is True and error(told.x, p.x) < 1e-9
    assert error(told.null_part, np.full(400, p.b.mean())) < 1e-9


def test_an_operator_with_an_iteration_inside(rng):
    K = neumann_laplacian(12).A + 0.1 * sp.eye(144)
    C = scipy.linalg.null_space(np.ones((1, 10))) @ problems.unitary(rng, 144)[:9]

    def schur(rtol):
        return LinearOperator((10, 10), lambda x: C @ cg(K, C.T @ x, rtol=rtol)[0], dtype=float)

    b = rng.random(10)
    result = minnorm.solve(schur(1e-8), b)
    exact = np.linalg.pinv(C @ np.linalg.solve(K.toarray(), C.T), 1e-10) @ b
    assert result.converged and error(result.x, exact) < 1e-6
    with pytest.raises(ValueError, match="tighten the tolerance of the iteration inside"):
        minnorm.solve(schur(1e-1), b)
