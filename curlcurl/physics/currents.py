"""The coils' currents and the conductors' electric field, in the shape that the model gives them.

Arrays of `weights` are as in `conductors.Coupling`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.spaces import Space
from ..fem.values import by_cell, count_own_cells, from_values, writable_values
from ..linear.floating import Floating
from .coils import EdgeWinding, Winding, current_space


@dataclass(frozen=True, eq=False)
class Currents:
    """On edge fields. `solid` has the coils that carry eddy currents."""

    space: Space
    windings: Mapping[str, Winding]
    solid: Mapping[str, Winding]

    def density(self, currents: Mapping[str, float], with_solid: bool = True) -> Expression:
        """At these amperes in each turn. That of the `solid` coils is in the eddy current too."""
        density = fd.Function(current_space(self.space))
        values, own = writable_values(density), count_own_cells(self.space.V.mesh())
        for name, current in currents.items():
            winding = self.windings[name]
            assert isinstance(winding, EdgeWinding)
            values[winding.nodes] += current * winding.density
            if name in self.solid and not with_solid:
                values[winding.nodes[: winding.cells[:own].sum()]] = 0
        return density

    def dc_field(self, name: str) -> Expression:
        """The electric field of one ampere in a solid coil. It has a meaning in the coil alone."""
        return from_values(self.space.V, self._of(name))

    def electric_field(self, weights: Array, change: Array) -> Expression:
        """In the conductors, if u has this rate of change at this rank's own nodes. All is real."""
        return from_values(self.space.V, self._applied(weights, 0 * change) - change)

    def inducing(self, u: fd.Function) -> Expression:
        """The potential whose change alone drives the eddy currents."""
        return u

    def balanced(self, J: Array) -> Array:
        """A current at the points, less what a conductor's open ends keep from flowing."""
        return J

    def _applied(self, weights: Array, nothing: Array) -> Array:
        pairs = zip(self.windings, weights, strict=True)
        return np.asarray(
            sum((w * self._of(name) for name, w in pairs if name in self.solid), nothing)
        )

    def _of(self, name: str) -> Array:
        E = self.windings[name].E
        assert E is not None
        return E


@dataclass(frozen=True, eq=False)
class SectionCurrents(Currents):
    """In a section, where a solid coil's eddy currents leave its amperes as they are."""

    floating: Floating

    def density(self, currents: Mapping[str, float], with_solid: bool = True) -> Expression:
        model = self.floating.points.model
        even, inverse = np.zeros((2, len(self.floating.labels)))
        for name, current in currents.items():
            if with_solid or name not in self.solid:
                winding = self.windings[name]
                even += current * winding.density[0]
                inverse += current * winding.density[1]
        return model.crossing(
            by_cell(model.mesh, even) + by_cell(model.mesh, inverse) / model.length
        )

    def dc_field(self, name: str) -> Expression:
        return self.floating.field_of(self._of(name))

    def electric_field(self, weights: Array, change: Array) -> Expression:
        rate = from_values(self.space.V, change)
        voltages = self._applied(weights, self.floating.fluxes(rate))
        return self.floating.field_of(voltages) - self.floating.points.model.A(rate)

    def inducing(self, u: fd.Function) -> Expression:
        return self.floating.points.model.A(u) - self.floating.field_of(self.floating.fluxes(u))

    def balanced(self, J: Array) -> Array:
        return self.floating.balanced(J)
