"""The fields of a linear operator for each coil's ampere and the other loads, and their sums."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..linear.protocols import FieldSolver
from ..linear.strategies import Load, SolvedLoad
from ..linear.verdict import Verdict
from ..physics.problem import Problem
from .history import History, Row

_ROUNDING = 1e-12  # the least error that a corrected solve is taken to have


@dataclass(frozen=True)
class Unknowns:
    """This rank's free unknowns, real or complex, with the verdict on them and how it was reached.

    `solved` is the solver's own answer, if they come from a single load.
    """

    x: Array
    verdict: Verdict
    history: list[Row]
    solved: SolvedLoad | None = None


class Superposition:
    """The field of each coil and of the other loads, solved for when first needed.

    The loads beside the coils' are `closed`, which has no curl-free part, and `unclosed`, which
    may have one. Either may be None.
    """

    def __init__(
        self,
        problem: Problem,
        solver: FieldSolver,
        closed: Array | None = None,
        unclosed: Array | None = None,
        new_history: Callable[[], History] = History,
    ) -> None:
        self._solver, self._new_history = solver, new_history
        self._dtype = problem.regime.dtype
        self._closed, self._unclosed, self._fed_back = closed, unclosed, problem.sources.fed_back
        self._is_sharp = False
        self._edges = edges = problem.space
        self._loads = {name: each.load[edges.free] for name, each in problem.windings.items()}

    @cached_property
    def of_coils(self) -> dict[str, Unknowns]:
        """For each coil's load alone, which is that of one ampere at DC."""
        return {name: self._solve(*self._coil_loads({name: 1})) for name in self._loads}

    @property
    def solves(self) -> list[Unknowns]:
        """Those of the coils, and then that of any other loads."""
        has_others = self._closed is not None or self._unclosed is not None or not self._loads
        return [*self.of_coils.values(), *([self._of_other_loads] if has_others else [])]

    def inductance(self) -> Array:
        """Entry i, j is the flux that coil j's load links with coil i."""
        pairs = zip(self._loads.values(), self.of_coils.values(), strict=True)
        columns = [self.linked(field.x, load) for load, field in pairs]
        return np.reshape(columns, (len(columns), len(columns))).T

    def linked_by_other_loads(self) -> Array:
        load = summed_loads(self._closed, self._unclosed)
        if load is None or not self._loads:
            return np.zeros(len(self._loads))
        return self.linked(self._of_other_loads.x, load)

    def linked(self, x: Array, load: Array | None = None) -> Array:
        """The flux that each coil links with x, which is the solution for this load."""
        own = np.array([each @ x for each in self._loads.values()])
        if self._dtype is complex and load is not None:
            # Each coil's field times the residual makes the error one of second order. At a low
            # frequency the resistance is a tiny part of the result, and would else have no digit.
            residual = load - self._solver.product(x)
            own += [each.x @ residual for each in self.of_coils.values()]
        return np.asarray(self._edges.comm.allreduce(own))

    def total(self, weights: Array) -> Unknowns:
        """The field of all the loads, with these weights for the coils'. It has the worst verdict
        of the solves that it rests on."""
        if not self._loads:
            return self._of_other_loads
        solves = self.solves
        terms = list(zip([*weights, 1], solves, strict=False))
        x = np.asarray(sum(weight * each.x for weight, each in terms))
        errors = (e.verdict.error * self._norm(weight * e.x) for weight, e in terms if weight)
        error = sum(errors) / (self._norm(x) or 1)
        if error > self._solver.promise and all(each.verdict.converged for each in solves):
            # The parts cancel, and their errors need not.
            whole = self._solve(*self._all_loads(weights))
            x, error, solves = whole.x, whole.verdict.error, [*solves, whole]
        worst = weakest(solves)
        return Unknowns(x, replace(worst.verdict, error=error), worst.history)

    def sharpen(self) -> None:
        """Correct each solve by one more, for results that are small differences of their terms."""
        self._is_sharp = True
        for name, field in self.of_coils.items():
            self.of_coils[name] = self._corrected(field, self._loads[name])
        if (load := summed_loads(self._closed, self._unclosed)) is not None:
            self._of_other_loads = self._corrected(self._of_other_loads, load)

    def _corrected(self, field: Unknowns, load: Array) -> Unknowns:
        residual = self._vector(load - self._solver.product(field.x))
        solved = self._solver.solve(Load(residual, residual))
        if not solved.verdict.converged:
            return field
        error = max(field.verdict.error * solved.verdict.error, _ROUNDING)
        x = field.x + solved.x.array_r.view(self._dtype)
        return replace(field, x=x, verdict=replace(field.verdict, error=error))

    def _coil_loads(self, weights: Mapping[str, complex]) -> tuple[Array | None, Array | None]:
        """The coils' load, split into currents that close on themselves and those that return
        through a conductor."""
        loads = {name: weight * self._loads[name] for name, weight in weights.items()}
        unclosed = summed_loads(*(loads.pop(name, None) for name in sorted(self._fed_back)))
        return summed_loads(*loads.values()), unclosed

    def _all_loads(self, weights: Array) -> tuple[Array | None, Array | None]:
        closed, unclosed = self._coil_loads(dict(zip(self._loads, weights, strict=True)))
        return summed_loads(self._closed, closed), summed_loads(self._unclosed, unclosed)

    @cached_property
    def _of_other_loads(self) -> Unknowns:
        return self._solve(self._closed, self._unclosed)

    def _solve(self, closed: Array | None, unclosed: Array | None) -> Unknowns:
        whole = summed_loads(closed, unclosed)
        whole = np.zeros(self._edges.sizes[0]) if whole is None else whole
        vector, doubtful = self._vector(whole), None
        if unclosed is not None:
            doubtful = vector if closed is None else self._vector(unclosed)
        history = self._new_history()
        solved = self._solver.solve(Load(vector, doubtful, history))
        x = solved.x.array_r.copy().view(self._dtype)
        field = Unknowns(x, solved.verdict, history.rows, solved)
        return self._corrected(field, whole) if self._is_sharp else field

    def _vector(self, values: Array) -> PETSc.Vec:
        return self._edges.as_vector(values.astype(self._dtype))

    def _norm(self, x: Array) -> float:
        return float(self._edges.comm.allreduce(np.vdot(x, x).real) ** 0.5)


def weakest(solves: list[Unknowns]) -> Unknowns:
    """A solve that failed, or else the one that took the most steps."""
    return max(solves, key=lambda each: (not each.verdict.converged, each.verdict.iterations))


def summed_loads(*loads: Array | None) -> Array | None:
    """The sum of the loads that are not None, or None if all are."""
    given = [load for load in loads if load is not None]
    return sum(given[1:], given[0]) if given else None
