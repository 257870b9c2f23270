"""The measures of a mesh: its volumes, areas, extent, pieces, holes and worst cell."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.aliases import Mesh
from ..fem.cells import at_corners, box_of, qualities
from ..fem.domain import Domain
from ..fem.facets import boundary_areas
from ..fem.quadrature import cell_integrals
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import edge_space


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
    """Measure the domain, which must have its overlap for the areas of inner boundaries."""
    mesh, comm = domain.mesh, domain.mesh.comm
    volumes = cell_integrals(fd.Constant(1), mesh)
    free, walled = (DeRhamSequence(edge_space(mesh, 1, wall)) for wall in (None, "on_boundary"))
    return Survey(
        comm.allreduce(len(volumes)),
        domain.sum_by_region(volumes),
        boundary_areas(mesh, domain.boundaries),
        float(fd.assemble(1 * fd.ds(domain=mesh))),
        [(low, high) for low, high in box_of(mesh).T.tolist()],
        comm.allreduce(len(free.skeleton.floating)),
        len(free.loops()),
        len(walled.loops()) if mesh.geometric_dimension == 3 else 0,
        *min(comm.allgather(_worst_cell(mesh, volumes))),
    )


def _worst_cell(mesh: Mesh, volumes: Array) -> tuple[float, list[float]]:
    quality, corners = qualities(mesh, volumes), at_corners(mesh.coordinates)
    if len(volumes) == 0:
        return np.inf, []
    return float(quality.min()), corners[quality.argmin()].mean(axis=0).tolist()
