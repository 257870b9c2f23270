"""The functions of PETSc's that the hook needs and petsc4py does not wrap."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

_Pointer = ctypes.c_void_p


def lift_radius(ksp: PETSc.KSP) -> None:
    """Remove the bound on |x|, which a right answer in other units can exceed.

    Going through the options database would rerun setFromOptions over the user's own settings.
    """
    real = np.ctypeslib.as_ctypes_type(PETSc.RealType)
    _call("KSPMINRESSetRadius", ksp, real(float(np.finfo(PETSc.RealType).max)))


class SetAsideTest:
    """Puts `test` in place of the KSP's own, without freeing that one's context as petsc4py would.

    A trust-region SNES wraps the test for the length of its solve, and frees the context itself.
    """

    def __init__(self, ksp: PETSc.KSP, test: Callable[..., int]) -> None:
        self.of_python, self._test = ksp.getConvergenceTest(), test
        self._parts = _test_of(ksp, "KSPGetAndClearConvergenceTest")
        ksp.setConvergenceTest(test)
        self._ours, context, _ = _test_of(ksp, "KSPGetConvergenceTest")
        # If a SNES comes to wrap ours, it will call its destructor without looking.
        destructor = ctypes.CDLL(PETSc.__file__).PetscCtxDestroyDefault
        _call("KSPSetConvergenceTest", ksp, self._ours, context, destructor)

    def put_back(self, ksp: PETSc.KSP) -> None:
        """After an exception this comes late, and someone else may have set a test since."""
        if (ksp.getConvergenceTest() or [None])[0] != self._test:
            return
        if _test_of(ksp, "KSPGetConvergenceTest")[0].value == self._ours.value:
            _call("KSPSetConvergenceTest", ksp, *self._parts)
            ksp.setAttr("__converged__", self.of_python)
        else:
            ksp.setAttr("__converged__", self.of_python or (lambda *_: 0, (), {}))


def _test_of(ksp: PETSc.KSP, getter: str) -> list[_Pointer]:
    """The function, its context, and that one's destructor."""
    parts = [_Pointer() for _ in range(3)]
    _call(getter, ksp, *map(ctypes.byref, parts))
    return parts


def _call(name: str, ksp: PETSc.KSP, *arguments: Any) -> None:
    if code := getattr(ctypes.CDLL(PETSc.__file__), name)(_Pointer(ksp.handle), *arguments):
        raise PETSc.Error(code)
