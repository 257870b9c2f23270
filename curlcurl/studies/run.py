"""One solve of a study, and the parts of its `Solution` that all studies share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import firedrake as fd

from ..errors import InputError
from ..linear.solver import Field
from ..physics import forms
from ..physics.problem import Problem
from ..timing import stage
from .history import Row
from .solution import Solution

_LARGE_DISCARD = 0.1
_ALWAYS = (
    "method",
    "norm_u",
    "norm_curl_u",
    "norm_discarded_source",
    "discarded_fraction",
    "energy",
    "energy_by_region",
    "error_estimate",
    "probes",
)
_WHERE_FOUND = (
    "coils",
    "inductance",
    "impedance",
    "forces",
    "fluxes",
    "fluxes_imag",
    "losses",
    "newton_iterations",
)


@dataclass(frozen=True)
class Run:
    """A `Solution` with the rest of what the output files hold.

    `inputs` are the source, mu and any exact field, in UFL. `swept` is the value in a sweep.
    """

    solution: Solution
    solved: Field
    history: list[Row]
    inputs: dict[str, Any]
    errors: dict[str, float] = field(default_factory=dict)
    swept: float | None = None


def results_of(solution: Solution) -> dict[str, Any]:
    """Its numbers, under their keys in summary.json."""
    found = {
        key: value for key in _WHERE_FOUND if (value := getattr(solution, key)) not in (None, {})
    }
    return {key: getattr(solution, key) for key in _ALWAYS} | found


def common_results(
    problem: Problem, solved: Field, u: Sequence[Any], f: Sequence[Any], discarded: Any
) -> dict[str, Any]:
    """Arguments for a `Solution`. u and f are given by their real and any imaginary parts."""
    mesh, outcome = problem.domain.mesh, solved.outcome

    def norm(parts: Sequence[Any]) -> float:
        return math.hypot(*(forms.norm(part, mesh) for part in parts))

    lost = problem.edges.function(discarded, "discarded_source")
    norm_lost = norm([lost]) if discarded.norm() else 0.0
    fraction = norm_lost and norm_lost / (norm(f) or 1)
    warnings = [*problem.domain.notes, *solved.warnings]
    if fraction > _LARGE_DISCARD and outcome.converged:
        warnings.append(
            f"{fraction:.0%} of the source is curl-free and was discarded. This usually means "
            "a current that does not close: see the field discarded_source"
        )
    return {
        "u": u[0],
        "B": fd.curl(u[0]),
        "discarded_source": lost,
        "converged": outcome.converged,
        "reason": outcome.reason,
        "method": solved.method,
        "iterations": outcome.iterations,
        "error_estimate": solved.error,
        "norm_u": norm(u),
        "norm_curl_u": norm([fd.curl(part) for part in u]),
        "norm_discarded_source": norm_lost,
        "discarded_fraction": fraction,
        "warnings": tuple(warnings),
    }


@stage("output")
def error_against(exact: Any, mesh: Any) -> Callable[[Any], float]:
    """Gives the relative L2 error of a field."""
    exact_norm = forms.norm(exact, mesh)
    if not 0 < exact_norm < math.inf:
        raise InputError("the exact field must be finite and not zero")
    return lambda u: forms.norm(u - exact, mesh) / exact_norm
