"""From cells on rank 0 to PETSc's distributed mesh.

The cells are dealt out before their edges and faces are made, so that all ranks share that work.
"""

from dataclasses import replace

import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL
from firedrake.petsc import PETSc

from ..aliases import Array, Comm
from ..meshes.cleaning import CleanMesh
from ..meshes.rows import point_tree
from ..parallel import on_root


def build_plex(read: CleanMesh, comm: Comm, refine: int) -> tuple[PETSc.DMPlex, Array]:
    """PETSc's mesh, and the cells of `read` that this rank was dealt. Only rank 0's is read."""
    dimension, (count, corners), facets, facet_markers = on_root(
        comm, lambda: (read.points.shape[1], read.cells.shape, read.facets, read.facet_markers)
    )
    cells, points, markers = np.zeros((0, corners)), np.zeros((0, dimension)), np.zeros(0, int)
    if comm.rank == 0:
        # PETSc's reference tetrahedron is the mirror image of the usual one.
        cells = read.cells[:, [1, 0, 2, 3]] if dimension == 3 else read.cells
        points, markers = read.points, read.cell_markers
    plex = PETSc.DMPlex().createFromCellList(
        dimension, cells.astype(PETSc.IntType), points, interpolate=False, comm=comm
    )
    _label(plex, CELL_SETS_LABEL, np.arange(len(cells)), markers)
    origins = _distribute(plex, points, cells) if comm.size > 1 else np.arange(plex.getChart()[1])
    plex.interpolate()

    here = np.full(count + facets.max(initial=0) + 1, -1)
    wanted = np.flatnonzero(origins < len(here))
    here[origins[wanted]] = wanted
    vertices = here[count + facets]
    present = (vertices >= 0).all(axis=1)
    # A rank can have all the corners of a facet, and not the facet.
    joins = [plex.getFullJoin(row) for row in vertices[present].tolist()]
    numbers = np.array([join[0] if len(join) else -1 for join in joins], int)
    _label(plex, FACE_SETS_LABEL, numbers, np.where(numbers < 0, 0, facet_markers[present]))

    for _ in range(refine):
        plex.setRefinementUniform(True)
        plex = plex.refine()
    return plex, origins[origins < count]


def in_spatial_order(read: CleanMesh) -> CleanMesh:
    """With neighbours close in memory, every loop of PETSc's over the mesh is quicker."""
    read = read.renumbered(point_tree(read.points).indices)
    order = np.argsort(read.cells.T.min(axis=0), kind="stable")
    return replace(read, cells=read.cells[order], cell_markers=read.cell_markers[order])


def _distribute(plex: PETSc.DMPlex, points: Array, cells: Array) -> Array:
    """Returns the number that each of this rank's cells and vertices had on rank 0."""
    ranks = plex.getComm().size
    centres = sum(points[corner] for corner in cells.astype(int, copy=False).T)
    parts = _bisect(np.asarray(centres), np.arange(len(cells)), ranks)
    partitioner = plex.getPartitioner()
    partitioner.setType(partitioner.Type.SHELL)
    members = np.concatenate(parts).astype(PETSc.IntType)
    partitioner.setShellPartition(ranks, [len(part) for part in parts], members)
    return roots_of(plex.distribute(overlap=0))


def roots_of(migration: PETSc.SF) -> Array:
    """The number that each of this rank's mesh points had before the migration."""
    _, local, remote = migration.getGraph()
    return np.asarray(remote.reshape(-1, 2)[np.argsort(local), 1])


def _bisect(centres: Array, cells: Array, count: int) -> list[Array]:
    """Equal parts, each cut across its widest spread. Unlike Scotch's, they never vary."""
    if count == 1 or len(cells) == 0:
        return [np.sort(cells)] * count
    own = centres[cells]
    order = np.argsort(own[:, own.var(axis=0).argmax()], kind="stable")
    half = count // 2
    first, second = np.split(cells[order], [len(cells) * half // count])
    return _bisect(centres, first, half) + _bisect(centres, second, count - half)


def _label(plex: PETSc.DMPlex, name: str, points: Array, markers: Array) -> None:
    plex.createLabel(name)
    label = plex.getLabel(name)
    for marker in np.unique(markers[markers > 0]).tolist():
        members = np.sort(points[markers == marker]).astype(PETSc.IntType)
        label.setStratumIS(marker, PETSc.IS().createGeneral(members, comm=PETSc.COMM_SELF))
