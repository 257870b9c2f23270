"""curl(curl(u) / mu) = f with no gauge and no cleaning of the source.

Importing this package does not import Firedrake; the first use of `solve` or `load_mesh` does.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from .errors import NO_FIREDRAKE, InputError

if TYPE_CHECKING:
    from .meshes.domain import load_mesh
    from .studies.static import Solution, solve

__version__ = "0.1.0"
__all__ = ["InputError", "Solution", "load_mesh", "solve"]

_LAZY = {"solve": ".studies.static", "Solution": ".studies.static", "load_mesh": ".meshes.domain"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'curlcurl' has no attribute {name!r}")
    if importlib.util.find_spec("firedrake") is None:
        raise ModuleNotFoundError(NO_FIREDRAKE, name="firedrake")
    return getattr(importlib.import_module(_LAZY[name], __name__), name)
