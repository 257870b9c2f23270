"""Stepping in time with PETSc's TS: backward differences, of order 2 unless an option says
otherwise.

TS chooses the steps and keeps their history, and `StepEquations` solves each one. Beside the state
runs its error: one more solve in each step carries that on, and adds the step's own, which is what
differences of the next order find to be wrong with it, and what it misses of a voltage's area.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...aliases import Array, Comm
from ...case.schedule import Schedule
from ...errors import InputError
from ...fem import assembly
from ...linear.damped import StepFailed
from ...linear.options import blamed_on_options, defaults, own_errors_restored, unreachable_prefix
from .control import Control
from .equations import Effort, StepEquations
from .states import State, combined, lagrange_weights

# No error control could follow a jump, so it gets one step of Euler's, of this share of the time to
# the next stop. That is cut further while a capacitor takes more than the second share of its
# energy.
_JUMP_STEP, _INTO_A_CAPACITOR, _MOST_JUMP_TRIES = 1e-3, 1e-4, 8
_OF_THE_AIM = 0.01  # what a jump's step may miss of the drives, since its error is not estimated
_SHORTEST = 1e-13  # of the run's length
_SHIFT_TIMES_STEP = 1.5  # at order 2, with equal steps
_SHORTER = 0.7  # a step that would miss too much of a drive is cut to this share
_MOST_STEPS, _MOST_REJECTIONS = 1_000_000, 12


@dataclass(frozen=True)
class Moment:
    """A state with its rate of change, and the estimated error of each.

    `nodes` are the moments whose polynomial the step that ends here has followed. A jump has none.
    """

    time: float
    state: State
    rate: State
    error: State
    error_of_rate: State
    effort: Effort = field(default_factory=Effort)
    nodes: tuple[tuple[float, State], ...] = ()

    @classmethod
    def still(cls, start: State) -> "Moment":
        return cls(0.0, start, start * 0, start * 0, start * 0)


class Integrator:
    """`prefix` is that of the user's PETSc options.

    Attributes:
        rejected: How many steps were tried in vain.
        last_jump: The time of the last jump in a drive, or else 0.
    """

    def __init__(
        self,
        comm: Comm,
        equations: StepEquations,
        control: Control,
        schedule: Schedule,
        prefix: str,
    ) -> None:
        self._comm, self._equations, self._control = comm, equations, control
        self._schedule, self._prefix = schedule, prefix
        self._given = given = PETSc.Options(prefix).getAll()
        if given.get("ts_type", "bdf") != "bdf":
            raise InputError(
                f"-ts_type {given['ts_type']} cannot be used: the field in the air has no rate of "
                "its own, and the error estimate needs backward differences. Use -ts_bdf_order"
            )
        if "ts_max_time" in given:
            raise InputError("-ts_max_time cannot be used: give end, under [time]")
        self._stages: list[Moment] = []
        self.last_jump, self._failure, self.rejected = 0.0, "", 0
        self.options: dict[str, str] = {}

    def run(self, start: State) -> Iterator[Moment]:
        """Each step that is accepted. Raises StepFailed if one fails however short it is made."""
        self._shape, self._ts = start, PETSc.TS().create(self._comm)
        try:
            self._set_up(start)
            now = Moment.still(start)
            for segment in self._schedule.segments():
                self._segment = segment
                # Where there is no field yet, a step's error has nothing to be measured against.
                if segment.starts_with_jump or not self._equations.size:
                    now = self._jump(now)
                    yield now
                now = yield from self._smoothly(now)
            self._ts.viewFromOptions("-ts_view")
        finally:
            # PETSc would else keep our callbacks, and with them the matrices.
            self._ts.destroy()

    def _set_up(self, start: State) -> None:
        ts, own = self._ts, start.own_entries(self._comm)
        self._vector = PETSc.Vec().createWithArray(own, (len(own), None), comm=self._comm)
        self._tolerances, self._residual = self._vector.duplicate(), self._vector.duplicate()
        self._jacobian = assembly.shell(self._vector.getSizes(), object(), self._comm)
        ts.setOptionsPrefix(self._prefix)
        snes = ts.getSNES()
        snes.setOptionsPrefix(unreachable_prefix())
        snes.setType("python")
        snes.setPythonContext(_Solves(self._stage))
        ts.setIFunction(self._note_rate, self._residual)
        ts.setIJacobian(self._note_shift, self._jacobian)
        ts.setMaxTime(2 * self._schedule.end)
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
        ts.setMaxSteps(_MOST_STEPS)
        ts.setMaxSNESFailures(-1)
        ts.setMaxStepRejections(_MOST_REJECTIONS)
        ts.setErrorIfStepFails(False)
        values = {"ts_type": "bdf", "ts_bdf_order": 2, "ts_rtol": self._control.tolerance}
        with blamed_on_options(), defaults(values, self._prefix):
            ts.setFromOptions()
            database = PETSc.Options(self._prefix)
            self.options = {k: v for k, v in database.getAll().items() if k.startswith("ts_")}
            self._order = database.getInt("ts_bdf_order")
        self._control.tolerance, absolute = ts.getTolerances()
        self._control.absolute = absolute if "ts_atol" in self._given else 0.0
        self._users_step = ts.getTimeStep() if self._given.keys() & {"ts_dt", "ts_time_step"} else 0
        self._tolerances.set(1)
        ts.setTolerances(rtol=0, atol=self._tolerances)
        ts.setSolution(self._vector)
        ts.setUp()

    def _drives(self, time: float, step: float) -> tuple[Array, Array]:
        levels, applied = np.split(
            self._schedule.at(time, self._segment, step), [len(self._shape.levels)]
        )
        return levels, applied

    def _solved(
        self, time: float, shift: float, history: State, guess: State, is_far: bool
    ) -> State:
        def allowed(change: float) -> float:
            return self._control.for_newton(change, time - self.last_jump)

        drives = self._drives(time, _SHIFT_TIMES_STEP / shift)
        return self._equations.solve(drives, shift, history, guess, allowed, is_far)

    def _jump(self, before: Moment) -> Moment:
        start = self.last_jump = self._segment.start
        step = _JUMP_STEP * (self._segment.stops[0] - start)
        step = self._schedule.longest_jump(step, self._segment, _OF_THE_AIM * self._control.aim)
        capacitances = self._equations.network.elements("capacitance")
        for tries_left in reversed(range(_MOST_JUMP_TRIES)):
            try:
                state = self._solved(
                    start + step, 1 / step, before.state * (-1 / step), before.state, True
                )
            except StepFailed:
                if tries_left < _MOST_JUMP_TRIES - 2:
                    raise
            else:
                change = state - before.state
                charged = capacitances @ change.capacitor_voltages**2
                if charged <= _INTO_A_CAPACITOR * self._equations.change**2 or not tries_left:
                    break
            step, self.rejected = step / 10, self.rejected + 1
        self._control.accept(start + step, state)
        self._next_step = max(step, 20 * _SHORTEST * self._schedule.end)
        rate, effort = change * (1 / step), self._equations.effort
        return Moment(start + step, state, rate, before.error, rate * 0, effort)

    def _smoothly(self, now: Moment) -> Generator[Moment, None, Moment]:
        """Through a segment, from this moment. Returns the last."""
        ts, earlier, step = self._ts, [now], self._users_step or self._next_step
        self._vector.array_w[:] = now.state.own_entries(self._comm)
        ts.restartStep()
        for stop in self._segment.stops:
            while now.time < stop:
                self._step(now.time, self._length(earlier, step, stop))
                *others, now = self._stages
                # Above order 1, TS starts with a half step, which it keeps as the oldest.
                if len(earlier) == 1 and self._order > 1:
                    earlier.append(self._with_error(others[-1], earlier, [now]))
                now = self._with_error(now, earlier, [])
                if stop - now.time < 10 * _SHORTEST * self._schedule.end:
                    now = replace(now, time=stop)
                self._control.accept(now.time, now.state)
                earlier = [now, *earlier[: self._order]]
                ts.monitor(ts.getStepNumber(), now.time, self._vector)
                is_fixed = self._given.get("ts_adapt_type") == "none" and self._users_step
                step = self._next_step = self._users_step if is_fixed else ts.getTimeStep()
                yield now
        return now

    def _length(self, earlier: list[Moment], longest: float, stop: float) -> float:
        """That of the next step. Equal steps up to the stop let the solver keep its operator."""
        time, before = earlier[0].time, earlier[1].time if earlier[1:] else None
        while True:
            step = (stop - time) / math.ceil((stop - time) / longest * (1 - 1e-9))
            if step < _SHORTEST * self._schedule.end or self._schedule.allows(
                time, step, self._segment, before, self._control.aim
            ):
                return step
            longest = _SHORTER * step

    def _step(self, time: float, length: float) -> None:
        ts, self._failure = self._ts, ""
        if ts.getStepNumber() >= ts.getMaxSteps():
            raise StepFailed(f"it has taken the most steps that are allowed, {ts.getMaxSteps():,}")
        if length < _SHORTEST * self._schedule.end:
            raise StepFailed(f"the step has shrunk to {length:.1e} s. Is a drive infinite there?")
        ts.setTime(time)
        ts.setTimeStep(length)
        rejected, self._stages = ts.getStepRejections(), []
        with own_errors_restored():
            ts.step()
        self.rejected += ts.getStepRejections() - rejected
        if ts.getConvergedReason() < 0:
            cause = self._failure or "its error stayed too large"
            raise StepFailed(f"a step failed, and so did shorter ones: {cause}")

    def _stage(self, snes: PETSc.SNES, vector: PETSc.Vec) -> None:
        """In the place of SNES's solve. TS tells the time, the rate and its slope by callbacks."""
        snes.computeFunction(vector, self._residual)
        snes.computeJacobian(vector, self._jacobian, self._jacobian)
        guess, (time, rate) = self._shape.like(vector, self._comm), self._asked
        history = rate - guess * self._shift
        try:
            if not math.isfinite(self._shift):
                raise StepFailed("it was too short to change the time")
            state = self._solved(time, self._shift, history, guess, False)
        except StepFailed as failure:
            self._failure = str(failure)
            snes.setConvergedReason(PETSc.SNES.ConvergedReason.DIVERGED_INNER)
            return
        vector.array_w[:] = state.own_entries(self._comm)
        self._tolerances.array_w[:] = self._control.allowed(state, time - self.last_jump)
        moment = Moment(
            time, state, state * self._shift + history, state, state, self._equations.effort
        )
        self._stages = [*self._stages[-1:], moment]
        snes.setIterationNumber(moment.effort.iterations)
        snes.setConvergedReason(PETSc.SNES.ConvergedReason.CONVERGED_SNORM_RELATIVE)

    def _note_rate(
        self, ts: PETSc.TS, time: float, _: PETSc.Vec, rate: PETSc.Vec, f: PETSc.Vec
    ) -> None:
        self._asked = time, self._shape.like(rate, self._comm)
        f.zeroEntries()

    def _note_shift(self, ts: PETSc.TS, time: float, *given: Any) -> None:
        self._shift = float(given[2])

    def _with_error(self, now: Moment, earlier: list[Moment], later: list[Moment]) -> Moment:
        """One iteration towards the state that differences of the next order would have given."""
        own, more = [now, *earlier[: self._order]], [now, *earlier, *later]
        shift, *weights = lagrange_weights([each.time for each in own], now.time)[1]
        finer = lagrange_weights([each.time for each in more], now.time)[1]
        history = combined(finer, [each.state for each in more]) - now.state * shift
        history += combined(weights, [each.error for each in own[1:]])
        levels, guess = now.state.levels, now.state + earlier[0].error
        exact = self._schedule.true_to_area([each.time for each in more], finer, self._segment)
        drives = exact[: len(levels)], now.state.applied
        better = replace(self._equations.solve(drives, shift, history, guess, None), levels=levels)
        nodes = tuple((each.time, each.state) for each in own)
        of_rate = better * shift + history - now.rate
        return replace(now, error=better - now.state, error_of_rate=of_rate, nodes=nodes)


@dataclass(frozen=True)
class _Solves:
    """The context of a SNES of PETSc's type python."""

    stage: Callable[[PETSc.SNES, PETSc.Vec], None]

    def solve(self, snes: PETSc.SNES, _: PETSc.Vec | None, x: PETSc.Vec) -> None:
        self.stage(snes, x)
