"""The L2 projection onto curl-free fields: the gradients, and harmonic fields once found."""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from .options import cholesky, helper_ksp

log = logging.getLogger(__name__)

# A random field has about 1 / sqrt(unknowns) of its norm in each harmonic field.
_NO_HARMONIC_PART = 1e-8
_GAMG = {
    "ksp_type": "cg",
    "ksp_atol": 0,
    "ksp_rtol": 1e-7,
    "ksp_max_it": 500,
    "pc_type": "gamg",
}


class ProjectionFailed(ArithmeticError):
    """An inner solve did not converge."""


class CurlFree:
    """B is the mass matrix, G the discrete gradient, and L = G^T B G with its pieces grounded."""

    def __init__(self, B: Any, G: Any, L: Any, iterative: bool, prefix: str) -> None:
        self._B, self._G = B, G
        self.harmonic: list[Any] = []
        self._passes = 2 if iterative else 1
        self._potential, self._charge = L.createVecs()
        self._field, self._dual = B.createVecs()
        self._poisson = None
        if L.getSize()[0]:
            self._unit = L.getDiagonal().max()[1]
            L.scale(1 / self._unit)  # GAMG has absolute thresholds
            L.setOption(PETSc.Mat.Option.SPD, True)
            options = _GAMG if iterative else {"ksp_type": "preonly", **cholesky(L.getComm())}
            self._poisson = helper_ksp(L, f"{prefix}gradient_", options)

    def remove(self, x: Any) -> None:
        """Make the field x L2-orthogonal to the curl-free ones."""
        for _ in range(self._passes):
            self._B.mult(x, self._dual)
            x.axpy(-1, self._represent(self._dual))

    def remove_from_load(self, b: Any, removed: Any = None) -> None:
        """Take the curl-free part out of the load vector b, and add it as a field to `removed`."""
        for _ in range(self._passes if removed is None else 2):
            self._B.mult(self._represent(b), self._dual)
            b.axpy(-1, self._dual)
            if removed is not None:
                removed.axpy(1, self._field)

    def norm(self, x: Any) -> float:
        self._B.mult(x, self._dual)
        return math.sqrt(abs(x.dot(self._dual)))

    def as_petsc(self, transpose: bool = False) -> Any:
        """For a matrix, so that its KSP projects after each preconditioning, or projects loads."""
        space = PETSc.NullSpace().create(comm=self._B.getComm())
        space.setFunction(lambda _, x: (self.remove_from_load if transpose else self.remove)(x))
        return space

    def view(self, viewer: Any) -> None:
        viewer.printfASCII(
            f"projecting out {len(self.harmonic)} harmonic field(s), and gradients\n"
        )
        if self._poisson is not None:
            self._poisson.view(viewer)

    def find_harmonic(
        self, strip_curl: Callable[[Any], None], sizes: Any = None, limit: float = math.inf
    ) -> bool:
        """Find the curl-free fields that are no gradients, unless there are more than `limit`.

        `strip_curl` subtracts from a field any other with the same curl. What is left of a random
        field, less the known curl-free ones, is new or zero. So the holes need not be known.
        `sizes` scales the random entries, to keep the rounding of small cells small.
        """
        random = np.random.default_rng([1, self._B.getComm().getRank()])
        while True:
            field = self._B.createVecRight()
            field.array_w[:] = random.standard_normal(field.getLocalSize())
            if sizes is not None:
                field.pointwiseMult(field, sizes)
            if not self._purify(field, strip_curl):
                return True
            if len(self.harmonic) >= limit:
                return False
            field.scale(1 / self.norm(field))
            self.harmonic.append(field)
            log.info("Found harmonic field %d", len(self.harmonic))

    def _purify(self, field: Any, strip_curl: Callable[[Any], None]) -> bool:
        """Reduce the field to its unknown harmonic part, and say whether there is one.

        Later rounds tell that part from the first one's error, and make it accurate.
        """
        before = field.duplicate()
        for least_kept in (_NO_HARMONIC_PART, 1e-3, 1e-3, 1e-3):
            field.scale(1 / self.norm(field))
            field.copy(before)
            strip_curl(field)
            self.remove(field)
            before.axpy(-1, field)
            if self.norm(field) < least_kept:
                return False
            if self.norm(before) < 1e-3:
                return True
        raise ProjectionFailed("the search for harmonic fields did not settle")

    def _represent(self, load: Any) -> Any:
        """The curl-free field whose L2 product with each curl-free field is the load's."""
        self._field.zeroEntries()
        if self._poisson is not None:
            self._G.multTranspose(load, self._charge)
            self._charge.scale(1 / self._unit)
            self._poisson.solve(self._charge, self._potential)
            if self._poisson.getConvergedReason() < 0:
                raise ProjectionFailed("the Poisson solve that removes the gradients failed")
            self._G.mult(self._potential, self._field)
        if self.harmonic:
            self._field.maxpy(load.mDot(self.harmonic), self.harmonic)
        return self._field
