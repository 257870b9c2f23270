"""From a mesh that the user made with Firedrake to a `Domain`, with the checks that a file gets."""

from typing import Any

import numpy as np
from FIAT import ufc_cell
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL
from numpy.typing import NDArray

from ..errors import InputError
from ..parallel import on_root
from . import joins
from .domain import CELLS, Domain, cells_with, corner_nodes
from .groups import Group, Groups

Array = NDArray[Any]


def domain_of(mesh: Any) -> Domain:
    """Its markers are its groups."""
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


def _numbers(mesh: Any, label: str) -> list[int]:
    plex = mesh.topology_dm
    local = plex.getLabelIdIS(label).indices.tolist() if plex.hasLabel(label) else []
    return sorted(set().union(*mesh.comm.allgather(local)))


def _regions(mesh: Any) -> tuple[Array, Groups]:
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


def _unjoined(mesh: Any, markers: Array, regions: Groups) -> tuple[list[str], list[str]]:
    comm, outer = mesh.comm, mesh.exterior_facets
    nodes = corner_nodes(mesh.coordinates)
    points = mesh.coordinates.dat.data_ro_with_halos
    numbers = mesh.coordinates.function_space().dof_dset.lgmap.block_indices

    cell, side = outer.facet_cell.ravel(), outer.local_facet_dat.data_ro_with_halos.ravel()
    own = cell < len(nodes)
    cell, side = cell[own], side[own]
    sides = ufc_cell(mesh.ufl_cell()).get_topology()[mesh.topological_dimension - 1]
    facets = nodes[cell[:, None], np.array(list(sides.values()))[side]]
    mine = numbers[facets], points[facets], points[nodes[cell]].mean(axis=1), markers[cell]
    gathered = comm.gather(mine)

    def examine() -> tuple[list[joins.Contact], int]:
        surface = joins.Surface(*map(np.concatenate, zip(*gathered, strict=True)))
        return joins.find_contacts(surface), surface.coincident_nodes

    def markers_at(point: Array) -> set[int]:
        round_cell = nodes if mesh.ufl_cell().is_simplex else nodes[:, [0, 1, 3, 2]]
        here = markers[joins.holding(points[round_cell], point)].tolist()
        return set().union(*comm.allgather(here))

    contacts, coincident = on_root(comm, examine)
    return joins.slit_notes(coincident), joins.faults_of(contacts, regions, markers_at)
