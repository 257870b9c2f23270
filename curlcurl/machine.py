"""What this machine has: its memory, and a Firedrake that curlcurl can use."""

import contextlib
import importlib.metadata
import importlib.util
from functools import cache
from pathlib import Path

import psutil

# curlcurl replaces some of Firedrake's internal loops, which change from one series to the next.
FIREDRAKE_SERIES = "2026.10"
_HOW_TO_INSTALL = (
    "run `make env` in curlcurl's source folder with no other Firedrake active, "
    "or see https://www.firedrakeproject.org/install.html"
)


def require_firedrake() -> None:
    """Raise an ImportError that says what to install, without importing Firedrake."""
    if importlib.util.find_spec("firedrake") is None:
        message = f"Firedrake is not installed, and version {FIREDRAKE_SERIES} is needed"
        raise ModuleNotFoundError(f"{message}: {_HOW_TO_INSTALL}", name="firedrake")
    try:
        version = importlib.metadata.version("firedrake")
    except importlib.metadata.PackageNotFoundError:
        version = "of no known version"
    if version.split(".")[:2] != FIREDRAKE_SERIES.split("."):
        message = f"curlcurl needs Firedrake {FIREDRAKE_SERIES}, and this Python's is {version}"
        raise ImportError(f"{message}: {_HOW_TO_INSTALL}", name="firedrake")


@cache
def memory_bytes() -> int:
    """The machine's memory, or the container's limit if that is less."""
    limits = [psutil.virtual_memory().total]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(min(limits))
