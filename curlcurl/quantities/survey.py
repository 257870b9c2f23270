"""The measures of a mesh: its volumes, areas, extent, pieces, holes and worst cell."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.cython.dmcommon import FACE_SETS_LABEL
from numpy.typing import NDArray

from ..linear.sequence import Sequence
from ..meshes.domain import Domain
from ..meshes.groups import Group
from ..meshes.quality import corners_of, qualities
from ..parallel import global_max, global_min
from ..physics.quadrature import cell_integrals
from ..physics.spaces import edge_space
from .regions import by_region


@dataclass(frozen=True)
class Survey:
    """In 2D, volumes are areas and areas are lengths, and every hole is a tunnel."""

    cells: int
    volumes: dict[str, float]
    areas: dict[str, float]
    outer_area: float
    extent: list[tuple[float, float]]
    pieces: int
    tunnels: int
    cavities: int
    worst_quality: float
    worst_place: list[float]


def survey(domain: Domain) -> Survey:
    """The domain must have its overlap, for the areas of inner boundaries."""
    mesh, comm = domain.mesh, domain.mesh.comm
    volumes = cell_integrals(fd.Constant(1), mesh)
    free, walled = (Sequence(edge_space(mesh, 1, wall)) for wall in (None, "on_boundary"))
    points = mesh.coordinates.dat.data_ro
    return Survey(
        comm.allreduce(len(volumes)),
        by_region(domain, volumes),
        _areas(domain),
        float(fd.assemble(1 * fd.ds(domain=mesh))),
        [(global_min(comm, x), global_max(comm, x)) for x in points.T],
        comm.allreduce(len(free.skeleton.floating)),
        len(free.loops()),
        len(walled.loops()) if mesh.geometric_dimension == 3 else 0,
        *min(comm.allgather(_worst_cell(mesh, volumes))),
    )


def _areas(domain: Domain) -> dict[str, float]:
    mesh, plex = domain.mesh, domain.mesh.topology_dm
    traces = fd.FunctionSpace(mesh, "HDiv Trace", 0)
    v = fd.TestFunction(traces)
    by_facet = fd.assemble(v * fd.ds + v("+") * fd.dS).dat.data_ro
    section, (start, end) = traces.global_numbering, plex.getHeightStratum(1)

    def area(group: Group) -> float:
        held = (m for m in group.markers if plex.getStratumSize(FACE_SETS_LABEL, m))
        points = (p for m in held for p in plex.getStratumIS(FACE_SETS_LABEL, m).indices.tolist())
        nodes = np.fromiter((section.getOffset(p) for p in points if start <= p < end), int)
        return float(mesh.comm.allreduce(by_facet[nodes[nodes < len(by_facet)]].sum()))

    areas: dict[str, float] = {}
    for group in domain.boundaries:
        areas[group.label] = areas.get(group.label, 0.0) + area(group)
    return areas


def _worst_cell(mesh: Any, volumes: NDArray[Any]) -> tuple[float, list[float]]:
    quality, corners = qualities(mesh, volumes), corners_of(mesh)
    if len(volumes) == 0:
        return np.inf, []
    return float(quality.min()), corners[:, quality.argmin()].mean(axis=0).tolist()
