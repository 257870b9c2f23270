"""From a `RawMesh` to cells that Firedrake can take, with all that was changed and all faults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..aliases import Array
from ..errors import InputError
from . import joins, shapes
from .curved import Bends, find_bends, inside_out, is_second_order
from .groups import Groups, mark, with_faults
from .raw import SHAPES, Block, RawMesh
from .rows import set_numbers
from .sides import Sides

# Elements by their corners, and their tags.
Tagged = tuple[Array, Array]

_PLURALS = {
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
    "polygon": "polygons",
    "polyhedron": "polyhedra",
}


@dataclass(frozen=True)
class CleanMesh:
    """Cells of one shape and orientation, and the facets that are in a group.

    `folds` are faults too, but kept apart because smaller cells may cure them. `flattened` has,
    for each marker of a section's cells, the share of their area that mending their bends moved.
    """

    points: Array
    cells: Array
    cell_markers: Array
    regions: Groups
    facets: Array
    facet_markers: Array
    boundaries: Groups
    bends: Bends | None = None
    notes: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    folds: tuple[str, ...] = ()
    flattened: Mapping[int, float] = field(default_factory=dict)

    def all_faults(self) -> tuple[str, ...]:
        """With the folds, and any curved cells that are inside out."""
        inverted = inside_out(self.points, self.cells, self.bends) if self.bends else []
        return *self.faults, *self.folds, *inverted

    def scaled(self, factor: float) -> "CleanMesh":
        bends = self.bends and self.bends.scaled(factor)
        return replace(self, points=factor * self.points, bends=bends)

    def renumbered(self, nodes: Array) -> "CleanMesh":
        """The mesh with only these nodes, in this order."""
        number = np.full(len(self.points), -1)
        number[nodes] = np.arange(len(nodes))
        bends = self.bends and replace(self.bends, edges=number[self.bends.edges])
        cells, facets = number[self.cells], number[self.facets]
        return replace(self, points=self.points[nodes], cells=cells, facets=facets, bends=bends)


def clean(raw: RawMesh, curved: bool | None) -> CleanMesh:
    """Check a file's mesh and make it one shape of cell. `curved` None keeps what it has."""
    dimension = _dimension(raw)
    raw = _with_entities_as_groups(raw, dimension)
    blocks = [block for block in raw.blocks if block.dimension == dimension]
    points = _in_own_dimension(raw.points, blocks, dimension)
    bends, curve_notes = _bends(points, blocks, curved)
    points, pieces, split_notes = _of_one_shape(points, blocks)

    cells, cell_markers, regions = _merge(pieces, raw.names_of(dimension))
    cells = shapes.oriented(points, cells)
    sides = Sides(points, cells, _tagged_facets(raw, dimension))
    facets, facet_markers, boundaries = _merge([sides.tagged], raw.names_of(dimension - 1))
    boundaries = with_faults(boundaries, raw, "boundary", dimension - 1, sides.strays)

    regions = with_faults(regions, raw, "region", dimension, {})
    # A region that is only empty matters if a setting names it. One that has lost a part may
    # have left a hole, unless no cell is in any region, and so none was left out.
    lost = {number for d, number in raw.stale if d == dimension and cell_markers.any()}

    def markers_at(point: Array) -> set[int]:
        return set(cell_markers[joins.holding(points[cells], point)].tolist())

    joined = joins.examine(sides.surface(cell_markers))
    faults = [
        *raw.faults,
        *(group.fault for group in regions if group.fault and group.number in lost),
        *joined.faults(regions, markers_at),
    ]
    folds = sides.folds(cell_markers, regions)
    notes = [*raw.notes, *curve_notes, *split_notes, *joined.notes(regions)]
    notes += [group.fault for group in boundaries if group.fault]
    notes += [group.fault for group in regions if group.fault and group.number not in lost]
    parts = points, cells, cell_markers, regions, facets, facet_markers, boundaries, bends
    whole = CleanMesh(*parts, tuple(notes), tuple(faults), tuple(folds))
    return whole.renumbered(np.flatnonzero(np.bincount(cells.ravel())))


def _dimension(raw: RawMesh) -> int:
    dimension = max((block.dimension for block in raw.blocks), default=0)
    if dimension < 2:
        raise InputError(
            "it has no triangles, quadrilaterals or cells of a volume. "
            "With physical groups, Gmsh saves only the cells that are in one"
        )
    for block in raw.blocks:
        if block.nodes.min() < 0 or block.nodes.max() >= len(raw.points):
            raise InputError("an element refers to a node that does not exist")
        if block.dimension >= dimension - 1 and SHAPES[block.shape][1] == 0:
            raise InputError(f"it has {_PLURALS[block.shape]}, which are not supported")
    return dimension


