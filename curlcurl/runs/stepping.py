"""A whole case: one study, or one for each value of a parameter that is more than a drive."""

import gc
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from firedrake.petsc import PETSc

from ..accuracy.widest import wide_bar_warning
from ..case import Case
from ..case.settings import PLANAR
from ..errors import InputError
from ..fem.domain import Domain
from ..geometry.scripts import Script
from ..geometry.sources import parameters_in_script
from ..linear.memory import MemoryBudget
from ..parallel import on_root
from ..physics.problem import Problem
from ..quantities.measuring import Measurement
from ..studies.study import MeshPass, Study, StudyResults
from ..studies.transient.study import TransientStudy
from .first_mesh import FirstMesh, admitted
from .loop import Keeper, solve_to_accuracy
from .next_mesh import MeshMaker
from .remeshing import limit_on_unknowns, remeshed

log = logging.getLogger(__name__)


def solve_case(
    case: Case, first: FirstMesh, prefix: str, budget: MemoryBudget, keeper: Keeper
) -> StudyResults:
    """`prefix` is that of PETSc's options."""
    if on_root(first.comm, lambda: has_study_per_step(case)):
        return _Steps(case, first, prefix, budget, keeper).run()
    script = first.script(case)
    study = study_of(case, script, admitted(case, first.domain(case, script)), prefix)
    keeper.check(study.problem)
    return solve_to_accuracy(study, MeshMaker(case, script), budget, keeper)


def study_of(
    case: Case, script: Script | None, domain: Domain, prefix: str, last: Problem | None = None
) -> Study:
    if case.model == PLANAR and case.depth is None and script and script.model:
        case = replace(case, depth=script.model.depth)
    return (TransientStudy if case.regime.is_transient else Study)(case, domain, prefix, last)


def has_study_per_step(case: Case) -> bool:
    """Whether the swept parameter changes more than the circuits and the frequency."""

    def without_drives(variant: Case) -> Case:
        coils = {
            name: replace(coil, current=0, voltage=0, phase=0, resistance=0)
            for name, coil in (variant.coils or {}).items()
        }
        constants = {name: variant.parameters[name] for name in in_script}
        return replace(variant, coils=coils, circuits=None, frequency=None, parameters=constants)

    in_script = parameters_in_script(case) if case.variants else set()
    rest = list(map(without_drives, case.variants))
    return any(each != rest[0] for each in rest[1:]) or bool(rest and case.device is None)


@dataclass
class _Steps(Keeper):
    """A step that misses the accuracy is marked, and the sweep goes on. Any other fault ends it.

    It is the keeper of each step's passes, which it hands on together with the finished steps.
    """

    case: Case
    first: FirstMesh
    prefix: str
    budget: MemoryBudget
    keeper: Keeper

    def __post_init__(self) -> None:
        self._maker = MeshMaker(self.case, None)
        self._script: Script | None = None
        self._measurements: list[Measurement] = []
        self._passes: list[tuple[MeshPass, ...]] = []
        self._kept: StudyResults | None = None

    def run(self) -> StudyResults:
        sweep, count = self.case.sweep, len(self.case.variants)
        assert sweep is not None
        for number, case in enumerate(self.case.variants, 1):
            where = sweep.at(case.drives()[0].swept)
            log.info("Step %d of %d: %s", number, count, where)
            try:
                solve_to_accuracy(self._study(case, self._kept), self._maker, self.budget, self)
            except InputError as error:
                if self._kept is None:
                    raise InputError(f"at {where}: {error}") from None
                done = f"the sweep stopped after {number - 1} of {count} steps"
                results = replace(self._kept, shortfall=f"{done}, because at {where}: {error}")
                self.keeper.conclude(results)
                return results
            assert self._kept is not None
            if not self._kept.last.measurement.verdict.converged:
                break
            self._measurements = self._kept.measurements
            self._passes = list(self._kept.meshes_by_step)
            gc.collect()
            PETSc.garbage_cleanup(self.first.comm)
        assert self._kept is not None
        return self._kept

    def keep(self, results: StudyResults) -> None:
        self._hand_on(self.keeper.extend, results, is_finished=results.shortfall is None)

    def conclude(self, results: StudyResults) -> None:
        self._hand_on(self.keeper.conclude, results, is_finished=True)

    def _hand_on(
        self, keep: Callable[[StudyResults], None], step: StudyResults, is_finished: bool
    ) -> None:
        results, count = self._with_earlier(step), len(self.case.variants)
        done = len(self._measurements) + is_finished
        if done < count and step.last.measurement.verdict.converged:
            shortfall = f"the sweep has not finished: {done} of {count} steps are done"
            shortfall += "" if is_finished else ", and the next has its best pass so far"
            results = replace(results, shortfall=shortfall)
        self._kept = None  # if the keeper itself fails, there is nothing for it to conclude
        keep(results)
        self._kept = results

    def _with_earlier(self, step: StudyResults) -> StudyResults:
        measurement = step.last.measurement
        if step.shortfall is not None:
            measurement = replace(measurement, verdict=measurement.verdict.failed(step.shortfall))
        measurements = [*self._measurements, measurement]
        results = StudyResults(step.problem, measurements, step.last, step.meshes)
        notes = () if self.case.accuracy else wide_bar_warning(results)
        return replace(results, meshes_by_step=(*self._passes, step.meshes), notes=notes)

    def _study(self, case: Case, last: StudyResults | None) -> Study:
        old = self._script
        self._script = self.first.script(case, old.model.walls if old and old.model else None)
        self._maker.change_to(case, self._script)
        domain = None if last is None else self._from_the_last(case, last, old)
        domain = admitted(case, domain or self.first.domain(case, self._script))
        study = study_of(case, self._script, domain, self.prefix, last.problem if last else None)
        self.keeper.check(study.problem)
        return study

    def _from_the_last(self, case: Case, last: StudyResults, old: Script | None) -> Domain | None:
        """The last step's mesh if the shapes are the same, or else one with its sizes."""
        new, problem, errors = self._script, last.problem, last.last.cell_errors
        if case.scale != problem.case.scale:
            return None
        if old is None or new is None or (old.text, old.files) == (new.text, new.files):
            return problem.domain
        if case.is_section:
            return None  # it adapts in less time than Gmsh would take to follow the sizes
        if errors is None or not last.measurements[-1].verdict.converged:
            return None  # a mesh that missed the accuracy is no guide
        limit, _ = limit_on_unknowns(problem, self.budget)
        return remeshed(problem, errors, limit, partial(self._maker.following, old=old))
