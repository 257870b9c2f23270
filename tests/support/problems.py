"""Named test problems, each with an answer that does not come from MINRES."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.sparse as sp

SYMMETRIES = ("real", "hermitian", "real-skew", "skew-hermitian", "complex-symmetric")


@dataclass
class Problem:
    A: object
    b: np.ndarray
    x: np.ndarray


def error(x, exact):
    return np.linalg.norm(np.ravel(x) - np.ravel(exact)) / np.linalg.norm(exact)


def gaussian(rng, *shape, complex=False):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if complex else real


def unitary(rng, size, complex=False):
    return np.linalg.qr(gaussian(rng, size, size, complex=complex))[0]


def with_spectrum(rng, symmetry, size, values, null=1.0):
    """A matrix with these nonzero singular values; `null` is |null part| / |range part| of b."""
    complex = not symmetry.startswith("real")
    Q = unitary(rng, size, complex)
    core, inverse = np.diag(values), np.diag(1 / np.asarray(values))
    if symmetry == "real-skew":
        turn = np.array([[0.0, 1], [-1, 0]])
        half = slice(max(len(values) // 2, 1))
        core, inverse = np.kron(core[half, half], turn), np.kron(inverse[half, half], -turn)
    elif symmetry == "skew-hermitian":
        core, inverse = 1j * core, -1j * inverse
    rank = len(core)
    left = Q[:, :rank]
    right = left.conj() if symmetry == "complex-symmetric" else left
    A = left @ core @ right.conj().T
    mirror = A.T if symmetry == "complex-symmetric" else A.conj().T
    A = (A - mirror if "skew" in symmetry else A + mirror) / 2
    inside, outside = (gaussian(rng, k, complex=complex) for k in (rank, size - rank))
    b = left @ inside
    if size > rank:
        b = b + Q[:, rank:] @ outside * (null * np.linalg.norm(inside) / np.linalg.norm(outside))
    return Problem(A, b, right @ (inverse @ inside))


def low_rank(rng, symmetry="real", size=20, rank=14, condition=10.0, null=1.0, definite=False):
    values = np.geomspace(1, 1 / condition, rank)
    signs = 1 if definite else rng.choice([-1, 1], rank)
    return with_spectrum(rng, symmetry, size, values * signs, null)


def neumann_laplacian(side, seed=0):
    """The five-point Laplacian with b uniform in (0, 1), solved by the cosine transform."""
    difference = sp.diags([1.0, -1.0], [0, 1], (side - 1, side))
    line = difference.T @ difference
    b = np.random.default_rng(seed).random((side, side))
    values = 4 * np.sin(np.pi * np.arange(side) / (2 * side)) ** 2
    spectrum = values[:, None] + values
    spectrum[0, 0] = np.inf
    x = scipy.fft.idctn(scipy.fft.dctn(b) / spectrum)
    return Problem(sp.kronsum(line, line).tocsr(), b.ravel(), x.ravel())


def by_pinv(A, b):
    dense = A.toarray() if sp.issparse(A) else A
    return Problem(A, b, np.linalg.pinv(dense, rcond=1e-11) @ b)


def graph_laplacian(rng, components=(30, 12, 45, 1)):
    blocks = []
    for size in components:
        weights = np.triu(rng.random((size, size)) * (rng.random((size, size)) < 0.15), 1)
        weights += np.diag(np.ones(size - 1), 1)
        weights += weights.T
        blocks.append(np.diag(weights.sum(axis=1)) - weights)
    return by_pinv(sp.block_diag(blocks, format="csr"), rng.random(sum(components)))


def two_cliques(weight):
    """The Laplacian of two complete graphs of ten nodes, joined by one edge."""
    weights = np.kron(np.eye(2), np.ones((10, 10)))
    weights[9, 10] = weights[10, 9] = weight
    return np.diag(weights.sum(axis=1)) - weights


def saddle_point(rng, unknowns=30, constraints=8, redundant=4):
    factor = gaussian(rng, unknowns, unknowns)
    rows = gaussian(rng, constraints, unknowns)
    rows = np.vstack([rows, gaussian(rng, redundant, constraints) @ rows])
    stiffness = factor @ factor.T / unknowns + np.eye(unknowns)
    A = np.block([[stiffness, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    return by_pinv(A, gaussian(rng, len(A)))


def preconditioned_answer(A, b, S, complex_symmetric=False):
    adjoint = S.T if complex_symmetric else S.conj().T
    return S @ np.linalg.pinv(adjoint @ A @ S, rcond=1e-11) @ adjoint @ b


def random_problem(rng):
    """A draw over symmetry, size, rank, spectrum, conditioning and consistency."""
    symmetry = rng.choice(SYMMETRIES)
    size = int(rng.choice([2, 3, 5, 10, 30, 60]))
    rank = int(rng.integers(1, size + 1))
    condition = 10 ** rng.choice([0, 1, 2, 3, 3, 4, 6, 8, 10])
    values = {
        0: np.geomspace(1, 1 / condition, rank),
        1: np.linspace(1, 1 / condition, rank),
        2: rng.choice([1, 1 / condition], rank) * rng.uniform(0.5, 1, rank),
        3: rng.choice([1, 0.5, 1 / condition], rank),
    }[rng.integers(4)]
    if rng.random() < 0.5:
        values = values * rng.choice([-1, 1], rank)
    null = rng.choice([0, 1e-12, 1e-9, 1e-6, 1e-3, 1, 1, 1, 1e3, 1e6])
    span = np.abs(values).max() / np.abs(values).min()
    return with_spectrum(rng, symmetry, size, values, null), span, null
