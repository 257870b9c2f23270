"""Field values at points."""

from collections.abc import Sequence
from functools import partial

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..errors import InputError, place
from ..fem.aliases import Expression, Mesh
from ..fem.values import own_values

_TOLERANCE = 1e-8  # relative to a cell; Firedrake's default reaches half a cell outside the mesh


class Probes:
    """Points that are located in a mesh. Making them refuses one that is outside.

    `subjects` say what each point belongs to, in an error.
    """

    def __init__(self, mesh: Mesh, points: Sequence[Array], subjects: Sequence[str]) -> None:
        for point, subject in zip(points, subjects, strict=True):
            require_dimension(mesh, point, subject)
        # Firedrake would leave our tolerance on the mesh, which may be the caller's.
        callers = mesh.tolerance
        try:
            self._located = fd.VertexOnlyMesh(
                mesh, np.array(points), missing_points_behaviour="ignore", tolerance=_TOLERANCE
            )
        finally:
            mesh.tolerance = callers
        for missed in np.flatnonzero(self.values(fd.Constant(1.0)) == 0).tolist():
            raise InputError(f"{subjects[missed]} {place(points[missed])} is outside the mesh")

    def values(self, field: Expression) -> Array:
        """The field at all the points, on every rank."""
        make = fd.FunctionSpace
        if field.ufl_shape:
            make = partial(fd.VectorFunctionSpace, dim=field.ufl_shape[0])
        located = fd.Function(make(self._located, "DG", 0)).interpolate(field)
        ordered = fd.Function(make(self._located.input_ordering, "DG", 0)).interpolate(located)
        return np.array(self._located.comm.bcast(own_values(ordered)))


def require_dimension(mesh: Mesh, point: Sequence[float] | Array, subject: str) -> None:
    if len(point) != (dimension := mesh.geometric_dimension):
        raise InputError(f"{subject} {place(point)} must have {dimension} coordinates")
