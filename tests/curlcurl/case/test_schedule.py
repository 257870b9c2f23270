"""The times at which a run stops, and the steps that it may take between them."""

import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.case.schedule import Schedule
from curlcurl.case.time_settings import Time
from curlcurl.case.waveforms import TimeFormula, TimeTable

BRIEF = [0.4123 - 1e-8, 0.4123 + 1e-8]


@pytest.mark.parametrize(
    "drive, corners, jumps",
    [
        (TimeFormula("sin(40 * t) * exp(-t)"), [], []),
        (TimeFormula("min(t / 0.3, 1)"), [0.3], []),
        (TimeFormula("where(0.4 < t <= 0.4000001, 5, 0)"), [0.4, 0.4000001], [0.4, 0.4000001]),
        (TimeFormula("abs(t - 0.4123) < 1e-8"), [*BRIEF, 0.4123], BRIEF),
        (TimeFormula("100 + 1e-5 * (t > 0.3)"), [0.3], [0.3]),
        (TimeFormula("sign(sin(3 * pi * t))"), [1 / 3, 2 / 3], [1 / 3, 2 / 3]),
        (TimeFormula("abs(t - 0.25) + atan(tan(2 * t))"), [0.25, np.pi / 4], [np.pi / 4]),
        (TimeTable((0, 0.2, 0.5, 0.5, 0.7), (0, 1, 1, -1, 0)), [0.2, 0.5, 0.7], [0.5]),
        (TimeTable(tuple(t := np.linspace(0, 1, 500)), tuple(np.sin(t))), [], []),
    ],
    ids=lambda each: getattr(each, "formula", ""),
)
def test_a_run_stops_at_the_corners_and_at_the_frames(drive, corners, jumps):
    segments = list(Schedule(Time(1.0, frames=2), {"drive": drive}, ["drive"]).segments())
    assert [each.start for each in segments] == pytest.approx([0, *sorted(corners)], abs=1e-12)
    assert [each.start for each in segments if each.starts_with_jump] == pytest.approx([0, *jumps])
    stops = [stop for each in segments for stop in each.stops]
    assert stops == pytest.approx(sorted({*corners, 0.5, 1}))


def test_a_table_of_current_gives_a_frame_the_slope_of_its_last_row():
    t = np.linspace(0, 1, 500)
    schedule = schedule_of(zip(t, np.sin(t), strict=True), is_voltage=False)
    assert [each.end for each in schedule.segments()] == [t[-2], 1]


def test_each_side_of_a_jump_has_its_own_value():
    schedule = Schedule(Time(1.0, frames=2), {"drive": TimeFormula("t + (t >= 0.5)")})
    before, after = schedule.segments()
    assert [schedule.at(0.5, each)[0] for each in (before, after)] == pytest.approx([0.5, 1.5])


def schedule_of(drive, start="rest", frames=1, is_voltage=True):
    drive = TimeFormula(drive) if isinstance(drive, str) else TimeTable(*zip(*drive, strict=True))
    return Schedule(Time(1.0, start, frames), {"drive": drive}, ["drive"] * is_voltage)


@pytest.mark.parametrize(
    "drive, before",
    [
        ("where(t <= 0, 3, 0)", 3),
        ("where(t < 0, 3, 0)", 3),
        ("3 - sign(t)", 4),
        ("3 + sin(1e4 * t)", 3),
        ("3 + sqrt(t)", 3),
        ([(0, 3), (0, 0), (1, 0)], 3),
        ([(-1, 2), (0, 3), (0, 0), (1, 0)], 3),
    ],
    ids=str,
)
def test_steady_is_the_state_just_before_the_start(drive, before):
    schedule = schedule_of(drive, "steady")
    assert schedule.initial == pytest.approx([before], abs=1e-12) and schedule.peaks >= before
    assert schedule_of(drive).initial == [0]


