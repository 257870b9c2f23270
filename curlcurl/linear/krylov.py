"""Running a KSP with the minnorm hook, and saying truthfully how it ended."""

import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from firedrake.petsc import PETSc

import minnorm.petsc

from .nullspace import ProjectionFailed
from .options import blamed_on_options, defaults

Recorder = Callable[[minnorm.petsc.Iterate], None]

_EPS = sys.float_info.epsilon
_INVERSE_ITERATIONS = 3
_Stop = PETSc.KSP.ConvergedReason
_STOP_NAMES = {value: name for name, value in vars(_Stop).items() if name[0] in "CD"}
# PETSc calls each of these convergence.
_FALSE_SUCCESSES = (_Stop.CONVERGED_STEP_LENGTH, _Stop.CONVERGED_ITS, _Stop.CONVERGED_NEG_CURVE)


@dataclass(frozen=True)
class Outcome:
    """`refinement` is None if the KSP was not MINRES, and then x is the plain iterate."""

    x: Any
    plain: Any
    converged: bool
    reason: str
    iterations: int
    refinement: minnorm.Result[Any] | None
    options: dict[str, str]


class Krylov:
    """The KSP for A. `options` are defaults; `P` or a Python `context` gives the PC."""

    def __init__(
        self, A: Any, prefix: str, options: Mapping[str, Any], P: Any = None, context: Any = None
    ) -> None:
        self._A, self._prefix, self._options = A, prefix, {"ksp_type": "minres", **options}
        if PETSc.Options(prefix).getAll().get("ksp_type", "minres") != "minres":
            others = {
                k: v for k, v in options.items() if not k.startswith(("ksp_minres", "ksp_mn"))
            }
            self._options = {"ksp_rtol": 1e-10, "ksp_max_it": 100_000, **others}
        self._ksp = ksp = PETSc.KSP().create(A.getComm())
        ksp.setOptionsPrefix(prefix)
        ksp.setOperators(A, P)
        if context is not None:
            ksp.getPC().setType("python")
            ksp.getPC().setPythonContext(context)
        with blamed_on_options(), defaults(self._options, prefix):
            ksp.setFromOptions()
            # The outcome reports a failure, with the files written and the right exit status.
            ksp.setErrorIfNotConverged(False)
            ksp.setUp()

    def solve(self, b: Any, record: Recorder | None) -> Outcome:
        ksp, x = self._ksp, self._A.createVecRight()
        with blamed_on_options(), defaults(self._options, self._prefix), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "MN refinement is for")  # callers say so themselves
            hook = minnorm.petsc.attach(ksp, callback=record)
            ksp.solve(b, x)
            database = PETSc.Options(self._prefix)
            used = {name: value for name, value in database.getAll().items() if database.used(name)}

        stopped, result = ksp.getConvergedReason(), hook.result
        if result is None:
            converged = stopped > 0 and stopped not in _FALSE_SUCCESSES
            reason = f"PETSc's {ksp.getType()} stopped with {_STOP_NAMES[stopped]}"
        else:
            converged, reason = result.converged, str(result.reason)
            if result.reason is minnorm.Reason.RULE_MET and not result.consistent:
                reason = f"{reason} (nutol {used.get('ksp_minres_nutol', 0)})"
        plain = x.copy() if result is None else result.x_minres
        kinds = {"ksp_type": ksp.getType(), "pc_type": ksp.getPC().getType()}
        return Outcome(x, plain, converged, reason, ksp.getIterationNumber(), result, used | kinds)

    def strip_curl(self, field: Any) -> None:
        """Subtract a solution of A y = A field, with this PC but not the user's options."""
        A = self._A
        b, y = A * field, field.duplicate()
        # For a field with hardly any curl, b is mostly rounding, and the solve must stop there.
        noise = max(self.norm(A * (factor * field) / factor - b) for factor in (0.7, 1.3))
        factorised = self._ksp.getPC().getType() in ("cholesky", "lu")
        if factorised:
            # The rounding of A's own entries, which 1 / s amplifies along the harmonic fields.
            noise = max(noise, _EPS * self.norm(A.getDiagonal() * field))
        ksp = PETSc.KSP().create(A.getComm())
        ksp.setOptionsPrefix(f"{self._prefix}harmonic_")
        ksp.setTolerances(atol=5 * noise, max_it=self._options.get("ksp_max_it", 1000))
        ksp.setFromOptions()
        ksp.setType("minres")
        ksp.setPC(self._ksp.getPC())
        hook = minnorm.petsc.attach(ksp, polish=False, rtol=1e-9)
        with blamed_on_options():
            ksp.solve(b, y)
        ksp.destroy()
        assert hook.result is not None
        # The system is consistent, so it is the plain iterate that counts.
        y = hook.result.x_minres
        if not self.norm(b - A * y) <= max(100 * noise, 1e-7 * self.norm(b)):
            raise ProjectionFailed(f"the search for harmonic fields failed: {hook.result.reason}")
        field.axpy(-1, y)
        # Inverse iteration goes on below that level: unlike MINRES, it cannot turn on the noise.
        for _ in range(_INVERSE_ITERATIONS if factorised else 0):
            A.mult(field, b)
            self._ksp.getPC().apply(b, y)
            field.axpy(-1, y)

    def norm(self, residual: Any) -> float:
        """In the preconditioner's metric."""
        lifted = residual.duplicate()
        self._ksp.getPC().apply(residual, lifted)
        if self._A.getNullSpace().handle:
            self._A.getNullSpace().remove(lifted)
        return float(abs(residual.dot(lifted)) ** 0.5)
