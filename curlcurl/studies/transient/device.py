"""A device in time: its equations, and the fields and the powers of any of its states."""

from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np

from ...aliases import Array
from ...case.device import Drive
from ...fem.aliases import Expression
from ...fem.values import by_cell
from ...linear.operators import DampedCurlCurl
from ...linear.protocols import FieldSolver
from ...physics.circuits import Terminals
from ...physics.problem import Problem
from ...physics.saturation import Saturation
from ...quantities.coils import CoilState
from ...quantities.fields import Fields
from ...timing import stage
from ..formulation import FieldEquations
from .applied import AppliedLifts
from .equations import StepEquations
from .states import State


class TransientDevice(FieldEquations):
    """Its solver gives the set-up and the projections, and the `Stepper` does the solves."""

    def __init__(self, problem: Problem, solver: FieldSolver) -> None:
        super().__init__(problem, solver)
        self.step_solver = solver.stepper()
        self.network, self.steel = problem.network(problem.case.drives()[0]), Saturation(problem)
        self.lifts = AppliedLifts(problem, self.steel, solver, self.lifted)
        source = self.split_source[0]
        source = np.zeros(self.edges.sizes[0]) if source is None else source
        parts = self.network, self.steel, self.lifts, self.step_solver
        self.equations = StepEquations(problem, *parts, source)
        self._sigma = by_cell(problem.domain.mesh, problem.conductivity)
        self.has_conductors = bool(self.edges.comm.allreduce(problem.conductivity.any()))

    @property
    def starts_steady(self) -> bool:
        return self.problem.case.time is not None and self.problem.case.time.start == "steady"

    @property
    def has_memory(self) -> bool:
        """Whether the field depends on what the drives have been, and not just on what they are."""
        return bool(self.has_conductors or self.network.is_free.any())

    @classmethod
    def operator(cls, problem: Problem, drive: Drive) -> DampedCurlCurl:
        static = problem.materials.mu.operator()
        return DampedCurlCurl(**vars(static), damping=problem.conductivity, omega=1.0)

    def solve_approximately(self, closed: Array, in_conductors: Array | None, rtol: float) -> Array:
        return self.step_solver.solve(closed, in_conductors, rtol, 0, must_converge=False)

    @stage("output")
    def fields(self, state: State, rate: State, like: Fields | None = None) -> Fields:
        """Where steel saturates, the fields that are only drawn may be those of a state `like`
        it."""
        problem, steel = self.problem, self.steel
        materials, u = problem.materials, self.lifts.potential(state.x, state.applied)
        u.rename("u")
        B = problem.model.B(u)
        if not materials.curves:
            H, mu = materials.mu.reluctivity * materials.less_remanence(B), materials.mu.field
        else:
            H, mu = steel.at_nodes(B) if like is None else (like.H[0], like.mu)
        coils = CoilState(self.network, 1.0, self.terminals(state, rate), state.linkages, None)
        E = self._electric_field(state, rate)
        lost = self._sigma * fd.inner(E, E)
        return Fields(
            model=problem.model,
            u=(u,),
            H=(H,),
            source=self.current_density(coils),
            discarded_source=self._discarded,
            mu=mu,
            energy_by_cell=steel.by_cell(steel.points.energy_density(steel.B(u))),
            coils=coils,
            applied=self.lifts.vector(state.applied),
            J=(self._sigma * E,),
            loss_density=lost,
            loss_by_cell=problem.points.integrals(lost, problem.conductivity > 0),
        )

    def terminals(self, state: State, rate: State) -> Terminals:
        network = self.network
        voltages = network.resistances * state.currents + rate.linkages
        across = network.elements("resistance") * state.source_currents + state.capacitor_voltages
        across += network.elements("inductance") * rate.source_currents
        return network.completed(
            state.currents, voltages, state.source_currents, across, state.levels
        )

    def powers(self, state: State, rate: State) -> Array:
        """That which the drives deliver, and that which is lost."""
        network, terminals, comm = self.network, self.terminals(state, rate), self.edges.comm
        delivered = terminals.source_voltages @ terminals.source_currents
        delivered += comm.allreduce(self.equations.source @ rate.x)
        delivered += self.lifts.power(state, rate, self.equations.weights(state, rate))
        is_stranded = [name not in self.problem.solid for name in network.coils]
        lost = (is_stranded * network.resistances) @ state.currents**2
        lost += network.elements("resistance") @ state.source_currents**2
        return np.array(
            [delivered, lost + self.step_solver.loss(self._electric_field(state, rate))]
        )

    def stored_energy(self, state: State) -> float:
        """In the field, less what an applied one would hold with no device, and in the circuits."""
        steel, network = self.steel, self.network
        B = steel.B(self.lifts.potential(state.x, state.applied))
        in_field = self.problem.points.total(steel.by_cell(steel.points.energy_density(B)))
        in_field = in_field - self.problem.energy_when_empty(self.lifts.vector(state.applied))
        in_circuits = network.elements("inductance") @ state.source_currents**2
        in_circuits += network.elements("capacitance") @ state.capacitor_voltages**2
        return float(in_field + in_circuits / 2)

    def steady_rate(self, state: State) -> State:
        """That of a settled state. A direct current in a conductor keeps the potential growing."""
        may_flow = state.currents.any() or self.problem.sources.density is not None
        if not (self.starts_steady and self.has_conductors and may_flow):
            return state * 0
        rate, drives = self.step_solver.operator.omega, (state.levels, state.applied)
        later = self.equations.solve(drives, rate, state * -rate, state, lambda _: 0.0, True)
        return (later - state) * rate

    def linearised(self, fields: Fields, rate: float) -> Fields:
        """Give the solver the operator of a long step that ends in these fields, at this rate.

        Returns them with the coils' inductance under that operator.
        """
        self.step_solver.update(rate)
        self.equations.linearise(self.steel.B(fields.u[0]))
        responses = self.equations.responses
        coupling = responses.coupling(for_bars=True)
        columns = zip(self.network.coils, coupling.weights.T, strict=True)
        self.per_ampere = {name: column @ responses.fields for name, column in columns}
        coils = replace(fields.coils, inductance=coupling.inductance, weights=coupling.weights)
        return replace(fields, coils=replace(coils, rate=rate))

    def _electric_field(self, state: State, rate: State) -> Expression:
        """It has a meaning in the conductors alone."""
        change = self.lifts.nodal(rate.x, rate.applied)
        return self.problem.currents.electric_field(self.equations.weights(state, rate), change)

    @cached_property
    def _discarded(self) -> fd.Function:
        return self.edges.function(self.split_source[1], "discarded_source")
