"""dH / dB at some points, or its inverse. In steel it is less along B than across it."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array


@dataclass(frozen=True)
class Tangent:
    """Fields have their components last, and so have these arrays.

    Attributes:
        direction: The unit vector along B, or None where `along` and `across` are the same.
    """

    along: Array
    across: Array
    direction: Array | None = None

    @property
    def inverse(self) -> "Tangent":
        return Tangent(1 / self.along, 1 / self.across, self.direction)

    @property
    def coefficient(self) -> Array:
        """One number at each point, or else a matrix."""
        if self.direction is None or self.direction.shape[-1] == 1:
            return self.along
        outer = ((self.along - self.across) * self.direction)[..., None] * self.direction[
            ..., None, :
        ]
        outer[..., range(3), range(3)] += self.across
        return np.asarray(outer)

    def times(self, field: Array) -> Array:
        if self.direction is None or self.direction.shape[-1] == 1:
            return np.asarray(self.along * field)
        share = np.einsum("...i,...i->...", self.direction, field)[..., None]
        return np.asarray(self.across * field + (self.along - self.across) * share * self.direction)
