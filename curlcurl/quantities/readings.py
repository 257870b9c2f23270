"""Probes, lines and fluxes: all that is read off the fields at points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..errors import place
from ..physics.problem import Problem
from .fields import Fields, Phasor
from .fluxes import rim_quadrature
from .probes import probes_at, require_dimension
from .records import Quantity, Result, Subject, named
from .recovery import Recovery

# The fields that are read, as a line has them.
POINT = Quantity("point", "m", column="{axis}")
ALONG_A_LINE = {
    name: Quantity(name + "{part}", unit, column=name + "{axis}{part}", panel=panel)
    for name, unit, panel in (
        ("B", "T", "B"),
        ("H", "A/m", ""),
        ("J", "A/m²", "J"),
        ("u", "Wb/m", ""),
    )
}
PROBE_POINT = Quantity("probes/{0}/point")
AT_A_PROBE = {
    name: replace(
        quantity,
        path="probes/{0}/" + quantity.path,
        row=name + " at {0}",
        column="probe.{0}." + quantity.column,
        panel="",
    )
    for name, quantity in ALONG_A_LINE.items()
}
FLUX = Quantity("fluxes{part}/{0}", "Wb", row="flux {0}", column="flux{part}.{0}", panel="flux")
# These two come with the error bars: that of B at each of a line's points, and the line's own.
LINE_BAR = Quantity("B_bar", "T", column="B_bar")
LINE_PEAK = Quantity("line_peaks/{0}", "T", row="largest B on {0}")


@dataclass(frozen=True)
class Readings:
    """`lines` has each line's results, whose values have a row for each point.

    `sizes` has |B| at all the points of the `Reader`, and `fluxes` the size of each flux.
    """

    results: list[Result]
    lines: dict[str, list[Result]]
    sizes: Array
    fluxes: dict[str, float]


class Reader:
    """Reads fields at the probes, lines and fluxes, whose points must be in the mesh.

    Attributes:
        points: Those of the probes, then the lines, then the fluxes' rims.
        lines, rims: Where in `points` each line and each flux has its own.
    """

    def __init__(self, problem: Problem) -> None:
        model, requests = problem.model, problem.case.requests
        self._problem, self.probes = problem, requests.probes
        points: list[Array] = [np.array(point) for point in requests.probes]
        subjects = ["the probe"] * len(points)

        def add(more: Array, subject: str) -> slice:
            points.extend(more)
            subjects.extend([f"in {subject}, the point"] * len(more))
            return slice(len(points) - len(more), len(points))

        self.lines, self.rims, self._steps = {}, {}, {}
        for name, line in requests.lines.items():
            for end in (line.from_, line.to):
                require_dimension(model, end, f"in the line '{name}', the point")
            along = np.linspace(line.from_, line.to, line.points)
            self.lines[name] = add(along, f"the line '{name}'")
        self._spots = len(points)  # the probes and the lines' points
        for name, section in requests.fluxes.items():
            rim, self._steps[name] = rim_quadrature(model, problem.space.degree, name, section)
            self.rims[name] = add(rim, f"the rim of the flux '{name}'")
        self.located = probes_at(problem, points, subjects) if points else None
        self.points = np.array(points)
        self._recovers = self._spots > 0 and (problem.is_device or problem.case.has_bars)
        self._materials = None
        if self.located is not None and (self._recovers or problem.materials.curves):
            self._materials = problem.materials.at(self.located.values)

    @cached_property
    def recovery(self) -> Recovery:
        """For the probes and the lines' points."""
        return self._recovery(self._problem.space.degree)

    @cached_property
    def finer_recovery(self) -> Recovery:
        """By polynomials of one degree more."""
        return self._recovery(self._problem.space.degree + 1)

    def _recovery(self, degree: int) -> Recovery:
        problem = self._problem
        spots = problem.model.flattened(self.points[: self._spots])
        assert self.located is not None
        # B has a kink at the edge of a current, which no polynomial could follow.
        kinds = 2 * problem.materials.choice + problem.sources.driven
        return Recovery(problem.points, self.located, spots, kinds, degree)

    def read(self, fields: Fields) -> Readings:
        if self.located is None:
            return Readings([], {}, np.zeros(0), {})
        values = {"B": self._read(fields.B, self._recovers)}
        if self._materials is None:
            values["H"] = self._read(fields.H)
        else:
            values["H"] = self._materials.H(values["B"])
        if fields.J:
            values["J"] = self._read(fields.J, self._recovers, self._problem.conductivity > 0)
        values["u"] = self._read(fields.A)
        values = {name: fields.model.turned(each, self.points) for name, each in values.items()}

        fluxes = {n: (values["u"][rim] * self._steps[n]).sum() for n, rim in self.rims.items()}
        results = [Result(FLUX, flux, (named(name),)) for name, flux in fluxes.items()]
        lines = {
            name: [
                Result(POINT, self.points[line]),
                *(Result(ALONG_A_LINE[field], each[line]) for field, each in values.items()),
            ]
            for name, line in self.lines.items()
        }
        sizes = np.linalg.norm(values["B"].reshape(len(self.points), -1), axis=1)
        sized = {name: float(abs(flux)) for name, flux in fluxes.items()}
        return Readings([*results, *self._at_probes(values)], lines, sizes, sized)

    def _read(self, parts: Phasor, recovers: bool = False, cells: Array | None = None) -> Array:
        """A field at all the points. If it `recovers`, the probes and lines get recovered values.

        It is zero outside any masked `cells`.
        """
        assert self.located is not None
        shape, kind = (len(self.points), *parts[0].ufl_shape), complex if parts[1:] else float
        values: Array = np.zeros(shape, kind)
        if not recovers or (self.rims and cells is None):
            for unit, part in zip((1, 1j), parts, strict=False):
                values += unit * self.located.values(part)
        if recovers and (cells is None or self.recovery.reaches(cells)):
            recovered = self.recovery.values(self._problem.points.of(*parts))
            values[: self._spots] = recovered.reshape(-1, *shape[1:])
        return values

    def _at_probes(self, values: dict[str, Array]) -> Iterator[Result]:
        shown = "BH" if self._problem.is_device else "BHu"
        for number, point in enumerate(self.probes):
            probe = (
                Subject(number, str(number + 1), place(point) + " m" * self._problem.is_device),
            )
            yield Result(PROBE_POINT, np.array(point), probe)
            for name, each in values.items():
                yield Result(AT_A_PROBE[name], each[number], probe, is_shown=name in shown)
