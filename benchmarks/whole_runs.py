"""Whole runs of `curlcurl solve` beside NGSolve, and further loads. Writes whole_runs.md."""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import gmsh

from launch import Finished, launch
from tables import report, table

HERE = Path(__file__).parent
CASE = HERE.parent / "meshes/coil.toml"
# The size of the cells in the coil, in millimetres, and the degree.
BESIDE_NGSOLVE = [(3, 2), (1.9, 2), (3, 3)]
ALONE = [(3, 1), (1.9, 1), (1.2, 1), (1.2, 2)]
ON_TWO_RANKS = [(1.9, 2), (1.2, 1), (1.2, 2)]
FOR_MANY_LOADS = [(1.2, 1), (3, 2), (1.9, 2), (3, 3)]
_LONGEST_REPEATED = 50  # seconds
_SQUARE = "--source", "1 + x - 2*y, 3*x + y", "--mesh"


@dataclass(frozen=True)
class Ours:
    finished: Finished
    summary: dict[str, Any]
    file_bytes: int

    @property
    def seconds(self) -> float:
        return self.finished.seconds

    def row(self, mesh: str, degree: int) -> list[object]:
        summary, finished = self.summary, self.finished
        steps = summary["iterations"] + summary["polish_iterations"]
        stages = " + ".join(f"{seconds:.1f}" for seconds in summary["seconds"].values())
        costs = f"{finished.seconds:.1f}", f"{finished.peak_bytes / 1e9:.2f}"
        size = mesh, degree, f"{summary['dofs']:,}", summary["ranks"]
        return [*size, steps, stages, *costs, f"{self.file_bytes / 1e6:.0f}"]


Timed = TypeVar("Timed", Ours, Finished)


def solve(ranks: int, *words: object) -> Ours:
    with tempfile.TemporaryDirectory() as out:
        finished = launch(ranks, "curlcurl", "solve", *words, "--out", out)
        summary = json.loads(Path(out, "summary.json").read_text())
        return Ours(finished, summary, sum(p.stat().st_size for p in Path(out).rglob("*.*")))


def meshed(script: Path, size: float, folder: Path) -> tuple[Path, str]:
    """With the script's h set: a file that NGSolve can read too, and how many tetrahedra it has."""
    path = folder / f"{script.stem}-{size}.msh"
    gmsh.initialize(["gmsh", "-v", "1"], readConfigFiles=False)
    gmsh.parser.setNumber("h", [size])
    gmsh.merge(str(script))
    gmsh.model.mesh.generate(3)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.write(str(path))
    count = len(gmsh.model.mesh.getElementsByType(4)[0])
    gmsh.finalize()
    return path, f"{count:,}"


