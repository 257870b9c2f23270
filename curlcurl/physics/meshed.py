"""A mesh with its unknowns: the part of a problem that outlives its materials and its sources."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..fem.aliases import Expression
from ..fem.domain import Domain
from ..fem.facets import OuterFacets
from ..fem.models import SpaceModel
from ..fem.points import Operator, Points
from ..fem.spaces import Space
from ..parallel import anywhere
from ..timing import stage


@dataclass(frozen=True, eq=False)
class Meshed:
    """`is_walled` says whether pec is all of the walls."""

    domain: Domain
    space: Space
    is_walled: bool

    @property
    def model(self) -> SpaceModel:
        return self.domain.model

    @property
    def points(self) -> Points:
        return self.domain.points(self.space.degree)

    @property
    def facets(self) -> OuterFacets:
        return self.domain.facets

    @property
    def output_degree(self) -> int:
        """That of the written fields, which is high enough for the shape of curved cells too."""
        return int(max(self.space.degree, self.domain.mesh.coordinates.ufl_element().degree()))

    @cached_property
    def has_inner_walls(self) -> bool:
        """Whether u x n = 0 on a sheet inside the mesh."""
        everywhere = np.ones(len(self.facets.surface.nodes), bool)
        outer = self.facets.nodes_on(self.space, everywhere)
        return anywhere(self.space.comm, ~self.space.free & ~outer)

    def load(self, field: Expression, operator: Operator, what: str) -> Array:
        """That of a current, with the model's A, or of an H, with its B, at the free unknowns.

        `what` names it if it is not finite.
        """
        with stage("assemble"):
            values = self.points.field_load(field, self.space.V, operator)[self.space.free]
        if anywhere(self.space.comm, ~np.isfinite(values)):
            raise InputError(f"{what} is not finite: it is NaN or infinite in part of the mesh")
        return np.asarray(values)
