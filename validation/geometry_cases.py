"""Devices from their parts alone, in open space."""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from comparing import CASES, HERE, OURS, Finding, Solved, measured, panels, run

_EXAMPLES = HERE.parent / "curlcurl/cli/examples"
# By an axisymmetric solve with quartic elements graded to a micrometre, which is good to 4e-5.
_PLUNGER_INDUCTANCE, _PLUNGER_FORCE = 2 * 6.93386e-3, -0.311155
# By the magnet's image in a plate that is endless and perfectly permeable, at gaps in millimetres.
_HOLDING_FORCES = {0: -3.709, 0.127: -2.131}
_MOST_SECONDS_FOR_THE_STROKE = 180


def plunger(out: Path) -> list[Finding]:
    findings = []
    for step_file in (_EXAMPLES / "plunger/plunger.step", CASES / "plunger_metres.step"):
        case, name = _EXAMPLES / "plunger/plunger.toml", step_file.name
        found = run(case, out / step_file.stem, f"--geometry={step_file}")
        ((inductance,),), force = found.summary["inductance"]["matrix"], _force(found, "Plunger")
        findings += [
            Finding(
                f"{name}: {1e3 * inductance:.3f} mH", inductance / _PLUNGER_INDUCTANCE - 1, 0.01
            ),
            Finding(f"{name}: {force:.4f} N", force / _PLUNGER_FORCE - 1, 0.01),
            found.warnings,
            found.cost,
        ]
    return findings


def stroke(out: Path) -> list[Finding]:
    """The materials are linear, so the co-energy is the energy."""
    case = _EXAMPLES / "plunger/stroke.toml"
    found = run(case, out / "stroke", seconds=_MOST_SECONDS_FOR_THE_STROKE)
    places, steps = np.array(list(found.step)), list(found.step.values())
    forces = [step["forces"]["Plunger"]["force"][2] for step in steps]
    bars = [step["error_bars"]["forces"]["Plunger"]["force"] for step in steps]
    changes = np.array([step["energy"] for step in steps]) - steps[0]["energy"]
    work = CubicSpline(places, forces).antiderivative()

    figure, ((left, right),) = panels(1, 2, "The plunger's stroke")
    left.errorbar(1e3 * places, forces, bars, marker=".", capsize=3, **OURS)
    left.set(xlabel="stroke (mm)", ylabel="force (N)")
    fine = np.linspace(places[0], places[-1])
    right.plot(1e3 * fine, 1e3 * work(fine), label="integral of the force")
    right.plot(1e3 * places, 1e3 * changes, "ko", fillstyle="none", label="change of co-energy")
    right.set(xlabel="stroke (mm)", ylabel="mJ")
    right.legend()
    figure.savefig(out / "stroke.png")

    what = f"work over {len(places)} places, against a change of {1e3 * changes[-1]:.3f} mJ"
    return [Finding(what, work(places[-1]) / changes[-1] - 1, 0.01), found.warnings, found.cost]


def holding(out: Path) -> list[Finding]:
    gaps = ",".join(map(str, _HOLDING_FORCES))
    case = _EXAMPLES / "holding/holding.toml"
    found, findings = run(case, out / "holding", f"--parameter=gap={gaps}", ranks=2), []
    for gap, exact in _HOLDING_FORCES.items():
        force = found.step[gap]["forces"]["magnet"]["force"][2]
        findings.append(Finding(f"gap {gap} mm: {force:.3f} N", force / exact - 1, 0.03))
    return [*findings, found.warnings, found.cost]


def team20_whole(out: Path) -> list[Finding]:
    case = CASES / "team20_whole.toml"
    found = run(case, out / "team20_whole", ranks=2, seconds=None)
    force, exact = -_force(found, "pole"), measured("team20")["force"][-1]
    what = f"force at 5,000 A: {force:.2f} N against {exact}"
    return [Finding(what, force / exact - 1, 0.035), found.warnings, found.cost]


def _force(found: Solved, body: str) -> float:
    return float(found.summary["forces"][body]["force"][2])
