"""The plunger's section, in a process and as a command, beside peers. Writes sections.md."""

import argparse
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import curlcurl
import xfemm_section
from launch import launch
from tables import report, table
from whole_runs import if_it_runs

HERE = Path(__file__).parent
EXAMPLE = HERE.parent / "curlcurl/cli/examples/plunger"
INDUCTANCE, FORCE = 0.01386772, -0.311155  # from two other codes, which agree to a millionth
ACCURACIES = 1e-2, 1e-3, 1e-4
_SIZES_FOR_XFEMM = 2 ** (-np.arange(-2, 5) / 2)  # millimetres
T = TypeVar("T")


def settings(name: str, accuracy: float) -> dict[str, Any]:
    case = tomllib.loads((EXAMPLE / name).read_text())
    return case | {
        "geometry": EXAMPLE / case["geometry"],
        "model": "axisymmetric",
        "accuracy": accuracy,
    }


def best(repeats: int, run: Callable[[], T]) -> tuple[float, T]:
    seconds = []
    for _ in range(repeats):
        start, found = time.perf_counter(), run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), found


def in_a_process(repeats: int, ngsolve: str | None, xfemm: Path | None) -> str:
    """A peer has no bar, so its time is that of its first mesh whose true error is small enough."""
    passes, rows = list[Any](), []
    if ngsolve:
        runs = (launch(1, HERE / "ngsolve_section.py", 30_000, python=ngsolve) for _ in range(3))
        passes = list(np.min([np.loadtxt(run.output.splitlines()) for run in runs], axis=0))
    sizes, of_xfemm = iter(_SIZES_FOR_XFEMM), (np.inf, 0.0)
    for accuracy in ACCURACIES:
        case = settings("section.toml", accuracy)
        seconds, found = best(repeats, partial(curlcurl.solve, **case))
        assert found.converged and found.inductance is not None
        ours = found.inductance["matrix"][0][0], found.forces["Plunger"]["force"][2]
        row = [f"{accuracy:.2%}", f"{found.meshes[-1]['dofs']:,}", f"{_error(*ours):.0e}"]
        peers = [next((s for _, s, *both in passes if _error(*both) <= accuracy), None), None]
        if xfemm:
            while _error(of_xfemm[1]) > accuracy and (size := next(sizes, None)):
                of_xfemm = xfemm_section.solve(xfemm, size)
            peers[1] = of_xfemm[0] if _error(of_xfemm[1]) <= accuracy else None
        beside = (f"{each:.2f} ({seconds / each:.2f})" if each else "" for each in peers)
        rows.append([*row, f"{seconds:.2f}", *beside])
    header = "bars within,unknowns,true error,seconds,NGSolve (ours over it),xfemm (ours over it)"
    return table(header.split(","), rows)


def _error(inductance: float, force: float = FORCE) -> float:
    return max(abs(inductance / INDUCTANCE - 1), abs(force / FORCE - 1))


def as_a_command(repeats: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (bare := Path(folder, "bare.py")).write_text("import firedrake\n")
        words = "curlcurl", "solve", EXAMPLE / "section.toml", "--out", Path(folder, "out")
        pairs = [(launch(1, *words), launch(1, bare)) for _ in range(repeats)]
    ours, importing = (min(each, key=lambda run: run.seconds) for each in zip(*pairs, strict=True))
    return (
        f"The whole command takes {ours.seconds:.1f} s and {ours.peak_bytes / 1e6:.0f} MB: "
        f"{ours.seconds / importing.seconds:.1f} times a bare import of Firedrake.\n"
    )


def switching() -> str:
    case = settings("switching.toml", 0.01)
    del case["time"]["loss_accuracy"]
    seconds, found = best(1, lambda: curlcurl.solve(**case))
    assert found.converged
    return f"Switching on, with every bar within 1%, takes {seconds:.1f} s.\n"


def growth(repeats: int) -> str:
    """With bars, on meshes of a square that have ten times the unknowns."""
    warnings.filterwarnings("ignore", "nothing surrounds")
    counts = 16, 51, 162
    case: dict[str, Any] = {"model": "planar", "source": "0, 0, 1 + x * y"}
    seconds = [best(repeats, partial(curlcurl.solve, f"square:{n}", **case))[0] for n in counts]
    rows = [
        [f"{(3 * count + 1) ** 2:,}", f"{now:.2f}", f"{now / before:.1f}" if before else ""]
        for count, now, before in zip(counts, seconds, [0, *seconds], strict=False)
    ]
    return table(["unknowns", "seconds", "over the last"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ngsolve", default="build/ngsolve/bin/python", help="a Python with it")
    parser.add_argument("--xfemm", type=Path, help="the folder of its fmesher and fsolver")
    parser.add_argument("--repeats", type=int, default=3, help="the best time counts")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    del sys.argv[1:]  # or PETSc would take them for its own
    ngsolve = if_it_runs("NGSolve", arguments.ngsolve, "-c", "import ngsolve")
    xfemm, repeats = arguments.xfemm and arguments.xfemm.resolve(), arguments.repeats
    parts = [as_a_command(repeats), in_a_process(repeats, ngsolve, xfemm), switching()]
    report(arguments.out / "sections", "\n".join([*parts, growth(repeats)]))


if __name__ == "__main__":
    main()
