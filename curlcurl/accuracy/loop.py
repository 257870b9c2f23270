"""Solve, estimate and refine, until the accuracy is met. Without one, there is a single pass."""

import gc
import logging
import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..errors import InputError
from ..fem.gathering import gathered_mesh, on_root_by_cell
from ..fem.loading import dealt_out
from ..fem.plex import in_spatial_order
from ..linear.memory import MemoryBudget
from ..meshes.cleaning import CleanMesh
from ..meshes.creases import creases
from ..parallel import on_root
from ..physics.problem import Problem
from ..studies.footprint import most_unknowns
from ..studies.study import MeshPass, Step, Study, StudyResults
from ..timing import stage
from .bars import ErrorBars
from .faceting import part_surface
from .next_mesh import MeshMaker
from .widest import Widest, wide_bar_warning, widest

log = logging.getLogger(__name__)

# A bar that has not fallen to this share within so many passes is held up by a singular point.
_PROGRESS, _PATIENCE = 0.75, 3
_MOST_PASSES = 40
_SHAPED_THE_MESH = 0.5  # of the widest bar. A narrower one may have been passed over.


class Keeper:
    """What the loop tells of its passes. This one ignores it."""

    def begin(self, problem: Problem) -> None:
        """A pass starts."""

    def add(self, step: Step) -> None:
        """A step of this pass is finished."""

    def keep(self, results: StudyResults) -> None:
        """This pass is whole, and the best so far. The results say how things stand."""

    def conclude(self, results: StudyResults) -> None:
        """The loop has ended short of the accuracy. These are the kept results, and the reason."""


def solve_to_accuracy(study: Study, budget: MemoryBudget, keeper: Keeper) -> StudyResults:
    """The results of the pass with the narrowest bars."""
    if study.case.accuracy is not None:
        return _Loop(study, budget, keeper).run()
    keeper.begin(study.problem)
    results = study.run(keeper.add, ErrorBars(study.meter) if study.case.has_bars else None)
    results = replace(results, notes=wide_bar_warning(results))
    keeper.keep(results)
    return results


def _has_stalled(earlier: dict[str, Widest], found: Widest) -> bool:
    """At a singular point the value grows, so a bar's share can fall though its size does not."""
    before = earlier[found.label]
    if before.share < _SHAPED_THE_MESH * max(each.share for each in earlier.values()):
        return False
    return found.share > _PROGRESS * before.share or found.size > _PROGRESS * before.size


class _Stop(Exception):
    """The loop cannot go on. The message completes "because ..."."""


