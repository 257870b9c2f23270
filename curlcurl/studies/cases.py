"""From a `Case` on its mesh to its runs. The command line and the Python interface share this."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..case import Case
from ..meshes.domain import Domain
from ..physics.coefficients import source_field, vector_field
from ..physics.device import build_device
from ..physics.problem import build_problem
from ..quantities.readings import Readings
from ..timing import stage
from .devices import DeviceStudy
from .harmonic import HarmonicStudy
from .run import Run, results_of
from .static import StaticStudy
from .static_devices import LinearStudy, SaturatingStudy


class SourceStudy:
    """A case that is no device: one source, in any units."""

    device = None

    @stage("mesh")
    def __init__(self, domain: Domain, case: Case, prefix: str) -> None:
        self._exact = case.exact and vector_field(domain, case.exact, "the exact field")
        self._source = source_field(domain, case.source)
        self.problem = build_problem(domain, case.mu, case.pec, case.degree)
        self._readings = Readings(self.problem.edges, case.requests)
        self._study = StaticStudy(self.problem, case.method, prefix)
        self.method = self._study.method

    def check(self) -> None:
        """Refuse what only solving would."""
        self._study.check(self._source, self._exact)

    def runs(self) -> Iterator[Run]:
        run = self._study.solve(self._source, self._exact)
        del self._study  # so that the output can have the matrices' memory
        with stage("output"):
            solution = replace(run.solution, **self._readings.read(run.solution))
        yield replace(run, solution=solution)


Study = SourceStudy | DeviceStudy


def study_for(case: Case, domain: Domain, prefix: str) -> Study:
    """`prefix` is that of the PETSc options."""
    if case.device is None:
        return SourceStudy(domain, case, prefix)
    source = source_field(domain, case.source) if case.source else None
    device = build_device(domain, case.device, source, case.pec, case.degree)
    if case.device.is_harmonic:
        return HarmonicStudy(device, case, prefix)
    return (SaturatingStudy if device.materials.curves else LinearStudy)(device, case, prefix)


def completed(study: Study, case: Case, observe: Callable[[Run], None] = lambda _: None) -> Run:
    """The last run. A sweep ends at a step that fails, and its last run speaks for all steps."""
    key = next(iter(case.device.sweeps), None) if case.device else None
    steps, said = [], dict[str, list[str]]()
    for run in study.runs():
        observe(run)
        solution = run.solution
        verdict = {"converged": solution.converged, "iterations": solution.iterations}
        steps.append({"value": run.swept, **verdict, **results_of(solution)})
        if solution.lines:
            steps[-1]["lines"] = solution.lines
        if key == "frequency":
            steps[-1][key] = run.swept
        for warning in solution.warnings:
            said.setdefault(warning, []).append(f"{run.swept or 0:g}")
        if not solution.converged:
            break
    if key is None:
        return run
    warnings = tuple(
        text if len(values) == len(steps) > 1 else f"at {key} = {', '.join(values)}: {text}"
        for text, values in said.items()
    )
    reason = (
        solution.reason if solution.converged else f"at {key} = {run.swept:g}: {solution.reason}"
    )
    solved = replace(run.solved, outcome=replace(run.solved.outcome, reason=reason))
    solution = replace(solution, steps=steps, warnings=warnings, reason=reason)
    return replace(run, solution=solution, solved=solved)
