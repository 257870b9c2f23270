"""A body's force per volume, as -T grad g + w J x B, with T Maxwell's stress in the medium."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..fem.points import Points
from .fields import Fields


@dataclass(frozen=True)
class ForceDensity:
    """It is zero outside the masked own `cells`. The other arrays are at the points of those.

    Attributes:
        slope: grad g over the medium's mu.
        arms: From the body's pivot.
        time_mean: What a product of two fields is multiplied by.
    """

    points: Points
    cells: Array
    slope: Array
    w: Array
    arms: Array
    time_mean: float

    def of(self, B: Array, J: Array) -> Array:
        """For fields at the points of all cells."""
        B = B[self.cells]
        lorentz = self.w * np.cross(J[self.cells], B.conj()).real if self.w.any() else 0
        return np.asarray(self.time_mean * (pull(B, self.slope) + lorentz))

    def total(self, density: Array) -> Array:
        """The force and the torque about the pivot, in one vector."""
        both = np.concatenate([density, np.cross(self.arms, density)], axis=2)
        return self.points.total(np.einsum("cp,cpi->ci", self.points.weights[self.cells], both))

    def gross(self, density: Array) -> float:
        """The integral of its size."""
        sizes = np.linalg.norm(density, axis=2) * self.points.weights[self.cells]
        return float(self.points.total(sizes.ravel()))


def current_at(points: Points, fields: Fields, with_given: bool) -> Array:
    """The eddy current at the points, and perhaps that of the coils and the source too."""
    J = points.of(*fields.J) if fields.J else points.zeros(3)
    if with_given:
        J = J + points.of(*fields.source)
    return J - points.of(fields.discarded) if with_given and fields.has_discarded else J


def dot(first: Array, second: Array) -> Array:
    """Of vectors along the last axis, which is kept."""
    return np.asarray(np.einsum("...i,...i->...", first, second)[..., None])


def pull(B: Array, slope: Array) -> Array:
    """-T slope, for the stress T of this field where mu is 1."""
    return np.asarray((slope * dot(B, B.conj()) / 2 - B * dot(B.conj(), slope)).real)
