"""Gives a transient's results their error bars, which are all estimates.

The steps' part is the difference that their estimated error makes. The mesh's part is found at a
few frames, as if the field had come there in one long step. A result has one bar for all frames,
and is judged by its peak.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..quantities.coils import LINKAGE, VOLTAGE
from ..quantities.energy import ENERGY, LOSS, TOTAL_LOSS
from ..quantities.measuring import Measurement, Meter
from ..quantities.readings import ALONG_A_LINE, LINE_BAR, LINE_PEAK
from ..quantities.records import Bar, Result, named
from ..studies.study import Assessor, StudyResults
from ..studies.transient.key_frames import Frames, KeyFrame
from ..studies.transient.study import SHARE_OF_TIME
from ..timing import stage
from .bars import ErrorBars
from .changes import OVER_THE_ROUNDING, ROUNDING, VOLTAGE_PATHS
from .goals import Estimate
from .widest import weight_of

# The estimate of the steps' error is near the error itself, and one long step misses a little of
# what the mesh's errors add up to.
_OVER_THE_STEPS, _OVER_THE_MESH = 1.5, 1.3

Key = tuple[str, tuple[str, ...]]


@dataclass
class _Largest:
    """Over a result's frames. `scale` is None for one that is not judged.

    `between` is about its mean over the run, if the frames all miss the field.
    """

    value: float = 0.0
    between: float = 0.0
    of_rounding: float = 0.0
    of_steps: float = 0.0
    of_mesh: float | None = None
    scale: float | None = None
    weight: float = 1.0

    @property
    def bar(self) -> Bar | None:
        if self.of_mesh is None:
            return None
        if self.scale is None:
            return Bar(self._size, None)
        return Bar(self._size, self.share(self._size), self._is_zero)

    def share(self, size: float) -> float:
        against = self.scale if self._is_zero else self.value
        return size / against if against else float(size and np.inf)

    def weighted_share(self, size: float) -> float:
        return self.weight * self.share(size)

    @property
    def _size(self) -> float:
        return (self.of_mesh or 0) + self.of_steps + self.of_rounding

    @property
    def _is_zero(self) -> bool:
        return self.value <= self._size and self.value < (self.scale or 0)


class TransientBars(Assessor):
    def __init__(self, meter: Meter) -> None:
        self._meter, self._problem, self._bars = meter, meter.problem, ErrorBars(meter)
        time = self._problem.case.time
        assert time is not None
        self._spacing = time.end / time.frames

    @stage("bars")
    def of_run(self, results: StudyResults, frames: Frames) -> StudyResults:
        measurements = [_with_line_peaks(each) for each in results.measurements]
        largest: dict[Key, _Largest] = defaultdict(_Largest)
        on_lines = {name: 0 * _B(line)[:, 0] for name, line in measurements[0].lines.items()}
        for frame, corrected in zip(
            measurements, map(_with_line_peaks, frames.corrected), strict=True
        ):
            self._note_steps(largest, frame, corrected)
            for name, line in frame.lines.items():
                errors = np.linalg.norm(_B(line) - _B(corrected.lines[name]), axis=1)
                on_lines[name] = np.maximum(on_lines[name], _OVER_THE_STEPS * errors)
        if (between := frames.between(self._meter)) is not None:
            for result in _with_line_peaks(between).results:
                if _key(result) in largest:
                    largest[_key(result)].between = _size(result, between)
        of_mesh, cells = self._note_mesh(largest, frames)
        for name, its_points in self._meter.reader.lines.items():
            on_lines[name] += of_mesh[its_points]

        measurements = [_with_bars(each, largest, on_lines) for each in measurements]
        judged = [each for each in largest.values() if each.scale is not None]
        widest = max(each.weighted_share(each.of_steps) for each in judged)
        notes = self._bars.notes(
            max(each.weighted_share((each.of_mesh or 0) + each.of_steps) for each in judged)
        )
        last = replace(results.last, measurement=measurements[-1], cell_errors=cells)
        record = results.time and replace(results.time, widest=widest)
        results = replace(results, measurements=measurements, last=last, time=record)
        return replace(results, notes=(*results.notes, *notes))

    def _note_steps(
        self, largest: dict[Key, _Largest], frame: Measurement, corrected: Measurement
    ) -> None:
        better = {_key(result): result for result in corrected.results}
        for result in frame.results:
            if (key := _key(result)) in better and np.asarray(result.value).dtype == float:
                value, record = np.asarray(result.value), largest[key]
                error = _OVER_THE_STEPS * float(np.linalg.norm(value - better[key].value))
                record.of_steps = max(record.of_steps, error)
                record.value = max(record.value, _size(result, frame))

    def _note_mesh(
        self, largest: dict[Key, _Largest], frames: Frames
    ) -> tuple[Array, Array | None]:
        """Returns the bars of B at the reader's points, and each cell's share of the errors."""
        accuracy, device, points = self._problem.case.accuracy, frames.device, self._problem.points
        at_points, cells, worst = np.zeros(1), np.zeros(len(points.volumes)), 0.0
        for frame in {id(frame): frame for _, frame in frames.key_frames.values()}.values():
            fields = device.fields(frame.now.state, frame.now.rate)
            change, fields = frames.change(frame, fields), device.linearised(fields, frame.pace)
            results = frame.measurement.results
            estimates, B_bars = self._bars.estimates(results, fields, device, change)
            estimates = [self._with_own_scale(each, frame) for each in estimates]
            at_points = np.maximum(at_points, _OVER_THE_MESH * B_bars)
            shares = self._shares(largest, estimates, frames)
            if accuracy:
                own = self._bars.cell_errors(estimates, shares, (1 - SHARE_OF_TIME / 2) * accuracy)
                cells, worst = np.maximum(cells, own), max(worst, float(points.total(own)))
        return at_points, cells * worst / (points.total(cells) or 1) if accuracy else None

    def _with_own_scale(self, estimate: Estimate, frame: KeyFrame) -> Estimate:
        """A voltage's scale grows with the pace, which has no bound just after a jump."""
        if estimate.result.quantity.path not in VOLTAGE_PATHS or frame.before or not estimate.scale:
            return estimate
        pace = max(frame.own_pace, 1 / self._spacing)
        return replace(estimate, scale=estimate.scale * min(pace / frame.pace, 1))

    def _shares(
        self, largest: dict[Key, _Largest], estimates: list[Estimate], frames: Frames
    ) -> list[float]:
        """Take in one frame's estimates. Returns the share of each in its result's peak."""
        sizes = [self._noted(largest[_key(each.result)], each) for each in estimates]
        self._note_rounding(largest, frames)
        records = [largest[_key(each.result)] for each in estimates]
        pairs = zip(records, sizes, strict=True)
        return [0.0 if each.scale is None else each.weighted_share(size) for each, size in pairs]

    def _noted(self, record: _Largest, estimate: Estimate) -> float:
        """Returns the size of its error."""
        if estimate.gain > 1:  # it is over the solve's value, which may be passing through zero
            estimate = replace(estimate, reference=float(np.linalg.norm(estimate.result.value)))
        if (bar := self._bars.applied(estimate).bar) is None:
            return 0.0
        # Values are not shifted to the mean of the two fields, so add that shift to the bar.
        shift = float(np.linalg.norm(np.asarray(estimate.shift).real))
        size = _OVER_THE_MESH * (abs(bar.size) + shift)
        record.of_mesh = max(record.of_mesh or 0, size)
        if estimate.scale is not None and estimate.result.is_shown:
            record.scale = max(record.scale or 0, estimate.scale, record.between)
        record.value = max(record.value, (estimate.reference or 0) * (not estimate.background))
        record.weight = weight_of(estimate.result, self._problem.case)
        return size

    def _note_rounding(self, largest: dict[Key, _Largest], frames: Frames) -> None:
        """Where the field is still, a voltage or a loss is what a step makes of its rounding."""
        fields = {key: max(r.value, r.between, r.scale or 0) for key, r in largest.items()}
        linkages = {names: size for (path, names), size in fields.items() if path == LINKAGE.path}
        for (path, names), record in largest.items():
            if path in VOLTAGE_PATHS:
                own = linkages.get(names) if path == VOLTAGE.path else None
                held = max(linkages.values()) if own is None else own
            elif path in (LOSS.path, TOTAL_LOSS.path):
                held = ROUNDING * fields[ENERGY.path, ()]
            else:
                record.of_rounding = ROUNDING * record.between
                continue
            record.of_rounding = ROUNDING * held / frames.shortest_step
            if record.scale is not None:
                least = min(OVER_THE_ROUNDING * record.of_rounding, held / self._spacing)
                record.scale = max(record.scale, least)


def _key(result: Result) -> Key:
    return result.quantity.path, tuple(subject.name for subject in result.of)


def _size(result: Result, frame: Measurement) -> float:
    # An applied field's own energy grows with the air, and would hide any error.
    background = frame.empty_energy if result.quantity == ENERGY else 0
    return float(np.linalg.norm(np.asarray(result.value) - background))


def _B(line: list[Result]) -> Array:
    (B,) = (np.asarray(each.value) for each in line if each.quantity == ALONG_A_LINE["B"])
    return B.reshape(len(B), -1)


def _with_line_peaks(frame: Measurement) -> Measurement:
    sizes = {name: np.linalg.norm(_B(line), axis=1).max() for name, line in frame.lines.items()}
    peaks = [Result(LINE_PEAK, size, (named(name),)) for name, size in sizes.items()]
    return replace(frame, results=[*frame.results, *peaks])


def _with_bars(
    frame: Measurement, largest: dict[Key, _Largest], on_lines: dict[str, Array]
) -> Measurement:
    results = [replace(result, bar=largest[_key(result)].bar) for result in frame.results]
    lines = {name: [*line, Result(LINE_BAR, on_lines[name])] for name, line in frame.lines.items()}
    return replace(frame, results=results, lines=lines)
