"""From a `RawMesh` to cells that Firedrake can take, or to the reason why not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .groups import Groups, mark
from .raw import SHAPES, Block, RawMesh

Array = NDArray[Any]

_UNSUPPORTED = {
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
    "polygon": "polygons",
    "polyhedron": "polyhedra",
}
# The corners of each facet, by the cell's dimension and number of corners.
FACETS = {
    (2, 3): [[0, 1], [1, 2], [2, 0]],
    (2, 4): [[0, 1], [1, 2], [2, 3], [3, 0]],
    (3, 4): [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
}
_FLAT = 1e-12


@dataclass(frozen=True)
class CleanMesh:
    """Straight cells of one shape and orientation, and the facets that are in a group."""

    points: Array
    cells: Array
    cell_markers: Array
    regions: Groups
    facets: Array
    facet_markers: Array
    boundaries: Groups
    notes: list[str]


def clean(raw: RawMesh) -> CleanMesh:
    notes: list[str] = []
    dimension = _dimension(raw)
    blocks = [block for block in raw.blocks if block.dimension == dimension]
    for block in raw.blocks:
        if block.nodes.min() < 0 or block.nodes.max() >= len(raw.points):
            raise InputError("an element refers to a node that does not exist")
    if any(block.nodes.shape[1] > SHAPES[block.shape][1] for block in blocks):
        notes.append("the mesh has second- or higher-order cells; they were straightened")

    used = np.flatnonzero(np.bincount(np.concatenate([_corners(b).ravel() for b in blocks])))
    renumbering = np.full(len(raw.points), -1)
    renumbering[used] = np.arange(len(used))
    points = _in_own_dimension(raw.points[used], dimension)
    pieces = [(renumbering[_corners(block)], block.tags) for block in blocks]
    if len({block.shape for block in blocks}) > 1:
        notes.append("the mesh mixes triangles and quadrilaterals; the quadrilaterals were split")
        pieces = [_as_triangles(points, *piece) for piece in pieces]

    cells, cell_markers, regions = _merge(pieces, _names(raw, dimension))
    cells = _oriented(points, cells)
    sides = cells[:, FACETS[dimension, cells.shape[1]]].reshape(-1, dimension)
    tagged = [
        (renumbering[_corners(block)][block.tags != 0], block.tags[block.tags != 0])
        for block in raw.blocks
        if block.dimension == dimension - 1 and SHAPES[block.shape][1] == dimension
    ]
    tagged = _among_sides(points, sides, tagged)
    facets, facet_markers, boundaries = _merge(tagged, _names(raw, dimension - 1))

    if repeated := len(points) - 1 - _row_numbers(points).max():
        notes.append(
            f"{repeated} nodes of the mesh coincide with others. Cells that do not share their "
            "nodes are separate, with a boundary between them"
        )
    return CleanMesh(points, cells, cell_markers, regions, facets, facet_markers, boundaries, notes)


def _dimension(raw: RawMesh) -> int:
    dimension = max((block.dimension for block in raw.blocks), default=0)
    if dimension < 2:
        raise InputError(
            "it has no triangles, quadrilaterals or tetrahedra. "
            "With physical groups, Gmsh saves only the cells that are in one"
        )
    for block in raw.blocks:
        if block.dimension == dimension and block.shape in _UNSUPPORTED:
            raise InputError(
                f"it has {_UNSUPPORTED[block.shape]}, which are not supported: "
                "use triangles, quadrilaterals or tetrahedra"
            )
    return dimension


def _corners(block: Block) -> Array:
    return block.nodes[:, : SHAPES[block.shape][1]].astype(np.int64)


def _names(raw: RawMesh, dimension: int) -> dict[int, str]:
    return {number: name for (d, number), name in raw.names.items() if d == dimension}


def _in_own_dimension(points: Array, dimension: int) -> Array:
    if not np.isfinite(points).all():
        raise InputError("a node's coordinates are not finite")
    if points.shape[1] < dimension:
        raise InputError("it has tetrahedra, but only two coordinates for each node")
    extent = np.ptp(points, axis=0)
    if points.shape[1] > dimension and extent[2] > 1e-9 * extent.max():
        raise InputError(
            "it is a curved or tilted surface in 3D, which is not supported: "
            "a 2D mesh must have a constant z, and a 3D mesh needs tetrahedra"
        )
    return np.ascontiguousarray(points[:, :dimension])


def _turns(points: Array, cells: Array) -> Array:
    """At each corner of a 2D cell, or once for a tetrahedron: signed measure over size^d."""
    corners = points[cells.T]
    size = np.ptp(corners, axis=0).max(axis=1, keepdims=True)
    corners -= corners[0].copy()
    corners /= np.where(size > 0, size, 1)
    if points.shape[1] == 3:
        return np.einsum("ij,ij->i", np.cross(corners[1], corners[2]), corners[3])[:, None]
    corners = corners.swapaxes(0, 1)
    edges = np.roll(corners, -1, axis=1) - corners
    before = np.roll(edges, 1, axis=1)
    return np.asarray(before[..., 0] * edges[..., 1] - before[..., 1] * edges[..., 0])


def _as_triangles(points: Array, cells: Array, tags: Array) -> tuple[Array, Array]:
    if cells.shape[1] == 3:
        return cells, tags
    turns = _turns(points, cells)
    turns *= np.sign(turns.sum(axis=1, keepdims=True))
    # Only the diagonal through a straight or reflex corner stays inside the cell.
    shifted = (turns[:, [1, 3]] <= _FLAT).any(axis=1, keepdims=True)
    cells = np.where(shifted, np.roll(cells, 1, axis=1), cells)
    return cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), np.repeat(tags, 2)


def _oriented(points: Array, cells: Array) -> Array:
    turns = _turns(points, cells)
    inverted = turns.sum(axis=1) < 0
    turns[inverted] *= -1
    bad = np.flatnonzero(turns.min(axis=1) <= _FLAT)
    if len(bad):
        fault = "has zero area" if points.shape[1] == 2 else "has zero volume"
        if turns[bad[0]].sum() > _FLAT and turns.shape[1] == 4:
            fault = "is a quadrilateral that is not convex"
        raise InputError(f"the cell at {_place(points[cells[bad[0]]])} {fault} ({len(bad)} in all)")
    mirror = [0, 3, 2, 1] if turns.shape[1] == 4 else [1, 0, *range(2, cells.shape[1])]
    return np.where(inverted[:, None], cells[:, mirror], cells)


def _place(corners: Array) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in corners.mean(axis=0)) + ")"


def _row_numbers(rows: Array) -> Array:
    """Equal rows get equal numbers. Much faster than np.unique along an axis."""
    if rows.dtype.kind == "f":
        rows = np.column_stack([_ranks(column) for column in rows.T])
    keys, base = np.zeros(len(rows), np.int64), int(rows.max(initial=0)) + 2
    for column in rows.T:
        if (int(keys.max(initial=0)) + 1) * base > np.iinfo(np.int64).max:
            keys = _ranks(keys)
        keys = keys * base + (column + 1)  # -1 stands for a node that is in no cell
    return _ranks(keys)


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def _among_sides(
    points: Array, sides: Array, tagged: list[tuple[Array, Array]]
) -> list[tuple[Array, Array]]:
    """The tagged facets that are sides of cells. Checks too that no side has three cells."""
    facets = np.concatenate([sides[:0], *(nodes for nodes, _ in tagged)])
    tags = np.concatenate([np.zeros(0, int), *(tags for _, tags in tagged)])
    numbers = _row_numbers(np.sort(np.concatenate([sides, facets]), axis=1))
    cells_at = np.bincount(numbers[: len(sides)], minlength=numbers.max() + 1)
    crowded = np.flatnonzero(cells_at[numbers[: len(sides)]] > 2)
    if len(crowded):
        raise InputError(
            f"more than two cells meet at the side {_place(points[sides[crowded[0]]])}"
        )
    kept = cells_at[numbers[len(sides) :]] > 0
    return [(facets[kept], tags[kept])]


def _merge(pieces: list[tuple[Array, Array]], names: dict[int, str]) -> tuple[Array, Array, Groups]:
    """Each element once, in the file's order, with a marker for the groups that it is in."""
    nodes, tags = (np.concatenate(each) for each in zip(*pieces, strict=True))
    numbers = _row_numbers(np.sort(nodes, axis=1))
    _, first = np.unique(numbers, return_index=True)
    markers, groups = mark(numbers, tags, names)
    order = np.argsort(first)
    return nodes[first[order]], markers[order], groups
