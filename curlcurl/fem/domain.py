"""A Firedrake mesh with its regions and boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL

from ..aliases import Array
from ..case.groups import Members
from ..case.settings import SPACE
from ..errors import refuse_faults
from ..meshes.groups import Groups, find, with_groups
from ..parallel import anywhere
from .aliases import Mesh
from .facets import OuterFacets
from .models import Section, SpaceModel, model_of
from .points import Points
from .section_points import SectionPoints

CELLS = ("triangle", "quadrilateral", "tetrahedron")
_UNTAGGED = "untagged"
ON_THE_AXIS = 1e-11  # of the greatest radius


@dataclass(frozen=True)
class Domain:
    """`mesh` is the Firedrake mesh. `notes` say what was changed in reading it.

    `cell_markers` are for each of this rank's cells, halo included; zero is for no region.
    `faults` say why the mesh may not be the user's device. If it was refined in place, `lost` has
    the share by which the first mesh missed the curved shape of each part, as this one still does.
    `flattened` is as in `CleanMesh`.
    """

    mesh: Mesh
    regions: Groups
    boundaries: Groups
    notes: tuple[str, ...]
    cell_markers: Array = field(compare=False, repr=False)
    faults: tuple[str, ...] = ()
    model_name: str = SPACE
    depth: float | None = None
    lost: Mapping[str, float] = field(default_factory=dict)
    flattened: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def model(self) -> SpaceModel:
        return model_of(self.mesh, self.model_name, self.depth)

    def points(self, degree: int) -> Points:
        """Those of a rule that integrates the square of a field of this degree."""
        if degree not in self._points:
            if isinstance(self.model, Section):
                self._points[degree] = SectionPoints(self.model, 2 * degree + 2)
            else:
                order = 2 * degree + 2 * (not self.mesh.ufl_cell().is_simplex)
                self._points[degree] = Points(self.model, order)
        return self._points[degree]

    @cached_property
    def _points(self) -> dict[int, Points]:
        return {}

    @cached_property
    def facets(self) -> OuterFacets:
        return OuterFacets(self.mesh, self.cell_markers)

    @cached_property
    def axis(self) -> Array:
        """A mask of the outer facets that are on the axis of a round device."""
        radii = self.facets.surface.corners[..., 0]
        return np.asarray(self.model.is_round & (radii <= ON_THE_AXIS * radii.max()).all(axis=1))

    @property
    def has_overlap(self) -> bool:
        """Whether the ranks have their neighbours' cells too."""
        return anywhere(self.mesh.comm, self.mesh.cell_set.total_size > self.mesh.cell_set.size)

    def admitted(self, allow_faults: bool, subject: str = "the mesh") -> "Domain":
        """The domain, fit to solve on: its faults are refused, or else become notes."""
        if not allow_faults:
            refuse_faults(self.faults, subject)
            return self
        regions, boundaries = (
            tuple(replace(group, fault=None) for group in groups)
            for groups in (self.regions, self.boundaries)
        )
        notes = self.faults + self.notes
        return replace(self, regions=regions, boundaries=boundaries, notes=notes, faults=())

    def grouped(self, groups: Members) -> "Domain":
        """With the case's own groups among its regions."""
        return replace(self, regions=with_groups(self.regions, groups)) if groups else self

    def cells_of(self, region: str) -> Array:
        """A mask of this rank's cells, halo included, in the region of this name or number."""
        return np.isin(self.cell_markers, find(self.regions, region, "region"))

    def markers_of(self, cells: Array) -> set[int]:
        """The markers that the masked cells of any rank have."""
        return set(self.mesh.comm.allreduce(np.unique(self.cell_markers[cells]).tolist()))

    def cells_labelled(self, label: str) -> Array:
        """Like `cells_of`, for a label of the results. The cells in no region are "untagged"."""
        markers = [m for group in self.regions if group.label == label for m in group.markers]
        return np.isin(self.cell_markers, markers + [0] * (label == _UNTAGGED))

    def sum_by_region(self, by_cell: Array) -> dict[str, float]:
        """By label, from a value for each of this rank's own cells."""
        comm, sums = self.mesh.comm, {}
        for label in dict.fromkeys([*(group.label for group in self.regions), _UNTAGGED]):
            inside = self.cells_labelled(label)[: len(by_cell)]
            if anywhere(comm, inside):
                sums[label] = comm.allreduce(float(by_cell[inside].sum()))
        return sums


def cells_with(mesh: Mesh, marker: int) -> Array:
    """Which of this rank's cells, halo included, have this marker of Firedrake's."""
    plex = mesh.topology_dm
    by_point = np.zeros(plex.getChart()[1], bool)
    if plex.getStratumSize(CELL_SETS_LABEL, marker):
        by_point[plex.getStratumIS(CELL_SETS_LABEL, marker).indices] = True
    return np.asarray(by_point[mesh.cell_closure[:, -1]])
