"""Running a shipped case as a user would, and what a comparison finds."""

import json
import re
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

HERE = Path(__file__).parent
CASES = HERE / "cases"
_MOST_SECONDS = 300  # for a run that adapts its mesh, on 2 cores
OURS = {"color": "C0", "label": "curlcurl"}
MEASURED = {"color": "black", "marker": "o", "linestyle": "", "fillstyle": "none"}


@dataclass(frozen=True)
class Finding:
    """`limit` is None for a figure that is shown and not judged."""

    what: str
    value: float
    limit: float | None = None
    style: str = ".2%"

    @property
    def holds(self) -> bool:
        return self.limit is None or abs(self.value) <= self.limit


@dataclass(frozen=True)
class Solved:
    summary: dict[str, Any]
    folder: Path
    cost: Finding

    @property
    def warnings(self) -> Finding:
        return Finding("warnings", len(self.summary["warnings"]), 0, "d")

    @property
    def step(self) -> dict[float, Any]:
        """The results at each value of a sweep."""
        return {step["value"]: step for step in self.summary["steps"]}

    def line(self, name: str) -> Any:
        return np.genfromtxt(self.folder / f"line-{name}.csv", delimiter=",", names=True)


def solve(
    name: str, out: Path, *flags: str, ranks: int = 1, more: str = "", less: str = ""
) -> Solved:
    """A copy of the case file loses what the pattern `less` matches, and gains `more`.

    A run that is not solved to its accuracy raises an error.
    """
    folder = out / name
    folder.mkdir(parents=True, exist_ok=True)
    for path in (HERE.parent / "meshes").glob(f"{name}[._]*"):
        shutil.copyfile(path, folder / path.name)
    case = folder / f"{name}.toml"
    case.write_text(re.sub(less, "", case.read_text()) + more)
    return run(case, folder, *flags, ranks=ranks)


def run(
    case: Path, folder: Path, *flags: str, ranks: int = 1, seconds: float | None = _MOST_SECONDS
) -> Solved:
    """`seconds` is the limit on its time, if it adapts its mesh."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    words = "-m", "curlcurl", "solve", str(case), "--out", str(folder), *flags
    start = time.perf_counter()
    subprocess.run([*launcher, sys.executable, *words], check=True)
    summary = json.loads((folder / "summary.json").read_text())
    what = f"seconds, for {summary['dofs']:,} unknowns on {ranks} rank{'s' * (ranks > 1)}"
    if passes := summary.get("meshes"):
        count = sum(len(step.get("meshes", ())) for step in summary.get("steps", ())) or len(passes)
        what += f", in {count} passes to a widest bar of {passes[-1]['bar']:.2%}"
    cost = Finding(what, time.perf_counter() - start, seconds if passes else None, ".0f")
    return Solved(summary, folder, cost)


def measured(name: str) -> Any:
    lines = (HERE / "measured" / f"{name}.csv").read_text().splitlines()
    return np.genfromtxt([line for line in lines if line[0] != "#"], delimiter=",", names=True)


def panels(rows: int, columns: int, title: str, width: float = 5.2) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width * columns, 3.6 * rows + 0.4), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.grid(alpha=0.3)
    return figure, grid
