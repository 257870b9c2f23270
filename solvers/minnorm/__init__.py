"""Pseudo-inverse solutions of singular symmetric systems, by MINRES and minimum-norm refinement."""

from .refinement import refine
from .result import Iterate, Reason, Result
from .solver import one_pass, solve

__all__ = ["Iterate", "Reason", "Result", "one_pass", "refine", "solve"]
