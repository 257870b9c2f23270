"""A transient on a mesh, frame by frame."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np
from firedrake.petsc import PETSc

from ...case import Case
from ...case.schedule import Schedule
from ...fem.domain import Domain
from ...physics.problem import Problem
from ...quantities.records import percent
from ..study import Assessor, Step, Study, StudyResults
from .control import POWER, USUAL_FACTOR
from .device import TransientDevice
from .frames import Run

log = logging.getLogger(__name__)

# The accuracy that the steps aim at if none is given, and the share of it that they may take.
_USUAL_ACCURACY, SHARE_OF_TIME = 0.01, 0.4
_MOST_MISMATCH = 0.01


class TransientStudy(Study):
    """`tolerance` is the relative error that one step may make."""

    def __init__(
        self,
        case: Case,
        domain: Domain,
        prefix: str,
        last: Problem | None = None,
        tolerance: float = 0,
    ) -> None:
        super().__init__(case, domain, prefix, last)
        self.allowed = SHARE_OF_TIME * (case.accuracy or _USUAL_ACCURACY)
        # Whatever the accuracy, the energy must balance.
        aim = min(self.allowed, 2 * SHARE_OF_TIME * _MOST_MISMATCH)
        self.tolerance = tolerance or (aim / USUAL_FACTOR) ** (1 / POWER)
        assert case.time is not None and case.device is not None
        network, applied = self.problem.network(case.drives()[0]), self.problem.applied_B
        drives = network.sources | {
            f"the {'xyz'[axis]} component of applied_field": case.device.applied_field[axis]
            for axis in np.flatnonzero(applied or ())
        }
        voltages = list(compress(network.sources, network.by_voltage))
        self.schedule = Schedule(case.time, drives, voltages)
        self.meter.notes += self.schedule.notes()
        if case.time.start == "steady":
            network.at_dc(self.schedule.initial[: len(network.circuits)])  # which may refuse it

    def on(self, domain: Domain) -> "TransientStudy":
        return TransientStudy(self.case, domain, self.prefix, tolerance=self.tolerance)

    def tighten(self, results: StudyResults) -> bool:
        """Unless the user has chosen them."""
        given, record = PETSc.Options(self.prefix).getAll(), results.time
        if record is None or "ts_rtol" in given or given.get("ts_adapt_type") == "none":
            return False
        miss = max(record.error, record.widest * bool(self.case.accuracy)) / self.allowed
        miss = max(miss, record.mismatch / _MOST_MISMATCH)
        if miss <= 1 or not results.last.measurement.verdict.converged:
            return False
        self.tolerance *= max((0.6 / miss) ** (1 / POWER), 0.01)
        return True

    def run(
        self, observe: Callable[[Step], None] = lambda _: None, assess: Assessor | None = None
    ) -> StudyResults:
        """`observe` gets each frame as it is reached, since only the last one's fields are kept."""
        problem = self.problem
        log.info("Stepping with %s unknowns (%s)", f"{problem.space.V.dim():,}", self.method)
        device = TransientDevice.of(problem, self.case.drives()[0], self.prefix)
        run = Run(device, self.meter, self.schedule, self.tolerance, is_assessed=assess is not None)
        measurements = []
        for step in run.steps():
            observe(self.reported(step))
            measurements.append(step.measurement)
        results = StudyResults(problem, measurements, step, notes=run.notes(), time=run.record)
        results = replace(results, shortfall=self._shortfall(results))
        is_whole = step.measurement.verdict.converged
        results = assess.of_run(results, run.frames) if assess and is_whole else results
        measurements = list(map(self.meter.reported, results.measurements))
        return replace(results, measurements=measurements, last=self.reported(results.last))

    def _shortfall(self, results: StudyResults) -> str | None:
        record = results.time
        if record is None or not results.last.measurement.verdict.converged:
            return None
        if record.error > self.allowed / SHARE_OF_TIME:
            return f"the steps in time leave an error of about {percent(record.error)}"
        if record.mismatch > _MOST_MISMATCH:
            return f"the energy balances only to {percent(record.mismatch)}"
        return None
