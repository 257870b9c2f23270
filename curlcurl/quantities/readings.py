"""Probes, lines and fluxes: all that is read off the fields at points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..errors import place
from ..physics.problem import Problem
from .fields import Fields
from .fluxes import rim_quadrature
from .probes import Probes, require_dimension
from .records import Quantity, Result, Subject, named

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
        mesh, requests = problem.domain.mesh, problem.case.requests
        self._is_device, self.probes = problem.is_device, requests.probes
        points: list[Array] = [np.array(point) for point in requests.probes]
        subjects = ["the probe"] * len(points)

        def add(more: Array, subject: str) -> slice:
            points.extend(more)
            subjects.extend([f"in {subject}, the point"] * len(more))
            return slice(len(points) - len(more), len(points))

        self.lines, self.rims, self._steps = {}, {}, {}
        for name, line in requests.lines.items():
            for end in (line.from_, line.to):
                require_dimension(mesh, end, f"in the line '{name}', the point")
            along = np.linspace(line.from_, line.to, line.points)
            self.lines[name] = add(along, f"the line '{name}'")
        for name, section in requests.fluxes.items():
            rim, self._steps[name] = rim_quadrature(mesh, problem.edges.degree, name, section)
            self.rims[name] = add(rim, f"the rim of the flux '{name}'")
        self.located = Probes(mesh, points, subjects) if points else None
        self.points = np.array(points)
        self._steel = None
        if self.located is not None and problem.materials.curves:
            self._steel = problem.materials.at(self.located.values)

    def read(self, fields: Fields) -> Readings:
        if self.located is None:
            return Readings([], {}, np.zeros(0), {})
        values = {}
        for name in ALONG_A_LINE:
            if parts := [self.located.values(part) for part in getattr(fields, name)]:
                values[name] = parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]
        if self._steel is not None:
            values["H"] = self._steel.H(values["B"])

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

    def _at_probes(self, values: dict[str, Array]) -> Iterator[Result]:
        shown = "BH" if self._is_device else "BHu"
        for number, point in enumerate(self.probes):
            probe = (Subject(number, str(number + 1), place(point) + " m" * self._is_device),)
            yield Result(PROBE_POINT, np.array(point), probe)
            for name, each in values.items():
                yield Result(AT_A_PROBE[name], each[number], probe, is_shown=name in shown)
