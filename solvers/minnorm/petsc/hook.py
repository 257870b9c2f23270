"""The callbacks that `attach` installs in a KSP."""

import warnings
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from ..result import Result
from .guarded_pass import Pass
from .iterate import Iterate
from .options import Settings, print_help

_ATTRIBUTE = "minnorm"


def attach(
    ksp: PETSc.KSP,
    *,
    polish: bool = True,
    rtol: float | None = None,
    callback: Callable[[Iterate], object] | None = None,
) -> "Hook":
    """Make `ksp.solve(b, x)` leave the minimum-norm least-squares solution in x.

    A KSP with no type becomes MINRES, and one with no preconditioner type gets none, since a
    preconditioner changes the answer. The KSP's monitors, its pre-solve and post-solve hooks and a
    Python convergence test keep working. An initial guess is discarded. Afterwards the KSP's
    converged reason is positive only if true residuals confirm it.

    Args:
        polish: The default of -ksp_mn_polish. Without it the solve is the paper's single pass.
        rtol: The default of -ksp_mn_rtol, with the meaning that it has in `minnorm.solve`.
        callback: Called by the monitor with an `Iterate` at each step of the KSP.
    """
    hook: Hook | None = ksp.getAttr(_ATTRIBUTE)
    if hook is None:
        if ksp.getType() is None:
            ksp.setType(PETSc.KSP.Type.MINRES)
        if ksp.getPC().getType() is None:
            ksp.getPC().setType(PETSc.PC.Type.NONE)
        hook = Hook(ksp)
        ksp.setAttr(_ATTRIBUTE, hook)
    hook._settings = Settings(polish, rtol).with_options(ksp)
    hook._callback = callback
    print_help(ksp, hook._settings)
    return hook


class Hook:
    """What `attach` installs.

    Attributes:
        result: The `Result` of the last solve. None before it, and if the KSP is not MINRES.
    """

    _settings: Settings
    _callback: Callable[[Iterate], object] | None

    def __init__(self, ksp: PETSc.KSP) -> None:
        self.result: Result[PETSc.Vec] | None = None
        self._pass: Pass | None = None
        self._users_test: Any = None
        self._users_pre = ksp.getAttr("__presolve__")
        self._users_post = ksp.getAttr("__postsolve__")
        ksp.setPreSolve(self._before)
        ksp.setMonitor(self._monitor)
        ksp.setPostSolve(self._after)

    def _before(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        _call(self._users_pre, ksp, b, x)
        self.result = self._pass = None
        installed = ksp.getConvergenceTest()
        ours = installed is not None and installed[0] == self._test
        if not ours:
            self._users_test = installed
        if ksp.getType() != PETSc.KSP.Type.MINRES:
            if ours:
                ksp.setConvergenceTest(*(self._users_test or [None]))
            if ksp.getComm().getRank() == 0:
                message = f"MN refinement is for KSP type minres, and is not applied to {ksp.type}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            return
        # Firedrake's solver parameters are in the options database only during a solve.
        self._pass = Pass(ksp, b, self._settings.with_options(ksp))
        # A guess would keep its null part, which no residual shows.
        x.zeroEntries()
        ksp.setInitialGuessKnoll(False)
        ksp.setNormType(PETSc.KSP.NormType.PRECONDITIONED)
        ksp.setConvergenceTest(self._test)

    def _monitor(self, ksp: PETSc.KSP, iteration: int, norm: float) -> None:
        if self._pass is not None:
            self._pass.observe(ksp, iteration, norm)
        if self._callback is not None:
            self._callback(Iterate(ksp, iteration, norm))

    def _test(self, ksp: PETSc.KSP, iteration: int, norm: float) -> int:
        assert self._pass is not None
        self._pass.observe(ksp, iteration, norm)  # in case the monitors were cancelled
        return self._pass.stop() or _call(self._users_test, ksp, iteration, norm) or 0

    def _after(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        if self._pass is not None:
            self.result = self._pass.finish(ksp, b, x)
            self._pass = None
        _call(self._users_post, ksp, b, x)


def _call(stored: tuple[Callable[..., Any], Any, Any] | None, *arguments: Any) -> Any:
    """Call a callback as petsc4py stores it."""
    return stored and stored[0](*arguments, *stored[1], **stored[2])
