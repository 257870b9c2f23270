"""A case on its mesh: all that fixes the operator and the loads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..aliases import Array
from ..case import Case
from ..case.device import Drive
from ..case.regime import Regime
from ..case.schedule import Schedule
from ..case.values import MU_0, Vector
from ..errors import InputError
from ..fem.aliases import Expression
from ..fem.cells import box_of
from ..fem.domain import Domain
from ..fem.models import Section, SpaceModel
from ..fem.points import Points
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from .applied import AppliedField, applied_field, applied_in_a_section
from .circuits import Network
from .coefficients import vector_field
from .coils import Winding
from .currents import Currents, SectionCurrents
from .materials import Materials
from .meshed import Meshed
from .parts import Parts, device_parts, plain_parts
from .section_conductors import floating_conductors
from .sources import Sources
from .walls import Walls, classify


@dataclass(frozen=True, eq=False)
class Problem:
    """A plain source in any units, or a device in SI units. Masks are of this rank's cells.

    Its three pieces can each serve the next problem too. What it finds itself needs them all.
    """

    case: Case
    meshed: Meshed
    materials: Materials
    sources: Sources

    @property
    def domain(self) -> Domain:
        return self.meshed.domain

    @property
    def space(self) -> Space:
        return self.meshed.space

    @property
    def model(self) -> SpaceModel:
        return self.meshed.model

    @property
    def points(self) -> Points:
        return self.meshed.points

    @property
    def windings(self) -> dict[str, Winding]:
        return self.sources.windings

    @property
    def is_device(self) -> bool:
        return self.case.device is not None

    @property
    def regime(self) -> Regime:
        return self.case.regime

    @property
    def conductivity(self) -> Array:
        """That which carries eddy currents, by cell. In a static run it is zero."""
        return np.asarray(self.materials.conductivity * self.regime.has_eddy_currents)

    @property
    def unconfined(self) -> frozenset[str]:
        """The coils whose current mixes with eddy currents, or returns through the air."""
        through_air = {n for n, w in self.windings.items() if w.way_back is not None}
        return self.sources.fed_back.union(through_air, self.solid)

    @cached_property
    def solid(self) -> dict[str, Winding]:
        """The solid coils that carry eddy currents. In a static run there are none."""
        windings = self.windings.items() if self.regime.has_eddy_currents else ()
        return {name: winding for name, winding in windings if winding.E is not None}

    @property
    def conductances(self) -> Array:
        """1 / R of each coil whose eddy currents can change its current, and zero for the others.

        They cannot in a winding of strands, in a solid coil that ends in the air, or in a section.
        """
        solid = {} if self.model.is_section else self.solid
        closed = {name: w.resistance for name, w in solid.items() if w.way_back is None}
        return np.array([1 / (closed.get(name) or np.inf) for name in self.windings])

    def network(self, drive: Drive) -> Network:
        return Network(drive, {n: w.resistance for n, w in self.windings.items() if w.resistance})

    @cached_property
    def currents(self) -> Currents:
        if not isinstance(points := self.points, SectionPoints):
            return Currents(self.space, self.windings, self.solid)
        floating = floating_conductors(
            points, self.conductivity, self.solid, self.walls, self.case.is_in_open_space
        )
        return SectionCurrents(self.space, self.windings, self.solid, floating)

    def shares_of_loss(self, name: str) -> Array:
        """How a coil's loss at DC is shared among this rank's own cells."""
        winding, points = self.windings[name], self.points
        shares = points.volumes
        if winding.E is not None:
            E = points.of(self.currents.dc_field(name))
            shares = points.products(E, E) * self.materials.conductivity[: len(shares)]
        shares = shares * winding.cells[: len(shares)]
        return np.asarray(shares / points.total(shares))

    def energy_when_empty(self, applied: Vector | None) -> float:
        """That which this applied field would have in the mesh with no device, as a time mean."""
        if applied is None or not any(applied):
            return 0.0
        density = float(np.square(applied).sum()) / (2 * self.ambient_mu)
        volume = float(self.points.total(self.points.volumes))
        return self.regime.time_mean * density * volume

    @cached_property
    def ambient_mu(self) -> float:
        """The applied field's B over its H. Walls that are not in pec hold that H as in vacuum."""
        return self.parts.medium_mu if self.meshed.is_walled else MU_0

    def energy_left_out(self, applied: Vector | None) -> float:
        """In open space an applied field's own energy has no end, and so is not counted."""
        return self.energy_when_empty(applied) if self.case.is_in_open_space else 0.0

    @cached_property
    def parts(self) -> Parts:
        if not self.is_device:
            return plain_parts(self.materials, self.sources.driven)
        return device_parts(
            self.materials, self.conductivity, self.sources.driven, self.meshed.facets
        )

    @cached_property
    def centre(self) -> Array:
        """The middle of the box round the parts, in the mesh's coordinates."""
        box = self.model.whole_box(box_of(self.domain.mesh, self.parts.cells))
        return self.model.flattened(box.mean(axis=0))

    @cached_property
    def walls(self) -> Walls:
        facets, parts = self.meshed.facets, self.parts.cells
        carrying = parts & (
            (self.conductivity > 0) | self.sources.coil_cells(lambda coil: coil.is_open)
        )
        masks = facets.fixed_in(self.space), facets.of_cells(parts), facets.of_cells(carrying)
        mirrors = self.case.mirrors
        if mirrors is None and self.case.is_drawing and self.model.is_section:
            mirrors = ()
        return classify(self.domain, *masks, self.applied_B, mirrors)

    @property
    def has_loads_beside_coils(self) -> bool:
        others = self.sources.density, self.materials.remanence, self.applied_B
        return any(each is not None for each in others)

    @cached_property
    def applied_B(self) -> Vector | None:
        """In a transient, each component at its peak."""
        B: Any = self.case.applied_field or ()
        if self.case.time is not None:
            names = (f"the {axis} component of applied_field" for axis in "xyz")
            B = Schedule(self.case.time, dict(zip(names, B, strict=False))).peaks.tolist()
        return tuple(B) if any(B) else None

    @cached_property
    def applied(self) -> AppliedField | None:
        return None if self.applied_B is None else self.applied_field(self.applied_B)

    def applied_field(self, B: Vector) -> AppliedField:
        conductivity = self.meshed.facets.of_cells(self.conductivity)
        outside = (conductivity > 0) | self.walls.touched
        if self.case.is_in_open_space and (outside & ~self.domain.axis).any():
            raise InputError(
                "an applied field in open space needs air that is linear, has mu_r below 10 and "
                "does not conduct: in any other it would depend on where the air ends. Draw the "
                "medium as a part"
            )
        if isinstance(model := self.model, Section):
            return applied_in_a_section(model, self.space, B, self.walls, conductivity, self.centre)
        coils = self.meshed.facets.of_cells(self.sources.coil_cells(lambda coil: coil.is_open))
        return applied_field(self.space, B, self.walls, conductivity, coils, self.centre)

    @cached_property
    def remanence_load(self) -> Array | None:
        if (Br := self.materials.remanence) is None:
            return None
        return self.meshed.load(self.materials.mu.reluctivity * Br, self.model.B, "the remanence")

    @cached_property
    def exact(self) -> Expression | None:
        """The known solution that the user has given, if any."""
        text = self.case.exact
        return None if text is None else vector_field(self.domain, text, "the exact field")

    def require_finite_loads(self) -> None:
        """Assemble the loads now, so that one that is not finite is refused before a solve."""
        _ = self.sources.load, self.remanence_load
