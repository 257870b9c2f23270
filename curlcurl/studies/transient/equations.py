"""The equations of one implicit step, and Newton's method for them.

A step's method makes the state's rate of change s times the state, plus a known `history`. The
field's Jacobian is then K + s S. The circuits are linear, and every iterate keeps their laws.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...aliases import Array
from ...linear.damped import StepFailed
from ...linear.protocols import Stepper
from ...physics.circuits import Network
from ...physics.problem import Problem
from ...physics.saturation import Saturation
from ..line_search import step_length
from .applied import AppliedLifts
from .responses import Responses
from .states import State

_MOST_ITERATIONS, _MOST_FROM_AFAR = 12, 50
# By how much a linear solve reduces its residual, where steel saturates and where none does.
_REDUCTION_IN_STEEL, _REDUCTION = 0.02, 0.003
# An iteration that leaves more than this share of the error asks for a new tangent.
_SLOW = 0.2
# The error that is left is at most this share of the first correction, and at least the second of
# the whole field, which is about what rounding allows.
_OF_THE_FIRST, OF_THE_FIELD = 0.1, 1e-9

# From the field's change since the start, the error that a step may have. Both are in energy norm.
Allowance = Callable[[float], float]


@dataclass(frozen=True)
class Effort:
    """Newton's iterations, and the error that they left, relative to the field in energy norm."""

    iterations: int = 0
    error: float = 0.0


@dataclass
class _Iterate:
    x: Array
    weights: Array
    B: Array


@dataclass(frozen=True)
class _Step:
    """What is given. `known` is the load of the rate's part that does not depend on x."""

    rate: float
    levels: Array
    applied: Array
    known: Array
    source: float
    history: State | None


