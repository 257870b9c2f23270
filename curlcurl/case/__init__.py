"""What the user asks for, checked. Nothing here imports Firedrake until a formula meets a mesh."""

from .building import build_case, read_case
from .settings import Case

__all__ = ["Case", "build_case", "read_case"]
