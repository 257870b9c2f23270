"""The routes to the L2 pseudo-inverse solution. Each ends in KSP MINRES with the minnorm hook.

With M = (A + s B)^-1 applied exactly, MINRES and MN refinement give that solution as they are.
Every other preconditioner would select another one, and is used between L2 projections.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from firedrake.petsc import PETSc

from ..timing import stage
from . import tree
from .krylov import Krylov, KspResult, Recorder
from .multigrid import EdgeCycles
from .nullspace import CurlFree, ProjectionFailed
from .operators import CurlCurl
from .options import helper_ksp
from .set_up import SharedSetUp
from .verdict import Verdict

# The rounding in the null space up to which MN refinement can be left with all of it, and with
# the harmonic fields alone.
_ROUNDING_FOR_ALL, _ROUNDING_FOR_HARMONIC = 1e-10, 1e-9
# Each harmonic field is a full vector, so with more holes than this a factorisation is cheaper.
_MOST_HOLES_FOR_TREE = 20
# What is left of a wholly curl-free source is rounding, and no nearer the range for that.
_ONLY_ROUNDING = 1e-13
# More of a projected load than this outside the range is no rounding.
_ESCAPED = 1e-5
_FACTORISED_POISSON_UP_TO = 100_000  # unknowns, under a preconditioner of the user's
_MASS_SOLVE = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12, "ksp_atol": 0}
CONSISTENT = {"ksp_minres_nutol": 1e-12, "ksp_mn_rtol": 1e-8}


@dataclass(frozen=True)
class Load:
    """`unclosed` is the share of `vector` that may have a curl-free part: all, some or None.

    The rest is orthogonal to curl-free fields by construction, as a coil's current is. An
    `allowed_error` replaces the accuracy promised.
    """

    vector: PETSc.Vec
    unclosed: PETSc.Vec
    record: Recorder | None = None
    allowed_error: float | None = None


@dataclass(frozen=True)
class Candidate:
    """A strategy's solution, which the solver has yet to judge.

    `discarded` is the curl-free part of the source. A last projection has shrunk x by the factor
    `growth`, and so has enlarged its relative error as much.
    """

    solved: KspResult
    discarded: PETSc.Vec
    growth: float = 1.0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class SolvedLoad:
    """The solver's answer to one load.

    Attributes:
        x, plain: The free unknowns, and the iterate before MN refinement.
        discarded: The curl-free part of the load, as a field.
    """

    x: PETSc.Vec
    plain: PETSc.Vec
    discarded: PETSc.Vec
    verdict: Verdict


class Strategy:
    """Sets itself up at the first load, and again when the operator has changed."""

    method: ClassVar[str]

    def __init__(self, shared: SharedSetUp) -> None:
        self._shared, self._system = shared, shared.system
        self._made: tuple[CurlCurl, Krylov] | None = None

    def applies(self) -> bool:
        return True

    def solve(self, load: Load) -> Candidate:
        raise NotImplementedError

    def roughly(self, load: Load, rtol: float) -> PETSc.Vec:
        """A field with about the right curl, in any gauge. The load is in the operator's range."""
        return self.solve(replace(load, allowed_error=rtol)).solved.x

    def _make_krylov(self) -> Krylov:
        raise NotImplementedError

    @property
    def _krylov(self) -> Krylov:
        if self._made is None or self._made[0] is not self._system.operator:
            self._made = None  # frees the old preconditioner first
            self._made = self._system.operator, self._make_krylov()
        return self._made[1]


