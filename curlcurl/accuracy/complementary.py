"""The complementary field: an H with exactly the right curl.

The solve's B has no divergence, but the H that the materials give it has the wrong curl. Here
H = T - grad phi has the right one, and phi, of one degree more, brings it as near as it can come.
The gap between the two bounds the error of both in energy (Prager and Synge, 1947).
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..case.requests import Requests
from ..fem.points import Points
from ..fem.section_points import SectionPoints
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Boundary, Space, edge_space
from ..linear.least_squares import Fit, nodal_fit
from ..parallel import global_max, global_min
from ..physics.coils import EdgeWinding
from ..physics.problem import Problem
from .currents import Current, CurrentPotentials
from .law import Law
from .section_currents import SectionPotentials
from .spans import Span

# The errors that solves may leave, as shares of a field's norm in energy: where the field is read
# in some place, which may be one where it is weak; where only energies are wanted; in an adjoint.
EXACT, FOR_ENERGY, ROUGH = 1e-6, 1e-4, 1e-3
_IN_A_SECTION = 1e-9  # where they cost no more, and bars can be as narrow as the others

Potentials = CurrentPotentials | SectionPotentials


@dataclass(frozen=True)
class Gaps:
    """A solved field, and how far it is from its complement. All is linear in the field.

    Attributes:
        B: The field, at the points.
        H_gap: The H that the materials give B, less the complementary one.
        u, J, J_gap: In the conducting cells alone: the potential, the current that they conduct,
            and all the current there less curl H.
    """

    B: Array
    H_gap: Array
    u: Array
    J: Array
    J_gap: Array

    def __add__(self, other: "Gaps") -> "Gaps":
        return Gaps(*(a + b for a, b in zip(self._parts, other._parts, strict=True)))

    def __mul__(self, factor: complex) -> "Gaps":
        return Gaps(*(factor * part for part in self._parts))

    def conj(self) -> "Gaps":
        return Gaps(*(part.conj() for part in self._parts))

    @property
    def _parts(self) -> list[Array]:
        return [getattr(self, each.name) for each in fields(self)]


class Complement:
    """Finds the gaps of a problem's fields. What it sets up serves every step of a sweep.

    Attributes:
        conducting: A mask of this rank's own cells that carry eddy currents.
        sigma: The conductivity of those cells, fit to multiply arrays at their points.
        rough: The error that an adjoint's solves may leave.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.points = points = problem.points
        self.law = Law(problem.materials, points)
        conductivity = problem.conductivity[: len(points.weights)]
        self.conducting = conductivity > 0
        self.sigma = conductivity[self.conducting, None, None]
        self._natural = DeRhamSequence(edge_space(points.mesh, 1, _natural_walls(problem)))
        self._curl_free: _CurlFree | None = None
        is_read = problem.case.requests != Requests() or problem.regime.has_eddy_currents
        self._tolerance = EXACT if is_read else min(FOR_ENERGY, (problem.case.accuracy or 1) / 100)
        self._tolerance = _IN_A_SECTION if problem.model.is_section else self._tolerance
        self.rough = _IN_A_SECTION if problem.model.is_section else ROUGH

    def linearise(self, B: Array) -> None:
        """From now on, measure the gaps with the permeability for small changes of this field."""
        if not self.law.is_linear:
            self.law, self._curl_free = self.law.about(B), None

    def gaps(
        self,
        u: Array,
        conducted: Array,
        B: Array,
        H: Array,
        currents: dict[str, complex],
        J: Array | None = None,
        tolerance: float | None = None,
    ) -> Gaps:
        """For the field with this B and H, which these coils' currents and the density J drive.

        H is less any applied field. u and the `conducted` current are in the conducting cells.
        """
        points, problem, tolerance = self.points, self._problem, tolerance or self._tolerance
        size = abs(points.total(points.products(H.conj(), self.law.times_mu(H))).item()) ** 0.5
        for name, current in currents.items():
            if name in problem.unconfined:
                J = current * self.coil_density(name) + (0 if J is None else J)
            elif current:
                H = H - current * self.coil(name).T
        J_gap = conducted
        if problem.regime.has_eddy_currents:
            J = self.everywhere(conducted) + (0 if J is None else J)
        if J is not None:
            fitted = self._free_currents.fit(J, tolerance / 10)
            H, J_gap = H - fitted.T, (J - fitted.J)[self.conducting]
        if self._curl_free is None:
            self._curl_free = _CurlFree(points, self._natural, problem.space.degree, self.law)
        return Gaps(B, self._curl_free.remove(H, tolerance * size), u, conducted, J_gap)

    def everywhere(self, in_conductors: Array) -> Array:
        """A field that is given in the conducting cells, and is zero in the others."""
        field = self.points.zeros(in_conductors.shape[2]).astype(in_conductors.dtype)
        field[self.conducting] = in_conductors
        return field

    def coil_density(self, name: str) -> Array:
        """The current density that the solve is given for one ampere in this coil."""
        return self.points.of(self._problem.currents.density({name: 1}, with_solid=False))

    @cached_property
    def dc_fields(self) -> dict[str, Array]:
        """The electric field of one ampere in each coil with eddy currents, in conducting cells."""
        return {name: self._dc_field(name)[self.conducting] for name in self._problem.solid}

    @cached_property
    def resistance_gaps(self) -> dict[str, Array]:
        """By how much each cell raises a solid coil's resistance, if its current is exchanged for
        the nearest curl. The solve's resistance is too low, and that one too high."""
        problem, points, found = self._problem, self.points, {}
        sigma = problem.materials.conductivity
        for name, winding in problem.windings.items():
            if winding.E is None:
                continue
            own = np.where(winding.cells, sigma, np.inf)[: len(points.volumes), None, None]
            inside = np.isfinite(own)
            J = np.where(inside, own, 0) * self._dc_field(name) + ~inside * self.coil_density(name)
            cells = winding.cells if winding.way_back is None else winding.cells | winding.way_back
            currents = self._free_currents if problem.solid else self._currents_in(cells, sigma)
            gap = J - currents.fit(J, EXACT / 10).J
            found[name] = points.products(gap, gap / own)
        return found

    def _dc_field(self, name: str) -> Array:
        winding, E = (
            self._problem.windings[name],
            self.points.of(self._problem.currents.dc_field(name)),
        )
        return np.asarray(E * winding.cells[: len(E), None, None])

    def coil(self, name: str) -> Current:
        """The curl that stands in for one ampere in a coil whose current closes on itself."""
        return self._coils[name]

    @cached_property
    def _coils(self) -> dict[str, Current]:
        problem, points, found = self._problem, self.points, {}
        for name, winding in problem.windings.items():
            if name in problem.unconfined:
                continue
            potentials = self._potentials(winding.cells, np.ones(len(winding.cells)))
            if isinstance(potentials, SectionPotentials):
                found[name] = potentials.fit(self.coil_density(name), 0)
                continue
            assert isinstance(winding, EdgeWinding)
            circuit = points.of(winding.circuit) * winding.cells[: len(points.volumes), None, None]
            found[name] = potentials.fit_coil(self.coil_density(name), circuit, winding.turns)
        return found

    @cached_property
    def _free_currents(self) -> Potentials:
        """For all other currents. That of a source may flow anywhere, if it does not close."""
        problem, sigma = self._problem, self._problem.conductivity
        cells = (sigma > 0) | (problem.sources.density is not None)
        for name in problem.unconfined:
            winding = problem.windings[name]
            cells |= winding.cells if winding.way_back is None else winding.cells | winding.way_back
        return self._currents_in(cells, sigma)

    def _currents_in(self, cells: Array, sigma: Array) -> Potentials:
        most = global_max(self.points.comm, sigma) or 1
        least = min(global_min(self.points.comm, sigma[sigma > 0]), most)
        return self._potentials(cells, most / np.maximum(sigma, least))

    def _potentials(self, cells: Array, resistivity: Array) -> Potentials:
        degree = self._problem.space.degree
        return self._in_a_section or CurrentPotentials(
            self.points, self._natural, degree, cells, resistivity
        )

    @cached_property
    def _in_a_section(self) -> SectionPotentials | None:
        """There each cell keeps its own current, so one set-up serves all."""
        if not isinstance(self.points, SectionPoints):
            return None
        return SectionPotentials(self.points, self._natural.edges, self._problem.space.degree + 1)


