"""A formula's field in a section, which must be as round or as long as the model is."""

import firedrake as fd
import numpy as np
import ufl

from ..aliases import Array
from ..case.formulas import Formula
from ..errors import InputError
from ..fem.aliases import Expression
from ..fem.cells import box_of
from ..fem.models import Section
from ..fem.points import Points
from ..parallel import global_max

# Each point is turned by an angle of its own, so that a narrow gap or any pattern of poles is met.
_TRIALS, _RADIANS_ACROSS = 8, 500
_SAME = 1e-9  # of the field's greatest size


def require_representable(
    points: Points, formula: Formula, field: Expression, cells: Array, is_current: bool
) -> None:
    """`field` is the formula's on the section. A current must cross that, and a B lie in it."""
    model, subject = points.model, f"{formula.what} '{formula.text}'"
    assert isinstance(model, Section)
    inside = cells[: len(points.volumes)]

    def greatest(values: Array) -> float:
        return global_max(points.comm, np.nan_to_num(abs(values[inside]), posinf=0))

    values = points.of(field)
    allowed = _SAME * greatest(values)
    if formula.uses_z and not model.is_round:
        raise InputError(f"{subject} uses z, but a planar device is the same all along z")
    if model.is_round:
        start, box = fd.Constant(0), box_of(model.mesh, cells)
        r, z = ufl.SpatialCoordinate(model.mesh)
        along_r, along_z = map(fd.Constant, _RADIANS_ACROSS / np.ptp(box, axis=0))
        angle = start + along_r * r + along_z * z
        cos, sin = ufl.cos(angle), ufl.sin(angle)
        turn = ufl.as_matrix([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        # The formula of a part that is moved holds where that was drawn.
        drawn = points.of(formula.as_vector(model.mesh, model.x))
        elsewhere = turn.T * formula.as_vector(model.mesh, turn * model.x)
        for trial in range(_TRIALS if any(map(callable, formula.terms)) else 1):
            start.assign(trial)
            if greatest(points.of(elsewhere) - drawn) > max(allowed, 0):
                raise InputError(
                    f"{subject} is not round about z, so an axisymmetric model cannot have it"
                    + ". For one that points outwards, give { radial = ... }" * (not is_current)
                )
    if greatest(values * (model.across != is_current)) > max(allowed, 0):
        across = "round z" if model.is_round else "along z"
        rule = f"run {across}" if is_current else f"have no part {across}"
        raise InputError(f"{subject} must {rule}, in a model that is {model.name}")
