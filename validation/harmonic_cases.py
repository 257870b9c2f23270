"""TEAM 7 and TEAM 6."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from closed_forms import conducting_shell
from comparing import MEASURED, OURS, Finding, Solved, measured, panels, solve

_CREDIT = "Measured by Fujiwara and Nakata (1990)"
_LIMITS = {50: 0.025, 200: 0.04}
_PARTS = (("Re", np.real, "C0"), ("Im", np.imag, "C1"))
# Points on the plate's faces and edges are moved this far into the metal, in millimetres.
_INSIDE = 1e-3
_FACES = {"top": 19 - _INSIDE, "bottom": _INSIDE}


def team7(out: Path) -> list[Finding]:
    printed = measured("team7_jy")
    x = np.unique(printed["x"])
    inside = np.where(x == 18, x - _INSIDE, x + _INSIDE)
    probes = [f"--probe={at / 1e3},0.072,{z / 1e3}" for z in _FACES.values() for at in inside]
    run = solve("team7", out, ranks=2)
    finer = solve("team7", out / "finer", "--accuracy=0.01", ranks=2, less=r"(?s)\[lines.*")
    # These probes lie on the plate's edges, so they are read on that mesh, and not adapted for.
    flags = f"--mesh={finer.folder / 'mesh.msh'}", "--degree=2", "--no-error-bars", *probes
    probed = solve("team7", out / "probed", *flags, ranks=2, less=r"accuracy = .*")

    findings = _flux_density(run, out) + _eddy_current(probed, printed, out)
    for frequency, step in finer.step.items():
        loss, ((resistance,),) = step["losses"]["plate"], step["impedance"]["matrix"]
        what = f"power over the loss of {loss:.3f} ± {step['error_bars']['total_loss']:.3f} W"
        findings += [
            Finding(f"{frequency:g} Hz: {what}, less 1", resistance / (2 * loss) - 1, 1e-6, ".0e"),
            Finding(f"{frequency:g} Hz: steps", step["iterations"], 60, "d"),
        ]
    without_lines = replace(finer.cost, what=f"without the lines: {finer.cost.what}")
    return [*findings, run.warnings, run.cost, without_lines]


def _flux_density(run: Solved, out: Path) -> list[Finding]:
    data, findings = measured("team7_bz"), []
    figure, grid = panels(2, 2, f"TEAM 7: Bz above the plate. {_CREDIT}")
    for row, frequency in zip(grid, _LIMITS, strict=True):
        errors, peaks = [], []
        for axes, (name, y) in zip(row, {"A1-B1": 72, "A2-B2": 144}.items(), strict=True):
            line, given = run.line(name), data[data["y"] == y]
            line = line[line["frequency"] == frequency]
            ours = 1e4 * (line["Bz"] + 1j * line["Bz_imag"])
            theirs = given[f"B_{frequency}_0"] - 1j * given[f"B_{frequency}_90"]
            _both_parts(axes, given["x"], ours, theirs)
            axes.set(title=f"{name}, {frequency} Hz", xlabel="x (mm)", ylabel="Bz (gauss)")
            errors.append(ours - theirs)
            peaks.append(abs(theirs.real).max())
        for word, part, _ in _PARTS:
            what = f"{frequency} Hz: {word} Bz, RMS error on both lines over the peak"
            alone = max(_rms(part(each)) / peak for each, peak in zip(errors, peaks, strict=True))
            findings.append(
                Finding(what, _rms(part(np.array(errors))) / max(peaks), _LIMITS[frequency])
            )
            findings.append(Finding("the same, for the worse line over its own peak", alone))
    grid[0, 0].legend()
    figure.savefig(out / "team7.png")
    return findings


def _eddy_current(run: Solved, printed: Any, out: Path) -> list[Finding]:
    """The printed tables seem to have three faults. Each is undone in turn, as evidence."""
    caveat = "with the faces exchanged, the phases turned, and one column's rows moved"
    figure, grid = panels(2, 2, f"TEAM 7: Jy. {_CREDIT},\n{caveat}")
    errors: dict[str, list[Any]] = {}
    for row, frequency in zip(grid, _LIMITS, strict=True):
        probes = run.step[frequency]["probes"]
        found = np.array([p["J"][1] + 1j * p["J_imag"][1] for p in probes]) / 1e6
        tables = [printed[printed["z"] == z] for z in (19, 0)]
        read = [table[f"J_{frequency}_0"] - 1j * table[f"J_{frequency}_90"] for table in tables]
        faces = zip(row, _FACES, found.reshape(2, -1), read, read[::-1], strict=True)
        for axes, face, ours, literal, exchanged in faces:
            # The real part is minus the column at 90 degrees, and the imaginary that at 0.
            moved = turned = exchanged.imag + 1j * exchanged.real
            if (face, frequency) == ("bottom", 50):
                moved = np.array([turned[0], complex(np.nan, np.nan), *turned[1:-1]])
            readings = {"as printed": literal, "faces exchanged": exchanged}
            readings |= {"phases turned too": turned, "rows moved too": moved}
            for name, theirs in readings.items():
                errors.setdefault(name, []).append(_rms(ours - theirs) / np.nanmax(abs(moved)))
            _both_parts(axes, tables[0]["x"], ours, moved, joined=False)
            axes.set(title=f"{face}, {frequency} Hz", xlabel="x (mm)", ylabel="Jy (MA/m²)")
    grid[0, 0].legend()
    figure.savefig(out / "team7-jy.png")
    return [
        Finding(f"Jy, {name}: worst RMS error over the peak", max(e)) for name, e in errors.items()
    ]


def team6(out: Path) -> list[Finding]:
    run = solve("team6", out)
    cavity, loss = conducting_shell(0.05, 0.055, 5e8, 100 * np.pi)
    line, ours = run.line("equator"), 8 * run.summary["losses"]["shell"]
    B = line["Bz"] + 1j * line["Bz_imag"]
    within = line["x"] < 0.0495

    figure, ((axes,),) = panels(1, 1, "TEAM 6, posed by Emson (1988)", 8)
    for word, part, colour in _PARTS:
        axes.plot(
            1e3 * line["x"], part(B), **OURS | {"color": colour, "label": f"{word}, curlcurl"}
        )
        marks = MEASURED | {"color": colour, "label": f"{word}, closed form in the cavity"}
        axes.plot(np.arange(0, 51, 10), np.full(6, part(cavity)), **marks)
    axes.set(xlabel="x (mm)", ylabel="Bz (T)")
    axes.legend()
    figure.savefig(out / "team6.png")

    return [
        Finding("B in the cavity, largest error", abs(B[within] / cavity - 1).max(), 0.01),
        Finding(f"loss: {ours:,.0f} W against {loss:,.0f}", ours / loss - 1, 0.01),
        Finding("steps", run.summary["iterations"], 60, "d"),
        run.warnings,
        run.cost,
    ]


def _both_parts(axes: Any, x: Any, ours: Any, theirs: Any, joined: bool = True) -> None:
    for word, part, colour in _PARTS:
        axes.plot(x, part(ours), "-" if joined else "+", color=colour, label=f"{word}, curlcurl")
        axes.plot(x, part(theirs), **MEASURED | {"color": colour, "label": f"{word}, measured"})


def _rms(values: Any) -> float:
    return float(np.sqrt(np.nanmean(abs(values) ** 2)))
