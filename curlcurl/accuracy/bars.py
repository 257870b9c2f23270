"""Gives each step of a study its error bars."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..quantities.fields import Fields
from ..quantities.forces import FORCE, TORQUE
from ..quantities.measuring import Meter
from ..quantities.readings import LINE_BAR
from ..quantities.records import WIDE, Result, percent
from ..studies.formulation import FieldEquations
from ..studies.study import Assessor, Step
from ..studies.transient.key_frames import Change
from ..timing import stage
from .changes import ChangeErrors, ChangingCircuitErrors, induced
from .circuit_errors import CircuitErrors
from .coil_bars import CoilErrors
from .complementary import Complement, Gaps
from .energy_bars import LossErrors, energy_estimates
from .estimates import StepErrors
from .faceting import FLOOR_OF_A_SECTION, Faceting, faceting
from .field_bars import field_estimates
from .force_bars import force_estimates
from .goals import Estimate
from .reading_bars import ReadingErrors

# Of the accuracy. A result that is further within it does not shape the next mesh.
_WELL_WITHIN, _FAR_OFF = 0.3, 1e6
# Eddy currents or a force can put the truth beyond both fields' values. At degree 3 in 2D, a bar
# that is twice as wide costs only a quarter more cells.
_MARGIN_OF_A_SECTION = 2


class ErrorBars(Assessor):
    """It keeps what the steps of a sweep can share."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._problem = meter, meter.problem
        self._shared: tuple[complex, dict[str, Gaps]] | None = None

    @stage("bars")
    def of_step(self, step: Step, formulation: FieldEquations) -> Step:
        measurement, case = step.measurement, self._problem.case
        estimates, B_bars = self.estimates(measurement.results, step.fields, formulation)
        judged = list(map(self.applied, estimates))
        results = {id(result): result for result in measurement.results}
        results |= {id(each.result): new for each, new in zip(estimates, judged, strict=True)}
        shares = [(result.bar and result.bar.share) or 0.0 for result in judged]
        lines = {
            name: [*line, Result(LINE_BAR, B_bars[self._meter.reader.lines[name]])]
            for name, line in measurement.lines.items()
        }
        warnings = *measurement.warnings, *self.notes(max(shares))
        measurement = replace(
            measurement, results=list(results.values()), lines=lines, warnings=warnings
        )
        cells = self.cell_errors(estimates, shares, case.accuracy) if case.accuracy else None
        return replace(step, measurement=measurement, cell_errors=cells)

    def estimates(
        self,
        results: list[Result],
        fields: Fields,
        formulation: FieldEquations,
        change: Change | None = None,
    ) -> tuple[list[Estimate], Array]:
        """Those of a step's results, and the bars of B at the probes and along the lines.

        In a transient, the voltages and the eddy currents may be due to a `change` in the fields.
        """
        rate, reader = fields.coils.rate, self._meter.reader
        known = self._shared[1] if self._shared and self._shared[0] == rate else None
        errors = StepErrors(self._complement, formulation, fields, known)
        self._shared = (rate, errors.per_ampere) if errors.law.is_linear else None

        changing, circuits = errors, CircuitErrors(errors)
        if change is not None:
            changing = ChangeErrors(errors, change)
            circuits = ChangingCircuitErrors(errors, changing)
        readings = ReadingErrors(errors, circuits, reader, self._problem.case.accuracy)
        estimates = [
            *self._estimates(errors, changing, circuits, results),
            *readings.estimates(results),
        ]
        margin = _MARGIN_OF_A_SECTION if self._problem.model.is_section else 1
        estimates = [replace(each, size=each.size and margin * each.size) for each in estimates]
        return estimates, margin * readings.B_bars if reader.lines else np.zeros(1)

    def applied(self, estimate: Estimate) -> Result:
        """The result with its bar."""
        # A mesh file is all that is known of the geometry, and no finer mesh could do better.
        faceting = self._faceting if self._problem.case.is_script else Faceting()
        floor = FLOOR_OF_A_SECTION * self._problem.model.is_section
        return estimate.applied(replace(faceting, floor=floor))

    @cached_property
    def _complement(self) -> Complement:
        return Complement(self._problem)

    @cached_property
    def _faceting(self) -> Faceting:
        return faceting(self._problem)

    def _estimates(
        self,
        errors: StepErrors,
        changing: StepErrors,
        circuits: CircuitErrors,
        results: list[Result],
    ) -> Iterator[Estimate]:
        meter, coils = self._meter, CoilErrors(errors, circuits)
        yield from energy_estimates(errors, circuits, results)
        of_coils = coils.estimates(results)
        yield from of_coils if changing is errors else induced(of_coils, changing, circuits)
        reported = (
            coils.mean_terminals if errors.currents and not errors.regime.is_transient else None
        )
        yield from LossErrors(changing, circuits).estimates(results, reported)
        if not self._problem.is_device:
            yield from field_estimates(errors, meter.reader, results)
        forces, torques = ([r for r in results if r.quantity == kind] for kind in (FORCE, TORQUE))
        skin = meter.resolution(errors.fields)
        for body, *both in zip(meter.bodies.values(), forces, torques, strict=True):
            yield from force_estimates(errors, circuits, body, body.is_by_currents(skin), *both)

    def notes(self, widest: float) -> Iterator[str]:
        """What may explain a bar of this share, or is not in the bars."""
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
        if widest > (case.accuracy or WIDE) and self._problem.meshed.has_inner_walls:
            yield (
                "pec names a sheet inside the mesh. The error bars leave out the current that it "
                "carries, so they stay wide on any mesh. Give the sheet a thickness, as a hole"
            )

    def cell_errors(self, estimates: list[Estimate], shares: list[float], accuracy: float) -> Array:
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
