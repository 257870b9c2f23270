"""The solver: set up once for an operator, it takes any number of loads, and gives the verdict."""

import logging
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from minnorm import Reason

from ..errors import InputError
from ..physics.coefficients import Conducting, Permeability
from ..physics.spaces import Space
from ..timing import stage
from .choice import choose_method, strategies_for
from .eddy_system import EddySystem
from .krylov import Outcome
from .nullspace import ProjectionFailed
from .options import options_acted, unreachable_prefix
from .strategies import Attempt, Load, Strategy, cleaned
from .system import CurlCurlSystem
from .workshop import Workshop

log = logging.getLogger(__name__)

# The solve ran its course, so its error estimate decides.
_COMPLETE = (Reason.ROUNDING, Reason.UNDECIDED, Reason.ILL_CONDITIONED, Reason.SOLVED)
# A failure that the user's own limits may have caused is reported, not worked around.
_LIMITS = {"ksp_max_it", "ksp_type", "ksp_minres_radius", "ksp_mn_rtol", "ksp_mn_polish"}
# A field this far below what the discarded source would drive, were it to close, is rounding.
_NO_FIELD = 1e-7


@dataclass(frozen=True)
class Field:
    """`discarded` is the curl-free part of the source, and `error` estimates that of outcome.x."""

    method: str
    outcome: Outcome
    discarded: Any
    error: float
    warnings: tuple[str, ...] = ()


class Solver:
    """Finds the u of least L2 norm. The user's PETSc options are those under `prefix`."""

    def __init__(self, edges: Space, mu: Permeability, method: str, prefix: str) -> None:
        self._system = (
            EddySystem(edges, mu) if isinstance(mu, Conducting) else CurlCurlSystem(edges, mu)
        )
        self._shop = Workshop(self._system, prefix)
        self._asked_for = method
        mesh, dofs = edges.V.mesh(), edges.V.dim()
        cell, harmonic = mesh.ufl_cell().cellname, isinstance(mu, Conducting)
        self.method = choose_method(
            method, cell, edges.degree, dofs, mesh.comm.size, prefix, harmonic
        )
        self._strategies = [
            kind(self._shop) for kind in strategies_for(self.method, cell, dofs, harmonic)
        ]
        self._first, self._steered = 0, False
        self.promise = 1e-7 if dofs <= 100_000 else 1e-6

    def update(self, mu: Permeability) -> None:
        """Only what depends on mu is made again, at the next solve."""
        self._system.mu, self._first = mu, 0

    def release(self) -> None:
        """After the last solve, so that the output can have the matrices' memory."""
        del self._system, self._shop, self._strategies
        vars(self).pop("_plain", None)

    @stage("solve")
    def split(self, b: Any) -> tuple[Any, Any]:
        """A real load less its curl-free part, and that part as a field."""
        if any(name.startswith("gradient_") for name in self._shop.given):
            return self._plain.split(b)  # nothing would check what those options did to it
        try:
            return cleaned(b, self._shop.curl_free(iterative=self.method == "multigrid"))
        except ProjectionFailed as failure:
            raise InputError(
                f"{failure}: improve the worst cells, or try the method direct"
            ) from None

    @stage("solve")
    def solve(self, load: Load) -> Field:
        """Try the strategies in order, starting with the one that served last."""
        field, promise = None, load.allowed_error or self.promise
        plain = cache(lambda: self._solve_plain(load))
        for place, strategy in enumerate(self._strategies):
            if place < self._first or not strategy.applies():
                continue
            if field is not None:
                log.info("Trying another route, because %s", field.outcome.reason)
            field = self._attempt(strategy, load, promise)
            # An option that was read in the set-up goes on acting, and is not read again.
            self._steered |= options_acted(self._shop.prefix, self._system.edges.comm)
            if field.outcome.converged and self._steered:
                field = self._checked(field, plain(), load.vector, promise)
            if field.outcome.converged:
                self._first = place
            if field.outcome.converged or self._shop.given.keys() & _LIMITS:
                break
        assert field is not None  # the last strategy always applies
        return field

    def _attempt(self, strategy: Strategy, load: Load, promise: float) -> Field:
        try:
            return self._judged(strategy.method, strategy.solve(load), promise)
        except ProjectionFailed as failure:
            zero = 0 * load.vector
            outcome = Outcome(zero, zero, False, str(failure), 0, None, self._shop.given)
            return Field(strategy.method, outcome, zero, math.inf)

    def _judged(self, method: str, attempt: Attempt, promise: float) -> Field:
        """Hold the hook's error estimate to the accuracy promised."""
        outcome, warnings, error = attempt.outcome, attempt.warnings, math.inf
        if (result := outcome.refinement) is None:
            warnings += (
                f"MN refinement does not apply to -ksp_type {outcome.options['ksp_type']}. "
                "The curl-free fields were removed by projection",
            )
        else:
            error = result.error_estimate * max(attempt.growth, 1)
            if "ksp_mn_rtol" not in self._shop.given and result.reason in _COMPLETE:
                converged = error <= promise
                reason = Reason.SOLVED if converged else Reason.ROUNDING
                reason = Reason.UNDECIDED if math.isinf(error) else reason
                outcome = replace(outcome, converged=converged, reason=str(reason))
        return Field(method, outcome, attempt.discarded, error, warnings)

    def _checked(self, field: Field, plain: Field, b: Any, promise: float) -> Field:
        """An option can void any estimate: it can make a factor or a projection inexact, or end a
        solve early. So the result is measured against that of a solver that no option reaches."""
        if not plain.outcome.converged:
            reason = f"the result could not be checked without your options: {plain.outcome.reason}"
            return replace(field, outcome=replace(field.outcome, converged=False, reason=reason))

        B, x = self._system.metric, plain.outcome.x
        size = max(_norm(x, B), _NO_FIELD * _norm(plain.discarded, B) / self._system.shift)
        of_field = _norm(field.outcome.x - x, B) / (size or 1)
        of_source = (B * (field.discarded - plain.discarded)).norm() / (b.norm() or 1)
        error = max(of_field, of_source)
        asked = float(self._shop.given.get("ksp_mn_rtol") or 0)
        if not error <= max(asked, promise):
            reason = f"with your PETSc options, the result is {error:.1e} from the one without them"
            field = replace(field, outcome=replace(field.outcome, converged=False, reason=reason))
        elif error > promise:
            warning = f"-ksp_mn_rtol {asked:g} has let an error of {error:.1e} count as solved"
            field = replace(field, warnings=(*field.warnings, warning))
        return replace(field, error=error + plain.error)

    def _solve_plain(self, load: Load) -> Field:
        self._plain.update(self._system.mu)
        return self._plain.solve(replace(load, record=None))

    @cached_property
    def _plain(self) -> "Solver":
        log.info("Checking the result against a solve without your PETSc options")
        return Solver(self._system.edges, self._system.mu, self._asked_for, unreachable_prefix())


def _norm(x: Any, B: Any) -> float:
    return math.sqrt(abs(x.dot(B * x)))
