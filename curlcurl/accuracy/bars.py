"""Gives each step of a study its error bars."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..case.device import Drive
from ..quantities.forces import FORCE, TORQUE
from ..quantities.measuring import Meter
from ..quantities.readings import LINE_BAR
from ..quantities.records import WIDE, Result, percent
from ..studies.formulation import Formulation
from ..studies.study import Step
from ..timing import stage
from .circuit_errors import CircuitErrors
from .coil_bars import CoilErrors
from .complementary import Complement, Gaps
from .energy_bars import LossErrors, energy_estimates
from .estimates import StepErrors
from .faceting import Faceting, faceting
from .field_bars import field_estimates
from .force_bars import force_estimates
from .goals import Estimate
from .reading_bars import ReadingErrors

# Of the accuracy. A result that is further within it does not shape the next mesh.
_WELL_WITHIN, _FAR_OFF = 0.3, 1e6


class ErrorBars:
    """A study's `Assessor`. It keeps what the steps of a sweep can share."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._problem = meter, meter.problem
        self._shared: tuple[float, dict[str, Gaps]] | None = None

    @stage("bars")
    def __call__(self, step: Step, drive: Drive, formulation: Formulation) -> Step:
        measurement, case = step.measurement, self._problem.case
        known = self._shared[1] if self._shared and self._shared[0] == drive.frequency else None
        errors = StepErrors(self._complement, formulation, step.fields, known)
        self._shared = (drive.frequency, errors.per_ampere) if errors.law.is_linear else None

        circuits = CircuitErrors(errors)
        readings = ReadingErrors(errors, circuits, self._meter.reader, case.accuracy)
        estimates = [
            *self._estimates(errors, circuits, step),
            *readings.estimates(measurement.results),
        ]
        # A mesh file is all that is known of the geometry, and no finer mesh could do better.
        judged = [
            each.applied(self._faceting if case.is_script else Faceting()) for each in estimates
        ]
        results = {id(result): result for result in measurement.results}
        results |= {id(each.result): new for each, new in zip(estimates, judged, strict=True)}
        shares = [(result.bar and result.bar.share) or 0.0 for result in judged]
        lines = {
            name: [*line, Result(LINE_BAR, readings.B_bars[self._meter.reader.lines[name]])]
            for name, line in measurement.lines.items()
        }
        warnings = *measurement.warnings, *self._notes(max(shares))
        measurement = replace(
            measurement, results=list(results.values()), lines=lines, warnings=warnings
        )
        cells = self._cell_errors(estimates, shares, case.accuracy) if case.accuracy else None
        return replace(step, measurement=measurement, cell_errors=cells)

    @cached_property
    def _complement(self) -> Complement:
        return Complement(self._problem)

    @cached_property
    def _faceting(self) -> Faceting:
        return faceting(self._problem)

    def _estimates(
        self, errors: StepErrors, circuits: CircuitErrors, step: Step
    ) -> Iterator[Estimate]:
        results, meter, coils = step.measurement.results, self._meter, CoilErrors(errors, circuits)
        yield from energy_estimates(errors, circuits, results)
        yield from coils.estimates(results)
        reported = coils.mean_terminals if errors.currents else None
        yield from LossErrors(errors, circuits).estimates(results, reported)
        if not self._problem.is_device:
            yield from field_estimates(errors, meter.reader, results)
        forces, torques = ([r for r in results if r.quantity == kind] for kind in (FORCE, TORQUE))
        skin = meter.resolution(step.fields)
        for body, *both in zip(meter.bodies.values(), forces, torques, strict=True):
            yield from force_estimates(errors, circuits, body, body.is_by_currents(skin), *both)

    def _notes(self, widest: float) -> Iterator[str]:
        case, share, part = self._problem.case, self._faceting.share, self._faceting.part
        if share > (case.accuracy or WIDE) and not case.is_script:
            surface = f"the surface of '{part}'" if part else "a surface"
            yield (
                f"{surface} seems to be curved, and the cells follow it only roughly. That can "
                f"change the results by about {percent(share)}, which their bars leave out. Mesh "
                "it finer and at second order, or give its .geo file as the mesh"
            )
        for name, body in self._meter.bodies.items() if widest > (case.accuracy or WIDE) else ():
            if body.contact is not None and body.contact.rim.any():
                yield (
                    f"'{name}' may meet the iron that it touches in a step, where B is infinite. "
                    "Then the bar of its force narrows only slowly. Real parts saturate there, "
                    "or leave a gap: give the iron a B-H curve, or accept a wider bar"
                )
        if widest > (case.accuracy or WIDE) and self._problem.has_inner_walls:
            yield (
                "pec names a sheet inside the mesh. The error bars leave out the current that it "
                "carries, so they stay wide on any mesh. Give the sheet a thickness, as a hole"
            )

    def _cell_errors(
        self, estimates: list[Estimate], shares: list[float], accuracy: float
    ) -> Array:
        """Each cell's share of the bars, scaled so that they sum to 1 where the worst just meets
        the accuracy. All then fall alike as the cells shrink."""
        points = self._problem.points
        pairs = zip(estimates, shares, strict=True)
        excess = [min(share / accuracy, _FAR_OFF) ** (1 + each.is_norm) for each, share in pairs]
        worst, cells = max(excess), np.zeros(len(points.volumes))
        for estimate, own in zip(estimates, excess, strict=True):
            if estimate.cells is not None and own > _WELL_WITHIN * min(worst, 1):
                terms = estimate.cells()
                cells = np.maximum(cells, terms * own / (points.total(terms) or 1))
        return np.asarray(cells * worst / (points.total(cells) or 1))
