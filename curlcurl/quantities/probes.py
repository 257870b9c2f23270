"""Field values at points."""

from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, place

_TOLERANCE = 1e-8  # relative to a cell; Firedrake's default reaches half a cell outside the mesh


class Probes:
    """Locating the points is the check, so it is done before the solve.

    `subjects` say what each point belongs to, in an error.
    """

    def __init__(
        self, mesh: Any, points: Sequence[Sequence[float]], subjects: Sequence[str]
    ) -> None:
        for point, subject in zip(points, subjects, strict=True):
            require_dimension(mesh, point, subject)
        self._located = fd.VertexOnlyMesh(
            mesh, np.array(points), missing_points_behaviour="ignore", tolerance=_TOLERANCE
        )
        for missed in np.flatnonzero(self.values(fd.Constant(1.0)) == 0).tolist():
            raise InputError(f"{subjects[missed]} {place(points[missed])} is outside the mesh")

    def values(self, field: Any) -> NDArray[Any]:
        """At all the points, on every rank."""
        make = fd.VectorFunctionSpace if field.ufl_shape else fd.FunctionSpace
        located = fd.Function(make(self._located, "DG", 0)).interpolate(field)
        ordered = fd.Function(make(self._located.input_ordering, "DG", 0)).interpolate(located)
        return np.array(self._located.comm.bcast(ordered.dat.data_ro))


def require_dimension(mesh: Any, point: Sequence[float], subject: str) -> None:
    if len(point) != (dimension := mesh.geometric_dimension):
        raise InputError(f"{subject} {place(point)} must have {dimension} coordinates")
