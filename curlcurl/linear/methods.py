"""The routes to the L2 pseudo-inverse solution. Each ends in KSP MINRES with the minnorm hook.

With M = (A + s B)^-1 applied exactly, MINRES and MN refinement give that solution as they are.
Every other preconditioner would select another one, and is used between L2 projections.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from firedrake.petsc import PETSc

from minnorm import Reason

from ..timing import stage
from .krylov import Krylov, Outcome, Recorder
from .multigrid import AuxiliarySpace, nodal_matrices
from .nullspace import CurlFree, ProjectionFailed
from .options import cholesky, helper_ksp
from .system import CurlCurlSystem
from .tree import SpanningTree, incidence

log = logging.getLogger(__name__)

# Each harmonic field is a full vector, so with more holes than this a factorisation is cheaper.
_MOST_HOLES_FOR_TREE = 20
_MOST_3D_FALLBACK = 300_000  # unknowns
# The solve ran its course, so its error estimate decides.
_COMPLETE = (Reason.ROUNDING, Reason.UNDECIDED, Reason.SOLVED)
_LIMITS = {"ksp_max_it", "ksp_type", "ksp_minres_radius", "ksp_mn_rtol", "ksp_mn_polish"}
_MASS_SOLVE = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-12, "ksp_atol": 0}


@dataclass(frozen=True)
class Field:
    """`discarded` is the curl-free part of the source, and `error` estimates that of outcome.x."""

    method: str
    outcome: Outcome
    discarded: Any
    error: float
    warnings: tuple[str, ...] = ()


class Solver:
    def __init__(self, system: CurlCurlSystem, prefix: str, record: Recorder | None) -> None:
        self._system, self._prefix, self._record = system, prefix, record
        self._given = PETSc.Options(prefix).getAll()
        # A failure that the user's own limits may have caused is reported, not worked around.
        self._steered = bool(self._given.keys() & _LIMITS)
        self._promise = 1e-7 if system.edges.V.dim() <= 100_000 else 1e-6

    def solve(self, method: str) -> Field:
        routes = {"tree": self._tree, "multigrid": self._multigrid, "custom": self._custom}
        field = self._attempt(method, routes.get(method, self._direct))
        edges = self._system.edges
        can_factorise = edges.V.mesh().geometric_dimension == 2 or edges.size <= _MOST_3D_FALLBACK
        failed = method in ("tree", "multigrid") and not field.outcome.converged
        if failed and can_factorise and not self._steered:
            log.info("Factorising instead, because %s", field.outcome.reason)
            self._system.A.setNullSpace(PETSc.NullSpace())
            return self._attempt("direct", self._direct)
        return field

    def _attempt(self, method: str, route: Callable[[], Field]) -> Field:
        try:
            return route()
        except ProjectionFailed as failure:
            zero = self._system.A.createVecRight()
            outcome = Outcome(zero, zero, False, str(failure), 0, None, self._given)
            return Field(method, outcome, zero, math.inf)

    def _direct(self) -> Field:
        """The factorisation's rounding decides how much of the null space it can be left with."""
        system = self._system
        options = {**cholesky(system.edges.comm), "ksp_minres_nutol": 1e-6, "ksp_max_it": 100}
        if self._given.get("pc_type") == "lu":
            options["pc_factor_mat_solver_type"] = "mumps"
        rounding = system.rounding_in_null_space
        is_minres = self._given.get("ksp_type", "minres") == "minres"
        if is_minres and rounding <= 1e-10:
            field = self._refined(options, system.b, system.A.createVecRight())
            if field.outcome.converged or self._steered:
                return field

        curl_free = system.curl_free(iterative=False, prefix=self._prefix)
        system.A.setNullSpace(curl_free.as_petsc())
        system.A.setTransposeNullSpace(curl_free.as_petsc(transpose=True))
        options["ksp_minres_nutol"] = 1e-9
        if is_minres and rounding <= 1e-9:
            # The hook is left with only the harmonic fields.
            field = self._refined(options, *self._cleaned(curl_free))
            if field.outcome.converged or self._steered:
                return field

        shifted = system.shifted(self._prefix, firm=True)
        return self._projected(
            "direct", Krylov(system.A, self._prefix, options, shifted), curl_free
        )

    def _tree(self) -> Field:
        system = self._system
        with stage("assemble"):
            C, weights = incidence(system.edges, system.reluctivity)
        curl_free = system.curl_free(iterative=False, prefix=self._prefix)
        tree = SpanningTree(C, weights, curl_free)
        if not curl_free.find_harmonic(tree.strip_curl, limit=_MOST_HOLES_FOR_TREE):
            return self._direct()
        system.A.setNullSpace(curl_free.as_petsc())
        options = {"ksp_minres_nutol": 1e-12, "ksp_mn_rtol": 1e-8, "ksp_max_it": 30}
        krylov = Krylov(system.A, self._prefix, options, context=tree)
        b, removed = self._cleaned(curl_free)
        return self._finish("tree", krylov.solve(b, self._record), removed)

    def _multigrid(self) -> Field:
        system = self._system
        if system.nodes.size == 0:
            return self._direct()
        with stage("assemble"):
            nodal = nodal_matrices(system.edges, system.nodes, system.reluctivity, system.shift)
        cycle = AuxiliarySpace(system.A, nodal, self._prefix)
        options = {"ksp_minres_nutol": 1e-12, "ksp_mn_rtol": 1e-8}
        krylov = Krylov(system.A, self._prefix, options, context=cycle)
        return self._projected("multigrid", krylov, system.curl_free(True, self._prefix))

    def _custom(self) -> Field:
        system = self._system
        shifted = system.shifted(self._prefix, firm=True)
        krylov = Krylov(system.A, self._prefix, {"ksp_max_it": 100_000}, shifted)
        curl_free = system.curl_free(system.edges.size > 100_000, self._prefix)
        field = self._projected("custom", krylov, curl_free)
        warning = (
            f"-pc_type {self._given['pc_type']} changes which solution MINRES selects, to another "
            "than the L2 one. The curl-free fields were removed by projection, with extra solves"
        )
        return replace(field, warnings=(*field.warnings, warning))

    def _projected(self, method: str, krylov: Krylov, curl_free: CurlFree) -> Field:
        """With all curl-free fields known, the system is consistent and any solver serves."""
        system = self._system
        log.info("Looking for harmonic fields")
        curl_free.find_harmonic(krylov.strip_curl, system.edge_lengths)
        b, removed = self._cleaned(curl_free)
        outcome = krylov.solve(b, self._record)
        result = outcome.refinement
        missed = result and result.converged and not result.consistent
        if result and missed and krylov.norm(result.null_part) > 1e-5 * krylov.norm(b):
            # The hook would have removed it in the preconditioner's metric, not in L2.
            raise ProjectionFailed("a curl-free part of the source escaped the projection")
        before = outcome.x.norm()
        curl_free.remove(outcome.x)
        return self._finish(method, outcome, removed, before / (outcome.x.norm() or 1))

    def _cleaned(self, curl_free: CurlFree) -> tuple[Any, Any]:
        b, removed = self._system.b.copy(), self._system.A.createVecRight()
        curl_free.remove_from_load(b, removed)
        # What is left of a wholly curl-free source is rounding, and no nearer the range for that.
        if b.norm() <= 1e-13 * self._system.b.norm():
            b.zeroEntries()
        return b, removed

    def _refined(self, options: dict[str, Any], b: Any, discarded: Any) -> Field:
        """With M = (A + s B)^-1 the hook itself finds whatever curl-free part b still has."""
        system = self._system
        krylov = Krylov(system.A, self._prefix, options, system.shifted(self._prefix))
        outcome = krylov.solve(b, self._record)
        if outcome.refinement and not outcome.refinement.consistent:
            mass = helper_ksp(system.B, f"{self._prefix}mass_", _MASS_SOLVE)
            null_part = discarded.duplicate()
            mass.solve(outcome.refinement.null_part, null_part)
            if mass.getConvergedReason() < 0:
                raise ProjectionFailed("the solve for the discarded source failed")
            discarded.axpy(1, null_part)
        return self._finish("direct", outcome, discarded)

    def _finish(self, method: str, outcome: Outcome, discarded: Any, growth: float = 1) -> Field:
        """Hold the outcome to the accuracy promised. A projection's `growth` adds to its error."""
        result = outcome.refinement
        if result is None:
            return self._unrefined(method, outcome, discarded)
        error = result.error_estimate * max(growth, 1)
        if result.reason in (Reason.RULE_MET, Reason.BEST_ITERATE):
            warning = "without the polish, nothing bounds the error of these fields"
            return Field(method, outcome, discarded, error, (warning,))
        if "ksp_mn_rtol" not in self._given and result.reason in _COMPLETE:
            converged = error <= self._promise
            reason = Reason.SOLVED if converged else Reason.ROUNDING
            reason = Reason.UNDECIDED if math.isinf(error) else reason
            outcome = replace(outcome, converged=converged, reason=str(reason))
        return Field(method, outcome, discarded, error)

    def _unrefined(self, method: str, outcome: Outcome, discarded: Any) -> Field:
        """Another Krylov method gives no error estimate, so check at least its true residual."""
        system = self._system
        b = system.b - system.B * discarded
        residual = (b - system.A * outcome.x).norm()
        if outcome.converged and not residual <= self._promise * b.norm() + 1e-13 * system.b.norm():
            outcome = replace(outcome, converged=False, reason=str(Reason.UNCONFIRMED))
        warning = (
            f"MN refinement does not apply to -ksp_type {outcome.options['ksp_type']}. The "
            "curl-free fields were removed by projection, and only the residual was checked"
        )
        return Field(method, outcome, discarded, math.inf, (warning,))
