"""Field values at points."""

from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np

from ..errors import InputError, place

_TOLERANCE = 1e-8  # relative to a cell; Firedrake's default reaches half a cell outside the mesh


class Probes:
    """Locating the points is the check, so it is done before the solve."""

    def __init__(self, mesh: Any, points: Sequence[Sequence[float]]) -> None:
        self._points = points
        dimension = mesh.geometric_dimension
        for point in points:
            if len(point) != dimension:
                raise InputError(f"the probe {place(point)} must have {dimension} coordinates")
        if points:
            self._located = fd.VertexOnlyMesh(
                mesh, np.array(points), missing_points_behaviour="ignore", tolerance=_TOLERANCE
            )
            found = self._values(fd.Constant(1.0))
            for point, is_found in zip(points, found, strict=True):
                if not is_found:
                    raise InputError(f"the probe {place(point)} is outside the mesh")

    def read(self, fields: dict[str, Any]) -> list[dict[str, Any]]:
        if not self._points:
            return []
        values = {name: self._values(field) for name, field in fields.items()}
        return [
            {"point": list(point), **{name: each[i] for name, each in values.items()}}
            for i, point in enumerate(self._points)
        ]

    def _values(self, field: Any) -> list[Any]:
        make = fd.VectorFunctionSpace if field.ufl_shape else fd.FunctionSpace
        located = fd.Function(make(self._located, "DG", 0)).interpolate(field)
        ordered = fd.Function(make(self._located.input_ordering, "DG", 0)).interpolate(located)
        return list(self._located.comm.bcast(ordered.dat.data_ro.tolist()))
