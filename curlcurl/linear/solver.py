"""The solver: set up once for an operator, it takes any number of loads, and gives the verdict."""

import logging
import math
from dataclasses import replace
from functools import cache, cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from minnorm import Reason

from ..aliases import Array
from ..errors import InputError
from ..fem.spaces import Space
from ..timing import stage
from .choice import choose_method, strategies_for
from .damped import StepSolver
from .eddy_complex import EddyCocg
from .eddy_system import EddySystem
from .nullspace import ProjectionFailed
from .operators import CurlCurl, DampedCurlCurl
from .options import options_acted, unreachable_prefix
from .set_up import SharedSetUp
from .strategies import Candidate, Load, SolvedLoad, Strategy, cleaned
from .system import CurlCurlSystem
from .verdict import Verdict

log = logging.getLogger(__name__)

# The solve ran its course, so its error estimate decides.
_COMPLETE = (Reason.ROUNDING, Reason.UNDECIDED, Reason.ILL_CONDITIONED, Reason.SOLVED)
# A failure that the user's own limits may have caused is reported, not worked around.
_LIMITS = {"ksp_max_it", "ksp_type", "ksp_minres_radius", "ksp_mn_rtol", "ksp_mn_polish"}
# A field this far below what the discarded source would drive, were it to close, is rounding.
_NO_FIELD = 1e-7


