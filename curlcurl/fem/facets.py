"""The facets on a Firedrake mesh's boundary, and the areas of its named boundaries."""

import firedrake as fd
import numpy as np
from firedrake.cython.dmcommon import FACE_SETS_LABEL

from ..aliases import Array
from ..meshes.groups import Group, Groups
from ..meshes.surface import Surface
from .aliases import Mesh
from .cells import corner_nodes, corner_numbers, side_corners
from .spaces import Space, summed
from .values import assembled, count_own_cells, values_with_halo


class OuterFacets:
    """Every rank knows all the facets, so that each decides alike what the walls are.

    `surface` has their geometry. The methods take and give masks and values in its order.
    """

    def __init__(self, mesh: Mesh, cell_markers: Array) -> None:
        facets, self._comm = mesh.exterior_facets, mesh.comm
        cells = facets.facet_cell.ravel()
        own = np.flatnonzero(cells < count_own_cells(mesh))
        self._cells = cells[own]
        self._sides = facets.local_facet_dat.data_ro_with_halos.ravel()[own]
        self._corners = side_corners(mesh)[self._sides]
        start = self._comm.exscan(len(own)) or 0
        self._own = slice(start, start + len(own))

        nodes = corner_nodes(mesh.coordinates)[self._cells]
        self.surface = Surface(
            self._gathered(corner_numbers(mesh)[self._cells[:, None], self._corners]),
            self.at_corners(mesh.coordinates),
            self._gathered(values_with_halo(mesh.coordinates)[nodes].mean(axis=1)),
            self.of_cells(cell_markers),
        )

    def of_cells(self, values: Array) -> Array:
        """From a value for each of this rank's cells, that of the cell behind each facet."""
        return self._gathered(values[self._cells])

    def at_corners(self, field: fd.Function) -> Array:
        """A nodal field's values at the corners of each facet."""
        nodes = corner_nodes(field)[self._cells[:, None], self._corners]
        return self._gathered(values_with_halo(field)[nodes])

    def fixed_in(self, space: Space) -> Array:
        """A mask of the facets on which the space has no free unknown."""
        return self._gathered(space.numbers[self._nodes(space)].max(axis=1)) < 0

    def cells_behind(self, facets: Array, count: int) -> Array:
        """A mask of this rank's `count` own cells that have one of the masked facets."""
        return np.bincount(self._cells[facets[self._own]], minlength=count) > 0

    def nodes_on(self, space: Space, facets: Array) -> Array:
        """A mask of this rank's own nodes that lie on the masked facets or their rims."""
        nodes = self._nodes(space)[facets[self._own]]
        return summed(space.V, np.bincount(nodes.ravel(), minlength=len(space.numbers))) > 0

    def _nodes(self, space: Space) -> Array:
        return np.asarray(space.cells[self._cells[:, None], space.side_nodes[self._sides]])

    def _gathered(self, own: Array) -> Array:
        return np.concatenate(self._comm.allgather(own))


def boundary_areas(mesh: Mesh, boundaries: Groups) -> dict[str, float]:
    """By the boundary's name. For those inside the mesh, the mesh must have its overlap."""
    plex = mesh.topology_dm
    traces = fd.FunctionSpace(mesh, "HDiv Trace", 0)
    v = fd.TestFunction(traces)
    by_facet = assembled(v * fd.ds + v("+") * fd.dS)
    section, (start, end) = traces.global_numbering, plex.getHeightStratum(1)

    def area(group: Group) -> float:
        held = (m for m in group.markers if plex.getStratumSize(FACE_SETS_LABEL, m))
        points = (p for m in held for p in plex.getStratumIS(FACE_SETS_LABEL, m).indices.tolist())
        nodes = np.fromiter((section.getOffset(p) for p in points if start <= p < end), int)
        return float(mesh.comm.allreduce(by_facet[nodes[nodes < len(by_facet)]].sum()))

    areas: dict[str, float] = {}
    for group in boundaries:
        areas[group.label] = areas.get(group.label, 0.0) + area(group)
    return areas
