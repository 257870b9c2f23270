"""From the name of a mesh to a `Domain`."""

import logging
from collections.abc import Callable
from pathlib import Path

import firedrake as fd
import numpy as np

from ..aliases import Array, Comm
from ..case.settings import BUILT_IN_MESHES
from ..geometry.gmsh_process import Sizing
from ..geometry.scripts import Script
from ..meshes import built_in, from_file
from ..meshes.cleaning import CleanMesh
from ..meshes.curved import displaced
from ..parallel import on_root
from ..timing import stage
from .aliases import Mesh
from .domain import CELLS, Domain, cells_with
from .numbering import firedrake_mesh
from .plex import build_plex, in_spatial_order, roots_of

log = logging.getLogger(__name__)

# Told the cell's name and how many there will be, before any is built. It may raise InputError.
SizeCheck = Callable[[str, int], None]


@stage("mesh")
def build_domain(
    source: str | Script,
    comm: Comm,
    *,
    refine: int,
    scale: float,
    overlap: bool,
    curved: bool | None = None,
    check: SizeCheck = lambda *_: None,
    sizing: Sizing | None = None,
) -> Domain:
    """Read or make the mesh on rank 0, which alone calls `check`, and deal it out.

    `overlap` gives each rank its neighbours' cells too, which our own forms do not need.
    `sizing` is for a .geo file.
    """

    def check_refined(dimension: int, corners: int, count: int) -> None:
        check(CELLS[2 if dimension == 3 else corners - 3], count * 2 ** (dimension * refine))

    def check_estimate(dimension: int, count: int) -> None:
        check_refined(dimension, dimension + 1, count)

    def read_file() -> CleanMesh:
        file = source if isinstance(source, Script) else Path(source)
        return in_spatial_order(from_file.load(file, curved, check_estimate, sizing))

    if isinstance(source, str) and source.startswith(BUILT_IN_MESHES):
        dimension, n = built_in.parse(source)
        on_root(comm, lambda: check_estimate(dimension, built_in.count_cells(dimension, n)))
        read = on_root(comm, lambda: built_in.unit_mesh(dimension, n), share=False)
    else:
        read = on_root(comm, read_file, share=False)
        on_root(comm, lambda: check_refined(read.points.shape[1], *read.cells.shape[::-1]))
    return dealt_out(read, comm, overlap, refine, scale)


def dealt_out(
    read: CleanMesh, comm: Comm, overlap: bool, refine: int = 0, scale: float = 1
) -> Domain:
    """From the cells that rank 0 has."""
    if comm.rank == 0 and (count := len(read.cells) * 2 ** (read.points.shape[1] * refine)) > 1e5:
        log.info("Building a mesh of %s cells", f"{count:,}")
    plex, dealt = build_plex(read, comm, refine)
    mesh = firedrake_mesh(plex, comm, overlap)
    regions, boundaries, notes, faults, curves = on_root(
        comm, lambda: (read.regions, read.boundaries, read.notes, read.all_faults(), _curves(read))
    )
    if curves:
        mesh = _bent(mesh, dealt, *curves)
    if scale != 1:
        mesh.coordinates.dat.data[:] *= scale
    markers = np.zeros(mesh.cell_set.total_size, np.int32)
    for marker in {marker for group in regions for marker in group.markers}:
        markers[cells_with(mesh, marker)] = marker
    flattened = on_root(comm, lambda: read.flattened)
    return Domain(mesh, regions, boundaries, notes, markers, faults, flattened=flattened)


def _curves(read: CleanMesh) -> tuple[Array, Array, Array] | None:
    """The curved cells, with their corners and the shifts of their edges."""
    if read.bends is None:
        return None
    cells, shifts = read.bends.of_cells(read.cells)
    return cells, read.points[read.cells[cells]], shifts


def _bent(mesh: Mesh, dealt: Array, cells: Array, corners: Array, shifts: Array) -> Mesh:
    """The same cells at second order. A refined cell follows the map of the one that it is in."""
    own = mesh.cell_closure[: mesh.cell_set.size, -1]
    if (with_overlap := mesh.topology.sfBC) is not None:
        own = roots_of(with_overlap)[own]
    # PETSc numbers the children of a cell together.
    parents = dealt[own // max(len(own) // max(len(dealt), 1), 1)]
    curved = np.isin(parents, cells)
    which = np.searchsorted(cells, parents[curved])

    space = fd.VectorFunctionSpace(mesh, "CG", 2)
    coordinates = fd.Function(space).interpolate(fd.SpatialCoordinate(mesh))
    nodes, points = space.cell_node_map().values[curved], coordinates.dat.data_ro_with_halos.copy()
    points[nodes] = displaced(points[nodes], corners[which], shifts[which])
    coordinates.dat.data[:] = points[: space.dof_dset.size]
    return fd.Mesh(coordinates)
