"""Pseudo-inverse solutions of singular symmetric systems, by MINRES and minimum-norm refinement."""

from .pseudo_inverse import pinv
from .refinement import refine
from .result import Iterate, NotConverged, Reason, Result
from .solver import one_pass, solve

__all__ = ["Iterate", "NotConverged", "Reason", "Result", "one_pass", "pinv", "refine", "solve"]
