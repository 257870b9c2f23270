"""A section's factor, and the KSP that it preconditions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly
from .choice import section_method
from .eddy_blocks import Product
from .krylov import PLAIN_MINRES, STOP_NAMES, Krylov, Progress, Recorder
from .operators import CurlCurl, DampedCurlCurl
from .options import (
    blamed_on_options,
    defaults,
    factor_options,
    new_ksp,
    unreachable_prefix,
)
from .section_system import SectionSystem
from .strategies import CONSISTENT

_AIM = 1e-11  # in the energy norm
_MOST_STEPS = {"direct": 200, "custom": 100_000}


class Factor:
    """That of K + omega S, on each part of a vector. It takes the -pc_* options of its prefix."""

    def __init__(self, system: SectionSystem, prefix: str, slack: float) -> None:
        self._system, self._prefix, self._slack = system, prefix, slack
        self._matrix: PETSc.Mat | None = None
        self._made: tuple[object, float] = None, 0.0
        self._pc = PETSc.PC().create(system.space.comm)
        self._pc.setOptionsPrefix(prefix)
        self._solve = Product(self._pc.apply, *system.K.createVecs())

    def update(self) -> None:
        """For a new matrix PETSc keeps its analysis."""
        system, (coefficient, rate) = self._system, self._made
        now = _rate(system.operator)
        is_near = rate / self._slack <= now <= rate * self._slack
        if coefficient is system.operator.coefficient and is_near:
            return
        is_first, self._made = self._matrix is None, (system.operator.coefficient, now)
        self._matrix = system.definite(now, self._matrix)
        self._pc.setOperators(self._matrix)
        options = factor_options(system.space.comm, self._prefix)
        with blamed_on_options(), defaults(options, self._prefix):
            if is_first:
                self._pc.setFromOptions()
            self._pc.setUp()

    def norm(self, load: Array) -> float:
        """About the energy norm of the load's field."""
        squares = sum(part @ self._solve(part) for part in load)
        return math.sqrt(abs(self._system.space.comm.allreduce(squares)))

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        parts = np.split(load.array_r, load.getSize() // self._system.sizes[1])
        x.array_w[:] = np.concatenate(list(map(self._solve, parts)))

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self._pc.view(viewer)


@dataclass(frozen=True)
class _Product:
    """K + s S on one part, or the real form on two."""

    _system: SectionSystem
    _parts: int

    def __call__(self, x: Array) -> Array:
        system, rate = self._system, _rate(self._system.operator)
        if self._parts == 2:
            real, imaginary = (rate * system.damping(part) for part in x)
            return np.array([system.curled(x[0]) - imaginary, -real - system.curled(x[1])])
        return np.asarray(system.curled(x[0]) + (rate and rate * system.damping(x[0])))[None]

    def mult(self, shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self(np.array(np.split(x.array_r, self._parts))).ravel()


class Route:
    """A KSP and its factor, for so many `parts`. Arrays have a row for each part."""

    def __init__(self, system: SectionSystem, prefix: str, parts: int, slack: float = 1) -> None:
        self._system, self._prefix, self._parts = system, prefix, parts
        self.factor, comm = Factor(system, prefix, slack), system.space.comm
        self.product = _Product(system, parts)
        self._A = assembly.shell(tuple(parts * size for size in system.sizes), self.product, comm)
        self._limit = {"ksp_max_it": _MOST_STEPS[section_method(prefix)]}
        given = PETSc.Options(prefix).getAll()
        ours = PLAIN_MINRES | factor_options(comm, prefix)
        self.options: dict[str, str] = {name: str(value) for name, value in ours.items()} | given

    def solve(self, b: Array, record: Recorder | None) -> tuple[Array, int, str]:
        """The field, the steps that it took, and why they ended."""
        if self._system.is_singular:
            self.factor.update()
            solved = self._krylov.solve(self._vector(b), record)
            return self._as_rows(solved.x), solved.iterations, solved.reason
        ksp, x = self.ksp, self.roughly(b, float(self.options.get("ksp_rtol", _AIM)), None)
        for step, residual in enumerate(ksp.getConvergenceHistory().tolist() if record else ()):
            assert record is not None
            record(Progress(step, residual))
        stop = f"PETSc's {ksp.getType()} stopped with {STOP_NAMES[ksp.getConvergedReason()]}"
        return x, ksp.getIterationNumber(), stop

    def roughly(self, b: Array, rtol: float, atol: float | None) -> Array:
        self.factor.update()
        ksp, x = self.ksp, self._A.createVecRight()
        ksp.setTolerances(rtol=rtol, atol=atol)
        ksp.setConvergenceHistory(ksp.getTolerances()[3] + 1, reset=True)
        with blamed_on_options():
            ksp.solve(self._vector(b), x)
        return self._as_rows(x)

    @cached_property
    def ksp(self) -> PETSc.KSP:
        ksp = new_ksp(self._A, self._prefix, context=self.factor)
        ksp.getPC().setOptionsPrefix(unreachable_prefix())
        with blamed_on_options(), defaults(PLAIN_MINRES | self._limit, self._prefix):
            ksp.setFromOptions()
            ksp.setErrorIfNotConverged(False)
        return ksp

    @cached_property
    def _krylov(self) -> Krylov:
        options, apart = CONSISTENT | self._limit, unreachable_prefix()
        return Krylov(self._A, self._prefix, options, context=self.factor, pc_prefix=apart)

    def _vector(self, rows: Array) -> PETSc.Vec:
        vector = self._A.createVecLeft()
        vector.array_w[:] = rows.ravel()
        return vector

    def _as_rows(self, x: PETSc.Vec) -> Array:
        return np.array(np.split(x.array_r, self._parts))


def _rate(operator: CurlCurl) -> float:
    return operator.omega if isinstance(operator, DampedCurlCurl) else 0.0
