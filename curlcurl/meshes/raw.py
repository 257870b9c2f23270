"""A mesh as its file states it, before any check."""

from dataclasses import dataclass, field

from ..aliases import Array

# meshio's name, less the digits of a higher order: the dimension and the number of corners.
SHAPES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "polygon": (2, 0),
    "tetra": (3, 4),
    "hexahedron": (3, 8),
    "wedge": (3, 6),
    "pyramid": (3, 5),
    "polyhedron": (3, 0),
}


@dataclass(frozen=True)
class Block:
    """Elements of one shape, each with its group's number, or 0. One in two groups stands twice.

    The corners come first, and any other nodes in VTK's order. `entities` are Gmsh's elementary
    tags, which serve where there are no groups.
    """

    shape: str
    nodes: Array
    tags: Array
    entities: Array | None = None

    @property
    def dimension(self) -> int:
        return SHAPES[self.shape][0]

    @property
    def corners(self) -> Array:
        return self.nodes[:, : SHAPES[self.shape][1]].astype(int, copy=False)


@dataclass(frozen=True)
class RawMesh:
    """Groups go by (dimension, number). Those in `stale` name something that does not exist.

    `notes` are for the user to know. `faults` mean that this is not the user's device. `repairs`
    say what was changed to get a mesh at all.
    """

    points: Array
    blocks: list[Block]
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    stale: frozenset[tuple[int, int]] = frozenset()
    notes: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    repairs: tuple[str, ...] = ()

    def names_of(self, dimension: int) -> dict[int, str]:
        return {number: name for (d, number), name in self.names.items() if d == dimension}
