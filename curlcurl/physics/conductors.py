"""Solid coils that carry their own eddy currents.

A solid coil's electric field is c E - s u, where E is that of one ampere at DC, and s stands for
the derivative in time. So the field equation's load is c times the coil's DC current. The weight c
is the coil's voltage over its DC resistance R, and its current is c - s (flux linkage) / R.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..fem.domain import Domain
from ..fem.spaces import Space, lagrange_space
from ..meshes.groups import describe
from ..parallel import anywhere, global_max
from .coils import Winding

_ALONG_A_WALL = 1e-8  # of the largest value of E. Less is rounding.


@dataclass(frozen=True)
class Coupling:
    """From the fields of given weights c to those of given currents.

    Attributes:
        linkages: Entry i, j is the flux that coil i links for a weight of 1 in coil j.
        conductances: 1 / R for a coil whose eddy currents change its current, and else zero.
    """

    rate: complex
    linkages: Array
    conductances: Array

    @cached_property
    def weights(self) -> Array:
        """Column j has those for one ampere in coil j, and none in the others."""
        opposed = self.rate * self.conductances[:, None] * self.linkages
        return np.asarray(np.linalg.inv(np.eye(len(opposed)) - opposed))

    @cached_property
    def inductance(self) -> Array:
        return np.asarray(self.linkages @ self.weights)

    def weights_for(self, currents: Array, induced: Array) -> Array:
        """`induced` is the voltage that the other loads induce in each coil when c is zero."""
        return np.asarray(self.weights @ (currents + self.conductances * induced))

    def with_no_current(self, induced: Array) -> Array:
        """The voltages that the other loads induce when no coil has a current."""
        weights = self.weights_for(np.zeros(len(induced)), induced)
        return np.asarray(induced + self.rate * self.linkages @ weights)


def require_insulated(
    domain: Domain, edges: Space, solid: dict[str, Winding], conductors: Array
) -> None:
    """Refuse solid coils whose current could leave them anywhere but at their ends."""
    comm, vertices = edges.comm, lagrange_space(domain.mesh, 1, None)
    for (first, one), (second, other) in combinations(solid.items(), 2):
        if anywhere(comm, one.cells & other.cells):
            raise InputError(f"the solid coils '{first}' and '{second}' overlap")
    for name, winding in solid.items():
        assert winding.E is not None
        others = conductors & ~winding.cells
        shared = vertices.touched_by(winding.cells) & vertices.touched_by(others)
        if anywhere(comm, shared):
            nodes = np.pad(shared, (0, len(vertices.numbers) - len(shared)))
            touching = domain.markers_of(others & nodes[vertices.cells].any(axis=1))
            raise InputError(
                f"the solid coil '{name}' touches {describe(domain.regions, touching)}, which "
                "conducts, so its current would spread into that. If they are insulated, leave a "
                "gap between them. If they are joined, make one region of both the coil"
            )
        if domain.model.is_section:
            continue
        along = global_max(comm, abs(winding.E[~edges.free]))
        if along > _ALONG_A_WALL * global_max(comm, abs(winding.E)):
            raise InputError(
                f"the solid coil '{name}' lies along a wall in pec, which would short it. If that "
                "wall is a plane of symmetry along the current, leave it out of pec. If not, put "
                "air between"
            )
