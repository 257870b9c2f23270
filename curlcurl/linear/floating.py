"""A section's conductors in which the eddy currents add up to nothing.

Each has an unknown of its own: a flux U whose rate of change is the voltage along it. Its electric
field is the rate of U / length - A, and U is the mean flux that its filaments link.
"""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.pieces import sums_by_piece
from ..fem.section_points import SectionPoints
from ..fem.values import by_cell


@dataclass(frozen=True, eq=False)
class Floating:
    """For each of this rank's own cells: its conductivity, and which of the `count` conductors it
    is in, or -1."""

    points: SectionPoints
    sigma: Array
    count: int
    labels: Array

    @cached_property
    def cell_conductances(self) -> Array:
        return np.asarray(self.sigma * (self.points.areas / self.points.lengths).sum(axis=1))

    def fluxes(self, u: fd.Function) -> Array:
        """The U of each own cell's conductor, or zero."""
        if not self.count:
            return np.zeros(len(self.labels))
        points = self.points
        return self._voltages(
            self.sigma[:, None, None] * points.basis(u.function_space(), points.model.A).of(u)
        )

    def field_of(self, voltages: Array) -> Expression:
        """The electric field, from the voltage along each own cell's filaments."""
        model = self.points.model
        return model.crossing(by_cell(model.mesh, voltages) / model.length)

    def balanced(self, J: Array) -> Array:
        """A current at the points, less the direct one that has the same amperes in each."""
        if np.iscomplexobj(J):
            return self.balanced(J.real) + 1j * self.balanced(J.imag)
        sizes = (self.sigma * self._voltages(J))[:, None] / self.points.lengths
        return np.asarray(J - sizes[..., None] * self.points.model.across)

    def _voltages(self, J: Array) -> Array:
        """By cell, those that would drive the amperes of this density through each conductor."""
        currents = (J @ self.points.model.across * self.points.areas).sum(axis=1)
        return np.append(self._summed(currents) / self._conductances, 0)[self.labels]

    @cached_property
    def _conductances(self) -> Array:
        return self._summed(self.cell_conductances)

    def _summed(self, by_cell: Array) -> Array:
        return sums_by_piece(self.points.mesh, self.count, self.labels, by_cell)
