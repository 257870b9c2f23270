"""The contents of summary.json."""

import math
import platform
from importlib.metadata import version
from typing import Any

from firedrake.petsc import PETSc

from .. import __version__
from ..linear.krylov import Outcome
from ..linear.options import unused_options
from ..timing import seconds

FORMAT = 1


def summarise(
    command: str,
    settings: dict[str, Any],
    V: Any,
    outcome: Outcome,
    results: dict[str, Any],
    warnings: list[str],
) -> dict[str, Any]:
    comm, refinement = V.mesh().comm, outcome.refinement
    summary = {
        "format": FORMAT,
        "command": command,
        "dofs": V.dim(),
        "ranks": comm.size,
        "iterations": outcome.iterations,
        "polish_iterations": refinement.polish_iterations if refinement else 0,
        "converged": outcome.converged,
        "reason": outcome.reason,
        **results,
        "warnings": warnings + unused_options(comm),
        "seconds": seconds(),
        "settings": settings,
        "options": outcome.options,
        "versions": {
            "curlcurl": __version__,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "python": platform.python_version(),
            **{name: version(name) for name in ("firedrake", "petsc4py", "numpy", "scipy")},
        },
    }
    return dict(_finite(summary))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
