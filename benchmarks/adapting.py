"""Whole runs to 1%, beside uniform refinement and NGSolve, and the bars' cost: adapting.md."""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from launch import launch
from tables import report, table
from whole_runs import HERE, Ours, if_it_runs, solve

# The turns, the iron parts, and the energy and the force by an axisymmetric solve with quartic
# elements graded to a micrometre, which is good to 4e-5.
DEVICES = {
    "plunger": (800, ["body"], 6.92649e-3, -0.310760),
    "pot": (200, ["body", "core"], 1.52512e-2, -47.110),
}
ACCURACY = 0.01
_MOST_UNIFORM_UNKNOWNS = 2_000_000


def write_case(name: str, folder: Path, forces: bool = True) -> Path:
    turns, iron, _, _ = DEVICES[name]
    text = (
        f'mesh = "{HERE / name}.geo"\nscale = 1e-3\ndegree = 2\n' + 'forces = ["body"]\n' * forces
    )
    text += "".join(f"[materials.{part}]\nmu_r = 1000\n" for part in iron)
    (path := folder / f"{name}-{forces}.toml").write_text(
        f"{text}[coils.winding]\nturns = {turns}\ncurrent = 1\naxis = [0, 0, 1]\n"
    )
    return path


def first_mesh(case: Path, folder: Path) -> Path:
    """That of the adapting. A run that any bar satisfies ends on it, and compiles the forms."""
    launch(1, "curlcurl", "solve", case, "--accuracy", 0.99, "--out", folder / case.stem)
    assert len(json.loads((folder / case.stem / "summary.json").read_text())["meshes"]) == 1
    return folder / case.stem / "mesh.msh"


def errors(name: str, energy: float, force: list[float]) -> list[float]:
    _, _, exact_energy, exact_force = DEVICES[name]
    apart = np.linalg.norm(np.subtract(force, [0, 0, exact_force]))
    return [abs(energy / exact_energy - 1), float(apart / abs(exact_force))]


def widest_bar(run: Ours) -> float:
    bars, force = run.summary["error_bars"], run.summary["forces"]["body"]["force"]
    return float(bars["forces"]["body"]["force"] / np.linalg.norm(force))


def row(name: str, method: str, run: Ours) -> list[object]:
    summary = run.summary
    shares = *errors(name, summary["energy"], summary["forces"]["body"]["force"]), widest_bar(run)
    costs = f"{summary['dofs']:,}", summary["iterations"], f"{run.seconds:.0f}"
    return [name, method, *costs, *(f"{share:.2%}" for share in shares)]


def compared(name: str, folder: Path, ngsolve: str | None) -> Iterator[list[object]]:
    start = first_mesh(case := write_case(name, folder), folder)
    adapted = solve(1, case, "--accuracy", ACCURACY)
    yield row(name, f"adapted, {len(adapted.summary['meshes'])} passes", adapted)
    for level in range(1, 4):
        run = solve(1, case, "--mesh", start, "--refine", level)
        if widest_bar(run) <= ACCURACY or 8 * run.summary["dofs"] > _MOST_UNIFORM_UNKNOWNS:
            break
    yield row(name, f"uniform, refine = {level}", run)
    if ngsolve:
        # It has no bar, so it is stopped by the reference, or else after our own time.
        # Its process can crash after some passes, whose lines then stand.
        words = HERE / "ngsolve_adapting.py", name, adapted.seconds
        theirs = launch(1, *words, python=ngsolve, may_crash=True)
        for line in theirs.output.splitlines():
            dofs, seconds, energy, force = map(float, line.split())
            if max(shares := errors(name, energy, [0, 0, force])) <= ACCURACY:
                break
        yield [
            name,
            "NGSolve",
            f"{dofs:,.0f}",
            "",
            f"{seconds:.0f}",
            *(f"{s:.2%}" for s in shares),
            "",
        ]


def costs(folder: Path) -> str:
    """A solve is the assembly and the solve together."""
    words = "--mesh", first_mesh(write_case("plunger", folder), folder), "--refine"
    rows = []
    for level in (0, 1):
        runs = [
            solve(1, write_case("plunger", folder, each), *words, level) for each in (False, True)
        ]
        times = [run.summary["seconds"] for run in runs]
        alone, both = (each["bars"] / (each["assemble"] + each["solve"]) for each in times)
        size, peak = runs[0].summary["dofs"], runs[1].finished.peak_bytes
        rows.append([f"{size:,}", f"{alone:.2f}", f"{both - alone:.2f}", f"{peak / 1e9:.2f}"])
    return table(["unknowns", "the energy's bar, in solves", "a force's, besides", "GB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ngsolve", default="build/ngsolve/bin/python", help="a Python with it")
    parser.add_argument(
        "--only", nargs="+", choices=[*DEVICES, "costs"], default=[*DEVICES, "costs"]
    )
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    ngsolve = if_it_runs("NGSolve", arguments.ngsolve, "-c", "import ngsolve")
    header = "device,method,unknowns,steps,seconds,error of energy,error of force,bar of force"
    with tempfile.TemporaryDirectory() as name:
        chosen, folder = [each for each in DEVICES if each in arguments.only], Path(name)
        text = table(
            header.split(","), [r for each in chosen for r in compared(each, folder, ngsolve)]
        )
        text += "\n" + costs(folder) if "costs" in arguments.only else ""
    report(arguments.out / "adapting", text)


if __name__ == "__main__":
    main()