class StepEquations:
    """`source` is the given source's load, with no curl-free part. It is on from the time 0.

    Attributes:
        effort: That of the last solve.
        change: The energy norm of the last solve's field less the first, without the lifts.
        size: The energy norm of that whole field.
    """

    def __init__(
        self,
        problem: Problem,
        network: Network,
        steel: Saturation,
        lifts: AppliedLifts,
        solver: Stepper,
        source: Array,
    ) -> None:
        self._problem, self.network, self._steel, self._lifts = problem, network, steel, lifts
        self._solver, self.source, self._comm = solver, source, problem.space.comm
        self.responses = Responses(problem, steel, solver, network.is_free)
        self._is_solid, self._saturates = problem.conductances > 0, bool(problem.materials.curves)
        self._first_B: Array | float = 0.0
        self._needs_tangent, self._contraction = False, 1.0
        self.effort, self.change, self.size = Effort(), 0.0, 0.0
        self._greatest_size = 0.0

    def weights(self, state: State, rate: State) -> Array:
        """Those of the coils' loads."""
        return np.where(self._is_solid, rate.impulses, state.currents)

    def settled(self, levels: Array, applied: Array, has_source: bool) -> State:
        """The state in which nothing has changed for a long time."""
        network, responses = self.network, self.responses
        none = np.zeros(len(network.coils))
        currents, of_sources, across = none, 0 * levels, 0 * levels
        if has_source:
            terminals = network.at_dc(levels)
            currents, of_sources = terminals.currents, terminals.source_currents
            across = levels * network.by_voltage * (network.elements("capacitance") > 0)
        # A current that returns through a conductor does so steadily.
        unclosed = has_source * self.source + (currents * responses.is_fed_back) @ responses.loads
        step = _Step(0.0, levels, applied, self._solver.carried(unclosed), has_source, None)
        self._solver.update(self._solver.negligible_rate)
        x = np.zeros(self._problem.space.sizes[0])
        found = self._newton(step, _Iterate(x, currents, self._B(x, applied)), lambda _: 0.0, True)
        self._first_B, self.change = self._lifts.less_lifts(found.B, applied), 0.0
        reactions = self._lifts.reactions(found.B, applied)
        linkages = self._linkages(found.x, applied)
        x = self._solver.gauged(found.x)
        return State(x, currents, linkages, none, of_sources, across, levels, applied, reactions)

    def solve(
        self,
        drives: tuple[Array, Array],
        rate: float,
        history: State,
        guess: State,
        allowed: Allowance | None,
        is_far: bool = False,
    ) -> State:
        """For these levels and this applied field. With no error `allowed`, it iterates just once.

        Raises StepFailed. `is_far` says that the guess is no prediction.
        """
        (levels, applied), lifts = drives, self._lifts
        self._solver.update(rate)
        known = self._solver.damped(history.x) + (rate * applied + history.applied) @ lifts.damped
        step = _Step(rate, levels, applied, known, 1.0, history)
        weights = self.weights(guess, guess * rate + history)
        x, weights = self._in_circuits(step, guess.x, weights)
        found = self._newton(step, _Iterate(x, weights, self._B(x, applied)), allowed, is_far)

        linkages = self._linkages(found.x, applied)
        currents, of_sources = self._circuits(step, linkages, found.weights)[1:]
        capacitances = self.network.elements("capacitance")
        charging = np.divide(of_sources, capacitances, 0 * levels, where=capacitances > 0)
        return State(
            x=found.x if allowed is None else self._solver.gauged(found.x),
            currents=currents,
            linkages=linkages,
            impulses=self._is_solid * (found.weights - history.impulses) / rate,
            source_currents=of_sources,
            capacitor_voltages=(charging - history.capacitor_voltages) / rate,
            levels=levels,
            applied=applied,
            reactions=lifts.reactions(found.B, applied),
        )

    def at_zero(self) -> State:
        """The state with no field at all."""
        return State.zeros(
            unknowns=self._problem.space.sizes[0],
            coils=len(self.network.coils),
            circuits=len(self.network.circuits),
            axes=len(self._lifts.axes),
        )

    def linearise(self, B: Array) -> None:
        if self._saturates:
            self._solver.update(self._solver.operator.omega, self._steel.linearised(B))
        self._needs_tangent = False

    def norm(self, field: Array, about: Array) -> float:
        """The energy norm of a B, with the permeability that the field `about` has."""
        reluctivity = self._steel.points.secant(about)
        return math.sqrt(self._steel.product((reluctivity * field.T).T, field))

    def _B(self, x: Array, applied: Array) -> Array:
        return self._steel.B(self._lifts.potential(x, applied))

    def _linkages(self, x: Array, applied: Array) -> Array:
        return np.asarray(self.responses.linked(x) + applied @ self._lifts.linked)

    def _circuits(self, step: _Step, linkages: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The coils' weights and currents, and the sources' currents, that keep the circuits' laws
        if the field follows the responses."""
        assert step.history is not None
        network, coupling, history = self.network, self.responses.coupling(), step.history
        induced = step.rate * (linkages - coupling.linkages @ weights) + history.linkages
        impedance = np.diag(network.resistances) + step.rate * coupling.inductance
        held = network.elements("inductance") * history.source_currents
        held -= history.capacitor_voltages / step.rate
        found = network.solve(
            step.rate, impedance, coupling.with_no_current(induced), step.levels, held
        )
        return coupling.weights_for(found.currents, induced), found.currents, found.source_currents

    def _in_circuits(self, step: _Step, x: Array, weights: Array) -> tuple[Array, Array]:
        """x and the weights, with as much of the responses added as the circuits need."""
        if step.history is None:
            return x, weights
        needed = self._circuits(step, self._linkages(x, step.applied), weights)[0]
        return x + (needed - weights) @ self.responses.fields, needed

    def _newton(
        self, step: _Step, now: _Iterate, allowed: Allowance | None, is_far: bool
    ) -> _Iterate:
        sizes: list[float] = []
        for count in range(1, 1 + (_MOST_FROM_AFAR if is_far else _MOST_ITERATIONS)):
            if allowed is not None and self._saturates and (self._needs_tangent or is_far):
                self.linearise(now.B)
            whole = self.norm(now.B, now.B)
            size, length = self._iterate(step, now, OF_THE_FIELD * whole)
            if allowed is None:
                return now
            if not math.isfinite(size):
                break
            sizes.append(size)
            left = size * self._share_left(sizes, length)
            self.size = whole = self.norm(now.B, now.B)
            change = self._lifts.less_lifts(now.B, step.applied) - self._first_B
            self.change = self.norm(change, now.B)
            goal = min(allowed(self.change), _OF_THE_FIRST * sizes[0])
            if left <= goal or size <= 10 * OF_THE_FIELD * whole:
                # A field that passes through zero is no measure of the error.
                self._greatest_size = max(self._greatest_size, whole)
                self.effort = Effort(count, left / (self._greatest_size or 1))
                return now
        self._needs_tangent = True
        raise StepFailed(f"Newton's method did not converge in {count} iterations")

    def _share_left(self, sizes: list[float], length: float) -> float:
        """Of the last correction: about how large the error is that remains."""
        if not self._saturates:
            return max(3 * _REDUCTION, sizes[-1] / sizes[-2] if sizes[1:] else 0)
        is_whole = abs(length - 1) < _SLOW
        if sizes[1:]:
            self._contraction = sizes[-1] / sizes[-2]
        self._needs_tangent = not is_whole or (len(sizes) > 1 and self._contraction > _SLOW)
        # The first iteration is taken to do a little worse than those of the last step.
        share = (
            self._contraction if sizes[1:] else max(2 * self._contraction, 3 * _REDUCTION_IN_STEEL)
        )
        return share / (1 - share) if is_whole and share < 0.5 else 1 + share

    def _iterate(self, step: _Step, now: _Iterate, negligible: float) -> tuple[float, float]:
        """Move to the least energy along Newton's correction. Returns its size, and that length."""
        responses, solver, steel = self.responses, self._solver, self._steel
        fed_back = now.weights * responses.is_fed_back
        closed = (now.weights - fed_back) @ responses.loads
        closed -= steel.load(now.B, self._lifts.vector(step.applied))
        unclosed = fed_back @ responses.loads + step.source * self.source - step.known
        unclosed -= step.rate * solver.damped(now.x)
        reduction = _REDUCTION_IN_STEEL if self._saturates else _REDUCTION
        if step.history is None:
            correction = solver.solve(closed + unclosed, None, reduction, negligible)
        else:
            responses.coupling()
            reduction *= responses.cancellation**0.5
            correction = solver.solve(closed, unclosed, reduction, negligible)
        x, weights = self._in_circuits(step, now.x + correction, now.weights)
        dx, of_weights = x - now.x, weights - now.weights
        dB, length = self._B(dx, 0 * step.applied), 1.0
        if self._saturates:
            stiffer = step.rate * solver.damped(dx) - of_weights @ responses.loads
            start, rise = self._comm.allreduce(np.array([-dx @ (closed + unclosed), dx @ stiffer]))
            length = step_length(steel, now.B, dB, float(start), float(rise))
        now.x, now.B = now.x + length * dx, now.B + length * dB
        now.weights = now.weights + length * of_weights
        return max(length, 1) * self.norm(dB, now.B), length