class Refined(Strategy):
    """The paper's method: the hook itself finds the curl-free part of b."""

    method = "direct"

    def applies(self) -> bool:
        return self._shared.is_minres and self._system.rounding_in_null_space <= _ROUNDING_FOR_ALL

    def solve(self, load: Load) -> Candidate:
        solved = self._krylov.solve(load.vector, load.record)
        return self._with_null_part(solved, self._system.A.createVecRight())

    def _make_krylov(self) -> Krylov:
        return self._shared.factorised(nutol=1e-6, firm=False)

    def _with_null_part(self, solved: KspResult, discarded: PETSc.Vec) -> Candidate:
        if solved.refinement and not solved.refinement.consistent:
            null_part = discarded.duplicate()
            self._mass.solve(solved.refinement.null_part, null_part)
            if self._mass.getConvergedReason() < 0:
                raise ProjectionFailed("the solve for the discarded source failed")
            discarded.axpy(1, null_part)
        return Candidate(solved, discarded)

    @cached_property
    def _mass(self) -> PETSc.KSP:
        return helper_ksp(self._system.B, f"{self._shared.prefix}mass_", _MASS_SOLVE)


class RefinedPastGradients(Refined):
    """The gradients are projected out, and the hook is left with the harmonic fields."""

    def applies(self) -> bool:
        rounding = self._system.rounding_in_null_space
        return self._shared.is_minres and rounding <= _ROUNDING_FOR_HARMONIC

    def solve(self, load: Load) -> Candidate:
        gradients = CurlFree(self._system.B, self._shared.gradients(iterative=False), loops=())
        b, removed = _closed(load, gradients)
        krylov = self._krylov
        with _null_space(self._system.A, gradients, transpose=True):
            return self._with_null_part(krylov.solve(b, load.record), removed)

    def _make_krylov(self) -> Krylov:
        return self._shared.factorised(nutol=1e-9, firm=False)


class Projected(Strategy):
    """With all curl-free fields known, the system is consistent and any solver serves."""

    @property
    def _curl_free(self) -> CurlFree:
        return self._shared.curl_free(iterative=False)

    def solve(self, load: Load) -> Candidate:
        b, removed = _closed(load, self._curl_free)
        solved = self._solve_consistent(b, load)
        if load.allowed_error is None:
            require_nothing_escaped(solved, self._shared.given)
        before = solved.x.norm()
        self._fix_gauge(solved.x)
        return Candidate(solved, removed, before / (solved.x.norm() or 1))

    def _solve_consistent(self, b: PETSc.Vec, load: Load) -> KspResult:
        return self._krylov.solve(b, load.record)

    def _fix_gauge(self, x: PETSc.Vec) -> None:
        self._curl_free.remove(x)


class ProjectedFactor(Projected):
    method = "direct"

    def _make_krylov(self) -> Krylov:
        firm = self._system.rounding_in_null_space > _ROUNDING_FOR_HARMONIC
        return self._shared.factorised(nutol=1e-9, firm=firm)

    def _solve_consistent(self, b: PETSc.Vec, load: Load) -> KspResult:
        krylov = self._krylov
        # The factor amplifies what rounding puts in the null space by 1 / s, at every step.
        with _null_space(self._system.A, self._curl_free, transpose=True):
            return krylov.solve(b, load.record)


class Tree(Projected):
    method = "tree"

    def applies(self) -> bool:
        return self._system.spaces.count_loops(_MOST_HOLES_FOR_TREE) is not None

    def _make_krylov(self) -> Krylov:
        system = self._system
        with stage("assemble"):
            C = tree.incidence(system.spaces)
            weights = tree.weights(system.spaces, system.operator.coefficient)
        context = tree.SpanningTree(C, weights, self._curl_free)
        options = CONSISTENT | {"ksp_max_it": 30}
        return Krylov(system.A, self._shared.prefix, options, context=context)

    def _solve_consistent(self, b: PETSc.Vec, load: Load) -> KspResult:
        krylov = self._krylov
        with _null_space(self._system.A, self._curl_free, transpose=False):
            return krylov.solve(b, load.record)

    def _fix_gauge(self, x: PETSc.Vec) -> None:
        """The preconditioner ends in the projection, so every iterate is in the gauge."""


