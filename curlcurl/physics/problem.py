"""A case on its mesh: all that fixes the operator and the loads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case import Case
from ..case.device import Drive
from ..case.schedule import Schedule
from ..case.values import MU_0, Vector
from ..errors import InputError
from ..fem import forms
from ..fem.aliases import Expression, Form
from ..fem.cells import box_of
from ..fem.domain import Domain
from ..fem.facets import OuterFacets
from ..fem.points import Points
from ..fem.spaces import Space
from ..fem.values import assembled, count_own_cells, from_values, writable_values
from ..parallel import anywhere
from ..timing import stage
from .applied import AppliedField, applied_field
from .circuits import Network
from .coefficients import source_cells, vector_field
from .coils import Winding, current_space
from .materials import Materials
from .parts import Parts, device_parts, plain_parts
from .walls import Walls, classify


@dataclass(frozen=True, eq=False)
class Problem:
    """A plain source in any units, or a device in SI units. Masks are of this rank's cells.

    Attributes:
        source: The current density that is given as such, in UFL, or None.
        fed_back: The coils whose current returns through a conductor.
    """

    case: Case
    domain: Domain
    edges: Space
    materials: Materials
    source: Expression | None
    windings: dict[str, Winding] = field(default_factory=dict)
    fed_back: frozenset[str] = frozenset()

    @property
    def is_device(self) -> bool:
        return self.case.device is not None

    @property
    def output_degree(self) -> int:
        """That of the written fields, which is high enough for the shape of curved cells too."""
        return int(max(self.edges.degree, self.domain.mesh.coordinates.ufl_element().degree()))

    @property
    def conductivity(self) -> Array:
        """That which carries eddy currents, by cell. In a static run it is zero."""
        return np.asarray(self.materials.conductivity * self.case.has_eddy_currents)

    @cached_property
    def driven(self) -> Array:
        """A mask of the cells with a coil or a source."""
        cells = self.coil_cells(lambda _: True)
        return cells if self.source is None else cells | source_cells(self.domain, self.source)

    @cached_property
    def with_given_current(self) -> Array:
        """A mask of the driven cells, and of any air through which a coil's current returns."""
        ways_back = [w.way_back for w in self.windings.values() if w.way_back is not None]
        return np.asarray(np.any([self.driven, *ways_back], axis=0))

    @property
    def unconfined(self) -> frozenset[str]:
        """The coils whose current mixes with eddy currents, or returns through the air."""
        through_air = {n for n, w in self.windings.items() if w.way_back is not None}
        return self.fed_back.union(through_air, self.solid)

    @cached_property
    def solid(self) -> dict[str, Winding]:
        """The solid coils that carry eddy currents. In a static run there are none."""
        windings = self.windings.items() if self.case.has_eddy_currents else ()
        return {name: winding for name, winding in windings if winding.E is not None}

    @property
    def conductances(self) -> Array:
        """1 / R of each coil whose eddy currents can change its current, and zero for the others.

        They cannot in a winding of strands, nor in a solid coil that ends in the air.
        """
        closed = {n: w.resistance for n, w in self.solid.items() if w.way_back is None}
        return np.array([1 / (closed.get(name) or np.inf) for name in self.windings])

    def network(self, drive: Drive) -> Network:
        return Network(drive, {n: w.resistance for n, w in self.windings.items() if w.resistance})

    def electric_field(self, weights: Array) -> Array:
        """That which these weights of the coils apply in the solid ones, at the own nodes."""
        pairs = zip(self.windings.items(), weights, strict=True)
        terms = (weight * winding.E for (name, winding), weight in pairs if name in self.solid)
        return np.asarray(sum(terms, np.zeros(len(self.edges.free))))

    def shares_of_loss(self, name: str) -> Array:
        """How a coil's loss at DC is shared among this rank's own cells."""
        winding, points = self.windings[name], self.points
        shares = points.volumes
        if winding.E is not None:
            E = points.of(from_values(self.edges.V, winding.E))
            shares = points.products(E, E) * self.materials.conductivity[: len(shares)]
        shares = shares * winding.cells[: len(shares)]
        return np.asarray(shares / points.total(shares))

    def energy_when_empty(self, applied: Vector | None) -> float:
        """That which this applied field would have in the mesh with no device, as a time mean."""
        if applied is None or not any(applied):
            return 0.0
        density = float(np.square(applied).sum()) / (2 * self.ambient_mu)
        volume = float(self.points.total(self.points.volumes))
        return density * volume / (1 + bool(self.case.frequency))

    @cached_property
    def ambient_mu(self) -> float:
        """The applied field's B over its H. Walls that are not in pec hold that H as in vacuum."""
        return self.parts.medium_mu if self.edges.boundary == "on_boundary" else MU_0

    def energy_left_out(self, applied: Vector | None) -> float:
        """In open space an applied field's own energy has no end, and so is not counted."""
        return self.energy_when_empty(applied) if self.case.is_in_open_space else 0.0

    @cached_property
    def parts(self) -> Parts:
        if not self.is_device:
            return plain_parts(self.materials, self.driven)
        return device_parts(self.materials, self.conductivity, self.driven, self.facets)

    @cached_property
    def centre(self) -> Array:
        """The middle of the box round the parts."""
        return np.asarray(box_of(self.domain.mesh, self.parts.cells).mean(axis=0))

    @cached_property
    def walls(self) -> Walls:
        facets, parts = self.facets, self.parts.cells
        carrying = parts & ((self.conductivity > 0) | self.coil_cells(lambda coil: coil.is_open))
        masks = facets.fixed_in(self.edges), facets.of_cells(parts), facets.of_cells(carrying)
        return classify(facets, *masks, self.applied_B, self.case.mirrors)

    @cached_property
    def points(self) -> Points:
        return Points(self.domain.mesh, self.edges.degree)

    @cached_property
    def has_inner_walls(self) -> bool:
        """Whether u x n = 0 on a sheet inside the mesh."""
        everywhere = np.ones(len(self.facets.surface.nodes), bool)
        outer = self.facets.nodes_on(self.edges, everywhere)
        return anywhere(self.edges.comm, ~self.edges.free & ~outer)

    @property
    def has_loads_beside_coils(self) -> bool:
        others = self.source, self.materials.remanence, self.applied_B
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
        conductivity = self.facets.of_cells(self.conductivity)
        if self.case.is_in_open_space and (conductivity.any() or self.walls.touched.any()):
            raise InputError(
                "an applied field in open space needs air that is linear, has mu_r below 10 and "
                "does not conduct: in any other it would depend on where the air ends. Draw the "
                "medium as a part"
            )
        coils = self.facets.of_cells(self.coil_cells(lambda coil: coil.is_open))
        return applied_field(self.edges, B, self.walls, conductivity, coils, self.centre)

    @cached_property
    def source_load(self) -> Array | None:
        if self.source is None:
            return None
        return self.load(forms.load(self.edges.V, self.source), "the source")

    @cached_property
    def remanence_load(self) -> Array | None:
        if (Br := self.materials.remanence) is None:
            return None
        form = forms.curl_load(self.edges.V, self.materials.mu.reluctivity * Br)
        return self.load(form, "the remanence")

    @cached_property
    def exact(self) -> Expression | None:
        """The known solution that the user has given, if any."""
        text = self.case.exact
        return None if text is None else vector_field(self.domain, text, "the exact field")

    def require_finite_loads(self) -> None:
        """Assemble the loads now, so that one that is not finite is refused before a solve."""
        _ = self.source_load, self.remanence_load

    def load(self, form: Form, what: str) -> Array:
        """A linear form's values at the free unknowns. `what` names it if it is not finite."""
        with stage("assemble"):
            values = assembled(form)[self.edges.free]
        if anywhere(self.edges.comm, ~np.isfinite(values)):
            raise InputError(f"{what} is not finite: it is NaN or infinite in part of the mesh")
        return np.asarray(values)

    def coil_cells(self, is_chosen: Callable[[Winding], bool]) -> Array:
        """A mask of the cells of the chosen coils."""
        chosen = [winding.cells for winding in self.windings.values() if is_chosen(winding)]
        return np.asarray(np.any([np.zeros(len(self.domain.cell_markers), bool), *chosen], axis=0))

    def coil_density(self, currents: dict[str, float]) -> fd.Function:
        """The current density of the coils, at these amperes in each turn."""
        density = fd.Function(current_space(self.edges))
        values = writable_values(density)
        for name, current in currents.items():
            values[self.windings[name].nodes] += current * self.windings[name].density
        return density

    def given_density(self, currents: dict[str, float]) -> fd.Function:
        """The same, less what flows in the coils with eddy currents, and is a part of those."""
        density, own = self.coil_density(currents), count_own_cells(self.domain.mesh)
        for winding in self.solid.values():
            writable_values(density)[winding.nodes[: winding.cells[:own].sum()]] = 0
        return density

    @cached_property
    def facets(self) -> OuterFacets:
        return OuterFacets(self.domain.mesh, self.domain.cell_markers)
