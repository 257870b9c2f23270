"""A transient on a mesh, frame by frame."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from firedrake.petsc import PETSc

from ...case import Case
from ...case.schedule import Schedule
from ...fem.domain import Domain
from ...linear.damped import StepFailed
from ...linear.solver import LinearSolver
from ...linear.verdict import Verdict
from ...quantities.energy import ENERGY
from ...quantities.fields import Fields
from ...quantities.measuring import Measurement
from ...quantities.norms import NEWTON_STEPS, effort, norms
from ...quantities.records import Result, percent
from ...timing import stage
from ..history import Row
from ..study import Step, Study, StudyResults, TimeRecord
from .account import EnergyAccount
from .control import Control
from .device import TransientDevice
from .integrator import Integrator, Moment
from .progress import Progress
from .states import State

log = logging.getLogger(__name__)

# The accuracy that the steps aim at if none is given, and the share of it that they may take.
_USUAL_ACCURACY, SHARE_OF_TIME = 0.01, 0.4
_MOST_MISMATCH = 0.01
# At order 2 the error of a run goes as that of one step to this power. The factor is 0.15 for a
# rise or a decay, and more where a wave goes on for long.
_POWER, _USUAL_FACTOR = 2 / 3, 0.6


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


# Gives a whole run its error bars.
RunAssessor = Callable[[StudyResults, Frames], StudyResults]


class TransientStudy(Study):
    """`tolerance` is the relative error that one step may make."""

    def __init__(self, case: Case, domain: Domain, prefix: str, tolerance: float = 0) -> None:
        super().__init__(case, domain, prefix)
        self.allowed = SHARE_OF_TIME * (case.accuracy or _USUAL_ACCURACY)
        # Whatever the accuracy, the energy must balance.
        aim = min(self.allowed, 2 * SHARE_OF_TIME * _MOST_MISMATCH)
        self.tolerance = tolerance or (aim / _USUAL_FACTOR) ** (1 / _POWER)
        assert case.time is not None and case.device is not None
        network, applied = self.problem.network(case.drives()[0]), self.problem.applied_B
        drives = network.sources | {
            f"the {'xyz'[axis]} component of applied_field": case.device.applied_field[axis]
            for axis in np.flatnonzero(applied or ())
        }
        self.schedule = Schedule(case.time, drives)
        self.meter.notes += self.schedule.notes()
        if case.time.start == "steady":
            network.at_dc(self.schedule.initial[: len(network.circuits)])  # which may refuse it

    def on(self, domain: Domain) -> "TransientStudy":
        return TransientStudy(self.case, domain, self.prefix, self.tolerance)

    def tighten(self, results: StudyResults) -> bool:
        """Shorten the steps of later runs, if this one's were too long and are ours to choose."""
        given, record = PETSc.Options(self.prefix).getAll(), results.time
        if record is None or "ts_rtol" in given or given.get("ts_adapt_type") == "none":
            return False
        miss = max(record.error, record.widest * bool(self.case.accuracy)) / self.allowed
        miss = max(miss, record.mismatch / _MOST_MISMATCH)
        if miss <= 1 or not results.last.measurement.verdict.converged:
            return False
        self.tolerance *= max((0.6 / miss) ** (1 / _POWER), 0.01)
        log.info("The steps in time were too long. Running again with shorter ones")
        return True

    def run_in_time(
        self, observe: Callable[[Step], None], assess: RunAssessor | None
    ) -> StudyResults:
        """`observe` gets each frame as it is reached, since only the last one's fields are kept."""
        problem = self.problem
        log.info("Stepping with %s unknowns (%s)", f"{problem.edges.V.dim():,}", self.method)
        operator = TransientDevice.operator(problem, self.case.drives()[0])
        solver = LinearSolver(problem.edges, operator, self.case.method, self.prefix)
        run = _Run(self, TransientDevice(problem, solver), is_assessed=assess is not None)
        measurements = []
        for step in run.steps():
            observe(step)
            measurements.append(step.measurement)
        results = StudyResults(problem, measurements, step, notes=run.notes(), time=run.record())
        results = replace(results, shortfall=self._shortfall(results))
        is_whole = step.measurement.verdict.converged
        return assess(results, run.frames) if assess and is_whole else results

    def _shortfall(self, results: StudyResults) -> str | None:
        record = results.time
        if record is None or not results.last.measurement.verdict.converged:
            return None
        if record.error > self.allowed / SHARE_OF_TIME:
            return f"the steps in time leave an error of about {percent(record.error)}"
        if record.mismatch > _MOST_MISMATCH:
            return f"the energy balances only to {percent(record.mismatch)}"
        return None


