"""The times at which a run stops, and the steps that it may take between them."""

import numpy as np
import pytest

from curlcurl.case.schedule import Schedule
from curlcurl.case.time_settings import Time
from curlcurl.case.waveforms import TimeFormula, TimeTable


@pytest.mark.parametrize(
    "drive, corners, jumps",
    [
        (TimeFormula("sin(40 * t) * exp(-t)"), [], []),
        (TimeFormula("min(t / 0.3, 1)"), [0.3], []),
        (TimeFormula("where(0.4 < t <= 0.4000001, 5, 0)"), [0.4, 0.4000001], [0.4, 0.4000001]),
        (TimeFormula("sign(sin(3 * pi * t))"), [1 / 3, 2 / 3], [1 / 3, 2 / 3]),
        (TimeFormula("abs(t - 0.25) + atan(tan(2 * t))"), [0.25, np.pi / 4], [np.pi / 4]),
        (TimeTable((0, 0.2, 0.5, 0.5, 0.7), (0, 1, 1, -1, 0)), [0.2, 0.5, 0.7], [0.5]),
        (TimeTable(tuple(t := np.linspace(0, 1, 500)), tuple(np.sin(t))), [], []),
    ],
    ids=lambda each: getattr(each, "formula", ""),
)
def test_a_run_stops_at_the_corners_and_at_the_frames(drive, corners, jumps):
    segments = list(Schedule(Time(1.0, frames=2), {"drive": drive}).segments())
    assert [each.start for each in segments] == pytest.approx([0, *corners], abs=1e-12)
    assert [each.start for each in segments if each.starts_with_jump] == pytest.approx([0, *jumps])
    stops = [stop for each in segments for stop in each.stops]
    assert stops == pytest.approx(sorted({*corners, 0.5, 1}))


def test_each_side_of_a_jump_has_its_own_value():
    schedule = Schedule(Time(1.0, frames=2), {"drive": TimeFormula("t + (t >= 0.5)")})
    before, after = schedule.segments()
    assert [schedule.at(0.5, each)[0] for each in (before, after)] == pytest.approx([0.5, 1.5])


def test_no_step_passes_over_a_smooth_pulse_or_a_whole_wave():
    for formula, longest in (
        ("exp(-((t - 0.37) / 0.001)^2)", 0.37),
        ("sin(128 * pi * t)", 1 / 128),
    ):
        schedule = Schedule(Time(1.0, frames=1), {"drive": TimeFormula(formula)})
        assert longest / 8 < schedule.longest_step(0, 1, next(schedule.segments())) < longest


def test_a_table_that_does_not_cover_the_run_is_pointed_out():
    def notes(*rows):
        return " ".join(Schedule(Time(1.0), {"v": TimeTable(*zip(*rows, strict=True))}).notes())

    assert "ends at 0.5 s, before the run does" in notes((0, 0), (0.5, 1))
    assert "starts at 0.1 s" in notes((0.1, 1), (1, 2))
    assert "such as t (ms)" in notes((0, 0), (200, 1), (400, 0))
    assert notes((0, 0), (0.1, 1), (0.2, 1)) == ""
