"""Magnetostatics with B-H curves: curl H(curl u) = f, by Newton's method."""

from functools import cached_property

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..case.device import Drive
from ..linear.verdict import Verdict
from ..physics.saturation import Saturation
from ..quantities.coils import CoilState
from ..quantities.fields import Fields
from ..quantities.norms import NEWTON_STEPS
from ..quantities.records import Result
from ..timing import stage
from .formulation import Formulation, SolvedFields
from .newton import Newton
from .superposition import Superposition, weakest


class SaturatingStatics(Formulation):
    """Statics with B-H curves, by Newton's method. A sweep's step starts from the last."""

    _last: PETSc.Vec | None = None

    def solve(self, drive: Drive) -> SolvedFields:
        edges, steel = self.edges, self._steel
        coils = {name: each.load[edges.free] for name, each in self.problem.windings.items()}
        load = np.zeros(edges.sizes[0])
        network = self.problem.network(drive)
        terminals = network.at_dc(network.levels.real)
        load += sum(map(np.multiply, terminals.currents, coils.values()))
        if (source := self.split_source[0]) is not None:
            load += source
        with stage("solve"):
            found = self._newton.solve(load, self._start(load))
        self._last = x = edges.as_vector(found.x)

        verdict, inductance = found.verdict, None
        if coils and verdict.converged:
            verdict, inductance = self._incremental_inductance(x, verdict)
        linkages = edges.comm.allreduce(np.array([each @ found.x for each in coils.values()]))
        state = CoilState(network, 0, terminals, linkages + self.linked_with_lift, inductance)
        results = [Result(NEWTON_STEPS, max(len(found.history) - 1, 0))]
        u, B = self.potential(found.x), self._newton.B(x)
        with stage("output"):
            H, mu = steel.at_nodes(self.problem.model.B(u[0]))
            fields = Fields(
                model=self.problem.model,
                u=u,
                H=(H,),
                source=self.current_density(state),
                discarded_source=edges.function(self.split_source[1], "discarded_source"),
                mu=mu,
                energy_by_cell=steel.by_cell(steel.points.energy_density(B)),
                coils=state,
                applied=self.problem.applied_B,
            )
            return SolvedFields(fields, verdict, found.history, results, tuple(steel.notes(B)))

    @cached_property
    def _steel(self) -> Saturation:
        return Saturation(self.problem)

    @cached_property
    def _newton(self) -> Newton:
        return Newton(self.problem, self._steel, self.solver, self.lift)

    def _start(self, load: Array) -> PETSc.Vec:
        """The last step's unknowns, unless nothing drives the field: then only zero is the answer
        to within a relative error."""
        has_more = self.lift is not None or self.problem.remanence_load is not None
        if self._last is not None and (has_more or self.edges.as_vector(load).norm()):
            return self._last
        return self.edges.as_vector(np.zeros_like(load))

    def _incremental_inductance(self, x: PETSc.Vec, verdict: Verdict) -> tuple[Verdict, Array]:
        self._newton.linearise(x)
        changes = Superposition(self.problem, self.solver)
        self.per_ampere = {name: each.x for name, each in changes.of_coils.items()}
        worst = weakest(list(changes.of_coils.values())).verdict
        if not worst.converged:
            reason = f"the solve for the incremental inductance failed: {worst.reason}"
            verdict = verdict.failed(reason)
        return verdict, changes.inductance()
