"""The contents of summary.json."""

import math
import platform
from collections.abc import Sequence
from importlib.metadata import version

from firedrake.petsc import PETSc

from .. import __version__
from ..aliases import Json
from ..fem.aliases import FunctionSpace
from ..linear.options import unused_options
from ..linear.verdict import Verdict
from ..timing import seconds

FORMAT = 1


def summarise(
    command: str,
    settings: Json,
    V: FunctionSpace,
    verdict: Verdict,
    results: Json,
    warnings: Sequence[str],
) -> Json:
    comm = V.mesh().comm
    summary = {
        "format": FORMAT,
        "command": command,
        "dofs": V.dim(),
        "ranks": comm.size,
        "iterations": verdict.iterations,
        "polish_iterations": verdict.polish_iterations,
        "converged": verdict.converged,
        "reason": verdict.reason,
        **results,
        "warnings": [*warnings, *unused_options(comm)],
        "seconds": seconds(),
        "settings": settings,
        "options": verdict.options,
        "versions": {
            "curlcurl": __version__,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "python": platform.python_version(),
            **{name: version(name) for name in ("firedrake", "petsc4py", "numpy", "scipy")},
        },
    }
    return {key: _finite(value) for key, value in summary.items()}


def _finite(value: object) -> object:
    """The value with None for each NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
