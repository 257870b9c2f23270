"""`minnorm.pinv`: the same answer with any preconditioner."""

import numpy as np
import pyamg
import pytest
import scipy.linalg
import scipy.sparse as sp

import minnorm
import problems
from problems import SYMMETRIES, error, low_rank, neumann_laplacian


def definite(rng, A):
    S = problems.unitary(rng, len(A), np.iscomplexobj(A)) * np.geomspace(1, 10, len(A))
    return S @ S.conj().T


@pytest.mark.parametrize("symmetry", SYMMETRIES)
@pytest.mark.parametrize("rank", [14, 20])
@pytest.mark.parametrize("preconditioned", [False, True])
def test_it_is_numpys_pinv(rng, symmetry, rank, preconditioned):
    A = 1e5 * low_rank(rng, symmetry, rank=rank).A
    P, exact = (
        minnorm.pinv(A, definite(rng, A) if preconditioned else None),
        np.linalg.pinv(A, 1e-10),
    )
    B = problems.gaussian(rng, 20, 3, complex=True)
    assert P.dtype == A.dtype and error(P @ B, exact @ B) < 1e-9
    assert error(P.H @ B[:, 0].real, exact.conj().T @ B[:, 0].real) < 1e-9
    N = P.nullspace
    assert N.shape == (20, 20 - rank) and N.dtype == A.dtype
    assert np.allclose(N.conj().T @ N, np.eye(20 - rank)) and np.linalg.norm(A @ N) < 1e-8
    assert not (P @ np.zeros(20)).any()


@pytest.mark.parametrize("seed", range(4))
def test_it_is_right_or_it_raises(seed):
    rng, solved = np.random.default_rng(seed), 0
    for _ in range(25):
        p, span, null = problems.random_problem(rng)
        M = definite(rng, p.A) if rng.random() < 0.5 else None
        try:
            x = minnorm.pinv(p.A, M) @ p.b
        except minnorm.NotConverged:
            assert span > 1001 or null > 1
            continue
        assert error(x, p.x) < 1e-5, (span, null)
        solved += 1
    assert solved >= 12


@pytest.mark.parametrize("shift", [0, 1e-6])
def test_multigrid_takes_tens_of_products(shift):
    p = neumann_laplacian(150)
    np.random.seed(0)  # pyamg estimates a spectral radius with NumPy's global generator
    M = pyamg.smoothed_aggregation_solver(p.A + shift * sp.diags(p.A.diagonal())).aspreconditioner()
    P = minnorm.pinv(p.A, M)
    assert error(P @ p.b, p.x) < 1e-8 and P.result.matvecs < 100
    before, other = P.result.matvecs, neumann_laplacian(150, seed=1)
    assert error(P @ other.b, other.x) < 1e-8 and P.result.matvecs - before < 30
    assert np.ptp(P.nullspace) < 1e-12


def test_a_given_null_space_is_checked(rng):
    p = problems.graph_laplacian(rng)
    pieces = scipy.linalg.block_diag(*(np.ones((size, 1)) for size in (30, 12, 45, 1)))
    M = sp.diags(1 / (p.A.diagonal() + 1))
    for basis in (
        pieces @ rng.random((4, 6)),
        sp.csr_array(pieces),
        pieces + 1e-9 * rng.random(pieces.shape),
    ):
        assert error(minnorm.pinv(p.A, M, nullspace=basis) @ p.b, p.x) < 1e-9
    for basis, message in (
        (pieces[:, :3], "only a part"),
        (pieces + 0.01 * rng.random(pieces.shape), "not in the null space"),
        (np.ones(5), "of shape"),
    ):
        with pytest.raises(ValueError, match=message):
            minnorm.pinv(p.A, M, nullspace=basis)


def test_a_weak_link_is_no_null_vector():
    L, x = problems.two_cliques(1e-6), np.arange(20) - 9.5
    P = minnorm.pinv(L)
    assert P.nullspace.shape == (20, 1)
    with pytest.raises(minnorm.NotConverged):
        P @ (L @ x + 1e4)
    with pytest.raises(ValueError, match="not in the null space"):
        minnorm.pinv(L, nullspace=np.kron(np.eye(2), np.ones((10, 1))))


def test_rcond_with_a_preconditioner(rng):
    L, b = problems.two_cliques(1e-6), rng.random(20)
    P = minnorm.pinv(L, definite(rng, L), rcond=1e-4)
    assert P.nullspace.shape == (20, 2) and error(P @ b, np.linalg.pinv(L, 1e-4) @ b) < 1e-9
    with pytest.raises(minnorm.NotConverged, match="factor of two"):
        minnorm.pinv(L, rcond=2e-8)


def test_an_rcond_that_drops_only_zeros_keeps_the_speed_and_a_tiny_one_still_cuts():
    p = neumann_laplacian(150)
    np.random.seed(0)
    P = minnorm.pinv(p.A, pyamg.smoothed_aggregation_solver(p.A).aspreconditioner(), rcond=1e-10)
    assert error(P @ p.b, p.x) < 1e-8 and P.result.matvecs < 150
    assert error(minnorm.pinv(np.diag([1, 2e-13, 0]), rcond=1e-12) @ np.ones(3), [1, 0, 0]) < 1e-9


def test_a_null_space_too_large_to_store(rng):
    values, b = rng.uniform(1, 2, 3000) * (np.arange(3000) % 2), rng.random(3000)
    with pytest.warns(RuntimeWarning, match="too large to store"):
        P = minnorm.pinv(sp.diags(values), sp.diags(rng.uniform(1, 2, 3000)))
    assert P.nullspace is None
    assert error(P @ b, np.divide(b, values, out=0 * b, where=values != 0)) < 1e-9


def test_a_singular_preconditioner_is_a_failure(rng):
    p, S = low_rank(rng), problems.unitary(rng, 20)[:, :8]
    with pytest.raises(minnorm.NotConverged):
        minnorm.pinv(p.A, S @ S.T) @ p.b
