"""Solve, estimate and refine, until the accuracy is met. Without one, there is a single pass."""

import gc
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from firedrake.petsc import PETSc

from ..accuracy.bars import ErrorBars
from ..accuracy.faceting import lost_by_part
from ..accuracy.transient_bars import TransientBars
from ..accuracy.widest import Widest, beside_the_losses, wide_bar_warning, widest
from ..aliases import Array
from ..errors import InputError
from ..linear.memory import MemoryBudget
from ..physics.problem import Problem
from ..studies.study import MeshPass, Step, Study, StudyResults
from .next_mesh import MeshMaker
from .remeshing import limit_on_unknowns, remeshed

log = logging.getLogger(__name__)

# A bar that has not fallen to this share within so many passes is held up by a singular point.
_PROGRESS, _PATIENCE = 0.75, 3
_MOST_PASSES, _MOST_REPEATS = 40, 2
# The loop gives up early if it would need this many times the unknowns that the memory holds. That
# is judged once they have grown so much, and with at least this power of them in the bar.
_HOPELESS, _ENOUGH_FOR_A_RATE, _LEAST_RATE = 2, 3, 0.25
_MOSTLY_ERROR = 0.5  # a bar's share
_SHAPED_THE_MESH = 0.5  # of the widest bar. A narrower one may have been passed over.
_SINGULAR = (
    "The field may be singular where it is asked for, as it is on an edge of steel or of a magnet"
)
_TOO_WEAK = "The result may be too weak to be told from zero"
_AT_THE_FLOOR = "So narrow a bar may be held up by rounding, the far walls or the shape of curves"
_VERY_NARROW = 1e-4


class Keeper:
    """What the loop tells of its passes. This one ignores it."""

    def check(self, problem: Problem) -> None:
        """Refuse a problem whose results could not be kept, before it is solved."""

    def begin(self, problem: Problem) -> None:
        """A pass starts."""

    def add(self, step: Step) -> None:
        """A step of this pass is finished."""

    def keep(self, results: StudyResults) -> None:
        """This pass is whole, and the best so far. The results say how things stand."""

    def extend(self, results: StudyResults) -> None:
        """In place of the three calls above, where each step has a study of its own: the last of
        these steps is new, or has a better pass than it had."""

    def conclude(self, results: StudyResults) -> None:
        """The run has ended short of its goal. These are the kept results, and the reason."""


def solve_to_accuracy(
    study: Study, maker: MeshMaker, budget: MemoryBudget, keeper: Keeper
) -> StudyResults:
    """The results of the pass with the narrowest bars."""
    if study.case.accuracy is not None:
        return _Loop(study, maker, budget, keeper).run()
    results = _run(study, keeper, keeper.add)
    results = replace(results, notes=(*results.notes, *wide_bar_warning(results)))
    keeper.keep(results)
    return results


def _run(study: Study, keeper: Keeper, observe: Callable[[Step], None]) -> StudyResults:
    """One pass. A transient is repeated with shorter steps, if it finds that it needs them."""
    kind = TransientBars if study.case.regime.is_transient else ErrorBars
    for repeats_left in reversed(range(_MOST_REPEATS + 1)):
        keeper.begin(study.problem)
        results = study.run(observe, kind(study.meter) if study.case.has_bars else None)
        if not (repeats_left and study.tighten(results)) or _needs_a_finer_mesh(results):
            break
        log.info("The steps in time were too long. Running again with shorter ones")
    return results


def _needs_a_finer_mesh(results: StudyResults) -> bool:
    """Whether a transient has another pass to come in any case, which can have shorter steps."""
    accuracy = results.problem.case.accuracy
    if accuracy is None or results.time is None or results.shortfall is not None:
        return False
    return widest(results)[0].weighted_share - results.time.widest > accuracy


def _has_stalled(earlier: dict[str, Widest], found: Widest) -> bool:
    """At a singular point the value grows, so a bar's share can fall though its size does not."""
    before = earlier[found.label]
    widest_then = max(each.weighted_share for each in earlier.values())
    if before.weighted_share < _SHAPED_THE_MESH * widest_then:
        return False
    # In a skin that is not yet resolved, most of a value is error, and falls with its bar.
    is_stuck = found.share > _PROGRESS * before.share and before.share < _MOSTLY_ERROR
    return is_stuck or found.size > _PROGRESS * before.size


class _Stop(Exception):
    """The loop cannot go on. The message completes "because ..."."""


@dataclass(frozen=True)
class _Best:
    """The pass with the narrowest bars so far."""

    index: int
    results: StudyResults
    widest: Widest


