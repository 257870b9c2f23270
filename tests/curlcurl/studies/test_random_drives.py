"""Random drives into a resistance and an inductance, against the convolution, with bars on.

Each drive is a sum of pieces whose response is known in closed form.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import erf, erfcx
from test_transient import SOLENOID, curve, solenoid, times

END = 0.01


@dataclass(frozen=True)
class Pulse:
    """It starts or is centred `at` a time. `response` is that of a lag with the time constant."""

    at: float
    width: float
    height: float

    @classmethod
    def random(cls, rng):
        """Widths span five decades, and so do heights, since the areas are alike."""
        width = END * 10 ** rng.uniform(-7, -1.5)
        area = END * 10 ** rng.uniform(-2, 0) * rng.choice([-1, 1])
        return cls(rng.uniform(0.1, 0.85) * END, width, float(area / width))


class Box(Pulse):
    @property
    def formula(self):
        middle, half = self.at + self.width / 2, self.width / 2
        return f"where(abs(t - {middle}) < {half}, {self.height}, 0)"

    def response(self, t, tau):
        since = (t[:, None] - [self.at, self.at + self.width]).clip(0)
        return self.height * np.expm1(-since / tau) @ [-1, 1]


class Bell(Pulse):
    @property
    def formula(self):
        return f"{self.height} * exp(-((t - {self.at}) / {self.width})^2)"

    def response(self, t, tau):
        x, lag = (t - self.at) / self.width, self.width / (2 * tau)
        with np.errstate(all="ignore"):
            early = np.exp(-x * x) * erfcx(lag - x)
            late = np.exp(lag * lag - 2 * lag * x) * (1 + erf(x - lag))
        return self.height * np.pi**0.5 * lag * np.where(x < lag, early, late)


def response_to_table(rows, t, tau, initial=0):
    """Exact for straight lines between the rows, from this value at the time 0."""
    starts, values = np.transpose(rows)
    found = initial * np.exp(-t / tau)
    for start, length, value, rise in zip(
        starts, np.diff(starts), values, np.diff(values), strict=False
    ):
        within, slope = (t - start).clip(0, length), rise / (length or 1)
        reached = slope * within - (value - slope * tau) * np.expm1(-within / tau)
        found += reached * np.exp(-(t - start - within).clip(0) / tau)
    return found


def assert_right(found, key, exact, widest=0.03):
    bar = found.error_bars["coils"]["c"][key]
    assert found.converged
    assert abs(curve(found, "coils", "c", key) - exact).max() < bar < widest * abs(exact).max()


def lagging(rng, voltage, start="rest"):
    """The solution, its resistance, and its time constant: from a frame's to the whole run's."""
    tau, frames = END * 10 ** rng.uniform(-0.8, 0.5), int(rng.integers(2, 9))
    time = {"end": END, "frames": frames, "start": start}
    return solenoid(time, voltage=voltage, resistance=SOLENOID / tau), SOLENOID / tau, tau


@pytest.mark.parametrize("seed", range(3))
def test_pulses_in_a_formula(seed):
    rng = np.random.default_rng([1, seed])
    pulses = [kind.random(rng) for kind in (Box, Bell)]
    level, start = rng.normal() * (seed % 3 > 0), "steady" if seed % 2 else "rest"
    formula = " + ".join([str(level), *(each.formula for each in pulses)])
    found, ohms, tau = lagging(rng, formula, start)
    t = times(found)
    exact = level * (1 - (start == "rest") * np.exp(-t / tau))
    assert_right(found, "current", (exact + sum(each.response(t, tau) for each in pulses)) / ohms)


@pytest.mark.parametrize("seed", range(3))
def test_pulses_in_a_table(seed):
    """Every other table is switched at the time 0, and every third is long and noisy."""
    rng = np.random.default_rng([2, seed])
    before, level = rng.normal(size=2) * (seed % 2)
    pulses = [Pulse.random(rng) for _ in range(2)]
    shapes = [each.at + each.width * np.sort(rng.random(4)) for each in pulses]
    grid = np.linspace(0, END, 2 if seed % 3 else 150)
    t = np.unique(np.concatenate([grid, *shapes]))
    values = level + np.interp(t, grid, 1e-5 * rng.normal(size=len(grid)))
    for each, shape in zip(pulses, shapes, strict=True):
        values += np.interp(t, shape, [0, each.height, each.height, 0])
    rows = [[0, before], *np.column_stack([t, values]).tolist()]
    found, ohms, tau = lagging(rng, rows, "steady")
    assert_right(found, "current", response_to_table(rows, times(found), tau, before) / ohms)


@pytest.mark.parametrize("seed", range(3))
def test_a_ripple_on_a_large_current(seed):
    rng = np.random.default_rng([3, seed])
    ripple, omega, phase = 10 ** rng.uniform(-2, 0), rng.uniform(3, 9) / END, rng.uniform(0, 6)
    time = {"end": END, "frames": int(rng.integers(2, 6)), "start": ("steady", "rest")[seed % 2]}
    found = solenoid(time, current=f"100 + {ripple} * sin({omega} * t + {phase})")
    exact = SOLENOID * ripple * omega * np.cos(omega * times(found) + phase)
    assert_right(found, "voltage", exact)
