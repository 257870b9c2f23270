"""Probes, lines and fluxes: all that is read off the fields at points."""

from typing import Any

import numpy as np

from ..case.requests import Requests
from ..physics.materials import Materials
from ..physics.spaces import Array, Space
from ..studies.solution import Solution
from .fluxes import rim_quadrature
from .probes import Probes, require_dimension


class Readings:
    """Making them is the check. With `materials`, H is on its curve at each point."""

    def __init__(
        self, edges: Space, requests: Requests, materials: Materials | None = None
    ) -> None:
        mesh, self._probes = edges.V.mesh(), requests.probes
        points: list[Any] = list(requests.probes)
        subjects = ["the probe"] * len(points)

        def add(more: Array, subject: str) -> slice:
            points.extend(more)
            subjects.extend([f"in {subject}, the point"] * len(more))
            return slice(len(points) - len(more), len(points))

        self._lines, self._rims = {}, {}
        for name, line in requests.lines.items():
            for end in (line.from_, line.to):
                require_dimension(mesh, end, f"in the line '{name}', the point")
            along = np.linspace(line.from_, line.to, line.points)
            self._lines[name] = add(along, f"the line '{name}'"), along
        for name, section in requests.fluxes.items():
            rim, vectors = rim_quadrature(mesh, edges.degree, name, section)
            self._rims[name] = add(rim, f"the rim of the flux '{name}'"), vectors
        self._points = Probes(mesh, points, subjects) if points else None
        self._steel = None
        if self._points is not None and materials is not None and materials.curves:
            self._steel = materials.at(self._points.values)

    def read(self, solution: Solution) -> dict[str, Any]:
        """The attributes of a `Solution` that hold them."""
        if self._points is None:
            return {}
        parts = ("", "_imag") if solution.u_imag is not None else ("",)
        names = (f"{name}{part}" for name in "uBHJ" for part in parts)
        fields = {name: field for name in names if (field := getattr(solution, name)) is not None}
        values = {name: self._points.values(field) for name, field in fields.items()}
        if self._steel is not None:
            values["H"] = self._steel.H(values["B"])

        def at(where: int | slice) -> dict[str, Any]:
            return {name: each[where].tolist() for name, each in values.items()}

        found: dict[str, Any] = {
            "probes": [{"point": list(point), **at(i)} for i, point in enumerate(self._probes)],
            "lines": {
                n: {"point": x.tolist(), **at(where)} for n, (where, x) in self._lines.items()
            },
        }
        for part in parts:
            u = values[f"u{part}"]
            found[f"fluxes{part}"] = {
                n: float((u[rim] * dl).sum()) for n, (rim, dl) in self._rims.items()
            }
        return found