@dataclass
class _Loop:
    study: Study
    maker: MeshMaker
    budget: MemoryBudget
    keeper: Keeper

    def __post_init__(self) -> None:
        self._accuracy = float(self.study.case.accuracy or 0)
        self._comm = self.study.problem.space.comm
        self._passes: list[MeshPass] = []
        self._history: list[dict[str, Widest]] = []
        self._started = time.perf_counter()

    def run(self) -> StudyResults:
        results, errors = self._solve()
        if not results.verdict.converged:
            self.keeper.keep(results)
            return results
        best: _Best | None = None
        try:
            while True:
                found = self._record(results)
                is_met = found.weighted_share <= self._accuracy
                if best is None or is_met or found.weighted_share < self._widest_share(best.index):
                    best = _Best(len(self._passes) - 1, results, found)
                    self.keeper.keep(self._as_it_stands(best))
                self._report(found)
                if is_met:
                    return self._as_it_stands(best)
                self._require_progress(found)
                if results.time is not None and (advice := beside_the_losses(results)):
                    log.info("  %s", advice)
                self._move_to_next_mesh(errors)
                del results
                results, errors = self._solve()
                if not results.verdict.converged:
                    raise _Stop(f"the solve on the next mesh failed: {results.verdict.reason}")
        except _Stop as stop:
            assert best is not None
            results = self._as_it_stands(best, str(stop))
            self.keeper.conclude(results)
            return results

    def _solve(self) -> tuple[StudyResults, Array]:
        """With the errors of the cells: for each, the greatest in any step."""
        points = self.study.problem.points
        errors, worst = np.zeros(len(points.volumes)), 0.0

        def note_errors(step: Step) -> None:
            nonlocal errors, worst
            if step.cell_errors is not None:
                errors = np.maximum(errors, step.cell_errors)
                worst = max(worst, float(points.total(step.cell_errors)))

        def observe(step: Step) -> None:
            self.keeper.add(step)
            note_errors(step)

        results = _run(self.study, self.keeper, observe)
        note_errors(results.last)  # a transient knows them only at its end
        return results, errors * worst / (points.total(errors) or 1)

    def _record(self, results: StudyResults) -> Widest:
        problem, found, now = results.problem, widest(results), time.perf_counter()
        cells = self._comm.allreduce(len(problem.points.volumes))
        seconds, bar = now - self._started, found[0].weighted_share
        self._passes.append(MeshPass(cells, problem.space.V.dim(), seconds, bar))
        self._history.append({each.label: each for each in found})
        self._started = now
        return found[0]

    def _in_hindsight(self, index: int) -> dict[str, Widest]:
        """The bars of that pass, judged by what the last one has found."""
        last, earlier = self._history[-1], self._history[index].items()
        return {label: each.in_hindsight(last.get(label, each)) for label, each in earlier}

    def _widest_share(self, index: int) -> float:
        return max(each.weighted_share for each in self._in_hindsight(index).values())

    def _report(self, found: Widest) -> None:
        last = self._passes[-1]
        size = f"{last.cells:,} cells, {last.dofs:,} unknowns, {last.seconds:.1f} s"
        log.info("Pass %d: %s; %s", len(self._passes), size, found)

    def _as_it_stands(self, best: _Best, cause: str = "the run has not finished") -> StudyResults:
        """`cause` is why the accuracy was not reached, if it was not."""
        found, shortfall = best.widest, best.results.shortfall
        if found.weighted_share > self._accuracy:
            key = "accuracy" if found.weight == 1 else "loss_accuracy"
            goal = f"{key} = {self._accuracy / found.weight:g}"
            shortfall = f"{goal} was not reached, because {cause}: {found}"
        return replace(best.results, meshes=tuple(self._passes), shortfall=shortfall)

    def _require_progress(self, found: Widest) -> None:
        can_tell = len(self._history) > _PATIENCE
        if can_tell and _has_stalled(self._in_hindsight(-1 - _PATIENCE), found):
            cause = _TOO_WEAK if found.is_of_scale else _SINGULAR
            cause = _AT_THE_FLOOR if found.share < _VERY_NARROW else cause
            raise _Stop(f"{_PATIENCE} finer meshes have hardly helped. {cause}")
        if len(self._passes) == _MOST_PASSES:
            raise _Stop(f"{_MOST_PASSES} passes are the most that are made")

    def _forecast(self) -> float:
        """The unknowns that the accuracy needs at the last passes' rate, or zero if unknown."""
        if len(self._passes) <= _PATIENCE:
            return 0.0
        last = self._passes[-_PATIENCE:]
        if last[-1].dofs < _ENOUGH_FOR_A_RATE * last[0].dofs:
            return 0.0
        rate = math.log(last[0].bar / last[-1].bar) / math.log(last[-1].dofs / last[0].dofs)
        return float(
            last[-1].dofs * (last[-1].bar / self._accuracy) ** (1 / max(rate, _LEAST_RATE))
        )

    def _move_to_next_mesh(self, errors: Array) -> None:
        limit, cause = limit_on_unknowns(self.study.problem, self.budget)
        if (
            self.study.case.max_unknowns is None
            and (needed := self._forecast()) > _HOPELESS * limit
        ):
            raise _Stop(f"at this rate it needs {needed:.0e} unknowns, and {cause}")
        try:
            if (domain := remeshed(self.study.problem, errors, limit, self.maker.next)) is None:
                raise _Stop(cause)
            case = self.study.case
            if not self.maker.uses_gmsh and (case.is_script or case.is_section):
                domain = replace(domain, lost=lost_by_part(self.study.problem))
            domain = domain.admitted(case.allow_mesh_faults, "the next mesh")
            self.study = self.study.on(domain)
        except InputError as error:
            raise _Stop(f"the next mesh could not be used: {error}") from None
        if self.study.problem.space.V.dim() > limit:
            raise _Stop(cause)
        gc.collect()
        PETSc.garbage_cleanup(self._comm)
