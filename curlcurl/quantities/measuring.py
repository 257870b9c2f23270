"""From the fields of a step to all of its results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..case.device import Drive
from ..case.settings import EVERYWHERE, PLANAR
from ..fem.pieces import pieces_of
from ..geometry.parts import AIR
from ..linear.verdict import Verdict
from ..meshes.groups import describe
from ..parallel import anywhere
from ..physics.coefficients import source_cells
from ..physics.net_currents import NetCurrents, net_currents
from ..physics.problem import Problem
from ..physics.wall_notes import wall_notes
from ..timing import stage
from .coils import coil_results
from .energy import energies, losses
from .fields import Fields
from .forces import Body
from .norms import REFINED_ERROR, effort, error_against, norms
from .outer_wall import WallEffect
from .readings import Reader, Readings
from .records import Quantity, Result
from .skin import Resolution, Skin
from .unbounded import is_unbounded


@dataclass(frozen=True)
class Measurement:
    """All the numbers of one step. It holds no fields, so a sweep keeps one for each step.

    Attributes:
        swept: The swept setting's value, or None outside a sweep.
        lines: The results along each line, with a row for each point.
        empty_energy: In a transient, what an applied field adds to the energy by itself.
        withheld: Results that depend on where the air ends. They only judge the mesh.
    """

    swept: float | None
    verdict: Verdict
    results: list[Result]
    lines: dict[str, list[Result]]
    warnings: tuple[str, ...]
    empty_energy: float = 0.0
    withheld: tuple[Result, ...] = ()

    def number(self, quantity: Quantity) -> float | None:
        """The value of a quantity that is one real number, if this step has it."""
        found = (result.parts[""] for result in self.results if result.quantity == quantity)
        return next(map(float, found), None)


class Meter:
    """Measures a step's fields. Making one refuses what cannot be found on this mesh.

    `notes` are the warnings that hold at every step, and need no solve.
    """

    @stage("assemble")
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.notes = list(problem.domain.notes)
        if problem.is_device:
            self.notes += [note for each in problem.windings.values() for note in each.notes]
            self.notes += [*wall_notes(problem), *_of_bare_parts(problem)]
            self.notes += [*_of_a_source_in_conductors(problem), *_of_point_contacts(problem)]
        self._net = net_currents(problem)
        self.notes += self._net.notes()
        self.bodies = {name: Body(problem, name) for name in problem.case.forces}
        self.reader = Reader(problem)
        exact = problem.exact
        self._error_of = None if exact is None else error_against(exact, problem.domain.mesh)
        self._skin = Skin(problem) if problem.regime.is_harmonic else None

    def resolution(self, fields: Fields) -> Resolution | None:
        """How well the mesh resolves the skin, in a harmonic run."""
        if self._skin is None or fields.loss_by_cell is None:
            return None
        return Resolution(self._skin, abs(fields.coils.rate), fields.loss_by_cell)

    @stage("output")
    def measure(
        self,
        drive: Drive,
        fields: Fields,
        verdict: Verdict,
        known: Sequence[Result],
        notes: Sequence[str],
    ) -> Measurement:
        """`known` are the results that the solve itself gave, and `notes` its warnings."""
        problem, skin = self.problem, self.resolution(fields)
        sizes, doubts = norms(problem, fields)
        doubts += notes
        if skin is not None and not problem.case.accuracy:  # the bars then judge the mesh
            doubts += skin.notes()
        results, readings = self._results(fields, known)
        if problem.is_device and verdict.converged:
            doubts += self.of_the_walls(fields, readings)
        results = [*sizes, *results, *effort(verdict)]
        if self._error_of is not None:
            results.append(Result(REFINED_ERROR, self._error_of(fields.u[0])))
        # What is said of fields that did not converge would mislead.
        warnings = *self.notes, *verdict.warnings, *(doubts if verdict.converged else ())
        return Measurement(drive.swept, verdict, results, readings.lines, warnings)

    @stage("output")
    def briefly(
        self, time: float, fields: Fields, verdict: Verdict, known: Sequence[Result]
    ) -> Measurement:
        """For a transient's frame: with no norms, and no warnings about its own fields."""
        results, readings = self._results(fields, [])
        problem, applied = self.problem, fields.applied
        empty = problem.energy_when_empty(applied) - problem.energy_left_out(applied)
        return Measurement(time, verdict, [*results, *known], readings.lines, (*self.notes,), empty)

    def reported(self, whole: Measurement) -> Measurement:
        """Without the results that have no limit."""
        if self._net == NetCurrents():
            return whole
        given, withheld = list[Result](), list[Result]()
        for result in whole.results:
            is_endless = is_unbounded(result, self._net, self.problem.regime)
            (withheld if is_endless else given).append(result)
        return replace(whole, results=given, withheld=(*whole.withheld, *withheld))

    def of_the_walls(self, fields: Fields, readings: Readings | None = None) -> list[str]:
        """The warnings of walls that change these fields."""
        if self.problem.case.is_section and self.problem.case.is_drawing:
            return []  # they are either real, or too far off to matter
        regions = {name: each.cells for name, each in (self.problem.windings | self.bodies).items()}
        readings = readings or self.reader.read(fields)
        return WallEffect(self.problem, fields).notes(self.reader, readings, regions)

    def _results(self, fields: Fields, known: Sequence[Result]) -> tuple[list[Result], Readings]:
        problem, skin, readings = self.problem, self.resolution(fields), self.reader.read(fields)
        results = [
            *energies(problem, fields),
            *known,
            *coil_results(problem, fields.coils),
            *losses(problem, fields),
            *(result for body in self.bodies.values() for result in body.results(fields, skin)),
            *readings.results,
        ]
        return results, readings


def _of_a_source_in_conductors(problem: Problem) -> Iterator[str]:
    domain, conductors = problem.domain, problem.conductivity > 0
    if problem.sources.density is None or not anywhere(problem.space.comm, conductors):
        return
    if markers := domain.markers_of(conductors & source_cells(domain, problem.sources.density)):
        yield (
            f"the source is inside {describe(domain.regions, markers)}, which conducts. It is not "
            "the total current there, because eddy currents add to it and oppose it. To pass a "
            "given current through a conductor, make that a coil with solid = true"
        )


def _of_point_contacts(problem: Problem) -> Iterator[str]:
    """Round wires are drawn so, and are seldom meant to be one conductor."""
    if problem.model.name != PLANAR or not problem.regime.has_eddy_currents:
        return
    mesh = problem.domain.mesh
    loose = (problem.conductivity > 0) & ~problem.sources.coil_cells(lambda _: True)
    if pieces_of(mesh, loose)[0] < pieces_of(mesh, loose, by_sides=True)[0]:
        yield (
            "conductors that touch only at a point of the section are taken for one, so eddy "
            "currents go out in one and back in another. If they are insulated, leave a gap"
        )


def _of_bare_parts(problem: Problem) -> Iterator[str]:
    """A geometry's part that no setting describes was more likely forgotten than meant as air."""
    domain, described = problem.domain, problem.sources.driven | (problem.materials.choice > 0)
    if problem.case.is_drawing and EVERYWHERE not in (problem.case.materials or {}):
        bare = domain.markers_of(~described & ~domain.cells_labelled(AIR))
        if bare and domain.markers_of(described):
            yield (
                f"no material and no coil is given for {describe(domain.regions, bare)}, so that "
                "counts as vacuum. If this is meant, give it mu_r = 1 under materials"
            )