class Bench:
    def __init__(self, folder: Path, coarser: float, repeats: int) -> None:
        self._folder, self._coarser, self._repeats = folder, coarser, repeats
        self.mesh, self.run = cache(self._mesh), cache(self._run)
        self._compiled: set[tuple[int, int]] = set()

    def _mesh(self, size: float) -> tuple[Path, str]:
        return meshed(HERE / "coil.geo", size * self._coarser, self._folder)

    def _run(self, size: float, degree: int, ranks: int) -> Ours:
        words = CASE, "--degree", degree, "--method", "multigrid"
        if (degree, ranks) not in self._compiled:
            self._compiled.add((degree, ranks))
            solve(ranks, *words)
        return self._best(lambda: solve(ranks, *words, "--mesh", self.mesh(size)[0]))

    def _best(self, run: Callable[[], Timed]) -> Timed:
        runs = [run()]
        while len(runs) < self._repeats and runs[0].seconds < _LONGEST_REPEATED:
            runs.append(run())
        return min(runs, key=lambda each: each.seconds)

    def beside_ngsolve(self, python: str) -> str:
        rows = []
        for size, degree in BESIDE_NGSOLVE:
            (path, cells), ours = self.mesh(size), self.run(size, degree, 1)
            words = HERE / "ngsolve_coil.py", path, degree, self._folder
            theirs = self._best(partial(launch, 1, *words, python=python))
            apart = abs(float(theirs.output.split()[-1]) / ours.summary["energy"] - 1)
            both = ours.finished, theirs
            costs = (f"{each.seconds:.1f} s, {each.peak_bytes / 1e9:.2f} GB" for each in both)
            ratio = ours.finished.seconds / theirs.seconds
            rows.append([cells, degree, *costs, f"{ratio:.2f}", f"{apart:.0e}"])
        header = "tetrahedra,degree,curlcurl,NGSolve,ratio of times,energies differ by"
        return table(header.split(","), rows)

    def by_stage(self) -> str:
        rows = []
        for size, degree in sorted({*BESIDE_NGSOLVE, *ALONE}, key=lambda case: (case[1], -case[0])):
            one, cells = self.run(size, degree, 1), self.mesh(size)[1]
            rows.append(one.row(cells, degree))
            if (size, degree) in ON_TWO_RANKS:
                two = self.run(size, degree, 2)
                rows.append(two.row(cells, degree))
                rows[-1][6] = f"{rows[-1][6]} ({two.finished.seconds / one.finished.seconds:.2f})"
        square = f"square:{round(600 / self._coarser)}"
        for ranks in (1, 2):
            solve(ranks, *_SQUARE, "square:140")
            rows.append(solve(ranks, *_SQUARE, square).row(square, 1))
        header = "cells,degree,unknowns,ranks,steps,mesh + assemble + solve + output,whole run,GB"
        return table([*header.split(","), "files, MB"], rows)

    def many_loads(self, hypre: str | None) -> str:
        rows, ams = [], ""
        for size, degree in FOR_MANY_LOADS:
            path, cells = self.mesh(size)
            saved = [self._folder / "system.petsc"] if hypre and degree == 1 else []
            seconds = json.loads(launch(1, HERE / "loads.py", path, degree, *saved).output)
            later = (seconds[name] for name in ("further", "new mu"))
            shares = (f"{each:.1f} ({each / seconds['first']:.2f})" for each in later)
            rows.append([cells, degree, f"{seconds['first']:.1f}", *shares])
            if hypre and saved:
                steps, took = launch(1, HERE / "hypre_ams.py", *saved, python=hypre).output.split()
                ours = self.run(size, degree, 1).summary["seconds"]["solve"]
                ams = f"\nAMS on {cells} tetrahedra: {steps} steps, {float(took):.1f} s. "
                ams += f"Our solve takes {ours / float(took):.2f} of that.\n"
        header = "tetrahedra,degree,first load with the set-up,further load,load after a new mu"
        return table(header.split(","), rows) + ams


def if_it_runs(peer: str, python: str, *words: object) -> str | None:
    command = [python, *map(str, words)]
    if Path(python).exists() and subprocess.run(command, capture_output=True).returncode == 0:
        return python
    print(f"{peer} is left out: {python} does not have it")
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ngsolve", default="build/ngsolve/bin/python", help="a Python with it")
    parser.add_argument("--hypre", default="/usr/bin/python3", help="one whose petsc4py has it")
    parser.add_argument("--coarser", type=float, default=1, help="multiplies the cells' size")
    parser.add_argument("--repeats", type=int, default=2, help="the best time counts")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    ngsolve = if_it_runs("NGSolve", arguments.ngsolve, "-c", "import ngsolve")
    hypre = if_it_runs("AMS", arguments.hypre, HERE / "hypre_ams.py")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.coarser, arguments.repeats)
        parts = [bench.beside_ngsolve(ngsolve)] if ngsolve else []
        parts += [bench.by_stage(), bench.many_loads(hypre)]
    report(arguments.out / "whole_runs", "\n".join(parts))


if __name__ == "__main__":
    main()
