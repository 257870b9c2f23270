"""A Firedrake mesh with its regions and boundaries."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL
from numpy.typing import NDArray

from ..errors import refuse_faults
from ..parallel import anywhere, extent
from .groups import Groups

CELLS = ("triangle", "quadrilateral", "tetrahedron")


@dataclass(frozen=True)
class Domain:
    """`mesh` is the Firedrake mesh. `notes` say what was changed in reading it.

    `cell_markers` are for each of this rank's cells, halo included; zero is for no region.
    `faults` say why the mesh may not be the user's device.
    """

    mesh: Any
    regions: Groups
    boundaries: Groups
    notes: tuple[str, ...]
    cell_markers: NDArray[Any] = field(compare=False, repr=False)
    faults: tuple[str, ...] = ()

    def admitted(self, allow_faults: bool, subject: str = "the mesh") -> "Domain":
        """Fit to solve on: its faults are refused, or else become notes."""
        if not allow_faults:
            refuse_faults(self.faults, subject)
            return self
        regions, boundaries = (
            tuple(replace(group, fault=None) for group in groups)
            for groups in (self.regions, self.boundaries)
        )
        return Domain(self.mesh, regions, boundaries, self.faults + self.notes, self.cell_markers)


def cells_with(mesh: Any, marker: int) -> NDArray[Any]:
    """Which of this rank's cells, halo included, have this marker of Firedrake's."""
    plex = mesh.topology_dm
    by_point = np.zeros(plex.getChart()[1], bool)
    if plex.getStratumSize(CELL_SETS_LABEL, marker):
        by_point[plex.getStratumIS(CELL_SETS_LABEL, marker).indices] = True
    return np.asarray(by_point[mesh.cell_closure[:, -1]])


def box_of(mesh: Any, cells: NDArray[Any] | None = None) -> NDArray[Any]:
    """The extent of the masked cells, or of the mesh if there are none."""
    points = mesh.coordinates.dat.data_ro_with_halos
    if cells is not None and anywhere(mesh.comm, cells):
        points = points[mesh.coordinates.cell_node_map().values_with_halo[cells].ravel()]
    return np.asarray(extent(mesh.comm, points))


def corner_nodes(coordinates: Any) -> NDArray[Any]:
    """For each of this rank's own cells, the nodes of a vector field at its corners.

    They are in FIAT's order, in which a quadrilateral's are 0, 1, 3, 2 going round.
    """
    space = coordinates.function_space()
    element = space.finat_element.fiat_equivalent
    reference = np.array([next(iter(node.get_point_dict())) for node in element.dual_basis()])
    vertices = np.array(element.get_reference_element().get_vertices())
    corners = [np.linalg.norm(reference - vertex, axis=1).argmin() for vertex in vertices]
    return np.asarray(space.cell_node_map().values[:, corners])


def corner_simplices(coordinates: Any) -> NDArray[Any]:
    """The corner nodes of this rank's cells, with each quadrilateral as two triangles."""
    cells = corner_nodes(coordinates)
    if coordinates.function_space().mesh().ufl_cell().is_simplex:
        return cells
    return np.asarray(cells[:, [0, 1, 3, 0, 3, 2]].reshape(-1, 3))
