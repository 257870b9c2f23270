"""Eddy currents: curl(curl(u) / mu) + j omega sigma u = f, with sigma zero in the air."""

from functools import cached_property

import firedrake as fd

from ..case.device import Drive
from ..fem.quadrature import cell_integrals
from ..fem.values import by_cell
from ..linear.eddy_system import EddySystem
from ..linear.operators import DampedCurlCurl
from ..physics.forms import energy_density
from ..physics.problem import Problem
from ..quantities.fields import Fields, Phasor
from ..timing import stage
from .formulation import Formulation, SolvedFields
from .superposition import Superposition, summed_loads


class EddyCurrents(Formulation):
    """Eddy currents, as phasors. A sweep's steps that share a frequency share their solves."""

    _made: tuple[float, Superposition] | None = None

    @classmethod
    def operator(cls, problem: Problem, drive: Drive) -> DampedCurlCurl:
        static = problem.materials.mu.operator()
        return DampedCurlCurl(**vars(static), damping=problem.conductivity, omega=drive.omega)

    def solve(self, drive: Drive) -> SolvedFields:
        superposition = self._superposition(drive)
        total = superposition.total(drive.currents)
        self.per_ampere = superposition.per_ampere
        linkages = superposition.linkages(drive.currents, total)
        results = self.coil_results(drive, linkages, superposition.inductance())
        fields = self._fields(drive, self.potential(total.x))
        return SolvedFields(fields, total.verdict, total.history, results)

    def _superposition(self, drive: Drive) -> Superposition:
        if self._made is None or self._made[0] != drive.frequency:
            self.solver.update(self.operator(self.problem, drive))
            # A source may end on a conductor, so it can have a curl-free part still.
            unclosed = self.split_source[0]
            if self.lift is not None:
                system = self.solver.system
                assert isinstance(system, EddySystem)
                unclosed = summed_loads(unclosed, -1j * drive.omega * system.damped(self.lift))
            superposition = Superposition(self.problem, self.solver, self.applied_load, unclosed)
            self._made = drive.frequency, superposition
        return self._made[1]

    @cached_property
    def _sigma(self) -> fd.Function:
        return by_cell(self.problem.domain.mesh, self.problem.conductivity)

    @stage("output")
    def _fields(self, drive: Drive, u: Phasor) -> Fields:
        mesh, mu = self.problem.domain.mesh, self.problem.materials.mu
        B = [fd.curl(part) for part in u]
        omega = fd.Constant(drive.omega)
        conductance = omega * self._sigma
        stored = sum(energy_density(part, mu.reluctivity) for part in B) / 2
        lost = omega * conductance * sum(fd.inner(part, part) for part in u) / 2
        return Fields(
            u=u,
            H=tuple(mu.reluctivity * part for part in B),
            source=self.current_density(drive),
            discarded_source=self.edges.function(self.split_source[1], "discarded_source"),
            mu=mu.field,
            energy_by_cell=cell_integrals(stored, mesh),
            J=(conductance * u[1], -conductance * u[0]),
            loss_density=lost,
            loss_by_cell=cell_integrals(lost, mesh, self.problem.conductivity > 0),
        )
