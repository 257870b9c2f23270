"""What a solve reports."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from .iteration.system import Product, System, Vector
from .refinement import project

V = TypeVar("V")


class Reason(StrEnum):
    """Why a solve ended. Each member is also the sentence that says so."""

    SOLVED = "the estimated error is within the tolerance"
    RULE_MET = "the stopping rule was met"
    BEST_ITERATE = "the guard stopped at the best iterate of one pass"
    MAXITER = "the iteration limit was reached"
    ROUNDING = "rounding errors keep the estimated error above the tolerance"
    UNDECIDED = "the residual is neither small nor a null vector: A is too ill-conditioned"
    ILL_CONDITIONED = "A is too ill-conditioned for MINRES to reach the tolerance: try LSMR"
    NO_GAP = "A has a singular value within a factor of two of the cut that rcond makes"
    STOPPED = "the user's convergence test reported a failure"
    UNCONFIRMED = "the true residual does not bear out the solver's own stopping test"
    RADIUS = "the iterate outgrew -ksp_minres_radius"
    BREAKDOWN = "the preconditioner is indefinite or failed, or a product was not finite"

    @property
    def is_success(self) -> bool:
        return self in (Reason.SOLVED, Reason.RULE_MET, Reason.BEST_ITERATE)


class NotConverged(ArithmeticError):
    """`pinv` could not reach its tolerance."""


@dataclass(frozen=True)
class Result(Generic[V]):
    """The outcome of a solve. Vectors are NumPy arrays, or PETSc Vecs from `minnorm.petsc`.

    Attributes:
        x: The minimum-norm least-squares solution, or the best attempt if not `converged`.
        x_minres: The plain MINRES iterate from which x was refined.
        null_part: b - A x: the part of b that is outside the range of A.
        converged: Whether true residuals confirm that the tolerance or stopping rule was met.
        consistent: Whether b was found to be in the range of A.
        reason: Why the solve ended.
        error_estimate: Of |x - exact| / |x|. Infinite where none could be made.
        iterations: Steps of the MINRES pass.
        polish_iterations: Steps of the polish after it.
        matvecs: Every product with A, probes and checks included.
        is_pinv: Whether x is pinv(A) @ b. A preconditioner may select another solution: then this
            is False where that shows, and None where only the null space could tell.
    """

    x: V
    x_minres: V
    null_part: V
    converged: bool
    consistent: bool
    reason: Reason
    error_estimate: float
    iterations: int
    polish_iterations: int
    matvecs: int
    is_pinv: bool | None = None


class Iterate:
    """One MINRES step, as a callback sees it. As an array, it is the refined iterate.

    Attributes:
        iteration: The step's number, from 1.
        residual_norm: The recurred |b - A x_minres|, in the M norm.
    """

    def __init__(
        self, iteration: int, phi: float, x: Vector, r: Vector, system: System, expand: Product
    ) -> None:
        self.iteration, self.residual_norm = iteration, phi
        self._x, self._r, self._system, self._expand = x, r, system, expand

    @cached_property
    def x_minres(self) -> Vector:
        """The plain iterate."""
        return self._expand(self._x)

    @cached_property
    def x(self) -> Vector:
        """The refined iterate. It costs no product with A."""
        system = self._system
        return self._expand(project(self._x, self._r, system.lift(self._r), system.pair))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return np.array(self.x, dtype=dtype)
