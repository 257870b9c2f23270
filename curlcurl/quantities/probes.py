"""Field values at points."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..errors import InputError, place
from ..fem.aliases import Expression
from ..fem.locating import locate
from ..fem.models import SpaceModel
from ..fem.tabulation import Tabulation
from ..fem.values import own_values
from ..physics.problem import Problem

_TOLERANCE = 1e-8  # relative to a cell; Firedrake's default reaches half a cell outside the mesh


class Probes(Protocol):
    """Points that are located in a mesh."""

    def values(self, field: Expression) -> Array:
        """The field at all the points, on every rank. It is zero at one outside the mesh.

        In a section, vectors are yet to be `turned` to the points themselves.
        """


class _ByKernels:
    """For any cells, and any UFL."""

    def __init__(self, model: SpaceModel, points: Array) -> None:
        # Firedrake would leave our tolerance on the mesh, which may be the caller's.
        mesh, callers = model.mesh, model.mesh.tolerance
        try:
            self._located = fd.VertexOnlyMesh(
                mesh, points, missing_points_behaviour="ignore", tolerance=_TOLERANCE
            )
        finally:
            mesh.tolerance = callers

    def values(self, field: Expression) -> Array:
        make = fd.FunctionSpace
        if field.ufl_shape:
            make = partial(fd.VectorFunctionSpace, dim=field.ufl_shape[0])
        located = fd.Function(make(self._located, "DG", 0)).interpolate(field)
        ordered = fd.Function(make(self._located.input_ordering, "DG", 0)).interpolate(located)
        return np.array(self._located.comm.bcast(own_values(ordered)))


class _ByTabulation:
    """For simplices and our own fields. It takes a tenth of the time."""

    def __init__(self, model: SpaceModel, points: Array) -> None:
        self._own, cells, reference = locate(model.mesh, model.flattened(points))
        self._tabulation = Tabulation(model.mesh, reference, cells)
        self._count, self._comm = len(points), model.mesh.comm

    def values(self, field: Expression) -> Array:
        values = np.zeros((self._count, *field.ufl_shape))
        values[self._own] = self._tabulation.of(field)[:, 0]
        return np.asarray(self._comm.allreduce(values))


def probes_at(problem: Problem, points: Sequence[Array], subjects: Sequence[str]) -> Probes:
    """Refuses a point that is outside the mesh. `subjects` say what each point belongs to."""
    model = problem.model
    for point, subject in zip(points, subjects, strict=True):
        require_dimension(model, point, subject)
    is_ours = model.mesh.ufl_cell().is_simplex and problem.materials.mu.by_cell is not None
    probes: Probes = (_ByTabulation if is_ours else _ByKernels)(model, np.array(points, float))
    for missed in np.flatnonzero(probes.values(fd.Constant(1.0)) == 0).tolist():
        raise InputError(f"{subjects[missed]} {place(points[missed])} is outside the mesh")
    return probes


def require_dimension(model: SpaceModel, point: Sequence[float] | Array, subject: str) -> None:
    if len(point) != model.components:
        hint = ", in a section too" + ": (r, z) is [r, 0, z]" * model.is_round
        raise InputError(
            f"{subject} {place(point)} must have {model.components} coordinates"
            + hint * model.is_section
        )
