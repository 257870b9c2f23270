"""A case on a mesh, step by step. The command line and the Python interface share this."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from typing import TYPE_CHECKING

from ..aliases import Array, Json
from ..case import Case
from ..case.device import Drive, Sweep
from ..fem.domain import Domain
from ..linear.choice import choose_method, section_method
from ..linear.verdict import Verdict
from ..physics.building import build_problem
from ..physics.problem import Problem
from ..physics.wall_notes import wall_records
from ..quantities.fields import Fields
from ..quantities.measuring import Measurement, Meter
from ..quantities.records import as_json, bars_as_json
from .formulation import FieldEquations, Formulation, SolvedFields
from .harmonic import EddyCurrents
from .history import Row
from .saturating import SaturatingStatics
from .static import LinearStatics
from .step_warnings import gathered_warnings

if TYPE_CHECKING:
    from .transient.key_frames import Frames

log = logging.getLogger(__name__)

_OF_TIME = ("steps", "rejected_steps", "tolerance", "error")


@dataclass(frozen=True)
class Step:
    """One step of a sweep, or the only one: its numbers, its fields, and its solve's history.

    `cell_errors` says how much each of this rank's own cells adds to the results' error bars.
    """

    measurement: Measurement
    fields: Fields
    history: list[Row]
    cell_errors: Array | None = None


@dataclass(frozen=True)
class MeshPass:
    """One mesh of those that were adapted. `bar` is the widest, as a share of its result."""

    cells: int
    dofs: int
    seconds: float
    bar: float


@dataclass(frozen=True)
class TimeRecord:
    """How a transient's steps went.

    Attributes:
        tolerance: The relative error that one step was allowed.
        error: The estimated error of the whole run's steps, relative to how far the state moved.
        mismatch: Of the energy's balance, relative.
        widest: The steps' largest part of a bar, as a share of its result's peak.
    """

    steps: int
    rejected_steps: int
    tolerance: float
    error: float
    mismatch: float
    widest: float = 0.0


@dataclass(frozen=True)
class StudyResults:
    """The numbers of every step, and the fields of the last. A sweep ends at a step that fails.

    Attributes:
        meshes: The passes, if the mesh was adapted.
        shortfall: Why the accuracy or the end of the sweep was not reached, if it was not.
        meshes_by_step: The passes of each step, if the steps have their own meshes.
        notes: The warnings about the whole run.
        time: Of a transient, whose steps here are its frames.
    """

    problem: Problem
    measurements: list[Measurement]
    last: Step
    meshes: tuple[MeshPass, ...] = ()
    shortfall: str | None = None
    notes: tuple[str, ...] = ()
    meshes_by_step: tuple[tuple[MeshPass, ...], ...] = ()
    time: TimeRecord | None = None

    @property
    def sweep(self) -> Sweep | None:
        return self.problem.case.sweep

    @property
    def verdict(self) -> Verdict:
        """That of the last step that failed, or else of the last step."""
        failed = [step for step in self.measurements if not step.verdict.converged]
        last = (failed or self.measurements)[-1]
        if self.shortfall is not None:
            return last.verdict.failed(self.shortfall)
        if self.sweep is None or last.verdict.converged:
            return last.verdict
        return last.verdict.failed(f"at {self.sweep.key} = {last.swept:g}: {last.verdict.reason}")

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.sweep is None:
            return *self.last.measurement.warnings, *self.notes
        is_transient = self.problem.regime.is_transient
        return *gathered_warnings(self.measurements, self.sweep.key, is_transient), *self.notes

    @property
    def kind_of_bars(self) -> str:
        """What a transient says of its error bars."""
        if not any(result.bar for result in self.last.measurement.results):
            return "none, so nothing is known of the mesh's error"
        return (
            "estimates of the mesh's and the steps' errors together, each as a share of its "
            "result's peak. The energy's balance has none"
        )

    def as_json(self, with_lines: bool) -> Json:
        """The results under their keys in summary.json, which leaves the lines to other files."""

        def of_step(step: Measurement) -> Json:
            found = as_json(step.results)
            found.setdefault("probes", [])
            if bars := bars_as_json(step.results):
                found["error_bars"] = bars
            if with_lines and step.lines:
                found["lines"] = {name: as_json(line) for name, line in step.lines.items()}
            return found

        found = of_step(self.last.measurement)
        if self.problem.is_device:
            found["walls"] = wall_records(self.problem)
        if self.time is not None:
            found["time"] = {key: getattr(self.time, key) for key in _OF_TIME}
            found["time"]["bars"] = self.kind_of_bars
        if self.meshes:
            found["meshes"] = list(map(asdict, self.meshes))
        if self.sweep is not None:
            found["steps"] = []
            for step, meshes in zip_longest(self.measurements, self.meshes_by_step):
                head = {"value": step.swept, "converged": step.verdict.converged}
                head |= {"frequency": step.swept} if self.sweep.key == "frequency" else {}
                head |= {"meshes": list(map(asdict, meshes))} if meshes else {}
                found["steps"].append(head | of_step(step))
        return found


class Assessor:
    """Gives results their error bars, at the point where their study can. This one gives none."""

    def of_step(self, step: Step, formulation: FieldEquations) -> Step:
        """A converged step, while the formulation that solved it still has its solver."""
        return step

    def of_run(self, results: StudyResults, frames: "Frames") -> StudyResults:
        """A transient that has reached its end."""
        return results


class Study:
    """A case on a mesh. Making one refuses all that can be refused, and solves nothing.

    It keeps no matrix, so it can be run any number of times. `prefix` is that of PETSc's options.
    What still holds of the `last` problem is not built again.
    """

    def __init__(
        self, case: Case, domain: Domain, prefix: str, last: Problem | None = None
    ) -> None:
        self.case, self.prefix = case, prefix
        self.problem = problem = build_problem(case, domain, last)
        self.meter = Meter(problem)
        self.method = self._method()
        problem.require_finite_loads()
        for drive in case.drives() if not case.regime.has_eddy_currents else ():
            network = problem.network(drive)
            network.at_dc(network.levels)  # refuses a circuit that has no solution

    def on(self, domain: Domain) -> "Study":
        """The same case on another mesh."""
        return Study(self.case, domain, self.prefix)

    def run(
        self, observe: Callable[[Step], None] = lambda _: None, assess: Assessor | None = None
    ) -> StudyResults:
        """`observe` gets each step as it is finished, since only the last one's fields are kept."""
        measurements = []
        steps = self._steps(assess)
        del assess  # so that what it has set up goes when the matrices do
        for step in map(self.reported, steps):
            observe(step)
            measurements.append(step.measurement)
        return StudyResults(self.problem, measurements, step)

    def tighten(self, results: StudyResults) -> bool:
        """Shorten the steps in time of later runs, if this one had any that were too long."""
        return False

    def reported(self, step: Step) -> Step:
        return replace(step, measurement=self.meter.reported(step.measurement))

    def _method(self) -> str:
        case, edges = self.case, self.problem.space
        if case.is_section:
            return section_method(self.prefix)
        cell, sizes = edges.V.mesh().ufl_cell().cellname, (edges.V.dim(), edges.comm.size)
        return choose_method(
            case.method, cell, case.degree, *sizes, self.prefix, case.regime.has_eddy_currents
        )

    def _steps(self, assess: Assessor | None) -> Iterator[Step]:
        log.info("Solving for %s unknowns (%s)", f"{self.problem.space.V.dim():,}", self.method)
        drives = self.case.drives()
        formulation = self._formulation(drives[0])
        formulation.prepare(drives)
        for drive in drives:
            if self.case.sweep is not None and len(drives) > 1:
                log.info("At %s = %g", self.case.sweep.key, drive.swept)
            step = measured(self.meter, drive, formulation.solve(drive))
            if not step.measurement.verdict.converged:
                break
            step = step if assess is None else assess.of_step(step, formulation)
            if drive is not drives[-1]:
                yield step
        del formulation, assess  # so that the last step's files can have the matrices' memory
        yield step

    def _formulation(self, first: Drive) -> Formulation:
        problem = self.problem
        kind: type[Formulation] = SaturatingStatics if problem.materials.curves else LinearStatics
        kind = EddyCurrents if problem.regime.is_harmonic else kind
        return kind.of(problem, first, self.prefix)


def measured(meter: Meter, drive: Drive, solved: SolvedFields) -> Step:
    measurement = meter.measure(drive, solved.fields, solved.verdict, solved.results, solved.notes)
    return Step(measurement, solved.fields, solved.history)
