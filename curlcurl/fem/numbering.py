"""From PETSc's mesh to Firedrake's.

Firedrake numbers a mesh in three loops over its cells, which take most of the time of loading it.
For simplices the same arrays are made here, all cells at once. A test holds them to Firedrake's.
"""

import ctypes
from math import factorial
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.cython import dmcommon
from firedrake.mesh import DEFAULT_MESH_NAME, MeshTopology, make_mesh_from_mesh_topology
from firedrake.petsc import PETSc

from ..aliases import Array, Comm
from .aliases import Mesh


def firedrake_mesh(plex: PETSc.DMPlex, comm: Comm, overlap: bool) -> Mesh:
    """Without `overlap`, a rank has only its own cells, and cannot integrate over inner facets."""
    plex.distributeSetDefault(False)
    plex.reorderSetDefault(PETSc.DMPlex.ReorderDefaultFlag.FALSE)
    plex.setFromOptions()
    plex.setOptionsPrefix("numbered_")  # Firedrake must not apply the user's -dm_* options again
    if not comm.allreduce(plex.getHeightStratum(0)[1] > 0 and plex.isSimplex(), min):
        # Without its overlap, Firedrake would orient quadrilaterals differently on each rank.
        return fd.Mesh(plex, distribution_parameters={"partition": False}, comm=comm)

    settings: dict[str, Any] = {"partition": False}
    if not overlap:
        settings["overlap_type"] = fd.DistributedMeshOverlapType.NONE, 0
    order = None if overlap and comm.size > 1 else _point_order(plex)
    name = f"{DEFAULT_MESH_NAME}_topology"
    plex.setName(name)
    topology = MeshTopology(plex, name, True, settings, perm_is=order, comm=comm)
    topology.cell_closure, topology.entity_orientations = _closures(topology)
    return make_mesh_from_mesh_topology(topology, DEFAULT_MESH_NAME)


def _cones(plex: PETSc.DMPlex) -> dict[int, tuple[int, Array]]:
    """By dimension from 1: the first point, and the sides of each. petsc4py gives one at a time."""
    pointer = ctypes.POINTER(np.ctypeslib.as_ctypes_type(PETSc.IntType))()
    get_cones = ctypes.CDLL(PETSc.__file__).DMPlexGetCones
    if code := get_cones(ctypes.c_void_p(plex.handle), ctypes.byref(pointer)):
        raise PETSc.Error(code)
    strata = sorted((*plex.getDepthStratum(d), d) for d in range(1, plex.getDimension() + 1))
    sizes = [(end - start) * (d + 1) for start, end, d in strata]
    parts = np.split(np.ctypeslib.as_array(pointer, (sum(sizes),)).copy(), np.cumsum(sizes)[:-1])
    pairs = zip(strata, parts, strict=True)
    return {d: (start, part.reshape(-1, d + 1)) for (start, _, d), part in pairs}


def _point_order(plex: PETSc.DMPlex) -> PETSc.IS:
    """By PyOP2's classes, and within each by the first cell that has the point."""
    count, cells = plex.getChart()[1], plex.getHeightStratum(0)[1]
    first_cell = np.full(count, count)
    first_cell[:cells] = plex.getOrdering(PETSc.Mat.OrderingType.RCM).indices[:cells]
    for _, (start, sides) in sorted(_cones(plex).items(), reverse=True):
        inherited = first_cell[start : start + len(sides)].repeat(sides.shape[1])
        np.minimum.at(first_cell, sides.ravel(), inherited)
    dmcommon.mark_entity_classes(plex)
    for rank, label in enumerate(("pyop2_owned", "pyop2_ghost"), 1):
        if plex.getStratumSize(label, 1):
            first_cell[plex.getStratumIS(label, 1).indices] += rank * count
    order = np.argsort(first_cell, kind="stable").astype(PETSc.IntType)
    return PETSc.IS().createGeneral(order, comm=plex.getComm())


def _closures(topology: MeshTopology) -> tuple[Array, Array]:
    """Each cell's points in FIAT's order, and how each is turned against PETSc's order.

    FIAT sorts a simplex's corners by their global numbers, and its sides by the opposite corner.
    """
    plex = topology.topology_dm
    cones, (start, end) = _cones(plex), plex.getDepthStratum(0)
    section = topology._vertex_numbering.createGlobalSection(plex.getPointSF())
    offsets = np.fromiter(map(section.getOffset, range(start, end)), int, end - start)
    corner_sum = np.zeros(plex.getChart()[1], int)
    corner_sum[start:end] = np.where(offsets < 0, -offsets - 1, offsets)  # a ghost's is negative
    turn = np.zeros(len(corner_sum), PETSc.IntType)
    for d, (first, sides) in sorted(cones.items()):
        sums = corner_sum[sides]
        corner_sum[first : first + len(sides)] = sum(sums.T) // d
        order = np.argsort(sums if d == 1 else -sums, axis=1)
        sides[:] = np.take_along_axis(sides, order, axis=1)
        # The permutation's place in lexicographic order.
        turn[first : first + len(sides)] = sum(
            factorial(d - i) * (order[:, j] < order[:, i]) for j in range(d + 1) for i in range(j)
        )

    def sides_of(d: int, points: Array) -> Array:
        return cones[d][1][points - cones[d][0]]

    points = topology._dm_renumbering.indices
    cells = points[points < plex.getHeightStratum(0)[1]]
    if len(cones) == 2:
        edges, faces = sides_of(2, cells), []
        vertices = [sides_of(1, edges[:, 2]), sides_of(1, edges[:, 0])[:, 1]]
    else:
        faces = [sides_of(3, cells)]
        edges = np.column_stack([sides_of(2, faces[0][:, i])[:, i:] for i in range(3)])
        vertices = [sides_of(1, edges[:, 5]), sides_of(1, edges[:, 0])]
    closures = np.column_stack([*vertices, edges, *faces, cells])
    return closures, turn[closures]
