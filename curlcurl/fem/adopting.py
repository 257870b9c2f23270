"""From a mesh that the user made with Firedrake to a `Domain`, with the checks that a file gets."""

import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL

from ..aliases import Array
from ..errors import InputError
from ..meshes import joins
from ..meshes.groups import Group, Groups
from ..parallel import on_root
from .aliases import Mesh
from .cells import corner_nodes
from .domain import CELLS, Domain, cells_with
from .facets import OuterFacets


def domain_of(mesh: Mesh) -> Domain:
    """The mesh with its own cell and facet markers as regions and boundaries."""
    cell = getattr(mesh.ufl_cell(), "cellname", "")
    if cell not in CELLS or mesh.extruded:
        raise InputError(f"the mesh's cells ({cell}) are not supported: use {', '.join(CELLS)}")
    if mesh.geometric_dimension != mesh.topological_dimension:
        raise InputError("the mesh is a curved surface in 3D, which is not supported")
    if mesh.coordinates.function_space().finat_element.is_dg():
        raise InputError("the mesh is periodic, which is not supported")
    markers, regions = _regions(mesh)
    boundaries = tuple(Group(n, None, (n,)) for n in _numbers(mesh, FACE_SETS_LABEL))
    notes, faults = _unjoined(mesh, markers, regions)
    return Domain(mesh, regions, boundaries, tuple(notes), markers, tuple(faults))


def _numbers(mesh: Mesh, label: str) -> list[int]:
    plex = mesh.topology_dm
    local = plex.getLabelIdIS(label).indices.tolist() if plex.hasLabel(label) else []
    return sorted(set().union(*mesh.comm.allgather(local)))


def _regions(mesh: Mesh) -> tuple[Array, Groups]:
    """A cell may have several of Firedrake's markers. Each combination gets one of ours."""
    markers = np.zeros(mesh.cell_set.total_size, np.int32)
    combinations: list[tuple[int, ...]] = [()]
    numbers = _numbers(mesh, CELL_SETS_LABEL)
    for number in numbers:
        inside = cells_with(mesh, number)
        old = np.unique(np.concatenate(mesh.comm.allgather(np.unique(markers[inside]))))
        markers[inside] = len(combinations) + np.searchsorted(old, markers[inside])
        combinations += [(*combinations[marker], number) for marker in old]
    members = ([m for m, each in enumerate(combinations) if n in each] for n in numbers)
    return markers, tuple(Group(n, None, tuple(m)) for n, m in zip(numbers, members, strict=True))


def _unjoined(mesh: Mesh, markers: Array, regions: Groups) -> tuple[list[str], list[str]]:
    """The notes and the faults about parts that overlap, or touch and are not joined."""
    comm, surface = mesh.comm, OuterFacets(mesh, markers).surface
    nodes, points = corner_nodes(mesh.coordinates), mesh.coordinates.dat.data_ro_with_halos

    def markers_at(point: Array) -> set[int]:
        round_cell = nodes if mesh.ufl_cell().is_simplex else nodes[:, [0, 1, 3, 2]]
        here = markers[: len(nodes)][joins.holding(points[round_cell], point)].tolist()
        return set().union(*comm.allgather(here))

    found = on_root(comm, lambda: joins.examine(surface))
    return found.notes(regions), found.faults(regions, markers_at)