class LinearSolver:
    """A `FieldSolver` for edge fields."""

    def __init__(self, edges: Space, operator: CurlCurl, method: str, prefix: str) -> None:
        self.system = (
            EddySystem(edges, operator)
            if isinstance(operator, DampedCurlCurl)
            else CurlCurlSystem(edges, operator)
        )
        self.prefix, self._asked_for = prefix, method
        self.shared = SharedSetUp(self.system, prefix)
        cell, dofs = edges.V.mesh().ufl_cell().cellname, edges.V.dim()
        damped = isinstance(operator, DampedCurlCurl)
        self.method = choose_method(
            method, cell, edges.degree, dofs, edges.comm.size, prefix, damped
        )
        kinds = strategies_for(self.method, cell, dofs, damped)
        self._strategies = [kind(self.shared) for kind in kinds]
        self._first, self._steered = 0, False
        self.promise = self.shared.promise

    def update(self, operator: CurlCurl) -> None:
        self.system.operator, self._first = operator, 0

    def remember(self) -> bool:
        self.shared.remembers = True
        return any(isinstance(each, EddyCocg) and each.applies() for each in self._strategies)

    @stage("solve")
    def split(self, b: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
        if any(name.startswith("gradient_") for name in self.shared.given):
            return self._plain.split(b)  # nothing would check what those options did to it
        try:
            return cleaned(b, self.shared.curl_free(iterative=self.method == "multigrid"))
        except ProjectionFailed as failure:
            raise InputError(
                f"{failure}: improve the worst cells, or try the method direct"
            ) from None

    @stage("solve")
    def solve(self, load: Load) -> SolvedLoad:
        """Try the strategies in order, starting with the one that served last."""
        solved, promise = None, load.allowed_error or self.promise
        plain = cache(lambda: self._solve_plain(load))
        for place, strategy in enumerate(self._strategies):
            if place < self._first or not strategy.applies():
                continue
            if solved is not None:
                log.info("Trying another route, because %s", solved.verdict.reason)
            solved = self._attempt(strategy, load, promise)
            # An option that was read in the set-up goes on acting, and is not read again.
            self._steered |= options_acted(self.prefix, self.system.edges.comm)
            if solved.verdict.converged and self._steered:
                solved = replace(solved, verdict=self._checked(solved, plain(), load, promise))
            if solved.verdict.converged:
                self._first = place
            if solved.verdict.converged or self.shared.given.keys() & _LIMITS:
                break
        assert solved is not None  # the last strategy always applies
        return solved

    def solve_approximately(self, closed: Array, in_conductors: Array | None, rtol: float) -> Array:
        """By the route that served last."""
        edges, unclosed, whole = self.system.edges, None, closed
        if in_conductors is not None:
            unclosed, whole = edges.as_vector(in_conductors), closed + in_conductors
        load = Load(edges.as_vector(whole), unclosed)
        strategy = next(each for each in self._strategies[self._first :] if each.applies())
        x = strategy.roughly(load, rtol)
        return np.asarray(x.array_r.copy().view(closed.dtype))

    def product(self, x: Array) -> Array:
        return self.system.product(x)

    def damped(self, u: fd.Function) -> Array:
        assert isinstance(self.system, EddySystem)
        return self.system.damped_everywhere(u)

    def stepper(self) -> StepSolver:
        return StepSolver(self.shared, self.method == "multigrid")

    def _attempt(self, strategy: Strategy, load: Load, promise: float) -> SolvedLoad:
        try:
            found = strategy.solve(load)
        except ProjectionFailed as failure:
            zero = 0 * load.vector
            verdict = Verdict(False, str(failure), strategy.method, options=self.shared.given)
            return SolvedLoad(zero, zero, zero, verdict)
        verdict = self._judged(strategy.method, found, promise)
        return SolvedLoad(found.solved.x, found.solved.plain, found.discarded, verdict)

    def _judged(self, method: str, found: Candidate, promise: float) -> Verdict:
        """Hold the hook's error estimate to the accuracy promised."""
        verdict, refinement = found.solved.verdict(method, found.warnings), found.solved.refinement
        if (error := found.solved.error) is not None:
            verdict = replace(verdict, error=error)
            solved = replace(verdict, converged=True, reason=str(Reason.SOLVED))
            return solved if error <= promise else verdict
        if refinement is None:
            warning = (
                f"MN refinement does not apply to -ksp_type {verdict.options['ksp_type']}. "
                "The curl-free fields were removed by projection"
            )
            return replace(verdict, warnings=(*verdict.warnings, warning))
        verdict = replace(verdict, error=verdict.error * max(found.growth, 1))
        if "ksp_mn_rtol" in self.shared.given or refinement.reason not in _COMPLETE:
            return verdict
        if verdict.error <= promise:
            return replace(verdict, converged=True, reason=str(Reason.SOLVED))
        return verdict.failed(
            str(Reason.UNDECIDED if math.isinf(verdict.error) else Reason.ROUNDING)
        )

    def _checked(
        self, solved: SolvedLoad, plain: SolvedLoad, load: Load, promise: float
    ) -> Verdict:
        """The verdict from comparing a solution with `plain`, which no option has reached.

        An option can void any estimate: it can make a factor or a projection inexact, or end a
        solve early.
        """
        verdict = solved.verdict
        if not plain.verdict.converged:
            return verdict.failed(
                f"the result could not be checked without your options: {plain.verdict.reason}"
            )
        B = self.system.metric
        size = max(_norm(plain.x, B), _NO_FIELD * _norm(plain.discarded, B) / self.system.shift)
        of_field = _norm(solved.x - plain.x, B) / (size or 1)
        of_source = (B * (solved.discarded - plain.discarded)).norm() / (load.vector.norm() or 1)
        error = max(of_field, of_source)
        asked = float(self.shared.given.get("ksp_mn_rtol") or 0)
        if not error <= max(asked, promise):
            verdict = verdict.failed(
                f"with your PETSc options, the result is {error:.1e} from the one without them"
            )
        elif error > promise:
            warning = f"-ksp_mn_rtol {asked:g} has let an error of {error:.1e} count as solved"
            verdict = replace(verdict, warnings=(*verdict.warnings, warning))
        return replace(verdict, error=error + plain.verdict.error)

    def _solve_plain(self, load: Load) -> SolvedLoad:
        self._plain.update(self.system.operator)
        return self._plain.solve(replace(load, record=None))

    @cached_property
    def _plain(self) -> "LinearSolver":
        log.info("Checking the result against a solve without your PETSc options")
        system = self.system
        return LinearSolver(system.edges, system.operator, self._asked_for, unreachable_prefix())


def _norm(x: PETSc.Vec, B: PETSc.Mat) -> float:
    return math.sqrt(abs(x.dot(B * x)))
