"""Holds the error bars to the axisymmetric references, on every pair of device and mesh."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from comparing import HERE, Finding, panels
from resuming import resumed

# Each kind of result by a word in its path, and the most that its median bar may be over its error.
_KINDS = {
    "energy": 3.0,
    "flux_linkage": None,
    "inductance": None,
    "impedance": None,
    "losses": None,
    "/force": 6.0,
    "/torque": None,
    "fluxes": None,
    "probes": None,
}
MOST_MISSES, WORST_MISS = 0.02, 1.5
_TRIALS = "bar_trials.py"


def bars(out: Path) -> list[Finding]:
    (folder := out / "bars").mkdir(parents=True, exist_ok=True)

    def rows_of(name: str) -> Any:
        in_own_process(_TRIALS, name, path := folder / f"{name}.json")
        return json.loads(path.read_text())

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        names = in_own_process(_TRIALS).splitlines()
        each = pool.map(lambda name: resumed(out, f"bars-{name}", lambda: rows_of(name)), names)
        rows = [row for of_device in each for row in of_device]
    pairs = {(row["device"], row["mesh"]) for row in rows}
    missed = {(row["device"], row["mesh"]) for row in rows if row["error"] > row["bar"]}
    findings = [
        Finding(
            f"of {len(pairs)} pairs, those with any miss", len(missed) / len(pairs), MOST_MISSES
        )
    ]
    figure, grid = panels(3, 3, "Error bars against errors, each as a share of the result", 4)
    for axes, (word, most) in zip(grid.flat, _KINDS.items(), strict=True):
        chosen, kind = [row for row in rows if word in row["result"]], word.strip("/")
        ratios = np.array([row["error"] / row["bar"] for row in chosen])
        findings += [
            Finding(f"{kind}: misses among {len(ratios)}", (ratios > 1).mean(), MOST_MISSES),
            Finding(f"{kind}: greatest error over its bar", ratios.max(), WORST_MISS, ".2f"),
            Finding(f"{kind}: median bar over its error", 1 / np.median(ratios), most, ".1f"),
        ]
        plot_bars(axes, chosen, kind)
    figure.savefig(out / "bars.png")
    return findings


def in_own_process(script: str, *words: object) -> str:
    """What a script prints. This process must not start MPI before it runs mpiexec."""
    command = [sys.executable, str(HERE / script), *map(str, words)]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, env=environment
    ).stdout


def plot_bars(axes: Any, rows: list[dict[str, Any]], title: str) -> None:
    errors, sizes = (
        np.array([row[key] / row["value"] for row in rows]) for key in ("error", "bar")
    )
    axes.loglog(errors, sizes, ".", markersize=3)
    axes.axline((1, 1), (0.1, 0.1), color="black", linewidth=0.8)
    axes.set(title=title, xlabel="error", ylabel="bar")
