"""The Gaussian blur Z (x) Z and its Kronecker sub-preconditioners, none of them ever formed."""

import math
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

Array = NDArray[Any]

BANDWIDTH, DEVIATION = 100, 10
_BLOCK = 64


def blur_factor(size: int) -> Array:
    offsets = np.arange(size)
    row = np.exp(-(offsets**2) / (2 * DEVIATION**2)) / (DEVIATION * math.sqrt(2 * math.pi))
    return np.asarray(scipy.linalg.toeplitz(row * (offsets < BANDWIDTH)))


class Blur(LinearOperator):
    """Acts on a channel of the given shape, flattened by rows."""

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(float, (math.prod(shape),) * 2)
        self.image_shape = shape
        self.factors = blur_factor(shape[0]), blur_factor(shape[1])

    def _matvec(self, x: Array) -> Array:
        blurred = _banded_product(self.factors[0], x.reshape(self.image_shape))
        result = np.empty(self.image_shape)
        _banded_product(self.factors[1], blurred.T, result.T)
        return result.ravel()

    _rmatvec = _matvec

    def sub_preconditioner(self, aligned: bool, rank_ratio: float) -> LinearOperator:
        """S1 if `aligned` with the range of the blur, and otherwise S2."""
        random = np.random.default_rng(1)
        factors: dict[int, Array] = {}
        for Z in self.factors:
            if len(Z) not in factors:
                sketch = random.standard_normal(Z.shape)[:, : rank_for(len(Z), rank_ratio)]
                Q = np.linalg.qr(Z @ sketch if aligned else sketch)[0]
                factors[len(Z)] = Q * np.linspace(2, 1, Q.shape[1])
        left, right = (factors[size] for size in self.image_shape)
        small = (left.shape[1], right.shape[1])
        return LinearOperator(
            (self.shape[0], math.prod(small)),
            matvec=lambda x: (left @ x.reshape(small) @ right.T).ravel(),
            rmatvec=lambda x: (left.T @ x.reshape(self.image_shape) @ right).ravel(),
            dtype=float,
        )


def rank_for(size: int, rank_ratio: float) -> int:
    """The rank of one factor, for this ratio of the Kronecker product's rank to its size."""
    return max(1, round(size * math.sqrt(rank_ratio)))


def _banded_product(Z: Array, X: Array, result: Array | None = None) -> Array:
    """Z @ X by dense blocks that skip the zeros outside the band."""
    result = np.empty(X.shape) if result is None else result
    for start in range(0, len(Z), _BLOCK):
        rows = slice(start, start + _BLOCK)
        band = slice(max(start - BANDWIDTH, 0), start + _BLOCK + BANDWIDTH)
        np.matmul(Z[rows, band], X[band], out=result[rows])
    return result
