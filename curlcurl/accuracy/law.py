"""The materials' law at the points of the quadrature, linearised about a field."""

from copy import copy

from ..aliases import Array
from ..fem.points import Points
from ..physics.materials import Materials
from ..physics.tangent import Tangent


class Law:
    """Fields are arrays at the points. In a linear material, mu is the same for all fields."""

    def __init__(self, materials: Materials, points: Points) -> None:
        self._materials, self.is_linear = materials.at(points.rows), not materials.curves
        weak = self._materials.reluctivity.reshape(*points.weights.shape, 1)
        self._set(Tangent(weak, weak))

    def H(self, B: Array) -> Array:
        return self._materials.H(B.reshape(-1, B.shape[2])).reshape(B.shape)

    def about(self, B: Array) -> "Law":
        """The law whose mu is dB / dH at this field."""
        if self.is_linear:
            return self
        law = copy(self)
        law._set(self._materials.tangent(B))
        return law

    @property
    def mu(self) -> Array:
        """A number at each point, or where steel saturates a matrix."""
        return self._permeability.coefficient

    def times_mu(self, H: Array) -> Array:
        return self._permeability.times(H)

    def over_mu(self, B: Array) -> Array:
        return self._reluctivity.times(B)

    def _set(self, reluctivity: Tangent) -> None:
        self._reluctivity, self._permeability = reluctivity, reluctivity.inverse
