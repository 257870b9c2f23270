"""Regions and boundaries: groups of elements, by number and name.

Groups may overlap, while Firedrake gives an element one marker. So each combination of groups has
a marker, and a group is a set of markers.
"""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..errors import InputError, refuse_faults, unknown
from .raw import RawMesh


@dataclass(frozen=True)
class Group:
    """A `fault` says why the group is not what the user drew. Naming such a group is an error."""

    number: int
    name: str | None
    markers: tuple[int, ...]
    fault: str | None = None

    @property
    def label(self) -> str:
        return self.name or str(self.number)


Groups = tuple[Group, ...]


def find(groups: Groups, key: str | int, kind: str) -> tuple[int, ...]:
    """The markers of the group with this name or, failing that, this number."""
    wanted = _normal(str(key))
    named = [(_normal(group.name), group) for group in groups if group.name]
    found = [group for name, group in named if name == wanted]
    found = found or [group for group in groups if str(group.number) == wanted]
    spellings = sorted({name for name, _ in named if name.casefold() == wanted.casefold()})
    if not found and len(spellings) > 1:
        raise InputError(f"the {kind} '{key}' could be any of {', '.join(spellings)}")
    found = found or [group for name, group in named if name in spellings]
    if not found:
        valid = [f"{g.name} ({g.number})" if g.name else str(g.number) for g in groups]
        raise unknown(kind, key, valid, [name for name, _ in named])
    refuse_faults([group.fault for group in found if group.fault])
    return tuple(marker for group in found for marker in group.markers)


def describe(regions: Groups, markers: Iterable[int]) -> str:
    """The regions that have these markers, as words for a message."""
    wanted = set(markers)
    labels = list(dict.fromkeys(f"'{g.label}'" for g in regions if wanted & set(g.markers)))
    if not labels:
        return "the mesh"
    subject = f"the region{'s' * (len(labels) > 1)} {' and '.join(labels)}"
    return f"{subject} and of no region" if 0 in wanted else subject


def _normal(name: str) -> str:
    """The name in one spelling, since an accent can be one character or two."""
    return unicodedata.normalize("NFC", name).strip()


def mark(elements: Array, tags: Array, names: dict[int, str]) -> tuple[Array, Groups]:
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


def with_faults(
    groups: Groups, raw: RawMesh, kind: str, dimension: int, strays: dict[int, tuple[int, str]]
) -> Groups:
    """With those that the file names and that have no element, each with what is wrong with it."""
    names, stale = raw.names_of(dimension), {n for d, n in raw.stale if d == dimension}
    by_number = {n: Group(n, names.get(n), ()) for n in {*names, *stale, *strays}}
    by_number |= {group.number: group for group in groups}

    def fault(group: Group) -> str | None:
        subject = f"the {kind} '{group.label}'"
        if group.number in strays:
            count, where = strays[group.number]
            inner, outer = ("Curve", "Surface") if dimension == 1 else ("Surface", "Volume")
            return (
                f"{count} facets of {subject} are no side of a cell, such as the one at {where}. "
                f"In Gmsh, embed them with {inner}{{...}} In {outer}{{...}}, or fragment the model"
            )
        if group.markers and group.number not in stale:
            return None
        cure = "In Gmsh, define the physical groups after any Boolean operation, which renumbers"
        if group.number in stale:
            return f"{subject} names a part that does not exist. {cure}"
        return f"{subject} is empty. {cure}, and do not save version 2 with Mesh.SaveAll"

    return tuple(replace(by_number[n], fault=fault(by_number[n])) for n in sorted(by_number))
