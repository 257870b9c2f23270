"""Holds the bars of planar and axisymmetric models to references, and 3D to those models."""

import json
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from bar_cases import MOST_MISSES, WORST_MISS, in_own_process, plot_bars
from comparing import Finding, panels
from resuming import resumed

# Once a bar has been mended for one of these, its figures need other seeds.
_SEEDS, _REVOLVED_SEEDS, _IN_A_BATCH = range(2000, 2100), range(8), 25
_KNOWN = "plunger", "motor", "cogging", "team30a"
# Each kind of result by words in its path.
_KINDS = {
    "energy": ("energy",),
    "flux linkage": ("flux_linkage",),
    "inductance": ("inductance",),
    "impedance": ("impedance",),
    "current or voltage": ("/current", "/voltage"),
    "losses": ("losses",),
    "force": ("/force",),
    "torque": ("/torque",),
    "flux": ("fluxes",),
    "B at a probe": ("probes",),
    "B on a line": ("lines",),
    "line's peak": ("line_peaks",),
}
_MOST_UNREACHED, _MOST_UNJUDGED = 0.1, 0.5


def planar(out: Path) -> list[Finding]:
    return _seeded(out, "planar")


def axisymmetric(out: Path) -> list[Finding]:
    return _seeded(out, "axisymmetric")


def known_sections(out: Path) -> list[Finding]:
    """Some of these references are rougher than our bars, so their doubt is allowed too."""
    runs = _runs(out, {name: [name] for name in _KNOWN})
    return _each_run(runs, "greatest error over its bar and the reference's doubt")


def revolved(out: Path) -> list[Finding]:
    runs = _runs(out, {f"revolved-{seed}": ["revolved", seed] for seed in _REVOLVED_SEEDS})
    return _each_run(runs, "greatest difference over the sum of both bars")


def _runs(out: Path, batches: dict[str, Sequence[object]]) -> list[dict[str, Any]]:
    (folder := out / "sections").mkdir(parents=True, exist_ok=True)

    def run(name: str) -> Any:
        path = folder / f"{name}.json"
        in_own_process("section_trials.py", *batches[name], "--out", path)
        return json.loads(path.read_text())

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        done = pool.map(lambda name: resumed(out, f"sections-{name}", lambda: run(name)), batches)
        return [each for batch in done for each in batch]


def _each_run(runs: list[dict[str, Any]], what: str) -> list[Finding]:
    findings = [Finding("runs that fell short", sum(not run["converged"] for run in runs), 0, "d")]
    for run in runs:
        worst = max(row["error"] / (row["bar"] + row["doubt"]) for row in run["rows"])
        findings.append(Finding(f"{run['device']}: {what}", worst, 1, ".2f"))
    return findings


def _seeded(out: Path, model: str) -> list[Finding]:
    batches = [_SEEDS[start : start + _IN_A_BATCH] for start in range(0, len(_SEEDS), _IN_A_BATCH)]
    runs = _runs(out, {f"{model}-{seeds[0]}": [model, *seeds] for seeds in batches})
    rows = [row for run in runs for row in run["rows"]]
    judged = [row for row in rows if row["is_judged"]]
    short = sum(not run["converged"] for run in runs)
    findings = [
        Finding(f"of {len(runs)} runs, those that fell short", short / len(runs), _MOST_UNREACHED),
        Finding(
            f"of {len(rows)} bars, those not judged", 1 - len(judged) / len(rows), _MOST_UNJUDGED
        ),
    ]
    figure, grid = panels(
        3, 4, f"The {model} model's bars and errors, as shares of the results", 3.4
    )
    for axes, (kind, words) in zip(grid.flat, _KINDS.items(), strict=True):
        if chosen := [row for row in judged if any(word in row["result"] for word in words)]:
            findings += _of_kind(kind, chosen)
            plot_bars(axes, [row for row in chosen if row["value"]], kind)
        else:
            axes.remove()
    figure.savefig(out / f"bars-{model}.png")
    return findings


def _of_kind(kind: str, rows: list[dict[str, Any]]) -> list[Finding]:
    ratios = np.array([row["error"] and row["error"] / row["bar"] for row in rows])
    return [
        Finding(f"{kind}: misses among {len(ratios)}", float((ratios > 1).mean()), MOST_MISSES),
        Finding(f"{kind}: greatest error over its bar", ratios.max(), WORST_MISS, ".2f"),
        Finding(f"{kind}: median bar over its error", float(1 / np.median(ratios)), None, ".1f"),
    ]
