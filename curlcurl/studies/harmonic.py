"""Eddy currents: curl(curl(u) / mu) + j omega sigma u = f, with sigma zero in the air."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.device import Drive
from ..fem.values import by_cell, own_values
from ..linear.operators import DampedCurlCurl
from ..linear.verdict import Verdict
from ..physics.conductors import Coupling
from ..physics.forms import energy_density
from ..physics.problem import Problem
from ..quantities.coils import CoilState
from ..quantities.fields import Fields, Phasor
from ..timing import stage
from .formulation import Formulation, SolvedFields
from .superposition import Superposition, summed_loads, weakest

log = logging.getLogger(__name__)

# From this many frequencies on, a sweep gains by building each field from the earlier ones.
MANY_FREQUENCIES = 5
# A solid coil's current is a difference of terms that are |Z| / R times as large. These are the
# relative error that it may have, and the ratio beyond which rounding hides the coil's resistance.
_CURRENT_ERROR, _MOST_CANCELLATION = 1e-4, 1e6


@dataclass(frozen=True)
class _AtFrequency:
    """The solves that the steps of one frequency share.

    `induced` is the voltage that the loads beside the coils' induce in each coil.
    """

    frequency: float
    superposition: Superposition
    coupling: Coupling
    induced: Array

    @property
    def cancellations(self) -> Array:
        return np.asarray(abs(self.coupling.weights.diagonal()))

    @property
    def error_of_currents(self) -> float:
        worst = max(each.verdict.error for each in self.superposition.solves)
        return float(worst * self.cancellations.max(initial=0))


class EddyCurrents(Formulation):
    """Eddy currents, as phasors. A sweep's steps that share a frequency share their solves."""

    _made: _AtFrequency | None = None

    @classmethod
    def operator(cls, problem: Problem, drive: Drive) -> DampedCurlCurl:
        static = problem.materials.mu.operator()
        return DampedCurlCurl(**vars(static), damping=problem.conductivity, omega=drive.omega)

    def prepare(self, drives: list[Drive]) -> None:
        """Solve across the range, ever more finely, until the fields so far give the next ones."""
        distinct = {drive.frequency: drive for drive in drives}
        if len(distinct) < MANY_FREQUENCIES or not self.solver.remember():
            return
        known_in_a_row = 0
        for drive in _spread_out([distinct[frequency] for frequency in sorted(distinct)]):
            log.info("Preparing the sweep at %g Hz", drive.frequency)
            verdict = weakest(self._superposition(drive).solves).verdict
            known_in_a_row = 0 if verdict.iterations else known_in_a_row + 1
            if known_in_a_row == 2 or not verdict.converged:
                break

    def solve(self, drive: Drive) -> SolvedFields:
        made, network, rate = self._at(drive), self.problem.network(drive), 1j * drive.omega
        coupling, open_voltages = made.coupling, made.coupling.with_no_current(made.induced)
        impedance = np.diag(network.resistances) + rate * coupling.inductance
        terminals = network.solve(rate, impedance, open_voltages, network.levels)
        linkages = coupling.inductance @ terminals.currents + open_voltages / rate
        coils = CoilState(network, rate, terminals, linkages, coupling.inductance, coupling.weights)

        weights = coupling.weights_for(terminals.currents, made.induced)
        total = made.superposition.total(weights)
        fields = self._fields(self.potential(total.x), weights, coils)
        return SolvedFields(fields, self._judged(total.verdict, made), total.history, [])

    def _at(self, drive: Drive) -> _AtFrequency:
        if self._made is None or self._made.frequency != drive.frequency:
            self._made = None  # frees the last frequency's fields first
            made = self._coupled(drive, self._superposition(drive))
            if self.problem.solid and _CURRENT_ERROR < made.error_of_currents < np.inf:
                made.superposition.sharpen()
                made = self._coupled(drive, made.superposition)
            fields = [each.x for each in made.superposition.of_coils.values()]
            self.per_ampere = {
                name: np.asarray(sum(map(np.multiply, column, fields)))
                for name, column in zip(drive.coils, made.coupling.weights.T, strict=True)
            }
            self._made = made
        return self._made

    def _superposition(self, drive: Drive) -> Superposition:
        self.solver.update(self.operator(self.problem, drive))
        # A source may end on a conductor, so it can have a curl-free part still.
        unclosed = self.split_source[0]
        if self.lift is not None:
            unclosed = summed_loads(unclosed, -1j * drive.omega * self._damped_lift)
        return Superposition(self.problem, self.solver, self.applied_load, unclosed)

    def _coupled(self, drive: Drive, superposition: Superposition) -> _AtFrequency:
        rate = 1j * drive.omega
        coupling = Coupling(rate, superposition.inductance(), self.problem.conductances)
        linked = superposition.linked_by_other_loads() + self.linked_with_lift
        return _AtFrequency(drive.frequency, superposition, coupling, rate * linked)

    def _judged(self, verdict: Verdict, made: _AtFrequency) -> Verdict:
        if not (verdict.converged and self.problem.solid):
            return verdict
        ratio = made.cancellations.max()
        if ratio > _MOST_CANCELLATION or made.error_of_currents > _CURRENT_ERROR:
            name = list(self.problem.windings)[made.cancellations.argmax()]
            return verdict.failed(
                f"the impedance of the solid coil '{name}' is {ratio:.0e} times its DC resistance, "
                "so rounding hides its current density and its loss. Leave out solid"
            )
        return verdict

    @cached_property
    def _damped_lift(self) -> Array:
        return np.asarray(self.solver.damped(self.lift)[self.edges.free])

    @cached_property
    def _sigma(self) -> fd.Function:
        return by_cell(self.problem.domain.mesh, self.problem.conductivity)

    @stage("output")
    def _fields(self, u: Phasor, weights: Array, coils: CoilState) -> Fields:
        problem, points, mu = self.problem, self.problem.points, self.problem.materials.mu
        B, time_mean = [problem.model.B(part) for part in u], problem.regime.time_mean
        change = coils.rate * (own_values(u[0]) + 1j * own_values(u[1]))
        E = [problem.currents.electric_field(f(weights), f(change)) for f in (np.real, np.imag)]
        stored = time_mean * sum(energy_density(part, mu.reluctivity) for part in B)
        lost = time_mean * self._sigma * sum(fd.inner(part, part) for part in E)
        return Fields(
            model=problem.model,
            u=u,
            H=tuple(mu.reluctivity * part for part in B),
            source=self.current_density(coils),
            discarded_source=self.edges.function(self.split_source[1], "discarded_source"),
            mu=mu.field,
            energy_by_cell=points.integrals(stored),
            coils=coils,
            applied=self.problem.applied_B,
            J=tuple(self._sigma * part for part in E),
            loss_density=lost,
            loss_by_cell=points.integrals(lost, problem.conductivity > 0),
        )


def _spread_out(drives: list[Drive]) -> Iterator[Drive]:
    """The two ends, and then always the one that is furthest from those before, on a log scale."""
    places = np.log([drive.frequency for drive in drives])
    distances = 2 * np.ptp(places) + places - places[0]
    for _ in drives:
        yield drives[chosen := int(distances.argmax())]
        distances = np.minimum(distances, abs(places - places[chosen]))
