"""Running a shipped case as a user would, and what a comparison finds."""

import json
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

    def line(self, name: str) -> Any:
        return np.genfromtxt(self.folder / f"line-{name}.csv", delimiter=",", names=True)


def solve(name: str, out: Path, *flags: str, ranks: int = 1, more: str = "") -> Solved:
    """`more` is added to a copy of the case file. A run that is not solved raises an error."""
    folder = out / name
    folder.mkdir(parents=True, exist_ok=True)
    for path in (HERE.parent / "meshes").glob(f"{name}[._]*"):
        shutil.copyfile(path, folder / path.name)
    with (case := folder / f"{name}.toml").open("a") as file:
        file.write(more)
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    words = "-m", "curlcurl", "solve", str(case), "--out", str(folder), *flags
    start = time.perf_counter()
    subprocess.run([*launcher, sys.executable, *words], check=True)
    summary = json.loads((folder / "summary.json").read_text())
    what = f"seconds, for {summary['dofs']:,} unknowns on {ranks} rank{'s' * (ranks > 1)}"
    return Solved(summary, folder, Finding(what, time.perf_counter() - start, style=".0f"))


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
