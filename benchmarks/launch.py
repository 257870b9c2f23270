"""Running a Python program on some number of ranks."""

import subprocess
import sys


def launch(ranks: int, *arguments: object) -> subprocess.CompletedProcess[str]:
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)
