"""Users' matrices, operators and vectors: their checks, and products with them."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..iteration.system import Vector


def floating_dtype(dtype: Any, name: str) -> np.dtype[Any]:
    """The single or double precision type in which values of this type are computed."""
    dtype = np.dtype(dtype)
    if dtype.kind in "biu":
        return np.dtype(np.float64)
    if dtype.kind not in "fc":
        raise TypeError(f"{name} must hold numbers, not values of type {dtype}")
    if np.finfo(dtype).bits > 64:
        raise TypeError(f"{name} is {dtype}: convert it to single or double precision")
    return np.promote_types(dtype, np.float32)


def checked_rhs(b: Any, size: int) -> Vector:
    b = b.toarray() if scipy.sparse.issparse(b) else np.asarray(b)
    floating_dtype(b.dtype, "b")
    if b.shape[:1] != (size,) or b.ndim > 2 or b.size == 0:
        raise ValueError(f"b must have shape ({size},) or ({size}, k) to match A, not {b.shape}")
    _require_finite(b, "b")
    return b


def _require_finite(values: Vector, name: str) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity")


class Operator:
    """An array, a sparse matrix or a LinearOperator, with a count of the products made."""

    def __init__(self, source: Any, name: str) -> None:
        self.name = name
        self.products = 0
        self.matrix: Any = None
        if hasattr(source, "matvec"):
            self._linear: LinearOperator = aslinearoperator(source)
            source = self._linear
        elif callable(source):
            raise TypeError(
                f"{name} is a function: wrap it in a scipy.sparse.linalg.LinearOperator"
            )
        elif not scipy.sparse.issparse(source):
            source = np.asarray(source)
        # A LinearOperator subclass may leave its dtype unset.
        declared = source.dtype or np.asarray(source @ np.zeros(source.shape[1])).dtype
        self.dtype = floating_dtype(declared, name)
        self.is_integer = np.dtype(declared).kind in "biu"
        if len(source.shape) != 2:
            raise ValueError(f"{name} must be two-dimensional, not of shape {source.shape}")
        self.shape: tuple[int, int] = source.shape
        if not isinstance(source, LinearOperator):
            sparse = scipy.sparse.issparse(source)
            self.matrix = (source.tocsr() if sparse else source).astype(self.dtype, copy=False)
            _require_finite(self.matrix.data if sparse else self.matrix, name)

    def __call__(self, x: Vector) -> Vector:
        return self._apply(x, adjoint=False)

    def adjoint(self, x: Vector) -> Vector:
        try:
            return self._apply(x, adjoint=True)
        except NotImplementedError:
            raise TypeError(f"{self.name} needs an rmatvec as well as a matvec") from None

    def _apply(self, x: Vector, adjoint: bool) -> Vector:
        if self.matrix is not None:
            self.products += 1
        if x.dtype.kind == self.dtype.kind or self.dtype.kind == "c":
            return self._multiply(x, adjoint)
        # A real operator may be unable to take complex input. With a real skew-symmetric system
        # one part is always zero, and is skipped.
        result = np.zeros(self.shape[adjoint], x.dtype)
        if x.real.any():
            result.real = self._multiply(np.ascontiguousarray(x.real), adjoint)
        if x.imag.any():
            result.imag = self._multiply(np.ascontiguousarray(x.imag), adjoint)
        return result

    def _multiply(self, x: Vector, adjoint: bool) -> Vector:
        if self.matrix is not None:
            product = (self.matrix.T @ x.conj()).conj() if adjoint else self.matrix @ x
            return np.asarray(product, x.dtype)
        self.products += 1
        # The copies protect the recurrence from an operator that works in place or reuses a buffer.
        product = (self._linear.rmatvec if adjoint else self._linear.matvec)(x.copy())
        if np.iscomplexobj(product) and x.dtype.kind != "c":
            raise TypeError(f"{self.name} has the real dtype {self.dtype} but gave complex values")
        product = np.array(product, x.dtype).reshape(-1)
        _require_finite(product, f"a product with {self.name}")
        return product
