"""curl(curl(u) / mu) = f with no gauge and no cleaning of the source.

Importing this package does not import Firedrake; the first use of what needs it does.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .case.device import Coil, Material
from .errors import InputError
from .machine import require_firedrake as _require_firedrake

if TYPE_CHECKING:
    from .api import Solution, Solver, load_mesh, solve

__version__ = "0.1.0"
__all__ = ["Coil", "InputError", "Material", "Solution", "Solver", "load_mesh", "solve"]

_LAZY = ("Solution", "Solver", "load_mesh", "solve")


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'curlcurl' has no attribute {name!r}")
    _require_firedrake()
    return getattr(importlib.import_module(".api", __name__), name)
