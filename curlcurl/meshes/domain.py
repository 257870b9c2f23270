"""A Firedrake mesh with its regions and boundaries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL
from numpy.typing import NDArray

from ..errors import InputError
from .groups import Group, Groups

CELLS = ("triangle", "quadrilateral", "tetrahedron")


@dataclass(frozen=True)
class Domain:
    """`mesh` is the Firedrake mesh. `notes` say what was changed in reading it."""

    mesh: Any
    regions: Groups
    boundaries: Groups
    notes: tuple[str, ...] = ()

    @cached_property
    def cell_markers(self) -> NDArray[Any]:
        """For each of this rank's cells, halo included. Zero is for a cell in no region."""
        plex = self.mesh.topology_dm
        by_point = np.zeros(plex.getChart()[1], np.int32)
        for marker in sorted({marker for group in self.regions for marker in group.markers}):
            if plex.getStratumSize(CELL_SETS_LABEL, marker):
                by_point[plex.getStratumIS(CELL_SETS_LABEL, marker).indices] = marker
        return np.asarray(by_point[self.mesh.cell_closure[:, -1]])


def domain_of(mesh: Any) -> Domain:
    """For a mesh made by Firedrake, whose markers are its groups."""
    cell = getattr(mesh.ufl_cell(), "cellname", "")
    if cell not in CELLS or mesh.extruded:
        raise InputError(f"the mesh's cells ({cell}) are not supported: use {', '.join(CELLS)}")
    if mesh.geometric_dimension != mesh.topological_dimension:
        raise InputError("the mesh is a curved surface in 3D, which is not supported")
    if mesh.coordinates.function_space().finat_element.is_dg():
        raise InputError("the mesh is periodic, which is not supported")

    def groups(label: str) -> Groups:
        plex = mesh.topology_dm
        local = plex.getLabelIdIS(label).indices.tolist() if plex.hasLabel(label) else []
        numbers = sorted(set().union(*mesh.comm.allgather(local)))
        return tuple(Group(number, None, (number,)) for number in numbers)

    return Domain(mesh, groups(CELL_SETS_LABEL), groups(FACE_SETS_LABEL))