@pytest.mark.parametrize(
    "drive, start, stop, is_voltage",
    [
        ("exp(-((t - 0.37) / 0.001)^2)", 0.3, 0.5, True),
        ("sin(128 * pi * t)", 0.25, 0.5, True),
        ("1 + 1e7 * exp(-((t - 0.3700123) / 1e-8)^2)", 0.3, 0.5, True),
        ("1 + 1e7 / (1 + ((t - 0.3700123) / 1e-8)^2)", 0.3, 0.5, True),
        ("1e4 * exp(-t / 1e-6) + exp(-((t - 0.37) / 0.001)^2)", 0.3, 0.5, True),
        ("100 * t + 1e-3 * sin(1e5 * pi * t)", 0.99, 1, False),
    ],
    ids=["pulse", "wave", "between samples", "with tails", "after a spike", "quick ripple"],
)
def test_no_step_passes_over(drive, start, stop, is_voltage):
    schedule = schedule_of(drive, is_voltage=is_voltage)
    (segment,) = schedule.segments()
    assert not schedule.allows(start, stop - start, segment, None, 0.004)
    assert schedule.allows(start, 1e-7, segment, None, 0.004)


def test_the_estimate_of_the_error_gets_a_voltage_with_its_true_area():
    schedule = schedule_of("t + 1e6 * exp(-((t - 0.37) / 1e-8)^2)")
    (segment,) = schedule.segments()
    mean = 0.4 + 0.01 * np.pi**0.5 / 0.2
    assert schedule.true_to_area([0.5, 0.3], [5, -5], segment) == pytest.approx([mean])


@pytest.mark.parametrize(
    "drive, message",
    [
        ("where(sin(2 * pi * 5e4 * t + 1) > 0, 1, 0)", "the drives have 100,000 corners"),
        ("where(abs(t - 0.3) < 1e-11, 1e9, 0)", "pulse at t = 0.3 s that is too brief"),
        ([(0.3, 0), (0.3, 1e9), (0.3 + 1e-11, 1e9), (0.3 + 1e-11, 0)], "too brief"),
    ],
    ids=str,
)
def test_what_no_run_could_follow_is_refused(drive, message):
    with pytest.raises(InputError, match=message):
        schedule_of(drive)


@pytest.mark.parametrize(
    "formula",
    [
        "sin(9 * t) * cos(20 * t) - tan(3 * t) + 1 / (t - 0.5) + (t - 0.3)^-2 - (t - 0.6)^3",
        "asin(t) - acos(t) * atan(t) + sinh(t) / cosh(t - 0.5) + tanh(t) - erf(t)",
        "sqrt(t) - log(t) + 2^-t + t^1.5 + t^t + hypot(t - 0.5, 0.1) - log10(t)",
        "atan2(sin(9 * t), cos(9 * t)) + abs(t - 0.2) * sign(0.7 - t)",
        "where(0.2 < t <= 0.4 or t >= 0.8, min(t, 0.3), max(-t, -0.6)) + (t != 2) - (not t > 0.5)",
    ],
)
def test_a_formula_stays_within_its_bounds(formula, rng):
    drive, starts = TimeFormula(formula), rng.uniform(0.001, 0.9, 300)
    lengths = 10 ** rng.uniform(-6, -1, 300)
    seen = np.ptp(drive(starts[:, None] + lengths[:, None] * np.linspace(0, 1, 50)), axis=1)
    spreads = drive.spread(starts, starts + lengths)
    assert (seen <= spreads + 1e-9).all() and np.median(spreads - 20 * seen) < 0


def test_a_table_that_does_not_cover_the_run_is_pointed_out():
    def notes(*rows):
        return " ".join(Schedule(Time(1.0), {"v": TimeTable(*zip(*rows, strict=True))}).notes())

    assert "ends at 0.5 s, before the run does" in notes((0, 0), (0.5, 1))
    assert "starts at 0.1 s" in notes((0.1, 1), (1, 2))
    assert "such as t (ms)" in notes((0, 0), (200, 1), (400, 0))
    assert notes((0, 0), (0.1, 1), (0.2, 1)) == ""
    assert "2 row(s) before 0 are left out" in notes((-2, 0), (-1, 1), (0, 1), (1, 2))
    assert notes((-1, 0), (0, 0), (1, 2)) == ""
