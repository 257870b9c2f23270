"""What the polish hands back."""

from dataclasses import dataclass

from .system import Vector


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
