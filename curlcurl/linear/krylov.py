"""Running a KSP with the minnorm hook, and saying truthfully how it ended."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from firedrake.petsc import PETSc

import minnorm.petsc

from .options import (
    blamed_on_options,
    defaults,
    helper_ksp,
    new_ksp,
    own_errors_restored,
    unreachable_prefix,
)
from .verdict import Verdict


@dataclass(frozen=True)
class Progress:
    """A step of a method that has no hook."""

    iteration: int
    residual_norm: float


# It is given each step: the hook's `Iterate`, or else a `Progress`.
Recorder = Callable[[Any], None]

_Stop = PETSc.KSP.ConvergedReason
STOP_NAMES = {value: name for name, value in vars(_Stop).items() if name[0] in "CD"}
# With no stop for a long iterate or a small A r, as suits a consistent system.
PLAIN_MINRES = {"ksp_type": "minres", "ksp_minres_radius": 1e300, "ksp_minres_nutol": 0}
# PETSc calls each of these convergence.
_FALSE_SUCCESSES = (_Stop.CONVERGED_STEP_LENGTH, _Stop.CONVERGED_ITS, _Stop.CONVERGED_NEG_CURVE)
# The hook takes a residual for that of a consistent system only from 1e-4 down.
_ROUGH_RTOL = 5e-5
_MOST_ROUGH_STEPS = 200


@dataclass(frozen=True)
class KspResult:
    """How one KSP solve ended, by its own account.

    Attributes:
        x, plain: The solution, and the iterate before MN refinement.
        refinement: The hook's result. It is None if the KSP was not MINRES, and x is then plain.
        options: The PETSc options that were used.
        reduction: Of the residual in the first pass, in the preconditioner's metric.
        error: The estimate of a method that makes its own, with no hook.
    """

    x: PETSc.Vec
    plain: PETSc.Vec
    converged: bool
    reason: str
    iterations: int
    refinement: minnorm.Result[PETSc.Vec] | None
    options: dict[str, str]
    reduction: float
    error: float | None = None

    def verdict(self, method: str, warnings: tuple[str, ...] = ()) -> Verdict:
        refined = self.refinement
        return Verdict(
            converged=self.converged,
            reason=self.reason,
            method=method,
            error=refined.error_estimate if refined else math.inf,
            iterations=self.iterations,
            polish_iterations=refined.polish_iterations if refined else 0,
            options=self.options,
            warnings=warnings,
        )


class Krylov:
    """The KSP for A. `options` are defaults. `P`, a Python `context` or `pc` gives the PC."""

    def __init__(
        self,
        A: PETSc.Mat,
        prefix: str,
        options: Mapping[str, object],
        *,
        P: PETSc.Mat | None = None,
        context: object | None = None,
        pc: PETSc.PC | None = None,
        pc_prefix: str | None = None,
    ) -> None:
        self._A, self._prefix, self._options = A, prefix, {"ksp_type": "minres", **options}
        if PETSc.Options(prefix).getAll().get("ksp_type", "minres") != "minres":
            others = {
                k: v for k, v in options.items() if not k.startswith(("ksp_minres", "ksp_mn"))
            }
            self._options = {"ksp_rtol": 1e-10, "ksp_max_it": 100_000, **others}
        self._ksp = ksp = new_ksp(A, prefix, P=P, context=context, pc=pc)
        self.pc = ksp.getPC()
        if pc_prefix is not None:
            self.pc.setOptionsPrefix(pc_prefix)
        with blamed_on_options(), defaults(self._options, prefix):
            ksp.setFromOptions()
            # The result reports a failure, with the files written and the right exit status.
            ksp.setErrorIfNotConverged(False)
            ksp.setUp()
        is_ours = ksp.getType() == "minres" and "ksp_rtol" not in PETSc.Options(prefix).getAll()
        self._own_rtol = ksp.getTolerances()[0] if is_ours else None

    def roughly(self, b: PETSc.Vec, rtol: float) -> PETSc.Vec:
        """Plain MINRES with the same preconditioner, for a consistent load. It gives no verdict."""
        options = PLAIN_MINRES | {"ksp_rtol": rtol, "ksp_atol": 0, "ksp_max_it": _MOST_ROUGH_STEPS}
        x = self._A.createVecRight()
        ksp = helper_ksp(self._A, unreachable_prefix(), options, _Borrowed(self.pc))
        with own_errors_restored():
            ksp.solve(b, x)
        ksp.destroy()
        return x

    def solve(self, b: PETSc.Vec, record: Recorder | None, error: float | None = None) -> KspResult:
        """With a relative `error` that is allowed, a consistent solve may end early."""
        ksp, x, options = self._ksp, self._A.createVecRight(), self._options
        rough = error is not None and self._own_rtol is not None
        if rough:
            options = options | {"ksp_mn_rtol": error}
        if self._own_rtol is not None:
            ksp.setTolerances(rtol=_ROUGH_RTOL if rough else self._own_rtol)
        with blamed_on_options(), defaults(options, self._prefix), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "MN refinement is for")  # callers say so themselves
            # Attached anew, the hook cannot take this load for a correction to the last.
            hook = minnorm.petsc.attach(ksp, callback=record)
            ksp.setConvergenceHistory(1, reset=True)
            ksp.solve(b, x)
            database = PETSc.Options(self._prefix)
            used = {name: value for name, value in database.getAll().items() if database.used(name)}

        stopped, result = ksp.getConvergedReason(), hook.result
        if result is None:
            converged = stopped > 0 and stopped not in _FALSE_SUCCESSES
            reason = f"PETSc's {ksp.getType()} stopped with {STOP_NAMES[stopped]}"
        else:
            converged, reason = result.converged, str(result.reason)
            if result.reason is minnorm.Reason.RULE_MET and not result.consistent:
                reason = f"{reason} (nutol {used.get('ksp_minres_nutol', 0)})"
        plain = x.copy() if result is None else result.x_minres
        kinds = {"ksp_type": ksp.getType(), "pc_type": ksp.getPC().getType()}
        reduction = ksp.getResidualNorm() / (ksp.getConvergenceHistory().sum() or 1)
        steps = ksp.getIterationNumber()
        return KspResult(x, plain, converged, reason, steps, result, used | kinds, reduction)


@dataclass(frozen=True)
class _Borrowed:
    """Another KSP's preconditioner, which keeps its own options."""

    pc: PETSc.PC

    def apply(self, _: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self.pc.apply(load, x)
