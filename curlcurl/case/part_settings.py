"""The checks of the table [parts]."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from ..aliases import Unchecked
from ..errors import InputError
from .parts import Circle, Repeat, Sector, Shape, Side, mirror_line, owners, part_named
from .values import (
    Check,
    Vector,
    by_name,
    is_list,
    label,
    not_negative,
    number,
    positive,
    table,
)

_KINDS = ("rectangle", "circle", "sector", "polygon", "union", "point")
_MOST_COPIES, _LONGEST_NAME = 2000, 90


def parts_setting(value: Unchecked, what: str) -> dict[str, Shape]:
    parts: dict[str, Shape] = by_name(_part)(value, what)
    for name in parts:
        is_plain = name.isprintable() and not {*'"\\*'} & {*name} and name == " ".join(name.split())
        if not (is_plain and any(map(str.isalpha, name)) and len(name) <= _LONGEST_NAME):
            raise InputError(
                f"a part cannot be called {name!r}: give it a name of up to {_LONGEST_NAME} "
                "characters, with a letter, and with no quote, backslash, star or spare space"
            )
    _refuse_cycles(parts)
    return parts


def _refuse_cycles(parts: Mapping[str, Shape]) -> None:
    tables, cut = owners(parts), {}
    for name, shape in parts.items():
        try:
            cut[name] = [tables[part_named(key, tables)] for key in shape.parts_cut()]
        except InputError as error:
            raise InputError(f"parts.{name}.minus: {error}") from None
    try:
        TopologicalSorter(cut).prepare()
    except CycleError as error:
        cycle = " minus ".join(f"'{name}'" for name in reversed(error.args[1]))
        raise InputError(f"a part cannot be cut by itself, as in {cycle}") from None


def _part(value: Unchecked, what: str) -> Shape:
    if isinstance(value, Mapping) and value.get("point") is not None:
        if any(entry for key, entry in value.items() if key != "point"):
            raise InputError(f"{what} names a face by its point, and so can have no other key")
        points = value["point"]
        is_one = not is_list(points) or not any(map(is_list, points))
        return Shape(point=_each(_pair)([points] if is_one else points, f"{what}.point"))
    return _shape(value, what)


def _shape(value: Unchecked, what: str) -> Shape:
    given = table({"union": value} if is_list(value) else value, what, _CHECKS)
    if len(kinds := [kind for kind in _KINDS if kind in given]) != 1:
        has = f"has {' and '.join(kinds)}, but " if kinds else ""
        raise InputError(f"{what} {has}needs just one of {', '.join(_KINDS[:-1])}")
    shape = Shape(**given)
    if shape.union == ():
        raise InputError(f"{what} is an empty list")
    if shape.fillet and not (shape.rectangle or shape.polygon):
        raise InputError(f"{what}.fillet rounds the corners of a rectangle or a polygon alone")
    if _outlines_in(shape) > _MOST_COPIES:
        raise InputError(f"{what} has more than {_MOST_COPIES:,} shapes, with its copies")
    return shape


def _outlines_in(shape: Shape) -> int:
    return shape.copies * ((shape.union is None) + sum(map(_outlines_in, shape.within)))


def _each(check: Check) -> Check:
    """The check of a list. One entry can stand for the list of it."""

    def check_each(value: Unchecked, what: str) -> tuple[Unchecked, ...]:
        if not is_list(value):
            return (check(value, what),)
        return tuple(check(each, f"{what}[{index}]") for index, each in enumerate(value, 1))

    return check_each


def _pair(value: Unchecked, what: str) -> Vector:
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{what} must be two numbers, such as [0, 5], not {value!r}")
    return tuple(number(each, what) for each in value)


def _rectangle(value: Unchecked, what: str) -> tuple[Vector, ...]:
    if not is_list(value) or len(value) != 2 or not all(map(is_list, value)):
        raise InputError(f"{what} must be two corners, such as [[0, 0], [4, 2]], not {value!r}")
    first, second = corners = _each(_pair)(value, what)
    if first[0] == second[0] or first[1] == second[1]:
        raise InputError(f"{what} has no area: give two opposite corners")
    return tuple(corners)


def _circle(value: Unchecked, what: str) -> Circle:
    if not isinstance(value, Mapping):
        return Circle(positive(value, f"the radius of {what}"))
    return Circle(**table(value, what, {"radius": positive, "centre": _pair}, ["radius"]))


def _sector(value: Unchecked, what: str) -> Sector:
    checks = dict.fromkeys(("radii", "degrees", "centre"), _pair)
    sector = Sector(**table(value, what, checks, ["radii"]))
    if not 0 <= sector.radii[0] < sector.radii[1]:
        raise InputError(f"{what}.radii must be an inner radius, or 0, and then a larger one")
    if not 0 < round(sector.degrees[1] - sector.degrees[0], 9) <= 360:
        raise InputError(f"{what}.degrees must be an angle, and then one up to 360 larger")
    return sector


def _side(value: Unchecked, what: str) -> Side:
    if not isinstance(value, Mapping):
        return Side(_pair(value, what))
    side = Side(**table(value, what, {"to": _pair, "degrees": number, "through": _pair}, ["to"]))
    if side.degrees is not None and side.through is not None:
        raise InputError(f"{what} is an arc by its degrees or through a point, but not both")
    if abs(side.degrees or 0) >= 360:
        raise InputError(f"{what}.degrees must be between -360 and 360")
    return side


def _polygon(value: Unchecked, what: str) -> tuple[Side, ...]:
    if not is_list(value) or len(value) < 2:
        raise InputError(f"{what} must be a list of corners, such as [[0, 0], [4, 0], [0, 3]]")
    return tuple(_each(_side)(value, what))


def _count(value: Unchecked, what: str) -> int:
    if abs((count := positive(value, what)) - round(count)) > 1e-9 * count:
        raise InputError(f"{what} must be a whole number, not {count:g}")
    return round(count)


def _repeat(value: Unchecked, what: str) -> Repeat:
    given = table(value, what, {"count": _count, "degrees": number, "step": _pair}, ["count"])
    if "step" not in given:
        given.setdefault("degrees", 360 / given["count"])
    elif "degrees" in given:
        raise InputError(f"{what} takes degrees or a step, but not both")
    return Repeat(**given)


def _mirror(value: Unchecked, what: str) -> str:
    axis, level = mirror_line(str(value), what)
    return f"{axis} = {level!r}"


def _cut(value: Unchecked, what: str) -> Shape | str:
    return label(value, what) if isinstance(value, str) else _shape(value, what)


def _no_point(value: Unchecked, what: str) -> None:
    raise InputError(f"{what}: a point names a whole part, and cannot be one of its shapes")


_CHECKS: dict[str, Check] = {
    "rectangle": _rectangle,
    "circle": _circle,
    "sector": _sector,
    "polygon": _polygon,
    "union": _each(_shape),
    "point": _no_point,
    "fillet": not_negative,
    "minus": _each(_cut),
    "turn": number,
    "mirror": _each(_mirror),
    "repeat": _each(_repeat),
}
