"""Quantities, and their values. The table, the CSV files, the plots and summary.json follow from
these records, so a new result needs only its declaration and the code that finds it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array, Json

# A bar over this share of its result gets a warning.
WIDE = 0.02


@dataclass(frozen=True)
class Quantity:
    """A kind of result, and where it appears.

    In the patterns, {0} and {1} stand for what a result is of, such as a coil. {part} is empty
    for a real part and "_imag" for an imaginary one, and {axis} is a vector's component.

    Attributes:
        path: Its keys in summary.json, parted by "/". The first is its attribute of `Solution`.
        unit: In a device. If `per_depth`, a 2D result is for each metre of depth.
        row: Its label in the closing table, if it is there.
        column: Its heading in the CSV files, if it is there.
        panel: Its plot in sweep.png, if it has one.
        plots_imaginary: Whether that plot shows an imaginary part too.
    """

    path: str
    unit: str = ""
    per_depth: bool = False
    row: str = ""
    column: str = ""
    panel: str = ""
    plots_imaginary: bool = True

    def unit_in(self, dimension: int) -> str:
        return self.unit + "/m" * (self.per_depth and dimension == 2)


class Subject(NamedTuple):
    """What a result is of: as a key of summary.json, in a CSV heading, and for a person.

    A key that is a number is a place in a list.
    """

    key: str | int
    name: str
    label: str


def named(name: str, place: int | None = None) -> Subject:
    return Subject(name if place is None else place, name, name)


class Component(NamedTuple):
    """One real number of a result, or one for each point of a line."""

    part: str
    axis: str
    value: float | list[float]


@dataclass(frozen=True)
class Bar:
    """How far a result may be from the exact answer, because of the mesh.

    Attributes:
        size: In the result's unit. That of a complex number has a part for each of its parts, and
            that of a vector is one number, for the length of the error.
        share: The size over what the result is judged against, or None if it is not judged.
        is_of_scale: Whether that is a scale, because the result cannot be told from zero.
    """

    size: complex
    share: float | None
    is_of_scale: bool = False


@dataclass(frozen=True)
class Result:
    """The value of a quantity: a real or complex number, a vector, or a text or a list of them.

    Attributes:
        remark: What the table says after the value.
        is_shown: If false, it is in the files' numbers, but not in the table or the plots.
    """

    quantity: Quantity
    value: complex | Array | str | list[str]
    of: tuple[Subject, ...] = ()
    remark: str = ""
    is_shown: bool = True
    bar: Bar | None = None

    @property
    def label(self) -> str:
        """What the table and the messages call it."""
        return self.quantity.row.format(*(subject.label for subject in self.of)).strip()

    @property
    def parts(self) -> dict[str, Array]:
        """The real part under "", and any imaginary one under "_imag"."""
        value = np.asarray(self.value)
        if np.iscomplexobj(value):
            return {"": value.real + 0.0, "_imag": value.imag + 0.0}
        return {"": value + 0.0 if value.dtype == float else value}

    def components(self, along_line: bool = False) -> Iterator[Component]:
        """Along a line the value has a row for each point. In 2D, a scalar field is along z."""
        for part, values in self.parts.items():
            if values.ndim == int(along_line):
                yield Component(part, "z" * ("{axis}" in self.quantity.column), values.tolist())
            else:
                for axis, column in zip("xyz", np.moveaxis(values, -1, 0), strict=False):
                    yield Component(part, axis, column.tolist())

    def bar_components(self) -> Iterator[Component]:
        """The bar's size, or that of each of its parts."""
        for part, size in replace(self, value=self.bar.size).parts.items() if self.bar else ():
            yield Component(part, "", float(size))

    def column(self, component: Component) -> str:
        names = (subject.name for subject in self.of)
        pattern = self.quantity.column
        pattern = pattern if component.axis else pattern.replace(".{axis}", "")
        return pattern.format(*names, part=component.part, axis=component.axis)


def percent(share: float) -> str:
    """With two digits at most."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def as_json(results: Iterable[Result]) -> Json:
    """The results under their keys. Those that share a list must come in its order."""
    tree: Json = {}
    for result in results:
        subjects = {f"{{{place}}}": subject.key for place, subject in enumerate(result.of)}
        for part, values in result.parts.items():
            steps = result.quantity.path.split("/")
            keys = [
                subjects[step] if step in subjects else step.format(part=part) for step in steps
            ]
            _put(tree, keys, values.tolist())
    return tree


def bars_as_json(results: Iterable[Result]) -> Json:
    """The error bars, each under the keys of its result."""
    return as_json(replace(r, value=r.bar.size) for r in results if r.bar is not None)


def _put(branch: Json | list[Any], keys: list[Any], value: object) -> None:
    key, *rest = keys
    entry = value if not rest else [] if isinstance(rest[0], int) else {}
    if isinstance(branch, dict):
        branch.setdefault(key, entry)
    elif key == len(branch):
        branch.append(entry)
    if rest:
        _put(branch[key], rest, value)
