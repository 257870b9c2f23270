"""The table [parts]: a flat drawing in the case file, or points that name a DXF file's faces."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

from ..errors import InputError, unknown
from .groups import folded, normal, spelling_of
from .values import (
    Vector,
    number,
)

_ORIGIN = (0.0, 0.0)


@dataclass(frozen=True)
class Circle:
    radius: float
    centre: Vector = _ORIGIN


@dataclass(frozen=True)
class Sector:
    """Between two radii, and anticlockwise from the first angle to the second."""

    radii: Vector
    degrees: Vector = (0.0, 360.0)
    centre: Vector = _ORIGIN


@dataclass(frozen=True)
class Side:
    """Of a polygon. An arc turns anticlockwise by `degrees`, or passes `through` a point."""

    to: Vector
    degrees: float | None = None
    through: Vector | None = None


@dataclass(frozen=True)
class Repeat:
    """Each copy is the last one turned about the origin, or else shifted."""

    count: int
    degrees: float | None = None
    step: Vector | None = None


@dataclass(frozen=True)
class Shape:
    """It is drawn, cut by the shapes in `minus`, turned, mirrored and repeated, in that order.
    The parts that `minus` names are then cut from it where they stand."""

    rectangle: tuple[Vector, ...] | None = None
    circle: Circle | None = None
    sector: Sector | None = None
    polygon: tuple[Side, ...] | None = None
    union: tuple["Shape", ...] | None = None
    point: tuple[Vector, ...] | None = None
    fillet: float = 0.0
    minus: tuple["Shape | str", ...] = ()
    turn: float = 0.0
    mirror: tuple[str, ...] = ()
    repeat: tuple[Repeat, ...] = ()

    @property
    def copies(self) -> int:
        return prod(each.count for each in self.repeat) << len(self.mirror)

    @property
    def within(self) -> list["Shape"]:
        return [each for each in (*(self.union or ()), *self.minus) if isinstance(each, Shape)]

    def parts_cut(self) -> Iterator[str]:
        yield from (each for each in self.minus if isinstance(each, str))
        for shape in self.within:
            yield from shape.parts_cut()


def names_of_copies(name: str, shape: Shape) -> list[str]:
    if not (shape.mirror or shape.repeat):
        return [name]
    return [f"{name}_{number + 1}" for number in range(shape.copies)]


def owners(parts: Mapping[str, Shape]) -> dict[str, str]:
    """The table that each name belongs to, be it a part's or a copy's."""
    found: dict[str, str] = {}
    taken: dict[str, str] = {}
    for part, shape in parts.items():
        for name in (part, *names_of_copies(part, shape)):
            if (other := taken.setdefault(folded(name), part)) != part:
                raise InputError(f"parts.{other} and parts.{part} both give the name '{name}'")
            found[name] = part
    return found


def part_named(key: str, names: Mapping[str, object]) -> str:
    spellings = {normal(name): name for name in names}
    if (found := spelling_of(key, names, "part")) is None:
        raise unknown("part", key, names)
    return spellings[found]


def mirror_line(text: str, what: str = "mirror") -> tuple[str, float]:
    """The axis and the level of "x = 0"."""
    axis, equals, level = (each.strip() for each in text.partition("="))
    if axis not in ("x", "y") or not equals:
        raise InputError(f'{what} must be a line such as "x = 0" or "y = 5", not {text!r}')
    return axis, number(level, what)
