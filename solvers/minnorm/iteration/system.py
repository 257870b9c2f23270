"""The products and inner products that every algorithm here is written in.

Vectors are NumPy arrays. Under MPI each rank holds its own rows and `dot` sums over the ranks, so
one body of code serves SciPy and PETSc. Right-hand sides and residuals are measured in the M norm;
solutions are measured in the Euclidean norm, since M cannot be inverted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]
Product = Callable[[Vector], Vector]

# Any factor that is not a power of two makes a product round differently.
_RESCALING = 0.7390851332151607


class IndefinitePreconditioner(ValueError):
    """M has a negative eigenvalue."""


@dataclass(frozen=True)
class Residual:
    """A vector z of the residual space, its image in the solution space, and its M norm."""

    vector: Vector
    lifted: Vector
    norm: float


@dataclass
class System:
    """A Hermitian or complex-symmetric A with a positive semi-definite M, and the work left."""

    product: Product
    preconditioner: Product | None
    eps: float
    iterations_left: int
    random: Callable[[], Vector]  # see `generic`
    complex_symmetric: bool = False
    dot: Callable[[Vector, Vector], Any] = np.vdot
    # Lower bounds on |M^1/2 A M^1/2| and |M|, raised by each product that shows more.
    operator_norm: float = 0.0
    preconditioner_norm: float = 0.0
    # A lower bound on |A x|_M / |x|, which turns |x| into the rounding level of a residual.
    stiffness: float = 0.0
    # Whether it may pay to solve with M, to rid a residual of its part in null(M).
    can_clean: bool = True
    # If x corrects an earlier solution, that one's norm: errors are relative to the larger.
    base_norm: float = 0.0

    def norm(self, x: Vector) -> float:
        return math.sqrt(self.dot(x, x).real)

    def size(self, x: Vector) -> float:
        return max(self.norm(x), self.base_norm)

    def pair(self, z: Vector, x: Vector) -> complex:
        """The form in which A is symmetric: z^T x or z^H x."""
        return self.dot(z.conj() if self.complex_symmetric else z, x).item()

    def lift(self, z: Vector) -> Vector:
        """M z, or M conj(z): a least-squares residual becomes a null vector of A."""
        z = z.conj() if self.complex_symmetric else z
        return z if self.preconditioner is None else self.preconditioner(z)

    def measure(self, z: Vector) -> Residual:
        lifted = self.lift(z)
        square = self.pair(z, lifted).real
        if self.preconditioner is not None and square < 0:
            size = self.norm(z)
            scale = max(self.preconditioner_norm * size, self.norm(lifted)) * size
            if square < -math.sqrt(self.eps) * scale:
                raise IndefinitePreconditioner(
                    "M is not positive semi-definite: <z, M z> is negative for a Krylov vector z"
                )
        return Residual(z, lifted, math.sqrt(abs(square)))

    def estimate_norms(self, image: Vector) -> None:
        """Seed the bounds from A u, for a random u: a b near the null space would not show them."""
        z = self.measure(image)
        if 0 < z.norm < math.inf and not self.is_unresolved(z, margin=100):
            size = self.measure(self.product(z.lifted / z.norm)).norm
            self.operator_norm = max(self.operator_norm, size)
            self.stiffness = max(self.stiffness, size * z.norm / self.norm(z.lifted))

    def is_unresolved(self, z: Residual, margin: float) -> bool:
        """Whether z lies so nearly in null(M) that rounding in M z may swamp its M norm."""
        if self.preconditioner is None:
            return False
        size = self.norm(z.vector)
        if size:
            self.preconditioner_norm = max(self.preconditioner_norm, self.norm(z.lifted) / size)
        return z.norm**2 < margin * self.eps * self.preconditioner_norm * size**2


def generic(generator: np.random.Generator, size: int, dtype: Any) -> Vector:
    """A random vector with a part of order one along any eigenvector, even a unit vector."""
    entries = generator.uniform(0.5, 1.5, size) * generator.choice([-1, 1], size)
    if np.dtype(dtype).kind == "c":
        entries = entries * np.exp(1j * generator.uniform(0, np.pi, size))
    return entries.astype(dtype)


def rounding_error(function: Product, argument: Vector, value: Vector) -> Vector:
    """A sample of the rounding error in value = function(argument), for a linear function."""
    return function(_RESCALING * argument) / _RESCALING - value
