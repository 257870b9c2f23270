"""Regions and boundaries: groups of elements, by number and name.

Groups may overlap, while Firedrake gives an element one marker. So each combination of groups has
a marker, and a group is a set of markers.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..case.groups import Members, folded, normal, spelling_of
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
    names = [normal(group.name) for group in groups if group.name]
    wanted = normal(str(key))
    found = [group for group in groups if str(group.number) == wanted]
    if (name := spelling_of(wanted, names, kind)) is not None:
        found = [group for group in groups if normal(group.name or "") == name]
    if not found:
        valid = [f"{g.name} ({g.number})" if g.name else str(g.number) for g in groups]
        raise unknown(kind, key, valid, names)
    refuse_faults([group.fault for group in found if group.fault])
    return tuple(marker for group in found for marker in group.markers)


def with_groups(regions: Groups, groups: Members) -> Groups:
    """With the case's own groups as further regions. A mesh that was saved has them already."""
    added: list[Group] = []
    for name, members in groups.items():
        try:
            markers = {marker for member in members for marker in find(regions, member, "region")}
        except InputError as error:
            raise InputError(f"in groups.{name}: {error}") from None
        namesakes = [region for region in regions if folded(region.label) == folded(name)]
        if any(set(region.markers) != markers for region in namesakes):
            raise InputError(f"the group '{name}' has the name of a region: call it something else")
        if not namesakes:
            number = max(region.number for region in (*regions, *added)) + 1
            added.append(Group(number, name, tuple(sorted(markers))))
    return *regions, *added


def narrowest(regions: Groups, marker: int) -> Group | None:
    """Of the regions that have this marker, the one that says most exactly where it is."""
    having = (region for region in regions if marker in region.markers)
    return min(having, key=lambda region: len(region.markers), default=None)


def describe(regions: Groups, markers: Iterable[int]) -> str:
    """Where these markers are, as words for a message."""
    wanted = set(markers)
    chosen = {narrowest(regions, marker) for marker in wanted}
    labels = list(dict.fromkeys(f"'{region.label}'" for region in regions if region in chosen))
    if not labels:
        return "the mesh"
    subject = f"the region{'s' * (len(labels) > 1)} {' and '.join(labels)}"
    return f"{subject} and of no region" if 0 in wanted else subject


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
