"""The sizes of the fields and of the source's discarded part, and what the solve took."""

import math
from collections.abc import Callable, Iterator

import firedrake as fd

from ..errors import InputError
from ..fem import forms
from ..fem.aliases import Expression, Mesh
from ..linear.verdict import Verdict
from ..physics.problem import Problem
from .fields import Fields
from .records import Quantity, Result

NORM_U = Quantity("norm_u", row="|u|")
NORM_CURL_U = Quantity("norm_curl_u", row="|curl u|")
NORM_DISCARDED = Quantity("norm_discarded_source", row="discarded source")
DISCARDED_FRACTION = Quantity("discarded_fraction")
PLAIN_ERROR = Quantity("error_minres")
REFINED_ERROR = Quantity("error_refined")
METHOD = Quantity("method")
ITERATIONS = Quantity("iterations", column="iterations")
NEWTON_STEPS = Quantity("newton_iterations", row="Newton steps", column="newton_iterations")
ERROR_ESTIMATE = Quantity("error_estimate", column="error_estimate")

_LARGE_DISCARD = 0.1


def norms(problem: Problem, fields: Fields) -> tuple[list[Result], list[str]]:
    """The L2 norms, and a warning if much of the source was discarded."""
    norm = problem.points.norm
    discarded = norm((fields.discarded,)) if fields.has_discarded else 0.0
    fraction = discarded and discarded / (norm(fields.source) or 1)
    is_plain, share = not problem.is_device, f" ({fraction:.2%} of |f|)"
    results = [
        Result(NORM_U, norm(fields.A), is_shown=is_plain),
        Result(NORM_CURL_U, norm(fields.B), is_shown=is_plain),
        Result(NORM_DISCARDED, discarded, remark=share, is_shown=is_plain or discarded > 0),
        Result(DISCARDED_FRACTION, fraction),
    ]
    warning = (
        f"{fraction:.0%} of the source is curl-free and was discarded. This usually means "
        "a current that does not close: see the field discarded_source"
    )
    return results, [warning] if fraction > _LARGE_DISCARD else []


def effort(verdict: Verdict) -> Iterator[Result]:
    yield Result(METHOD, verdict.method)
    yield Result(ITERATIONS, verdict.iterations)
    yield Result(ERROR_ESTIMATE, verdict.error)


def error_against(exact: Expression, mesh: Mesh) -> Callable[[fd.Function], float]:
    """The function that gives a field's relative L2 error."""
    exact_norm = forms.norm(exact, mesh)
    if not 0 < exact_norm < math.inf:
        raise InputError("the exact field must be finite and not zero")
    return lambda u: forms.norm(u - exact, mesh) / exact_norm
