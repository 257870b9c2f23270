"""The Python interface."""

from .solution import Solution
from .solving import Solver, load_mesh, solve

__all__ = ["Solution", "Solver", "load_mesh", "solve"]
