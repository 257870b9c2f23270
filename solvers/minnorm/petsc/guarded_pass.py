"""One `ksp.solve`: the guard while PETSc's MINRES runs, then the refinement or the polish."""

import math
from dataclasses import dataclass, replace

from petsc4py import PETSc

from ..iteration.answer import Answer, could_be_pinv
from ..iteration.finishing import finish, finish_cut_short, is_near_rounding
from ..iteration.guard import Guard, Verdict
from ..iteration.residuals import resolve
from ..iteration.single_pass import Rules, finish_single_pass
from ..iteration.system import IndefinitePreconditioner
from ..iteration.tolerance import Tolerance, ratio
from ..result import Reason, Result
from .options import Settings
from .system import EPS, KSPSystem
from .unwrapped import lift_radius

_Stop = PETSc.KSP.ConvergedReason
_PETSC_DEFAULT_RTOL, _PETSC_DEFAULT_ATOL = 1e-5, 1e-50
# A b this near to what the last solve left is taken for the residual of that one's solution.
_LIKE_A_RESIDUAL = 0.1


@dataclass(frozen=True)
class Earlier:
    """What the last solve left of its b, and the norm of the solution that it made or corrected."""

    null_part: PETSc.Vec
    norm: float


class Pass:
    def __init__(
        self, ksp: PETSc.KSP, b: PETSc.Vec, settings: Settings, earlier: Earlier | None
    ) -> None:
        self._settings = settings
        self._rtol, self._atol, _, self._max_it = ksp.getTolerances()
        if not math.isfinite(b.norm()):
            raise ValueError("b contains NaN or infinity, or its norm overflows")
        self.bridge = bridge = KSPSystem(ksp)
        image = bridge.probe()
        self._tolerance = Tolerance.from_rtol(settings.rtol, EPS, bridge.noise)
        self._system = system = bridge.system(self._max_it)
        self._b = bridge.rhs(b)
        self._guard: Guard | None = None
        self._next_look = 0.0
        self._indefinite = False
        self.users_failure = 0
        try:
            system.estimate_norms(image)
        except IndefinitePreconditioner:
            self._indefinite = True
        # Newton's method and time loops solve for corrections, which tend to zero while the null
        # part stays. Their errors matter only beside the solution that they correct.
        fits = (
            earlier
            and earlier.null_part.getOwnershipRanges().tolist() == b.getOwnershipRanges().tolist()
        )
        if earlier and fits and (b - earlier.null_part).norm() < _LIKE_A_RESIDUAL * b.norm():
            system.base_norm = earlier.norm

        options = PETSc.Options(ksp.getOptionsPrefix())
        self._nutol = options.getReal("ksp_minres_nutol", 0.0)
        if "ksp_minres_radius" not in options:
            lift_radius(ksp)
        # PETSc's own defaults would end a consistent solve early, and the polish would start over.
        if self._rtol == _PETSC_DEFAULT_RTOL and "ksp_rtol" not in options:
            self._rtol = 0.0
        if self._atol == _PETSC_DEFAULT_ATOL:
            self._atol = 0.0

    def observe(self, ksp: PETSc.KSP, iteration: int, norm: float) -> None:
        system, guard = self._system, self._guard
        if guard is None:
            self._guard = Guard(system, self._b, norm, self._tolerance.aim)
            self._next_look = norm / 1000
        elif iteration > guard.last.iteration and not guard.verdict:
            x = ksp.getSolution().array_r.copy()
            if system.preconditioner is not None and norm < self._next_look:
                # With a singular M, PETSc would go on where <r, M r> is only rounding, and take x
                # out of range(M) unseen. Stop short of that; the polish knows how to continue.
                r_norm = system.norm(self._b - system.product(x))
                guard.floor = 30 * math.sqrt(EPS * system.preconditioner_norm) * r_norm
                self._next_look = norm / 1000
            guard.observe(x, norm, system.norm(x - guard.last.x))

    def stop(self) -> int:
        """The KSP reason for which to stop now, or zero."""
        guard = self._guard
        if guard is None:
            return 0
        if self._indefinite:
            return int(_Stop.DIVERGED_INDEFINITE_PC)
        if not is_near_rounding(self._settings.rcond, self._system.eps):
            return int(_Stop.CONVERGED_RTOL)  # MINRES would invert what rcond drops
        if guard.last.phi <= self._atol:
            return int(_Stop.CONVERGED_ATOL)
        if guard.verdict is Verdict.SOLVED or guard.last.phi <= self._rtol * guard.start.phi:
            return int(_Stop.CONVERGED_RTOL)
        return int(_Stop.CONVERGED_RTOL_NORMAL_EQUATIONS) if guard.verdict else 0

    def finish(
        self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec
    ) -> tuple[Result[PETSc.Vec], Earlier]:
        system, bridge = self._system, self.bridge
        iterations, stopped = ksp.getIterationNumber(), ksp.getConvergedReason()
        system.iterations_left = budget = max(self._max_it - iterations, 0)
        try:
            answer, reason = self._answer(stopped)
        except (IndefinitePreconditioner, FloatingPointError):
            zero = 0 * self._b
            answer, reason = Answer(zero, zero, math.inf, consistent=False), Reason.BREAKDOWN
        x.array_w[:] = answer.x
        ksp.setConvergedReason(_petsc_reason(reason, stopped, answer.consistent))

        image = system.product(answer.x) if answer.residual is None else self._b - answer.residual
        null_part = b.array_r - image
        # The nutol rule abandons a step after its product.
        abandoned = stopped == _Stop.CONVERGED_RTOL and self._nutol > 0 and not self.stop()
        result = Result(
            x=bridge.vec(answer.x),
            x_minres=bridge.vec(answer.x_minres),
            null_part=bridge.vec(null_part),
            converged=reason.is_success,
            consistent=answer.is_consistent(ratio(system.norm(null_part), b.norm()), EPS),
            reason=reason,
            error_estimate=answer.error,
            iterations=iterations,
            polish_iterations=budget - system.iterations_left,
            matvecs=bridge.products + iterations + abandoned + ksp.getInitialGuessNonzero(),
        )
        result = replace(result, is_pinv=self._is_pinv(result))
        self._report(ksp, result)
        return result, Earlier(bridge.vec(null_part), system.size(answer.x))

    def _is_pinv(self, result: Result[PETSc.Vec]) -> bool | None:
        if result.reason is not Reason.SOLVED:
            return None if result.converged else False
        if not self.bridge.is_preconditioned:
            return True
        if result.consistent or self.bridge.null_space.handle:
            return None
        plain = replace(self._system, preconditioner=None)
        return could_be_pinv(
            plain, result.x.array_r, result.null_part.array_r, self._tolerance.accept
        )

    def _answer(self, stopped: int) -> tuple[Answer, Reason]:
        system, guard = self._system, self._guard
        if self._indefinite or stopped == _Stop.DIVERGED_PCSETUP_FAILED:
            raise IndefinitePreconditioner
        if guard is None:
            # PETSc gives up at once on a <b, M b> that is negative, even if only by rounding.
            guard = Guard(system, self._b, resolve(system, self._b).norm, self._tolerance.aim)
        if not math.isfinite(guard.start.phi):
            raise FloatingPointError
        if self.users_failure or stopped == _Stop.CONVERGED_STEP_LENGTH:
            reason = Reason.STOPPED if self.users_failure else Reason.RADIUS
            return finish_single_pass(system, self._b, guard, Rules())[0], reason
        bound = max(self._atol, self._rtol * guard.start.phi)
        if self._settings.polish:
            is_cut_short = guard.verdict is None and 0 < guard.last.phi <= bound
            finishing = finish_cut_short if is_cut_short else finish
            return finishing(system, self._b, guard, self._tolerance, self._settings.rcond)
        rules = Rules(self._nutol, atol=bound)
        return finish_single_pass(system, self._b, guard, rules)

    def _report(self, ksp: PETSc.KSP, result: Result[PETSc.Vec]) -> None:
        # PETSc prints its own reason before the hook runs, so that cannot be the last word.
        asked = "ksp_converged_reason" in PETSc.Options(ksp.getOptionsPrefix())
        if self._settings.monitor or asked:
            verdict = "converged" if result.converged else "did not converge"
            text = f"  MN refinement {verdict}: {result.reason}"
            if self._settings.polish:
                text += f" ({result.polish_iterations} polish steps, {result.error_estimate:.1e})"
            PETSc.Sys.Print(text, comm=ksp.getComm())


def _petsc_reason(reason: Reason, stopped: int, consistent: bool) -> int:
    if reason.is_success:
        found = _Stop.CONVERGED_RTOL if consistent else _Stop.CONVERGED_RTOL_NORMAL_EQUATIONS
        return stopped if stopped > 0 else int(found)
    if reason is Reason.MAXITER:
        return int(_Stop.DIVERGED_MAX_IT)
    if reason in (Reason.BREAKDOWN, Reason.STOPPED):
        return stopped if stopped < 0 else int(_Stop.DIVERGED_INDEFINITE_PC)
    return int(_Stop.DIVERGED_DTOL if reason is Reason.RADIUS else _Stop.DIVERGED_BREAKDOWN)