class _CurlFree:
    """The fields H with no curl, and with H x n = 0 on the walls that are not in pec."""

    def __init__(self, points: Points, natural: DeRhamSequence, degree: int, law: Law) -> None:
        self._points, self._law, self._span = points, law, Span(self._dot)
        self._gradients: Fit | None = None
        if points.model.is_in_plane:
            others = _constants(points, natural)
        else:
            self._gradients = nodal_fit(points, natural, degree + 1, law.mu)
            loops = map(natural.edges.function, natural.loops())
            others = [points.model.embedded(points.of(loop)) for loop in loops]
        for field in others:
            size = abs(self._dot(field, field)) ** 0.5
            self._span.add(self._less_gradients(field, EXACT * size / 10), size)

    def remove(self, H: Array, error: float) -> Array:
        """What is left of H when the nearest of these fields is taken away, to within `error`."""
        H = self._less_gradients(H, error)
        return np.asarray(H - self._span.nearest(H)[0])

    def _less_gradients(self, H: Array, error: float) -> Array:
        if self._gradients is None:
            return H
        return H - self._gradients.derived(self._gradients.solve(self._law.times_mu(H), error))

    def _dot(self, first: Array, second: Array) -> complex:
        products = self._points.products(first, self._law.times_mu(second))
        return self._points.total(products).item()


def _constants(points: Points, natural: DeRhamSequence) -> list[Array]:
    """In 2D: for each piece of the mesh whose walls are all in pec, the field that is 1 in it."""
    nodes, comm = natural.nodes, points.comm
    floating = np.flatnonzero(nodes.free & ~natural.grounded.free)
    owners = np.repeat(np.arange(comm.size), comm.allgather(len(floating)))
    if not len(owners):
        return []
    fit, constants = nodal_fit(points, natural, 1, points.zeros(1) + 1), []
    for place, owner in enumerate(owners):
        hat = np.zeros(len(nodes.free))
        if owner == comm.rank:
            hat[floating[place - np.searchsorted(owners, owner)]] = 1
        constants.append(fit.field(hat - fit.solve(fit.derived(hat), 1e-12)))
    return constants


def _natural_walls(problem: Problem) -> Boundary:
    """The walls that are not in pec, as a boundary condition for other spaces.

    In open space they are all the walls. The two fields then err to either side by them too. A
    section's are so far off that they need not.
    """
    if problem.case.is_in_open_space and not problem.model.is_section:
        return "on_boundary"
    facets = problem.meshed.facets
    natural = ~facets.fixed_in(problem.space) & ~problem.domain.axis
    if not natural.any():
        return None

    def on_them(space: Space) -> Array:
        return facets.nodes_on(space, natural)

    return on_them
