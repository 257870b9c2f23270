"""TEAM 7: whole runs beside NGSolve, a long sweep, and steps by mesh and frequency."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from launch import launch
from tables import report, table
from whole_runs import HERE, if_it_runs, meshed, solve

CASE, PEER = HERE / "team7.toml", HERE / "ngsolve_team7.py"
# The size of the cells in the plate in millimetres, the degree, and whether NGSolve runs too.
WHOLE_RUNS = [(17, 2, True), (11.5, 2, True), (7, 2, False), (3.65, 1, False)]
SWEPT = [(17, 2), (11.5, 2), (11.5, 1), (7, 1)]
# The skin depth is a thousand times the plate's width, then 12, 6 and 3 mm.
FREQUENCIES = "1e-7,50,200,800"


def whole_runs(folder: Path, coarser: float, ngsolve: str | None) -> str:
    rows = []
    for size, degree, with_peer in WHOLE_RUNS:
        words = CASE, "--frequency", 50, "--degree", degree, "--method", "multigrid", "--mesh"
        solve(1, *words, meshed(CASE.with_suffix(".geo"), 60, folder)[0])  # compiles the forms
        path, cells = meshed(CASE.with_suffix(".geo"), size * coarser, folder)
        ours, peer = solve(1, *words, path), 3 * [""]
        if with_peer and ngsolve:
            # Each runs twice, in turn, and its better time counts.
            of_peer = partial(launch, 1, PEER, path, degree, 50, folder, python=ngsolve)
            theirs, again = of_peer(), solve(1, *words, path)
            ours = min(ours, again, key=lambda each: each.seconds)
            theirs = min(theirs, of_peer(), key=lambda each: each.seconds)
            apart = abs(float(theirs.output.split()[-1]) / ours.summary["losses"]["plate"] - 1)
            cost = f"{theirs.seconds:.1f} s, {theirs.peak_bytes / 1e9:.2f} GB"
            peer = [cost, f"{ours.seconds / theirs.seconds:.2f}", f"{apart:.0e}"]
        cost = f"{ours.seconds:.1f} s, {ours.finished.peak_bytes / 1e9:.2f} GB"
        rows.append(
            [cells, degree, f"{ours.summary['dofs']:,}", ours.summary["iterations"], cost, *peer]
        )
    header = (
        "tetrahedra,degree,complex unknowns,steps,curlcurl,NGSolve,ratio of times,losses differ by"
    )
    return table(header.split(","), rows)


def long_sweep(folder: Path, coarser: float) -> str:
    path, cells = meshed(CASE.with_suffix(".geo"), 17 * coarser, folder)
    words = CASE, "--method", "multigrid", "--mesh", path, "--frequency"
    one, many = solve(1, *words, 50), solve(1, *words, ",".join(map(str, np.geomspace(1, 1e3, 30))))
    solving = [
        each.summary["seconds"]["assemble"] + each.summary["seconds"]["solve"]
        for each in (one, many)
    ]
    rows = [
        [cells, what, f"{single:.1f}", f"{swept:.1f}", f"{swept / single:.1f}"]
        for what, (single, swept) in (
            ("assembly and solves", solving),
            ("the whole run", (one.seconds, many.seconds)),
        )
    ]
    return table(["tetrahedra", "seconds of", "50 Hz", "30 frequencies", "ratio"], rows)


def steps(folder: Path, coarser: float) -> str:
    rows = []
    for size, degree in SWEPT:
        path, cells = meshed(CASE.with_suffix(".geo"), size * coarser, folder)
        words = "--frequency", FREQUENCIES, "--degree", degree, "--method", "multigrid"
        summary = solve(2, CASE, *words, "--mesh", path).summary
        rows.append([cells, degree, *(step["iterations"] for step in summary["steps"])])
    return table(["tetrahedra", "degree", *(f"{f} Hz" for f in FREQUENCIES.split(","))], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ngsolve", default="build/ngsolve/bin/python", help="a Python with it")
    parser.add_argument("--coarser", type=float, default=1, help="multiplies the cells' size")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    ngsolve = if_it_runs("NGSolve", arguments.ngsolve, "-c", "import ngsolve")
    with tempfile.TemporaryDirectory() as name:
        folder, coarser = Path(name), arguments.coarser
        parts = [whole_runs(folder, coarser, ngsolve), long_sweep(folder, coarser)]
        parts.append(steps(folder, coarser))
    report(arguments.out / "eddy_runs", "\n".join(parts))


if __name__ == "__main__":
    main()
