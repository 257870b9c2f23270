"""Settings that reach the same cells, since a solid may have several names."""

from collections.abc import Iterator, Mapping
from itertools import combinations

from ..aliases import Array
from ..case import Case
from ..case.device import Coil
from ..case.groups import members_of
from ..case.settings import EVERYWHERE
from ..errors import InputError
from ..fem.domain import Domain
from ..meshes.groups import describe


def require_one_material_each(domain: Domain, case: Case) -> None:
    """Two are refused, unless the later is for a part of an assembly, or of a mesh's region."""
    materials = {name: each for name, each in (case.materials or {}).items() if name != EVERYWHERE}
    is_drawn = (case.geometry or "").lower().endswith(".geo")

    cells = {name: domain.cells_of(name) for name in materials}

    def takes_exceptions(name: str) -> bool:
        return not is_drawn and members_of(name, case.groups) == (name,)

    for (first, earlier), (second, later) in _overlapping(domain, cells):
        if materials[first] == materials[second] or (later < earlier and takes_exceptions(first)):
            continue
        cure = "Give each part one: a table [groups] can name any set of parts"
        if earlier < later and takes_exceptions(second):
            cure = f"If '{first}' is to be an exception within '{second}', give it after that"
        where = describe(domain.regions, earlier & later)
        raise InputError(f"two materials, '{first}' and '{second}', are given to {where}. {cure}")


def notes_on_shared_coils(
    domain: Domain, coils: Mapping[str, Coil], cells: Mapping[str, Array]
) -> dict[str, list[str]]:
    """By coil. Strands can be wound together, but a solid conductor fills its space alone."""
    notes: dict[str, list[str]] = {name: [] for name in coils}
    for (first, one), (second, other) in _overlapping(domain, cells):
        where = describe(domain.regions, one & other)
        sharing = f"the coils '{first}' and '{second}' are both in {where}"
        if coils[first].solid or coils[second].solid:
            raise InputError(f"{sharing}, and a solid coil has no room for another")
        notes[second].append(f"{sharing}, so they are taken to be wound together there")
    return notes


def _overlapping(
    domain: Domain, cells: Mapping[str, Array]
) -> Iterator[tuple[tuple[str, set[int]], tuple[str, set[int]]]]:
    """The pairs of these regions that share cells, in their order, each with its markers."""
    regions = [(name, domain.markers_of(mask)) for name, mask in cells.items()]
    return (pair for pair in combinations(regions, 2) if pair[0][1] & pair[1][1])