class Multigrid(Projected):
    """It solves in the gauged space. The last projection restores the gradients that are not."""

    method = "multigrid"

    @property
    def _curl_free(self) -> CurlFree:
        return self._shared.curl_free(iterative=True)

    @cached_property
    def _cycles(self) -> EdgeCycles:
        return EdgeCycles(self._system, self._shared.prefix)

    def _make_krylov(self) -> Krylov:
        A = self._system.stiffness(self._system.spaces.gauged)
        options = CONSISTENT | {"ksp_max_it": 2000}
        return Krylov(A, self._shared.prefix, options, context=self._cycles.make())

    def roughly(self, load: Load, rtol: float) -> PETSc.Vec:
        return self._widened(self._krylov.roughly(self._narrowed(load.vector), rtol))

    def _solve_consistent(self, b: PETSc.Vec, load: Load) -> KspResult:
        solved = self._krylov.solve(self._narrowed(b), load.record, load.allowed_error)
        return replace(solved, x=self._widened(solved.x), plain=self._widened(solved.plain))

    def _narrowed(self, b: PETSc.Vec) -> PETSc.Vec:
        gauged = self._system.spaces.gauged
        return gauged.as_vector(b.array_r[gauged.free[self._system.edges.free]])

    def _widened(self, x: PETSc.Vec) -> PETSc.Vec:
        edges = self._system.edges
        whole = np.zeros(edges.sizes[0])
        whole[self._system.spaces.gauged.free[edges.free]] = x.array_r
        return edges.as_vector(whole)


class Custom(Projected):
    """The route under a -pc_type of the user's that is no factorisation."""

    method = "custom"

    @property
    def _curl_free(self) -> CurlFree:
        return self._shared.curl_free(iterative=self._system.edges.size > _FACTORISED_POISSON_UP_TO)

    def _make_krylov(self) -> Krylov:
        shifted = self._system.shifted(firm=True)
        return Krylov(self._system.A, self._shared.prefix, {"ksp_max_it": 100_000}, P=shifted)

    def solve(self, load: Load) -> Candidate:
        warning = (
            f"-pc_type {self._shared.given['pc_type']} changes which solution MINRES selects, to "
            "another than the L2 one. The curl-free fields were removed by projection"
        )
        return replace(super().solve(load), warnings=(warning,))


def require_nothing_escaped(solved: KspResult, options: Mapping[str, str]) -> None:
    """Fail if a projected load still had a curl-free part, which the hook has then removed in the
    preconditioner's metric and not in L2."""
    result = solved.refinement
    missed = result and result.converged and not result.consistent
    if missed and solved.reduction > _ESCAPED and "ksp_mn_rtol" not in options:
        raise ProjectionFailed("a curl-free part of the source escaped the projection")


def _closed(load: Load, curl_free: CurlFree) -> tuple[PETSc.Vec, PETSc.Vec]:
    if load.unclosed is None:
        return load.vector, 0 * load.vector
    b, removed = cleaned(load.unclosed, curl_free)
    return (b if load.unclosed is load.vector else load.vector - load.unclosed + b), removed


def cleaned(load: PETSc.Vec, curl_free: CurlFree) -> tuple[PETSc.Vec, PETSc.Vec]:
    """A load less its curl-free part, and that part as a field."""
    b, removed = load.copy(), load.duplicate()
    removed.zeroEntries()
    curl_free.remove_from_load(b, removed)
    if b.norm() <= _ONLY_ROUNDING * load.norm():
        b.zeroEntries()
    return b, removed


@contextmanager
def _null_space(A: PETSc.Mat, curl_free: CurlFree, transpose: bool) -> Iterator[None]:
    """Declare A's null space for one block only, since the strategies share A."""
    A.setNullSpace(curl_free.as_petsc())
    if transpose:
        A.setTransposeNullSpace(curl_free.as_petsc(transpose=True))
    try:
        yield
    finally:
        A.setNullSpace(PETSc.NullSpace())
        A.setTransposeNullSpace(PETSc.NullSpace())
