"""Gives a transient's results their error bars, which are all estimates.

The steps' part is the difference that their estimated error makes. The mesh's part is found at a
few frames, as if the field had come there in one long step. A result has one bar for all frames,
and is judged by its peak.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..quantities.energy import ENERGY
from ..quantities.measuring import Measurement, Meter
from ..quantities.readings import ALONG_A_LINE, LINE_BAR, LINE_PEAK
from ..quantities.records import Bar, Result, named
from ..studies.study import StudyResults
from ..studies.transient.frames import Frames
from ..studies.transient.study import SHARE_OF_TIME
from ..timing import stage
from .bars import ErrorBars
from .goals import Estimate
from .widest import weight_of

# The estimate of the steps' error is near the error itself, and one long step misses a little of
# what the mesh's errors add up to.
_OVER_THE_STEPS, _OVER_THE_MESH = 1.5, 1.3

Key = tuple[str, tuple[str, ...]]


@dataclass
class _Largest:
    """Over a result's frames. `scale` is None for one that is not judged."""

    value: float = 0.0
    of_steps: float = 0.0
    of_mesh: float | None = None
    scale: float | None = None
    weight: float = 1.0

    @property
    def bar(self) -> Bar | None:
        if self.of_mesh is None:
            return None
        size = self.of_mesh + self.of_steps
        if self.scale is None:
            return Bar(size, None)
        return Bar(size, self.share(size), self._is_zero)

    def share(self, size: float) -> float:
        against = self.scale if self._is_zero else self.value
        return size / against if against else float(size and np.inf)

    def weighted_share(self, size: float) -> float:
        return self.weight * self.share(size)

    @property
    def _is_zero(self) -> bool:
        return self.value <= (self.of_mesh or 0) + self.of_steps and self.value < (self.scale or 0)


class TransientBars:
    """A transient study's `RunAssessor`."""

    def __init__(self, meter: Meter) -> None:
        self._meter, self._problem, self._bars = meter, meter.problem, ErrorBars(meter)

    @stage("bars")
    def __call__(self, results: StudyResults, frames: Frames) -> StudyResults:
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
                # An applied field's own energy grows with the air, and would hide any error.
                value = value - frame.empty_energy if result.quantity == ENERGY else value
                record.value = max(record.value, float(np.linalg.norm(value)))

    def _note_mesh(
        self, largest: dict[Key, _Largest], frames: Frames
    ) -> tuple[Array, Array | None]:
        """Returns the bars of B at the reader's points, and each cell's share of the errors."""
        accuracy, device, points = self._problem.case.accuracy, frames.device, self._problem.points
        at_points, cells, worst = np.zeros(1), np.zeros(len(points.volumes)), 0.0
        for frame in {id(frame): frame for _, frame in frames.key_frames.values()}.values():
            fields = device.linearised(device.fields(frame.state, frame.rate), frame.pace)
            estimates, B_bars = self._bars.estimates(frame.measurement.results, fields, device)
            at_points = np.maximum(at_points, _OVER_THE_MESH * B_bars)
            shares = list(self._noted(largest, estimates))
            if accuracy:
                own = self._bars.cell_errors(estimates, shares, (1 - SHARE_OF_TIME / 2) * accuracy)
                cells, worst = np.maximum(cells, own), max(worst, float(points.total(own)))
        return at_points, cells * worst / (points.total(cells) or 1) if accuracy else None

    def _noted(self, largest: dict[Key, _Largest], estimates: list[Estimate]) -> Iterator[float]:
        """Take in one frame's estimates. Yields the share of each in its result's peak."""
        for estimate in estimates:
            record, bar = largest[_key(estimate.result)], self._bars.applied(estimate).bar
            if bar is None:
                yield 0.0
                continue
            # The values are the solve's own, so the way to the two fields' mean is error too.
            size = _OVER_THE_MESH * (
                abs(bar.size) + float(np.linalg.norm(np.asarray(estimate.shift).real))
            )
            record.of_mesh = max(record.of_mesh or 0, size)
            if estimate.scale is not None and estimate.result.is_shown:
                record.scale = max(record.scale or 0, estimate.scale)
            record.value = max(record.value, (estimate.reference or 0) * (not estimate.background))
            record.weight = weight_of(estimate.result, self._problem.case)
            yield record.weighted_share(size) if record.scale is not None else 0.0


def _key(result: Result) -> Key:
    return result.quantity.path, tuple(subject.name for subject in result.of)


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
