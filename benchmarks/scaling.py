"""Whole runs of `curlcurl solve` as the mesh and the ranks grow. Writes scaling.md."""

import argparse
import json
import tempfile
import time
from pathlib import Path

from launch import launch

COIL = Path(__file__).parents[1] / "meshes/coil.toml"
_SQUARE = ["--source", "1 + x - 2*y, 3*x + y", "--mesh"]
_CUBE = ["--source", "1 + x - 2*y, 3*x + y, x*y + z", "--method", "multigrid", "--mesh"]
_COIL = [str(COIL), "--degree", "1", "--method", "multigrid", "--refine"]
# A label, common arguments, a size that only compiles the forms, and the (size, ranks) to time.
SERIES = [
    ("", _SQUARE, "square:100", [("square:190", 1), ("square:600", 1)]),
    ("", _CUBE, "cube:4", [("cube:12", 1), ("cube:22", 1), ("cube:48", 1), ("cube:48", 2)]),
    ("coil, refined ", _COIL, "0", [("1", 1), ("2", 1), ("2", 2)]),
]
_MAIN_WITH_PEAK = """
import resource, sys
from curlcurl.cli import main
status = main(sys.argv[1:])
from mpi4py import MPI
peak = MPI.COMM_WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
if MPI.COMM_WORLD.rank == 0:
    print(peak)
sys.exit(status)
"""


def run(arguments: list[str], ranks: int) -> str:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        done = launch(ranks, "-c", _MAIN_WITH_PEAK, "solve", *arguments, "--out", out)
        total = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(done.stdout + done.stderr)
        summary = json.loads(Path(out, "summary.json").read_text())
    stages = " | ".join(f"{seconds:.1f}" for seconds in summary["seconds"].values())
    steps = summary["iterations"] + summary["polish_iterations"]
    peak = int(done.stdout.split()[-1]) / 1e9
    size = f"{summary['dofs']:,} | {ranks}"
    return f"{size} | {summary['method']} | {steps} | {stages} | {total:.1f} | {peak:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    out = parser.parse_args().out
    columns = (
        "mesh,unknowns,ranks,method,steps,mesh s,assemble s,solve s,output s,whole run s,peak GB"
    )
    lines = [f"| {columns.replace(',', ' | ')} |", "|---" * 11 + "|"]
    print("\n".join(lines))
    for label, common, warm_up, runs in SERIES:
        run([*common, warm_up], 1)
        for size, ranks in runs:
            lines.append(f"| {label}{size} | {run([*common, size], ranks)} |")
            print(lines[-1], flush=True)
    out.mkdir(parents=True, exist_ok=True)
    (out / "scaling.md").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
