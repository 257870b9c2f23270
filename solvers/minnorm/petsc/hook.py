"""The callbacks that `attach` installs in a KSP."""

import warnings
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from ..result import Result
from .guarded_pass import Earlier, Pass
from .iterate import Iterate
from .options import Settings, print_help
from .unwrapped import SetAsideTest

_ATTRIBUTE = "minnorm"


def attach(
    ksp: PETSc.KSP,
    *,
    polish: bool = True,
    rtol: float | None = None,
    callback: Callable[[Iterate], object] | None = None,
    rcond: float | None = None,
) -> "Hook":
    """Make `ksp.solve(b, x)` leave the minimum-norm least-squares solution in x.

    A KSP with no type becomes MINRES, and one with no preconditioner type gets none, since a
    preconditioner changes the answer. The KSP's monitors, its pre-solve and post-solve hooks and a
    Python convergence test keep working, whenever they are set. An initial guess is discarded.
    Afterwards the KSP's converged reason is positive only if true residuals confirm it.

    Args:
        polish: The default of -ksp_mn_polish. Without it the solve is the paper's single pass.
        rtol: The default of -ksp_mn_rtol, with the meaning that it has in `minnorm.solve`.
        callback: Called by the monitor with an `Iterate` at each step of the KSP.
        rcond: The default of -ksp_mn_rcond, likewise.
    """
    hook: Hook | None = ksp.getAttr(_ATTRIBUTE)
    if hook is None:
        if ksp.getType() is None:
            ksp.setType(PETSc.KSP.Type.MINRES)
        if ksp.getPC().getType() is None:
            ksp.getPC().setType(PETSc.PC.Type.NONE)
        hook = Hook(ksp)
        ksp.setAttr(_ATTRIBUTE, hook)
    hook._install(ksp)
    hook._settings = Settings(polish, rtol, rcond).with_options(ksp)
    hook._callback, hook._earlier = callback, None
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
        self._earlier: Earlier | None = None
        self._users_pre: Any = None
        self._users_post: Any = None
        # What the hook has changed for the length of one solve.
        self._users_test: SetAsideTest | None = None
        self._declared: tuple[Any, ...] = ()
        self._began = self._solving_again = False

    def _install(self, ksp: PETSc.KSP) -> None:
        """A KSP has room for one hook of each kind, so a user's that has displaced ours is wrapped.

        Each of our three callbacks does this, and so any one of them restores the others.
        """
        if _function(pre := ksp.getAttr("__presolve__")) != self._before:
            self._users_pre = pre
            ksp.setPreSolve(self._before)
        if _function(post := ksp.getAttr("__postsolve__")) != self._after:
            self._users_post = post
            ksp.setPostSolve(self._after)
        if self._monitor not in map(_function, ksp.getMonitor() or ()):
            ksp.setMonitor(self._monitor)

    def _before(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._restore(ksp)  # in case an exception ended the last solve
        if not self._solving_again:
            _call(self._users_pre, ksp, b, x)
        self._install(ksp)
        self.result, self._began = None, True
        if ksp.getType() != PETSc.KSP.Type.MINRES:
            if ksp.getComm().getRank() == 0:
                message = f"MN refinement is for KSP type minres, and is not applied to {ksp.type}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            return
        # Firedrake's solver parameters are in the options database only during a solve.
        self._pass = Pass(ksp, b, self._settings.with_options(ksp), self._earlier)
        # A guess would keep its null part, which no residual shows.
        x.zeroEntries()
        ksp.setInitialGuessKnoll(False)
        ksp.setNormType(PETSc.KSP.NormType.PRECONDITIONED)
        self._users_test = SetAsideTest(ksp, self._test)
        A, bridge = ksp.getOperators()[0], self._pass.bridge
        self._declared = A, A.getNullSpace(), A.getTransposeNullSpace()
        _declare(A, bridge.null_space, bridge.left_null_space)

    def _monitor(self, ksp: PETSc.KSP, iteration: int, norm: float) -> None:
        if not self._began:
            self._install(ksp)
            if self._users_test is None:
                # This pass began without us. It is ended at once, and `_after` starts over.
                stop = PETSc.KSP.ConvergedReason.CONVERGED_ITS
                self._users_test = SetAsideTest(ksp, lambda *_: stop)
            return
        if self._pass is not None:
            self._pass.observe(ksp, iteration, norm)
        if self._callback is not None:
            self._callback(Iterate(ksp, iteration, norm))

    def _test(self, ksp: PETSc.KSP, iteration: int, norm: float) -> int:
        assert self._pass is not None and self._users_test is not None
        self._pass.observe(ksp, iteration, norm)  # in case the monitors were cancelled
        users = _call(self._users_test.of_python, ksp, iteration, norm) or 0
        self._pass.users_failure = min(users, 0)
        return self._pass.users_failure or self._pass.stop() or users

    def _after(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        began, current = self._began, self._pass
        self._restore(ksp)
        if not began:
            self._solve_again(ksp, b, x)
            return
        if current is not None:
            self.result, self._earlier = current.finish(ksp, b, x)
        _call(self._users_post, ksp, b, x)

    def _solve_again(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._install(ksp)
        self._solving_again = True
        try:
            ksp.solve(b, x)
        finally:
            self._solving_again = False

    def _restore(self, ksp: PETSc.KSP) -> None:
        if self._users_test is not None:
            self._users_test.put_back(ksp)
        if self._declared:
            _declare(*self._declared)
        self._pass, self._users_test, self._declared, self._began = None, None, (), False


def _declare(A: PETSc.Mat, right: PETSc.NullSpace, left: PETSc.NullSpace) -> None:
    A.setNullSpace(right)
    A.setTransposeNullSpace(left)


def _function(stored: tuple[Any, ...] | None) -> Any:
    return stored and stored[0]


def _call(stored: tuple[Callable[..., Any], Any, Any] | None, *arguments: Any) -> Any:
    """Call a callback as petsc4py stores it."""
    return stored and stored[0](*arguments, *stored[1], **stored[2])
