"""One run of a transient, which is measured at each of its frames."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from firedrake.petsc import PETSc

from ...case.schedule import Schedule
from ...linear.damped import StepFailed
from ...linear.verdict import Verdict
from ...quantities.energy import ENERGY
from ...quantities.fields import Fields
from ...quantities.measuring import Measurement, Meter
from ...quantities.norms import NEWTON_STEPS, effort, norms
from ...quantities.records import Result
from ...timing import stage
from ..history import Row
from ..study import Step, TimeRecord
from .account import EnergyAccount
from .control import Control
from .device import TransientDevice
from .integrator import Integrator, Moment
from .progress import Progress
from .states import State


@dataclass(frozen=True)
class KeyFrame:
    """A frame at which the mesh's error may be largest, and how quickly the field then changes."""

    measurement: Measurement
    state: State
    rate: State
    pace: float


@dataclass
class Frames:
    """What a run keeps of its frames for the error bars.

    Attributes:
        key_frames: By what is greatest in each, with that greatest value.
        corrected: The numbers of each frame, with the estimated error of the steps taken away.
    """

    device: TransientDevice
    key_frames: dict[str, tuple[float, KeyFrame]] = field(default_factory=dict)
    corrected: list[Measurement] = field(default_factory=list)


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
        self.frames = Frames(device)
        self.record: TimeRecord | None = None
        self._last_energy, self._most_change, self._newton = 0.0, 0.0, 0
        self._last_jump = 0.0

    def steps(self) -> Iterator[Step]:
        """The frames. If a step fails, they end with one of the last state that was reached."""
        equations, time = self._device.equations, self._device.problem.case.time
        assert time is not None
        levels, applied = np.split(self._schedule.initial, [len(equations.network.circuits)])
        try:
            with stage("solve"):
                start = equations.settled(levels, applied, time.start == "steady")
        except StepFailed as failure:
            now = Moment.still(equations.at_zero())
            yield self._frame(now, [], f"the state at the start was not found: {failure}")
        else:
            yield from self._steps_from(start)

    def _steps_from(self, start: State) -> Iterator[Step]:
        device, schedule, equations = self._device, self._schedule, self._device.equations
        account = EnergyAccount(device, start, equations.size**2 / 2)
        levels, applied = np.split(abs(schedule.peaks), [len(start.levels)])
        conductances, spacing = device.step_solver.conductances, schedule.frames[0]
        control = Control(self._comm, equations, start, (levels, applied), conductances, spacing)
        control.tolerance = self._tolerance
        integrator = Integrator(self._comm, equations, control, schedule, device.solver.prefix)
        progress, frames = Progress(schedule.end, spacing), set(schedule.frames)

        moments, now = integrator.run(start), Moment.still(start)
        errors, failure = control.sizes_of(now.error, None), ""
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
            PETSc.garbage_cleanup(self._comm)
            if now.time in frames or failure:
                errors, self._options = control.sizes_of(now.error, errors), integrator.options
                self._last_jump = integrator.last_jump
                yield self._frame(now, list(account.results()), failure)
        next(moments, None)  # lets the integrator finish
        counts = progress.steps, integrator.rejected
        self.record = TimeRecord(
            *counts, control.tolerance, control.relative(errors), account.mismatch
        )

    def notes(self) -> tuple[str, ...]:
        """What is doubtful about the walls and the steel, at the frame with the strongest field."""
        if "energy" not in self.frames.key_frames:
            return ()
        device, frame = self._device, self.frames.key_frames["energy"][1]
        fields = device.fields(frame.state, frame.rate)
        notes = [*self._meter.of_the_walls(fields), *norms(device.problem, fields)[1]]
        return *notes, *device.steel.notes(device.steel.B(fields.u[0]))

    def _frame(self, now: Moment, known: list[Result], failure: str) -> Step:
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
            self._consider(now, fields, measurement)
        if self._is_assessed and not failure:
            corrected = device.fields(now.state + now.error, now.rate + now.error_of_rate, fields)
            self.frames.corrected.append(meter.briefly(now.time, corrected, verdict, []))
        return Step(measurement, fields, [Row(*each) for each in enumerate(solver.history)])

    def _consider(self, now: Moment, fields: Fields, measurement: Measurement) -> None:
        """Keep the frame if it has the most of something so far."""
        device, energy = self._device, measurement.number(ENERGY) or 0.0
        assert fields.loss_by_cell is not None
        B = device.steel.B(fields.u[0])
        changing = device.steel.B(device.lifts.potential(now.rate.x, 0 * now.rate.applied))
        self._most_change = max(self._most_change, device.equations.change)
        pace = device.equations.norm(changing, B) / (self._most_change or 1)
        # After a jump, the mesh's error falls as the time to the power of minus the degree.
        time = device.problem.case.time
        has_jumped = self._last_jump > 0 or (time is not None and time.start == "rest")
        of_error = (device.edges.degree if has_jumped else 1) / (now.time - self._last_jump)
        frame = KeyFrame(measurement, now.state, now.rate, max(pace, of_error))
        loss = self._comm.allreduce(float(fields.loss_by_cell.sum()))
        merits = {"first": -now.time, "energy": abs(energy), "loss": loss}
        merits["power"] = abs(energy - self._last_energy) * bool(self.frames.key_frames)
        self._last_energy = energy
        for kind, merit in merits.items():
            if kind not in self.frames.key_frames or merit > self.frames.key_frames[kind][0]:
                self.frames.key_frames[kind] = merit, frame
