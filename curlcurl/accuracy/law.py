"""The materials' law at the points of the quadrature, linearised about a field."""

from copy import copy

import numpy as np

from ..aliases import Array
from ..fem.points import Points
from ..physics.materials import Materials


class Law:
    """Fields are arrays at the points. In a linear material, mu is the same for all fields."""

    def __init__(self, materials: Materials, points: Points) -> None:
        self._shape = points.weights.shape

        def sample(field: object) -> Array:
            values = self._rows(points.of(field))
            return values[:, 0] if values.shape[1] == 1 else values

        self._materials = materials.at(sample)
        self.is_linear = not materials.curves
        self._across = self._columns(1 / self._materials.reluctivity)
        self._along = self._across
        self._direction: Array = np.zeros(())

    def H(self, B: Array) -> Array:
        return self._materials.H(self._rows(B)).reshape(B.shape)

    def about(self, B: Array) -> "Law":
        """The law whose mu is dB / dH at this field: the slope along B, and the secant across."""
        if self.is_linear:
            return self
        law, sizes = copy(self), np.linalg.norm(B, axis=2, keepdims=True)
        law._across = self._columns(1 / self._materials.secant(self._rows(B)))
        law._along = self._columns(1 / self._materials.slope(self._rows(B)))
        law._direction = np.divide(B, sizes, np.zeros_like(B), where=sizes > 0)
        return law

    @property
    def mu(self) -> Array:
        """A number at each point, or where steel saturates in 3D a matrix."""
        if self.is_linear or self._direction.shape[2] == 1:
            return self._along
        along = (self._along - self._across) * self._direction
        matrices = along[..., None] * self._direction[:, :, None]
        return np.asarray(matrices + self._across[..., None] * np.eye(3))

    def times_mu(self, H: Array) -> Array:
        return self._times(H, self._along, self._across)

    def over_mu(self, B: Array) -> Array:
        return self._times(B, 1 / self._along, 1 / self._across)

    def _times(self, field: Array, along: Array, across: Array) -> Array:
        if self.is_linear:
            return np.asarray(across * field)
        share = np.einsum("cpi,cpi->cp", self._direction, field)[..., None]
        return np.asarray(across * field + (along - across) * share * self._direction)

    def _rows(self, values: Array) -> Array:
        return values.reshape(-1, values.shape[2])

    def _columns(self, values: Array) -> Array:
        return values.reshape(*self._shape, 1)
