"""The outer facets of a mesh, and the planes that they lie in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from FIAT import ufc_cell
from numpy.typing import NDArray

from ..parallel import anywhere, extent
from .domain import corner_nodes

Array = NDArray[Any]

# In radians, and as a share of the mesh's size. Files often hold only six or seven digits.
_SAME_ANGLE, _SAME_LEVEL = 1e-3, 1e-5
_ROUNDING = 1e-10
# A symmetric part has no more: a slice of a sector has four, and a cell of a lattice six.
_MOST_MIRRORS = 6


@dataclass(frozen=True)
class Plane:
    """The points x with normal . x = level. The normal points out of the mesh."""

    normal: Array
    level: float

    def __str__(self) -> str:
        axis = int(abs(self.normal).argmax())
        if abs(self.normal[axis]) > 1 - _SAME_ANGLE**2:
            return f"{'xyz'[axis]} = {self.level * np.sign(self.normal[axis]) + 0.0:.6g}"
        terms = (f"{n:+.3g} {x}" for n, x in zip(self.normal, "xyz", strict=False) if abs(n) > 1e-9)
        return f"{' '.join(terms).lstrip('+')} = {self.level:.6g}"


class Walls:
    """Each of this rank's own outer facets, taken as flat between its corners."""

    def __init__(self, mesh: Any) -> None:
        facets, self._comm = mesh.exterior_facets, mesh.comm
        cells = facets.facet_cell.ravel()
        own = np.flatnonzero(cells < mesh.cell_set.size)
        self.cells = cells[own]
        self._sides = facets.local_facet_dat.data_ro_with_halos.ravel()[own]
        self._dimension = dimension = mesh.geometric_dimension
        topology = ufc_cell(mesh.ufl_cell()).get_topology()[dimension - 1]
        self._corners = np.array([topology[side] for side in sorted(topology)])[self._sides]

        self.points = self.at_corners(mesh.coordinates)
        self.centres = self.points.mean(axis=1)
        spans = self.points[:, 1:] - self.points[:, :1]
        across = (
            np.cross(*spans.swapaxes(0, 1)) / 2 if dimension == 3 else spans[:, 0, ::-1] * [1, -1]
        )
        self.areas = np.linalg.norm(across, axis=1)
        nodes = corner_nodes(mesh.coordinates)[self.cells]
        outward = self.centres - mesh.coordinates.dat.data_ro_with_halos[nodes].mean(axis=1)
        self.normals = across * (np.sign((across * outward).sum(axis=1)) / self.areas)[:, None]
        self._size = float(np.linalg.norm(np.ptp(extent(self._comm, self.centres), axis=0)))

    def at_corners(self, field: Any) -> Array:
        """A nodal Function's values at the corners of each facet."""
        nodes = corner_nodes(field)[self.cells[:, None], self._corners]
        return np.asarray(field.dat.data_ro_with_halos[nodes])

    def nodes(self, V: Any) -> Array:
        """Those of the space V on each facet, its rim included."""
        closures = V.finat_element.entity_closure_dofs()[self._dimension - 1]
        local = np.array([closures[side] for side in sorted(closures)])[self._sides]
        return np.asarray(V.cell_node_map().values[self.cells[:, None], local])

    def in_planes(self, planes: list[Plane]) -> Array:
        """A mask of the facets."""
        inside = np.zeros(len(self.cells), bool)
        for plane in planes:
            level = abs(self.points @ plane.normal - plane.level).max(axis=1, initial=0)
            inside |= (level <= _SAME_LEVEL * self._size) & (self.normals @ plane.normal > 0)
        return inside

    def is_mirror(self, plane: Plane, held: Array) -> bool:
        """Whether all the mesh is on one side of it, and `held` masks all its facets or none."""
        beyond = self.points @ plane.normal - plane.level > _SAME_LEVEL * self._size
        on = self.in_planes([plane])
        mixed = anywhere(self._comm, on & held) & anywhere(self._comm, on & ~held)
        return not (anywhere(self._comm, beyond) or mixed)

    def planes(self, facets: Array) -> list[Plane] | None:
        """Those of the facets in this mask. None if there are too many to be planes of symmetry."""
        planes: list[Plane] = []
        while len(planes) <= _MOST_MIRRORS:
            left = np.flatnonzero(facets & ~self.in_planes(planes))
            largest = left[np.argsort(-self.areas[left])[:1]]
            found = [(self.areas[f], self.normals[f], self.centres[f]) for f in largest]
            if not (found := self._comm.allreduce(found)):
                return sorted(planes, key=str)
            _, normal, centre = max(found, key=lambda facet: facet[0])
            normal = np.where(abs(normal) > _ROUNDING, normal, 0)
            level = float(normal @ centre)
            planes.append(Plane(normal, level if abs(level) > _ROUNDING * self._size else 0.0))
        return None


def nearest_on(planes: list[Plane], point: Array) -> Array:
    """The nearest point of their intersection, or else the nearest that comes closest to all."""
    if not planes:
        return point
    normals, levels = np.array([p.normal for p in planes]), np.array([p.level for p in planes])
    nearest = point + np.linalg.lstsq(normals, levels - normals @ point, _SAME_ANGLE)[0]
    return np.asarray(np.where(abs(nearest) > _ROUNDING * abs(point).max(), nearest, 0))
