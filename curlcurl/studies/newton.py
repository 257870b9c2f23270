"""Newton's method for a saturating device, by PETSc's SNES. Each step is one singular solve.

The field minimises a convex energy, so the line search takes the minimum along each step.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..case.petsc_options import is_viewer
from ..fem import assembly
from ..linear.options import blamed_on_options, defaults, unreachable_prefix
from ..linear.protocols import FieldSolver
from ..linear.strategies import Load
from ..linear.verdict import Verdict
from ..physics.problem import Problem
from ..physics.saturation import Saturation
from .history import Row
from .line_search import step_length
from .superposition import Unknowns

log = logging.getLogger(__name__)

_Stop = PETSc.SNES.ConvergedReason
_STOP_NAMES = {value: name for name, value in vars(_Stop).items() if name[0] in "CDI"}
_MOST_STEPS = 50
# The bound on a step's relative error, which is far above the error itself. The next step makes up
# for it, and the last need only tell its own size.
_STEP_ERROR = 0.3


class Newton:
    """Finds the x for which u = lift + x balances a load, which must have no curl-free part."""

    def __init__(
        self, problem: Problem, steel: Saturation, solver: FieldSolver, lift: fd.Function | None
    ) -> None:
        edges, self._applied = problem.space, problem.applied_B
        self._edges, self._steel, self._solver, self._prefix = edges, steel, solver, solver.prefix
        self._lift = 0.0 if lift is None else steel.B(lift)
        given = PETSc.Options(self._prefix).getAll()
        self._steered = [n for n in given if n.startswith("snes_") and not is_viewer(n)]

    def solve(self, load: Array, start: PETSc.Vec) -> Unknowns:
        """The verdict has the counts of the longest linear solve, the history Newton's steps."""
        self._load, self._size, self._length = load, math.inf, 1.0
        self._solves: list[Verdict] = []
        self._rows: list[Row] = []
        x, promise = start.copy(), self._solver.promise
        snes = PETSc.SNES().create(self._edges.comm)
        options = {"snes_max_it": _MOST_STEPS, "snes_linesearch_type": "basic"}
        options |= {"snes_rtol": 0, "snes_atol": 0, "snes_stol": 0, "snes_divergence_tolerance": -3}
        with blamed_on_options(), defaults(options, self._prefix):
            self._set_up(snes, x)
            snes.solve(None, x)
            used = PETSc.Options(self._prefix).getAll()
        stop = f"PETSc's SNES stopped with {_STOP_NAMES[snes.getConvergedReason()]}"
        # PETSc would else keep our callbacks, and with them the matrices, for as long as it likes.
        snes.destroy()
        # An option may have stopped it early, or have it take steps that are not Newton's.
        if not self._failure and (self._steered or not self._size <= promise):
            self._measure(x)
        if self._failure:
            stop, self._size = f"a linear solve failed: {self._failure}", math.inf

        converged = self._size <= promise
        left = f", with an error of about {self._size:.1e}" if math.isfinite(self._size) else ""
        reason = f"Newton's method did not converge{left}: {stop}"
        longest = max(self._solves, key=lambda verdict: verdict.iterations)
        verdict = replace(
            longest,
            converged=converged,
            reason="Newton's last step is within the tolerance" if converged else reason,
            error=self._size,
            options=longest.options | {k: v for k, v in used.items() if k.startswith("snes_")},
        )
        return Unknowns(x.array_r.copy(), verdict, self._rows)

    @property
    def _failure(self) -> str:
        """Why a linear solve has failed, or nothing if none has."""
        return next((each.reason for each in self._solves if not each.converged), "")

    def linearise(self, x: PETSc.Vec) -> None:
        """Give the solver the tangent at x."""
        self._solver.update(self._steel.linearised(self.B(x)))

    def B(self, x: PETSc.Vec) -> Array:
        return np.asarray(self._lift + self._steel.B(self._edges.function(x)))

    def _solve_step(self, pc: PETSc.PC | None, residual: PETSc.Vec, step: PETSc.Vec) -> None:
        """Solve for Newton's step. This is the preconditioner of SNES's KSP."""
        solved = self._solver.solve(Load(residual, residual, allowed_error=_STEP_ERROR))
        self._solves.append(solved.verdict)
        if solved.verdict.converged:
            solved.x.copy(step)
        else:
            step.zeroEntries()
            if pc is not None:
                # SNES then ends as it does after any failed solve, and runs its viewers.
                pc.setFailedReason(PETSc.PC.FailedReason.SUBPC_ERROR)
        self._step_norm = step.norm()

    def _times_tangent(self, matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """The product with SNES's Jacobian, which only some of PETSc's own line searches need."""
        y.array_w[:] = self._solver.product(x.array_r.copy())

    def _set_up(self, snes: PETSc.SNES, x: PETSc.Vec) -> None:
        snes.setOptionsPrefix(self._prefix)
        snes.setFunction(lambda _, x, r: self._residual(x, r), x.duplicate())
        jacobian = assembly.shell(self._edges.sizes, _Product(self._times_tangent), x.comm)
        snes.setJacobian(self._jacobian, jacobian)
        # The user's -ksp_* options are for the singular solve within.
        ksp = snes.getKSP()
        ksp.setType("preonly")
        ksp.setPC(PETSc.PC().createPython(_Inverse(self._solve_step), x.comm))
        ksp.setOptionsPrefix(unreachable_prefix())
        snes.setMonitor(self._report)
        snes.setConvergenceTest(self._test)
        snes.setFromOptions()
        if snes.getType() == "newtonls" and "snes_linesearch_type" not in self._steered:
            snes.setLineSearchPreCheck(self._search)

    def _residual(self, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        residual.array_w[:] = self._steel.load(self.B(x), self._applied) - self._load

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat) -> None:
        self.linearise(x)
        jacobian.assemble()

    def _search(self, x: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Scale the step, which SNES subtracts, to where the energy's slope along it is zero."""
        change, residual = -self._steel.B(self._edges.function(step)), x.duplicate()
        self._residual(x, residual)
        self._length = step_length(self._steel, self.B(x), change, -residual.dot(step))
        step.scale(self._length)
        self._step_norm *= max(self._length, 1)
        return True

    def _test(self, snes: PETSc.SNES, steps: int, norms: tuple[float, float, float]) -> int:
        """Newton's whole step estimates the error. The other tests act only if the user asks."""
        x_norm, step_norm, residual = norms
        if steps == 0:
            self._first_residual = residual
        if not math.isfinite(residual):
            return int(_Stop.DIVERGED_FUNCTION_NANORINF)
        rtol, atol, stol, _ = snes.getTolerances()
        if residual <= atol:
            return int(_Stop.CONVERGED_FNORM_ABS)
        if residual <= rtol * self._first_residual:
            return int(_Stop.CONVERGED_FNORM_RELATIVE)
        if steps and self._solves:
            self._size = self._relative(snes.getSolution())
        if self._size <= self._solver.promise or (steps and step_norm < stol * x_norm):
            return int(_Stop.CONVERGED_SNORM_RELATIVE)
        return int(_Stop.ITERATING)

    def _relative(self, x: PETSc.Vec) -> float:
        """The last step's size relative to x. The lift is left out, since in a large box it would
        hide all that happens in the steel."""
        size = x.norm()
        return self._step_norm / size if size else math.inf if self._step_norm else 0.0

    def _measure(self, x: PETSc.Vec) -> None:
        """Estimate the error of x by solving for one more step."""
        residual = x.duplicate()
        self._residual(x, residual)
        if not math.isfinite(residual.norm()):
            x.zeroEntries()
            self._measure(x)
            self._size = math.inf
            return
        self.linearise(x)
        self._solve_step(None, residual, x.duplicate())
        self._size = self._relative(x)

    def _report(self, snes: PETSc.SNES, steps: int, residual: float) -> None:
        self._rows.append(Row(steps, residual))
        if steps and self._solves:
            size = self._relative(snes.getSolution())
            counts = f"{self._solves[-1].iterations} MINRES steps"
            log.info(
                "  Newton %2d: step %.1e, taken x %.3g, in %s", steps, size, self._length, counts
            )


@dataclass(frozen=True)
class _Product:
    mult: Callable[[PETSc.Mat, PETSc.Vec, PETSc.Vec], None]


@dataclass(frozen=True)
class _Inverse:
    apply: Callable[[PETSc.PC, PETSc.Vec, PETSc.Vec], None]
