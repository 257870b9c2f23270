"""From a distributed `Domain` back to cells on rank 0, to be refined or saved."""

import numpy as np
from firedrake.cython.dmcommon import FACE_SETS_LABEL

from ..aliases import Array, Comm
from ..meshes.cleaning import CleanMesh
from ..meshes.curved import Bends, edges_of
from ..meshes.rows import set_numbers
from ..meshes.shapes import turns
from .cells import at_corners, corner_numbers, edge_middles, side_corners
from .domain import Domain
from .values import count_own_cells


def on_root_by_cell(comm: Comm, values: Array) -> Array:
    """The rows of all ranks on rank 0, in the order of `gathered_mesh`. The others get none."""
    return np.concatenate(comm.gather(values) or [values[:0]])


def gathered_mesh(domain: Domain) -> CleanMesh:
    """On the other ranks it has no cells. A map above second order is cut down to that."""
    mesh, comm = domain.mesh, domain.mesh.comm
    numbers = corner_numbers(mesh)
    facets, facet_markers = (on_root_by_cell(comm, each) for each in _facets(domain, numbers))
    corners = on_root_by_cell(comm, at_corners(mesh.coordinates))
    numbers = on_root_by_cell(comm, numbers)
    markers = on_root_by_cell(comm, domain.cell_markers[: count_own_cells(mesh)])
    nodes, once = np.unique(numbers, return_index=True)
    points = corners.reshape(-1, corners.shape[2])[once]
    cells: Array = np.searchsorted(nodes, numbers)

    bends = None
    if mesh.ufl_cell().is_simplex and mesh.coordinates.ufl_element().degree() > 1:
        middles = on_root_by_cell(comm, edge_middles(mesh)).reshape(-1, points.shape[1])
        ends = cells[:, edges_of(cells.shape[1])].reshape(-1, 2)
        _, once = np.unique(set_numbers(ends), return_index=True)
        bends = Bends.if_curved(points, ends[once], middles[once] - points[ends[once]].mean(axis=1))
    mirror = [1, 0, *range(2, cells.shape[1])]
    if not mesh.ufl_cell().is_simplex:
        cells, mirror = cells[:, [0, 1, 3, 2]], [0, 3, 2, 1]
    cells = np.where(turns(points, cells).sum(axis=1, keepdims=True) < 0, cells[:, mirror], cells)

    _, once = np.unique(set_numbers(facets), return_index=True)
    facets = np.searchsorted(nodes, facets[once])
    groups = domain.regions, facets, facet_markers[once], domain.boundaries
    return CleanMesh(points, cells, markers, *groups, bends, domain.notes)


def _facets(domain: Domain, numbers: Array) -> tuple[Array, Array]:
    """The sides of this rank's own cells that are in a boundary, and their markers."""
    mesh, plex = domain.mesh, domain.mesh.topology_dm
    by_point = np.zeros(plex.getChart()[1], np.int32)
    for marker in {marker for group in domain.boundaries for marker in group.markers}:
        if plex.getStratumSize(FACE_SETS_LABEL, marker):
            by_point[plex.getStratumIS(FACE_SETS_LABEL, marker).indices] = marker
    sides = side_corners(mesh)
    markers = by_point[mesh.cell_closure[: len(numbers), -1 - len(sides) : -1]]
    return numbers[:, sides][markers > 0], markers[markers > 0]
