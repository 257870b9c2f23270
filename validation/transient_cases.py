"""TEAM 4 and TEAM 24."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from comparing import CASES, MEASURED, OURS, Finding, Solved, measured, panels, run

# TEAM 4 has no measurement. These were computed by aurora-multiphysics/canary.
_PEAK_AMPERES, _PEAK_WATTS = 3451, 115.1
_MOST_SECONDS_FOR_TEAM24 = 900
# For each measured column: its unit, the keys of our result, what takes that to it, and its limit.
_OF_TEAM24: dict[str, tuple[str, tuple[str | int, ...], float, float]] = {
    "current": ("A", ("circuits", "supply", "current"), 1, 0.04),
    "flux": ("1e-4 Wb", ("fluxes", "pole"), 2e4, 0.06),
    "torque": ("N m", ("forces", "rotor", "torque", 2), 2, 0.08),
}


def team4(out: Path) -> list[Finding]:
    """An eighth of the brick carries half of its current."""
    found, findings = run(CASES / "team4.toml", out / "team4", ranks=2), []
    figure, (grid,) = panels(1, 2, "TEAM 4: a brick in a falling field")
    kinds = (
        ("A", 2 * _curve(found, ("coils", "brick", "current")), _PEAK_AMPERES),
        ("W", 8 * _curve(found, ("losses", "brick")), _PEAK_WATTS),
    )
    for axes, (unit, ours, peak) in zip(grid, kinds, strict=True):
        times = 1e3 * np.array(list(found.step))
        axes.plot(times, ours, **OURS)
        axes.axhline(peak, color="gray", linestyle="--", label="canary's peak")
        axes.set(xlabel="time (ms)", ylabel=unit)
        axes.legend()
        what = (
            f"peak of {ours.max():,.1f} {unit} near {times[ours.argmax()]:g} ms, against {peak:,}"
        )
        findings.append(Finding(what, ours.max() / peak - 1, 0.03))
    figure.savefig(out / "team4.png")
    return [*findings, _balance(found), found.warnings, found.cost]


def team24(out: Path) -> list[Finding]:
    case = CASES / "team24.toml"
    found = run(case, out / "team24", ranks=2, seconds=_MOST_SECONDS_FOR_TEAM24)
    return [*_against_the_rig(found, out), _balance(found), found.cost]


def _against_the_rig(found: Solved, out: Path) -> list[Finding]:
    """Between the frames, and from the start at zero, our curves are interpolated."""
    data, times, findings = measured("team24")[1:], [0, *found.step], []
    figure, grid = panels(1, 3, "TEAM 24. Measured by Allen and Rodger")
    for axes, (name, (unit, keys, factor, limit)) in zip(
        grid.flat, _OF_TEAM24.items(), strict=True
    ):
        ours = np.append(0, factor * _curve(found, keys))
        errors = PchipInterpolator(times, ours)(data["time"]) - data[name]
        what = f"{name}, ending at {ours[-1]:.3g} {unit}: RMS error over the final {data[name][-1]}"
        findings.append(Finding(what, float(np.sqrt(np.mean(errors**2))) / data[name][-1], limit))
        axes.plot(times, ours, **OURS)
        axes.plot(data["time"], data[name], **MEASURED, label="measured")
        axes.set(xlabel="time (s)", ylabel=f"{name} ({unit})")
    grid[0, 0].legend()
    figure.savefig(out / "team24.png")
    return findings


def _balance(found: Solved) -> Finding:
    what = f"the energy's balance, over {found.summary['time']['steps']} steps"
    return Finding(what, found.summary["energy_balance"]["mismatch"], 0.01)


def _curve(found: Solved, keys: Sequence[str | int]) -> Any:
    values = list(found.step.values())
    for key in keys:
        values = [each[key] for each in values]
    return np.array(values)
