"""What the polish hands back."""

from dataclasses import dataclass

from .system import System, Vector


@dataclass(frozen=True)
class Answer:
    """A solution, the MINRES iterate that it came from, and its estimated relative error."""

    x: Vector
    x_minres: Vector
    error: float
    consistent: bool
    residual: Vector | None = None  # b - A x, where it is already known
    at_rounding: bool = False  # whether that residual is as small as rounding allows

    def is_consistent(self, residual_share: float, eps: float) -> bool:
        """Whether b is in the range of A itself: a singular M or an S hides part of b."""
        hidden = residual_share > eps ** (1 / 3)
        return residual_share <= eps**0.75 or (self.consistent and not hidden)


def could_be_pinv(plain: System, x: Vector, residual: Vector, accuracy: float) -> bool | None:
    """For the x of an inconsistent, preconditioned solve. `plain` is the system without M.

    pinv(A) b leaves a null vector, and has no part along it. That much can be disproved.
    """
    probe, n = plain.random(), plain.lift(residual)
    a_norm = plain.norm(plain.product(probe)) / plain.norm(probe)
    n_norm, x_norm = plain.norm(n), plain.norm(x)
    is_null = plain.norm(plain.product(n)) <= accuracy * a_norm * (n_norm + a_norm * x_norm)
    is_orthogonal = abs(plain.pair(residual, x)) <= accuracy * x_norm * (n_norm + a_norm * x_norm)
    return None if is_null and is_orthogonal else False
