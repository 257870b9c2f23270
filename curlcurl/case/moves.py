"""The rigid moves of a geometry's parts."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..aliases import Array, Unchecked
from ..errors import InputError
from .device import Coil
from .values import Check, Vector, by_name, direction, number, table, vector

_ORIGIN = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Turn:
    """Anticlockwise about the `axis`, which passes through the point `about`."""

    axis: Vector
    degrees: float
    about: Vector = _ORIGIN


@dataclass(frozen=True)
class Move:
    """The turn comes first, and then the shift."""

    shift: Vector = _ORIGIN
    turn: Turn | None = None

    @property
    def rotation(self) -> Array:
        if self.turn is None:
            return np.eye(3)
        axis, angle = np.array(self.turn.axis), math.radians(self.turn.degrees)
        cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
        return np.asarray(
            np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
        )

    @property
    def offset(self) -> Array:
        """Where it takes the origin."""
        about = np.array(self.turn.about if self.turn else _ORIGIN)
        return np.asarray(about - self.rotation @ about + self.shift)

    def applied(self, points: Array) -> Array:
        return np.asarray(points @ self.rotation.T + self.offset)

    def undone(self, points: Array) -> Array:
        return np.asarray((points - self.offset) @ self.rotation)

    def of_coil(self, coil: Coil) -> Coil:
        """The coil with its points and directions moved. One of the wrong length is left alone."""
        changes: dict[str, Any] = {}
        for key in ("axis", "direction", "point", "from_", "to"):
            if isinstance(value := getattr(coil, key), tuple) and len(value) == 3:
                is_point = key not in ("axis", "direction")
                changes[key] = tuple((self.rotation @ value + is_point * self.offset).tolist())
        return replace(coil, **changes)


def _in_space(check: Check) -> Check:
    def check_three(value: Unchecked, what: str) -> Vector:
        if len(checked := check(value, what)) != 3:
            raise InputError(f"{what} must have 3 components")
        return tuple(checked)

    return check_three


def _turn(value: Unchecked, what: str) -> Turn:
    checks = {"axis": _in_space(direction), "about": _in_space(vector), "degrees": number}
    return Turn(**table(value, what, checks, required=("axis", "degrees")))


def _move(value: Unchecked, what: str) -> Move:
    return Move(**table(value, what, {"shift": _in_space(vector), "turn": _turn}))


moves_setting = by_name(_move)