@dataclass
class _Loop:
    study: Study
    budget: MemoryBudget
    keeper: Keeper

    def __post_init__(self) -> None:
        self._accuracy = float(self.study.case.accuracy or 0)
        self._comm = self.study.problem.edges.comm
        self._passes: list[MeshPass] = []
        self._history: list[dict[str, Widest]] = []
        self._started = time.perf_counter()

    def run(self) -> StudyResults:
        results, errors = self._solve()
        if not results.verdict.converged:
            self.keeper.keep(results)
            return results
        best: tuple[StudyResults, Widest] | None = None
        try:
            while True:
                found = self._record(results)
                if best is None or found.share < best[1].share:
                    best = self._as_it_stands(results, found, "the run has not finished"), found
                    self.keeper.keep(best[0])
                self._report(found)
                if found.share <= self._accuracy:
                    return best[0]
                self._require_progress(found)
                self._move_to_next_mesh(errors)
                del results
                results, errors = self._solve()
                if not results.verdict.converged:
                    raise _Stop(f"the solve on the next mesh failed: {results.verdict.reason}")
        except _Stop as stop:
            assert best is not None
            results = self._as_it_stands(*best, str(stop))
            self.keeper.conclude(results)
            return results

    def _solve(self) -> tuple[StudyResults, Array]:
        """With the errors of the cells: for each, the greatest in any step."""
        points = self.study.problem.points
        errors, worst = np.zeros(len(points.volumes)), 0.0

        def observe(step: Step) -> None:
            nonlocal errors, worst
            self.keeper.add(step)
            if step.cell_errors is not None:
                errors = np.maximum(errors, step.cell_errors)
                worst = max(worst, float(points.total(step.cell_errors)))

        self.keeper.begin(self.study.problem)
        results = self.study.run(observe, ErrorBars(self.study.meter))
        return results, errors * worst / (points.total(errors) or 1)

    def _record(self, results: StudyResults) -> Widest:
        problem, found, now = results.problem, widest(results), time.perf_counter()
        cells = self._comm.allreduce(len(problem.points.volumes))
        self._passes.append(
            MeshPass(cells, problem.edges.V.dim(), now - self._started, found[0].share)
        )
        self._history.append({each.label: each for each in found})
        self._started = now
        return found[0]

    def _report(self, found: Widest) -> None:
        last = self._passes[-1]
        size = f"{last.cells:,} cells, {last.dofs:,} unknowns, {last.seconds:.1f} s"
        log.info("Pass %d: %s; %s", len(self._passes), size, found)

    def _as_it_stands(self, results: StudyResults, found: Widest, cause: str) -> StudyResults:
        shortfall = None
        if found.share > self._accuracy:
            shortfall = f"accuracy = {self._accuracy:g} was not reached, because {cause}: {found}"
        return replace(results, meshes=tuple(self._passes), shortfall=shortfall)

    def _require_progress(self, found: Widest) -> None:
        if len(self._history) > _PATIENCE and _has_stalled(self._history[-1 - _PATIENCE], found):
            raise _Stop(
                f"{_PATIENCE} finer meshes have hardly helped. The field may be singular where it "
                "is asked for, as it is on an edge of steel or of a magnet"
            )
        if len(self._passes) == _MOST_PASSES:
            raise _Stop(f"{_MOST_PASSES} passes are the most that are made")

    @cached_property
    def _maker(self) -> MeshMaker:
        return MeshMaker(self.study.case)

    @stage("mesh")
    def _move_to_next_mesh(self, errors: Array) -> None:
        problem, case, comm = self.study.problem, self.study.case, self._comm
        mesh, errors = gathered_mesh(problem.domain), on_root_by_cell(comm, errors)
        limit, cause = self._limit(problem)
        most_cells = limit * self._passes[-1].cells / self._passes[-1].dofs
        if not problem.domain.mesh.ufl_cell().is_simplex:
            most_cells *= 4 / 3  # the unknowns of a quadrilateral, over those of a triangle
        sharp_points = _sharp_points(problem)
        del problem

        def next_mesh() -> CleanMesh | None:
            made = self._maker.next(mesh, errors, sharp_points, most_cells)
            return made and in_spatial_order(made)

        try:
            finer = on_root(comm, next_mesh, share=False)
            if comm.bcast(finer is None):
                raise _Stop(cause)
            domain = dealt_out(finer or mesh, comm, overlap=self.study.problem.domain.has_overlap)
            self.study = self.study.on(domain.admitted(case.allow_mesh_faults, "the next mesh"))
        except InputError as error:
            raise _Stop(f"the next mesh could not be used: {error}") from None
        if self.study.problem.edges.V.dim() > limit:
            raise _Stop(cause)
        gc.collect()
        PETSc.garbage_cleanup(comm)

    def _limit(self, problem: Problem) -> tuple[float, str]:
        """The most unknowns that a mesh may have, and what to say if that is what stops it."""
        cell = problem.domain.mesh.ufl_cell().cellname
        fitting = most_unknowns(problem.case, cell, self.budget)
        if (given := problem.case.max_unknowns or math.inf) <= fitting:
            return given, f"a finer mesh would have more than max_unknowns = {given:,}"
        return fitting, f"the memory holds only about {fitting:,.0f} unknowns"


def _sharp_points(problem: Problem) -> Array:
    """The nodes on the edges of each material, where the field may be singular."""
    materials = problem.materials
    kinds = range(1, len(materials.names)) if problem.is_device else range(1)
    surfaces = (part_surface(problem, materials.choice == kind) for kind in kinds)
    none = np.zeros((0, problem.domain.mesh.geometric_dimension))
    return np.concatenate([none, *(creases(each).sharp_points for each in surfaces if len(each))])
