"""A formula's field in a section, which must be as round or as long as the model is."""

import numpy as np

from ..aliases import Array
from ..case.formulas import Formula
from ..case.moves import Move, Turn
from ..errors import InputError
from ..fem.aliases import Expression
from ..fem.constants import matrix_constant
from ..fem.models import Section
from ..fem.points import Points
from ..parallel import global_max

# They are multiples of the golden angle, so that no pattern of poles can match them all.
_DEGREES = 137.50776 * np.arange(1, 22)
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
        turn = matrix_constant(np.eye(3))
        # The formula of a part that is moved holds where that was drawn.
        drawn = points.of(formula.as_vector(model.mesh, model.x))
        elsewhere = turn.T * formula.as_vector(model.mesh, turn * model.x)
        for degrees in _DEGREES if any(map(callable, formula.terms)) else _DEGREES[:1]:
            turn.assign(np.ascontiguousarray(Move(turn=Turn((0, 0, 1), degrees)).rotation))
            if greatest(points.of(elsewhere) - drawn) > max(allowed, 0):
                raise InputError(
                    f"{subject} is not round about z, so an axisymmetric model cannot have it"
                    + ". For one that points outwards, give { radial = ... }" * (not is_current)
                )
    if greatest(values * (model.across != is_current)) > max(allowed, 0):
        across = "round z" if model.is_round else "along z"
        rule = f"run {across}" if is_current else f"have no part {across}"
        raise InputError(f"{subject} must {rule}, in a model that is {model.name}")
