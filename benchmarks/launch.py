"""Running a Python program on some number of ranks, and taking its time and memory."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

# One thread for each rank, in every library that a peer may bring.
_THREADS = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NGS")}
# Runs a program, and leaves the peak memory of this rank's process in a file of its own.
_WITH_PEAK = """
import atexit, os, resource, runpy, sys
folder, sys.argv = sys.argv[1], sys.argv[2:]
peak = lambda: str(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
atexit.register(lambda: open(f"{folder}/{os.getpid()}", "w").write(peak()))
if sys.argv[0].endswith(".py"):
    sys.path[0] = os.path.dirname(sys.argv[0])
    runpy.run_path(sys.argv[0], run_name="__main__")
else:
    runpy.run_module(sys.argv[0], run_name="__main__")
"""


@dataclass(frozen=True)
class Finished:
    """`peak_bytes` is the sum over the ranks."""

    output: str
    seconds: float
    peak_bytes: int


def launch(
    ranks: int,
    program: object,
    *words: object,
    python: str = sys.executable,
    may_crash: bool = False,
) -> Finished:
    """`program` is a script or a module's name. What one that `may_crash` has printed counts."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as peaks:
        command = [*launcher, python, "-c", _WITH_PEAK, peaks, str(program), *map(str, words)]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | _THREADS)
        seconds = time.perf_counter() - start
        if done.returncode and not (may_crash and done.stdout):
            raise RuntimeError(f"{program} {words} failed:\n{done.stdout}{done.stderr}")
        peak = sum(int(path.read_text()) for path in Path(peaks).iterdir())
    return Finished(done.stdout, seconds, peak)
