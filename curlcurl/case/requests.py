"""The results that a run is asked for, beyond those that it always gives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..aliases import Unchecked
from ..errors import InputError
from .values import Check, Vector, by_name, direction, is_list, label, number, table, vector, whole

_FILE_NAME = re.compile(r"\w[\w .+-]{0,59}")
_MOST_POINTS = 100_000


@dataclass(frozen=True)
class Line:
    from_: Vector
    to: Vector
    points: int = 50


@dataclass(frozen=True)
class Section:
    """A parallelogram, whose normal is the first side times the second."""

    corner: Vector
    sides: tuple[Vector, Vector]


@dataclass(frozen=True)
class Requests:
    probes: tuple[Vector, ...] = ()
    forces: tuple[str, ...] = ()
    lines: Mapping[str, Line] = field(default_factory=dict)
    fluxes: Mapping[str, Section] = field(default_factory=dict)


def _probes(value: Unchecked, what: str) -> tuple[Vector, ...]:
    points: list[Unchecked] = list(value) if is_list(value) else [None]
    points = [point.split(",") if isinstance(point, str) else point for point in points]
    if not all(map(is_list, points)):
        raise InputError(f"{what} must be a list of points such as [[0.5, 0.5]], not {value!r}")
    return tuple(tuple(number(each, "a probe coordinate") for each in point) for point in points)


def _regions(value: Unchecked, what: str) -> tuple[str, ...]:
    names = value if is_list(value) else [value]
    return tuple(dict.fromkeys(label(name, f"a region in {what}") for name in names))


def _line(value: Unchecked, what: str) -> Line:
    checks: dict[str, Check] = {"from": vector, "to": vector, "points": whole(2, _MOST_POINTS)}
    given = table(value, what, checks, required=("from", "to"))
    if given["from"] == given["to"]:
        raise InputError(f"{what} ends where it starts")
    return Line(given.pop("from"), **given)


def _lines(value: Unchecked, what: str) -> dict[str, Line]:
    lines: dict[str, Line] = by_name(_line)(value, what)
    for name in lines:
        if not _FILE_NAME.fullmatch(name):
            raise InputError(
                f"the line '{name}' becomes a file: name it with up to 60 letters, digits, "
                "spaces and _ . + -"
            )
    if len({name.casefold() for name in lines}) < len(lines):
        raise InputError("two lines differ only in letter case, so their files could clash")
    return lines


def _sides(value: Unchecked, what: str) -> tuple[Vector, Vector]:
    if not is_list(value) or len(value) != 2 or not all(map(is_list, value)):
        raise InputError(f"{what} must be two vectors, such as [[0.02, 0, 0], [0, 0.02, 0]]")
    return direction(value[0], f"the first of {what}"), direction(value[1], f"the second of {what}")


def _section(value: Unchecked, what: str) -> Section:
    checks: dict[str, Check] = {"corner": vector, "sides": _sides}
    return Section(**table(value, what, checks, required=checks))


REQUEST_CHECKS: dict[str, Check] = {
    "probes": _probes,
    "forces": _regions,
    "lines": _lines,
    "fluxes": by_name(_section),
}
