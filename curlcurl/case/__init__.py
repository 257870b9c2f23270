"""What the user asks for, checked. Nothing here imports Firedrake until a formula meets a mesh."""

from .settings import Case, build_case, read_case

__all__ = ["Case", "build_case", "read_case"]