class _Run:
    def __init__(self, study: TransientStudy, device: TransientDevice, is_assessed: bool) -> None:
        self._study, self._device, self._is_assessed = study, device, is_assessed
        self._schedule, self._comm = study.schedule, study.problem.edges.comm
        self.frames, self._progress = (
            Frames(device),
            Progress(study.schedule.end, study.schedule.frames[0]),
        )
        self._errors: State | None = None
        self._record: TimeRecord | None = None
        self._last_energy, self._most_change, self._newton = 0.0, 0.0, 0

    def steps(self) -> Iterator[Step]:
        """The frames. If a step fails, they end with one of the last state that was reached."""
        equations, schedule, frames = (
            self._device.equations,
            self._schedule,
            set(self._schedule.frames),
        )
        count, time = len(equations.network.circuits), self._study.case.time
        levels, applied = np.split(schedule.initial, [count])
        assert time is not None
        try:
            with stage("solve"):
                start = equations.settled(levels, applied, time.start == "steady")
        except StepFailed as failure:
            now = Moment.still(equations.at_zero())
            yield self._frame(now, [], f"the state at the start was not found: {failure}")
            return
        now = Moment.still(start)
        account = EnergyAccount(self._device, start, equations.size**2 / 2)
        peaks = abs(schedule.peaks[:count]), abs(schedule.peaks[count:])
        conductances = self._device.step_solver.conductances
        control = Control(self._comm, equations, start, peaks, conductances, schedule.frames[0])
        control.tolerance = self._study.tolerance
        self._integrator = Integrator(self._comm, equations, control, schedule, self._study.prefix)
        moments, failure_reason = self._integrator.run(start), ""
        while now.time < schedule.end and not failure_reason:
            try:
                with stage("solve"):
                    now = next(moments)
                    account.add(now)
            except StepFailed as failure:
                failure_reason = str(failure)
            else:
                self._newton += now.effort.iterations
                self._progress.step_to(now.time)
            PETSc.garbage_cleanup(self._comm)
            if now.time in frames or failure_reason:
                self._errors = control.sizes_of(now.error, self._errors)
                yield self._frame(now, list(account.results()), failure_reason)
        list(islice(moments, 1))  # lets the integrator finish
        counts = self._progress.steps, self._integrator.rejected
        error = control.relative(self._errors or start * 0)
        self._record = TimeRecord(*counts, control.tolerance, error, account.mismatch)

    def record(self) -> TimeRecord | None:
        return self._record

    def notes(self) -> tuple[str, ...]:
        """What is doubtful about the walls and the steel, at the frame with the strongest field."""
        if "energy" not in self.frames.key_frames:
            return ()
        device, frame = self._device, self.frames.key_frames["energy"][1]
        fields = device.fields(frame.state, frame.rate)
        notes = [*self._study.meter.of_the_walls(fields), *norms(device.problem, fields)[1]]
        return *notes, *device.steel.notes(device.steel.B(fields.u[0]))

    def _frame(self, now: Moment, known: list[Result], failure: str) -> Step:
        device, meter, solver = self._device, self._study.meter, self._device.step_solver
        fields = device.fields(now.state, now.rate)
        options = solver.options | (self._integrator.options if known else {})
        reason = failure or "every step is within its tolerance"
        error = math.inf if failure else now.effort.error
        verdict = Verdict(
            not failure, reason, self._study.method, error, solver.take_most_steps(), 0, options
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
        B, changing = (
            device.steel.B(device.lifts.potential(s.x, 0 * s.applied))
            for s in (now.state, now.rate)
        )
        self._most_change = max(self._most_change, device.equations.change)
        pace = device.equations.norm(changing, B) / (self._most_change or 1)
        frame = KeyFrame(measurement, now.state, now.rate, max(pace, 1 / now.time))
        loss = self._comm.allreduce(float(fields.loss_by_cell.sum()))
        merits = {"first": -now.time, "energy": abs(energy), "loss": loss}
        merits["power"] = abs(energy - self._last_energy) * bool(self.frames.key_frames)
        self._last_energy = energy
        for kind, merit in merits.items():
            if kind not in self.frames.key_frames or merit > self.frames.key_frames[kind][0]:
                self.frames.key_frames[kind] = merit, frame
