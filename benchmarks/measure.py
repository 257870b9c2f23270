"""One method on one problem, in a process of its own: measure.py PROBLEM METHOD REPEATS FOLDER.

The method "reference" stores the exact discrete solution in FOLDER for the others to compare with.
"""

import gc
import json
import resource
import sys
from pathlib import Path

import firedrake as fd

from cases import SMALLEST, make_mesh, rough_source
from curlcurl.timing import Stopwatch, stage
from peers import METHODS, reference
from stored_field import load, store


def main(problem: str, method: str, repeats: int, folder: Path) -> None:
    comm, kind = fd.COMM_WORLD, problem.partition(":")[0]
    stored = folder / "reference.npz"
    with Stopwatch() as meshing, stage("mesh"):
        mesh = make_mesh(problem)
    f = rough_source(mesh)
    if method == "reference":
        store(reference(mesh, f, kind == "annulus"), stored)
        return

    small = make_mesh(f"{kind}:{SMALLEST[kind]}")
    METHODS[method](small, rough_source(small))  # compiles the forms
    clocks = [Stopwatch() for _ in range(repeats)]
    with clocks[0]:
        u = METHODS[method](mesh, f)
    peak = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
    for clock in clocks[1:]:
        gc.collect()
        with clock:
            METHODS[method](mesh, f)
    seconds = {name: min(each.seconds[name] for each in clocks) for name in ("assemble", "solve")}
    seconds["mesh"] = meshing.seconds["mesh"] + clocks[0].seconds["mesh"]

    exact = load(u.function_space(), stored)
    row = {
        "problem": problem,
        "method": method,
        "ranks": comm.size,
        "dofs": u.function_space().dim(),
        "seconds": seconds,
        "peak_bytes": peak,
        "error": fd.norm(u - exact) / fd.norm(exact),
    }
    if comm.rank == 0:
        (folder / "row.json").write_text(json.dumps(row))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), Path(sys.argv[4]))
