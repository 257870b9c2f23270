"""One run of a transient, which is measured at each of its frames."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from firedrake.petsc import PETSc

from ...aliases import Array
from ...case.schedule import Schedule
from ...linear.damped import StepFailed
from ...linear.verdict import Verdict
from ...quantities.measuring import Meter
from ...quantities.norms import NEWTON_STEPS, effort, norms
from ...quantities.records import Result
from ...timing import stage
from ..history import Row
from ..study import Step, TimeRecord
from .account import EnergyAccount
from .control import Control
from .device import TransientDevice
from .integrator import Integrator, Moment
from .key_frames import Frames
from .progress import Progress
from .states import State


class Run:
    """`tolerance` is the relative error that one step may make.

    Attributes:
        record: How the steps went, once they are over. It is None if none could start.
    """

    def __init__(
        self,
        device: TransientDevice,
        meter: Meter,
        schedule: Schedule,
        tolerance: float,
        is_assessed: bool,
    ) -> None:
        self._device, self._meter, self._schedule = device, meter, schedule
        self._tolerance, self._is_assessed = tolerance, is_assessed
        self._comm, self._options = device.edges.comm, dict[str, str]()
        self.frames = Frames(device, device.equations.at_zero(), schedule.end)
        self.record: TimeRecord | None = None
        self._newton = 0

    def steps(self) -> Iterator[Step]:
        """The frames. If a step fails, they end with one of the last state that was reached."""
        equations = self._device.equations
        levels, applied = np.split(self._schedule.initial, [len(equations.network.circuits)])
        try:
            with stage("solve"):
                start = equations.settled(levels, applied, self._device.starts_steady)
        except StepFailed as failure:
            now = Moment.still(equations.at_zero())
            yield self._frame(now, [], f"the state at the start was not found: {failure}")
        else:
            yield from self._steps_from(start)

    def _steps_from(self, start: State) -> Iterator[Step]:
        device, schedule, equations = self._device, self._schedule, self._device.equations
        account = EnergyAccount(device, start, equations.size**2 / 2)
        conductances, spacing = device.step_solver.conductances, schedule.frames[0]
        control = Control(self._comm, equations, start, schedule, conductances, self._tolerance)
        integrator = Integrator(self._comm, equations, control, schedule, device.solver.prefix)
        progress, frames = Progress(schedule.end, spacing), set(schedule.frames)

        moments, now = integrator.run(start), Moment.still(start)
        errors, failure = control.sizes_of(now.error, None), ""
        self.frames = Frames(device, start, schedule.end)
        voltages = np.zeros((2, len(start.currents)))  # the greatest errors, and the peaks
        while now.time < schedule.end and not failure:
            try:
                with stage("solve"):
                    now = next(moments)
                    account.add(now)
            except StepFailed as error:
                # Its frame must not have the very time of the last good one.
                failure, now = str(error), replace(now, time=math.nextafter(now.time, math.inf))
            else:
                self._newton += now.effort.iterations
                progress.step_to(now.time)
                self.frames.add_step(now, now.time in frames)
            PETSc.garbage_cleanup(self._comm)
            if now.time in frames or failure:
                errors, self._options = control.sizes_of(now.error, errors), integrator.options
                voltages = np.maximum(voltages, abs(self._voltages(now)))
                yield self._frame(now, list(account.results()), failure, integrator.last_jump)
        next(moments, None)  # lets the integrator finish
        counts = progress.steps, integrator.rejected
        worst = max(control.relative(errors), control.of_voltages(*voltages))
        self.record = TimeRecord(*counts, control.tolerance, worst, account.mismatch)

    def notes(self) -> tuple[str, ...]:
        """What is doubtful about the walls and the steel, at the frame with the strongest field."""
        if "energy" not in self.frames.key_frames:
            return ()
        device, frame = self._device, self.frames.key_frames["energy"][1]
        fields = device.fields(frame.now.state, frame.now.rate)
        notes = [*self._meter.of_the_walls(fields), *norms(device.problem, fields)[1]]
        return *notes, *device.steel.notes(device.steel.B(fields.u[0]))

    def _voltages(self, now: Moment) -> Array:
        """A row of the errors of the coils' voltages, and one of the voltages."""
        pairs = (now.error, now.error_of_rate), (now.state, now.rate)
        return np.array([self._device.terminals(*pair).voltages for pair in pairs])

    def _frame(self, now: Moment, known: list[Result], failure: str, last_jump: float = 0) -> Step:
        device, meter, solver = self._device, self._meter, self._device.step_solver
        fields = device.fields(now.state, now.rate)
        options = solver.options | self._options
        reason = failure or "every step is within its tolerance"
        error = math.inf if failure else now.effort.error
        verdict = Verdict(
            not failure, reason, device.solver.method, error, solver.take_most_steps(), 0, options
        )
        known = [*known, *effort(verdict)]
        if device.problem.materials.curves:
            known.append(Result(NEWTON_STEPS, self._newton, is_shown=False))
        if failure or now.time == self._schedule.end:
            known += norms(device.problem, fields)[0]
        measurement = meter.briefly(now.time, fields, verdict, known)
        self._newton = 0
        if not failure:
            has_jumped = last_jump > 0 or self._schedule.jumps_at_zero
            self.frames.add_frame(fields, measurement, last_jump if has_jumped else None)
        if self._is_assessed and not failure:
            corrected = device.fields(now.state + now.error, now.rate + now.error_of_rate, fields)
            self.frames.corrected.append(meter.briefly(now.time, corrected, verdict, []))
        return Step(measurement, fields, [Row(*each) for each in enumerate(solver.history)])
