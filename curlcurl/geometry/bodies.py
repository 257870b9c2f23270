"""Which solids make which parts, and by what names, in the worker's process.

What is unfit to use raises ValueError.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from ..aliases import Array
from .naming import own_names, path_of, paths_of, tidy
from .parts import AIR, Orders
from .solids import STEP, Entities, faces_of, size_of
from .step_tree import PlacedBody

_SAME_CORNER = 1e-5  # of the model's size
# The shares of a body's corners that a solid must have. Mending its faces can move a few.
_SHARES_OF_CORNERS = 1, 0.75, 0.5
_NOT_IN_THE_TREE = "the STEP file's tree has no place for {}, so none of its names reaches that"
_BY_LABEL = (
    "the script changes solids that it reads, so the names {} are Gmsh's, which can be wrong where "
    "a part has several bodies. To be sure, name them with Physical Volume"
)


@dataclass(frozen=True)
class Body:
    """A part as the file has it. `faces` are its own in each physical surface of a script.

    If its `dimension` is 2, its `solids` are surfaces and its `faces` are curves.
    """

    name: str
    groups: tuple[str, ...]
    solids: tuple[int, ...]
    faces: dict[str, list[int]]
    dimension: int

    @property
    def entities(self) -> Entities:
        return [(self.dimension, solid) for solid in self.solids]

    @property
    def is_air(self) -> bool:
        """Several parts of that name are numbered."""
        return self.name == AIR or (AIR in self.groups and self.name.startswith(f"{AIR}_"))

    def remade(self, remake: Callable[[int, int], Iterable[int]], dimension: int) -> "Body":
        """With what `remake` makes of each entity, which it is given by dimension and tag."""
        solids = tuple(new for entity in self.entities for new in remake(*entity))
        faces = {
            name: [new for face in own for new in remake(self.dimension - 1, face)]
            for name, own in self.faces.items()
        }
        return replace(self, solids=solids, faces=faces, dimension=dimension)


def named_bodies(
    gmsh: ModuleType, suffix: str, orders: Orders, dimension: int
) -> tuple[list[Body], list[str]]:
    """The parts of a file with this suffix, and what to say of their names.

    Solids that are in just the same physical volumes make one part. Any other is a part by itself.
    """
    members, surfaces = _physical_groups(gmsh, dimension), _physical_groups(gmsh, dimension - 1)
    widest_first = sorted(members, key=lambda name: -len(members[name]))
    in_step = _paths_in_step(gmsh, orders.placed, orders.unit, dimension)
    solids_of: dict[tuple[str, ...] | int, list[int]] = {}
    paths, doubtful = {}, set()
    for _, solid in gmsh.model.getEntities(dimension):
        groups = [name for name in widest_first if solid in members[name]]
        key = tuple(groups) or solid
        solids_of.setdefault(key, []).append(solid)
        if groups or solid in in_step:
            paths[key] = groups or in_step[solid]
        else:
            paths[key] = (
                [] if suffix in STEP else path_of(gmsh.model.getEntityName(dimension, solid))
            )
            if suffix in STEP or (suffix == ".geo" and paths[key]):
                doubtful.add(solid)
    paths = {key: list(map(_as_region, path)) for key, path in paths.items()}
    bodies, names = [], own_names(list(paths.values()))
    for name, path, solids in zip(names, paths.values(), solids_of.values(), strict=True):
        own = faces_of(gmsh, solids, dimension)
        faces = {label: sorted(own & tags) for label, tags in surfaces.items()}
        shared = tuple(each for each in dict.fromkeys(path) if each != name)
        bodies.append(Body(name, shared, (*solids,), faces, dimension))
    listed = ", ".join(f"'{body.name}'" for body in bodies if body.solids[0] in doubtful)
    note = _NOT_IN_THE_TREE if suffix in STEP else _BY_LABEL
    return bodies, [note.format(listed)] if listed else []


def _as_region(name: str) -> str:
    """What the user calls air, in any letter case, is one region with the air that we add."""
    return AIR if name.casefold() == AIR else name


def physical_numbers(gmsh: ModuleType, dimension: int) -> dict[str, int]:
    """Those of a script's groups, by their names. One with no name goes by its number."""
    numbers: dict[str, int] = {}
    for _, number in gmsh.model.getPhysicalGroups(dimension):
        name = _as_region(tidy(gmsh.model.getPhysicalName(dimension, number))) or str(number)
        if numbers.setdefault(name, number) != number:
            raise ValueError(f"the physical groups {numbers[name]} and {number} are both '{name}'")
    return numbers


def _physical_groups(gmsh: ModuleType, dimension: int) -> dict[str, set[int]]:
    """Their entities by their names."""
    for warning in gmsh.logger.get():
        if "unknown" in warning.lower() and "physical" in warning.lower():
            raise ValueError(
                f"a physical group names what does not exist ({warning}). Define the groups after "
                "any Boolean operation, which renumbers"
            )
    existing = {tag for _, tag in gmsh.model.getEntities(dimension)}
    return {
        name: existing & set(map(int, gmsh.model.getEntitiesForPhysicalGroup(dimension, number)))
        for name, number in physical_numbers(gmsh, dimension).items()
    }


def _paths_in_step(
    gmsh: ModuleType, placed: Sequence[PlacedBody], unit: float, dimension: int
) -> dict[int, list[str]]:
    """The names of each solid that has the corners of one of these bodies.

    Solids with the same corners, such as the halves of a ring, are told apart by their order.
    """
    if not placed:
        return {}
    free = {each[1]: unit * _corners(gmsh, each) for each in gmsh.model.getEntities(dimension)}
    reach = _SAME_CORNER * unit * size_of(gmsh)
    found: dict[int, int] = {}

    def share_on(solid: int, corners: Array) -> float:
        distances = abs(corners[:, None] - free[solid]).max(axis=2).min(axis=1, initial=np.inf)
        return float((distances < reach).mean()) if len(corners) else 0

    # A ball or a torus may have no corner at all, and takes a solid that is left.
    for least in (*_SHARES_OF_CORNERS, 0):
        for place, body in enumerate(placed):
            if place in found or (least == 0 and len(body.corners)):
                continue
            fitting = (solid for solid in free if share_on(solid, body.corners) >= least)
            if (solid := next(fitting, None)) is not None:
                found[place] = solid
                del free[solid]
    paths = paths_of([placed[place].lineage for place in found])
    return dict(zip(found.values(), paths, strict=True))


def _corners(gmsh: ModuleType, solid: tuple[int, int]) -> Array:
    points = gmsh.model.getBoundary([solid], combined=False, oriented=False, recursive=True)
    return np.reshape([gmsh.model.getValue(0, abs(tag), []) for _, tag in points], (-1, 3))