def _with_entities_as_groups(raw: RawMesh, dimension: int) -> RawMesh:
    """For the cells if none is in a group, and for the facets too if nothing is."""
    grouped = {block.dimension for block in raw.blocks if block.tags.any()}

    def serves(block: Block) -> bool:
        wanted = not grouped or (block.dimension == dimension and dimension not in grouped)
        # Where the file names groups, their numbers must not come to mean something else.
        return wanted and block.entities is not None and not raw.names_of(block.dimension)

    blocks = [replace(b, tags=np.asarray(b.entities)) if serves(b) else b for b in raw.blocks]
    return replace(raw, blocks=blocks)


def _in_own_dimension(points: Array, blocks: list[Block], dimension: int) -> Array:
    used = np.zeros(len(points), bool)
    for block in blocks:
        used[block.nodes] = True
    if not np.isfinite(points[used]).all():
        raise InputError("a node's coordinates are not finite")
    if points.shape[1] < dimension:
        raise InputError("it has cells of a volume, but only two coordinates for each node")
    extent = np.ptp(points[used], axis=0)
    if points.shape[1] > dimension and extent[2] > 1e-9 * extent.max():
        raise InputError(
            "it is a curved or tilted surface in 3D, which is not supported: "
            "a 2D mesh must have a constant z, and a 3D mesh needs the cells of its volume"
        )
    return np.ascontiguousarray(points[:, :dimension])


def _bends(
    points: Array, blocks: list[Block], curved: bool | None
) -> tuple[Bends | None, list[str]]:
    higher = [block for block in blocks if block.nodes.shape[1] > block.corners.shape[1]]
    if not higher:
        advice = "the mesh is of first order, so its cells are straight in spite of curved = true"
        return None, [advice] if curved else []
    straightened = "the mesh has second- or higher-order cells; they were straightened"
    if curved is False:
        return None, [straightened]
    if len({block.shape for block in blocks}) > 1 or not all(map(is_second_order, higher)):
        return None, [f"{straightened}. Only triangles or tetrahedra of second order stay curved"]
    return find_bends(points, higher), []


def _of_one_shape(points: Array, blocks: list[Block]) -> tuple[Array, list[Tagged], list[str]]:
    kinds = {block.shape for block in blocks}
    if kinds in ({"triangle"}, {"quad"}, {"tetra"}):
        return points, [(block.corners, block.tags) for block in blocks], []
    pieces = []
    for kind in sorted(kinds):
        corners, tags = _joined([(b.corners, b.tags) for b in blocks if b.shape == kind])
        if points.shape[1] == 2:
            cells, parents = shapes.as_triangles(points, corners)
        else:
            points, cells, parents = shapes.as_tetrahedra(points, corners)
        pieces.append((cells, tags[parents]))
    note = "the mesh mixes triangles and quadrilaterals; the quadrilaterals were split"
    if points.shape[1] == 3:
        names = " and ".join(_PLURALS[kind] for kind in sorted(kinds - {"tetra"}))
        note = f"the mesh has {names}; they were split into tetrahedra"
    return points, pieces, [note]


def _tagged_facets(raw: RawMesh, dimension: int) -> Tagged:
    pieces = [(np.zeros((0, dimension), int), np.zeros(0, int))]
    for block in (block for block in raw.blocks if block.dimension == dimension - 1):
        facets, tags = block.corners[block.tags != 0], block.tags[block.tags != 0]
        if dimension == 3:
            facets, parents = shapes.face_triangles(facets)
            tags = tags[parents]
        pieces.append((facets, tags))
    return _joined(pieces)


def _joined(pieces: list[Tagged]) -> Tagged:
    nodes, tags = zip(*pieces, strict=True)
    return np.concatenate(nodes), np.concatenate(tags)


def _merge(pieces: list[Tagged], names: dict[int, str]) -> tuple[Array, Array, Groups]:
    """Each element once, with a marker for the groups that it is in."""
    nodes, tags = _joined(pieces)
    numbers = set_numbers(nodes)
    markers, groups = mark(numbers, tags, names)
    once = np.empty(len(markers), int)
    once[numbers[::-1]] = np.arange(len(numbers))[::-1]
    return nodes[once], markers, groups
