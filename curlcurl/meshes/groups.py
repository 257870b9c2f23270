"""Regions and boundaries: groups of elements, by number and name.

Groups may overlap, while Firedrake gives an element one marker. So each combination of groups has
a marker, and a group is a set of markers.
"""

import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import unknown


@dataclass(frozen=True)
class Group:
    number: int
    name: str | None
    markers: tuple[int, ...]

    @property
    def label(self) -> str:
        return self.name or str(self.number)


Groups = tuple[Group, ...]


def find(groups: Groups, key: str | int, kind: str) -> tuple[int, ...]:
    """The markers of the group with this name or, failing that, this number."""
    wanted = _normal(str(key))
    found = [group for group in groups if group.name and _normal(group.name) == wanted]
    found = found or [group for group in groups if str(group.number) == wanted]
    if not found:
        valid = [f"{g.name} ({g.number})" if g.name else str(g.number) for g in groups]
        raise unknown(kind, key, valid)
    return tuple(marker for group in found for marker in group.markers)


def _normal(name: str) -> str:
    """An accent can be one character or two."""
    return unicodedata.normalize("NFC", name).strip()


def mark(
    elements: NDArray[Any], tags: NDArray[Any], names: dict[int, str]
) -> tuple[NDArray[Any], Groups]:
    """Markers for elements 0, 1, ..., given (element, tag) pairs. Marker 0 is for no group."""
    markers = np.zeros(elements.max(initial=-1) + 1, np.int32)
    combinations: list[tuple[int, ...]] = [()]
    order = np.argsort(tags, kind="stable")
    numbers, starts = np.unique(tags[order], return_index=True)
    for number, members in zip(
        numbers.tolist(), np.split(elements[order], starts[1:]), strict=False
    ):
        if number:
            old, position = np.unique(markers[members], return_inverse=True)
            markers[members] = len(combinations) + position
            combinations += [(*combinations[marker], number) for marker in old]
    by_number: dict[int, list[int]] = {}
    for marker in np.unique(markers).tolist():
        for number in combinations[marker]:
            by_number.setdefault(number, []).append(marker)
    groups = (Group(n, names.get(n), tuple(by_number[n])) for n in sorted(by_number))
    return markers, tuple(groups)
