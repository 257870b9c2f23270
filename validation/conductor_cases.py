"""Solid conductors, and TEAM 15, 21a and 28. None of them has mesh sizes."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from closed_forms import MU_0, Ring, coil_over_plate, two_wires_impedance, wire_impedance
from comparing import CASES, MEASURED, OURS, Finding, Solved, measured, panels, run

_COPPER, _RADIUS = 5.8e7, 5e-3
_DEPTHS_IN_THE_RADIUS = np.array([1.0, 3, 10])
_WEDGES = 12  # in the whole of TEAM 15 and of TEAM 28
# Measured by Karl, Fetzer, Kurz, Lehner and Rucker.
_DISC_NEWTONS, _FLOATING_MILLIMETRES = 0.107 * 9.81, 11.3


def wire(out: Path) -> list[Finding]:
    ratios = np.array([0.5, 1, 2, 3, 5, 10])
    found = _swept("wire", out / "wire", _frequencies(ratios))
    at_dc = 1e-3 / (_COPPER * np.pi * _RADIUS**2 / 8)
    ours = np.array([_complex(step["impedance"], "matrix")[0, 0] for step in found.step.values()])
    exact = wire_impedance(ratios) + 1j * ratios**2 * np.log(3)

    figure, ((axes,),) = panels(1, 1, "A round wire")
    fine = np.linspace(0.1, 10)
    axes.plot(fine, wire_impedance(fine).real, "k", linewidth=1, label="Bessel's functions")
    axes.plot(ratios, ours.real / at_dc, "o", **OURS)
    axes.set(xlabel="radius over skin depth", ylabel="resistance over that at DC")
    axes.legend()
    figure.savefig(out / "wire.png")

    error = found.summary["coils"]["wire"]["resistance"] / at_dc - 1
    return [Finding("DC resistance", error, 0.01), *_parts(ours / at_dc, exact, ""), found.cost]


def two_wires(out: Path) -> list[Finding]:
    findings, at_dc = [], 2 * 3e-3 / (_COPPER * np.pi * _RADIUS**2 / 2)
    for apart in (2.2, 2.5, 4):
        flag = f"--parameter=distance={5 * apart}"
        frequencies = _frequencies(_DEPTHS_IN_THE_RADIUS)
        found = _swept("two_wires", out / f"two_wires-{apart}", frequencies, flag)
        lines = [step["circuits"]["line"] for step in found.step.values()]
        ours = np.array([_complex(each, "voltage") / _complex(each, "current") for each in lines])
        exact = np.array([two_wires_impedance(apart, each) for each in _DEPTHS_IN_THE_RADIUS])
        findings += [*_parts(ours / at_dc, exact, f"{apart} radii apart: "), found.cost]
    return findings


def haefner(out: Path) -> list[Finding]:
    data, findings = measured("haefner"), []
    for shape in np.unique(data["shape"]):
        rows, ohms_a_metre = data[data["shape"] == shape], 1 / (_COPPER * shape * 1e-4)
        frequencies = rows["p"] ** 2 * ohms_a_metre / (2 * MU_0)
        found = _swept(
            "bar", out / f"bar-{shape:g}", frequencies, f"--parameter=width={10 * shape}"
        )
        for row, step in zip(rows, found.summary.get("steps", [found.summary]), strict=True):
            ratio = step["impedance"]["matrix"][0][0] / step["coils"]["bar"]["resistance"]
            what = f"{shape:g} to 1, at p = {row['p']:g}: {ratio:.3f} against {row['ratio']}"
            findings.append(Finding(what, ratio / row["ratio"] - 1, 0.04))
        findings.append(found.cost)
    return findings


def team15(out: Path) -> list[Finding]:
    found = run(CASES / "team15.toml", out / "team15", ranks=2)
    coil, omega = Ring(6.15e-3, 12.4e-3, 0.88e-3, 7.03e-3), 1800 * np.pi
    exact = 3790**2 * coil_over_plate(coil, 12.22e-3, 3.06e7, omega)
    ours = _WEDGES * _complex(found.summary["impedance"], "matrix")[0, 0]
    return [
        Finding(f"{ours.real:.2f} ohm against {exact.real:.2f}", ours.real / exact.real - 1, 0.01),
        Finding(
            f"{1e3 * ours.imag / omega:.2f} mH against {1e3 * exact.imag / omega:.2f}",
            ours.imag / exact.imag - 1,
            0.01,
        ),
        found.warnings,
        found.cost,
    ]


def team21a(out: Path) -> list[Finding]:
    found, findings = run(CASES / "team21a.toml", out / "team21a", ranks=2), []
    for slits, loss in measured("team21a"):
        ours = 4 * found.step[slits]["losses"]["plate"]
        findings.append(
            Finding(f"{slits:g} slits: {ours:.3f} W against {loss}", ours / loss - 1, 0.04)
        )
    return [*findings, found.warnings, found.cost]


def team28(out: Path) -> list[Finding]:
    found = run(CASES / "team28.toml", out / "team28", ranks=2)
    heights, steps = list(found.step), list(found.step.values())
    lifts = _WEDGES * np.array([step["forces"]["disc"]["force"][2] for step in steps])
    bars = _WEDGES * np.array([step["error_bars"]["forces"]["disc"]["force"] for step in steps])
    (floating,) = CubicSpline(heights, lifts).solve(_DISC_NEWTONS, extrapolate=False)

    figure, ((axes,),) = panels(1, 1, "TEAM 28: the lift on the disc")
    axes.errorbar(heights, lifts, bars, marker=".", capsize=3, **OURS)
    axes.axhline(_DISC_NEWTONS, color="gray", linestyle="--", label="weight")
    axes.plot(_FLOATING_MILLIMETRES, _DISC_NEWTONS, **MEASURED, label="measured")
    axes.set(xlabel="height (mm)", ylabel="force (N)")
    axes.legend()
    figure.savefig(out / "team28.png")

    what = f"floats at {floating:.2f} mm: millimetres from the measured {_FLOATING_MILLIMETRES}"
    return [Finding(what, floating - _FLOATING_MILLIMETRES, 0.5, ".2f"), found.warnings, found.cost]


def _frequencies(depths_in_the_radius: Any) -> Any:
    return depths_in_the_radius**2 / (np.pi * MU_0 * _COPPER * _RADIUS**2)


def _swept(name: str, folder: Path, frequencies: Any, *flags: str) -> Solved:
    listed = ",".join(map(str, frequencies))
    return run(CASES / f"{name}.toml", folder, f"--frequency={listed}", *flags, ranks=2)


def _complex(found: dict[str, Any], key: str) -> Any:
    return np.array(found[key]) + 1j * np.array(found[f"{key}_imag"])


def _parts(ours: Any, exact: Any, subject: str) -> list[Finding]:
    return [
        Finding(f"{subject}{word}, largest error", abs(part(ours) / part(exact) - 1).max(), 0.01)
        for word, part in (("resistance", np.real), ("reactance", np.imag))
    ]
