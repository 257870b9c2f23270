"""From a file's shapes to its parts, moved and in their air, in the worker's process.

What is unfit to use raises ValueError.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from ..aliases import Array
from ..case.groups import members_of, spelling_of
from ..case.moves import Move
from ..case.settings import AXISYMMETRIC, PLANAR, SPACE
from ..errors import unknown
from . import flats, joining, outline
from .bodies import Body, named_bodies, physical_numbers
from .far_air import near_walls
from .parts import Model, Orders, Part
from .slicing import sliced
from .solids import box_round, faces_of, outline_of, read_shapes, require_closed, require_solids

_POINTS_FOR_A_BOX = 65  # along each curve
_SAME_BOX = 0.01  # of its size


def in_air(gmsh: ModuleType, source: Path, orders: Orders) -> Model:
    unit = orders.unit
    drawn, numbers, depth, notes = _drawn(gmsh, source, orders)
    dimension = drawn[0].dimension
    size = joining.size_of_all(gmsh, drawn)
    tolerance = joining.tolerance_for(size, orders)

    moves = _moves_of(drawn, numbers[0], orders)
    bodies = [_placed(gmsh, body, move, orders) for body, move in zip(drawn, moves, strict=True)]
    unmoved = [unit * _tight_box(gmsh, body, size) for body in drawn]
    boxes = [
        box if move is None else unit * _tight_box(gmsh, body, size)
        for body, move, box in zip(bodies, moves, unmoved, strict=True)
    ]
    corners = np.concatenate(boxes)
    walls = _walls(corners, orders)
    near = None if dimension == 3 else near_walls(corners, orders.model)
    round_air = (walls if near is None else near) / unit
    volumes, air, faces, healed = joining.joined(gmsh, bodies, round_air, size, orders)
    if orders.ends_at_outline:
        air = outline.enclosed(gmsh, air, round_air)
        outline.require_one_piece(gmsh, bodies, volumes, air)
        walls, near = np.array([corners.min(axis=0), corners.max(axis=0)]), None

    parts = []
    for body, own, box, before, move in zip(drawn, volumes, boxes, unmoved, moves, strict=True):
        volume = _measure(gmsh, dimension, own, orders, depth)
        area = _measure(gmsh, dimension - 1, faces_of(gmsh, body.solids, dimension), orders, depth)
        parts.append(Part(body.name, body.groups, volume, area, box, before, move))
    path = source.with_name("joined.brep")
    new = joining.saved(gmsh, [*air, *(each for own in volumes for each in own)], dimension, path)
    parts = [
        replace(part, volumes=tuple(new[dimension, each] for each in own))
        for part, own in zip(parts, volumes, strict=True)
        if own  # or it is air, and other parts fill it
    ]
    return Model(
        brep=path.read_bytes(),
        parts=parts,
        air=tuple(new[dimension, each] for each in air),
        faces={name: tuple(new[dimension - 1, tag] for tag in own) for name, own in faces.items()},
        region_numbers=numbers[0],
        face_numbers=numbers[1],
        walls=walls,
        notes=(*notes, *healed),
        depth=depth,
        tolerance=tolerance * unit,
        near_walls=near,
    )


def _drawn(
    gmsh: ModuleType, source: Path, orders: Orders
) -> tuple[list[Body], list[dict[str, int]], float | None, list[str]]:
    """The bodies in the mesh's own space, the numbers of regions and boundaries, the depth, and
    what to say."""
    is_swept = orders.revolve or orders.extrude is not None
    read_shapes(gmsh, source, may_be_flat=orders.model != SPACE or is_swept)
    plane = flats.plane_of(gmsh)
    flats.require_use(gmsh, plane, orders)
    if plane is None:
        require_solids(gmsh, source.suffix, orders.unit)
    dimension = 3 if plane is None else 2
    bodies, notes = named_bodies(gmsh, source.suffix, orders, dimension)
    numbers = [physical_numbers(gmsh, dimension), physical_numbers(gmsh, dimension - 1)]
    depth = orders.depth or orders.extrude if orders.model == PLANAR else None
    if plane is not None:
        bodies, said = flats.prepared(gmsh, bodies, plane, orders)
        return bodies, numbers, depth, notes + said
    for body in bodies:
        for solid in body.solids:
            require_closed(gmsh, solid, f"the part '{body.name}'", orders.unit)
    if orders.model == SPACE:
        return bodies, numbers, None, notes
    bodies, length, said = sliced(gmsh, bodies, orders)
    return bodies, numbers, depth or length, notes + said


def _measure(
    gmsh: ModuleType, dimension: int, tags: Collection[int], orders: Orders, depth: float | None
) -> float:
    """The volume or the area of what these entities stand for in the whole device."""
    occ, unit = gmsh.model.occ, orders.unit
    masses = np.array([occ.getMass(dimension, tag) for tag in tags]) * unit**dimension
    if orders.model == AXISYMMETRIC:
        radii = unit * np.array([occ.getCenterOfMass(dimension, tag)[0] for tag in tags])
        return float(2 * math.pi * radii @ masses)
    return float(masses.sum() * (depth or 1))


def _moves_of(bodies: list[Body], numbers: dict[str, int], orders: Orders) -> list[Move | None]:
    """A move reaches each part that has its name. Names are matched as those of regions are."""
    names = dict.fromkeys(name for body in bodies for name in (body.name, *body.groups))
    numbered = {str(number): name for name, number in numbers.items()}

    def name_of(key: str, setting: str) -> str:
        if (name := spelling_of(key, names, "part") or numbered.get(key.strip())) is None:
            raise ValueError(f"in {setting}: {unknown('part', key, names)}")
        return name

    chosen: dict[str, str] = {}
    for key in orders.moves:
        members = members_of(key, orders.groups)
        setting = "moves" if members == (key,) else f"groups.{key}"
        wanted = {name_of(member, setting) for member in members}
        for body in (body for body in bodies if wanted & {body.name, *body.groups}):
            if chosen.setdefault(body.name, key) != key:
                raise ValueError(
                    f"the part '{body.name}' has two moves, '{chosen[body.name]}' and '{key}': "
                    "give it one"
                )
    return [orders.moves[chosen[body.name]] if body.name in chosen else None for body in bodies]


def _placed(gmsh: ModuleType, body: Body, move: Move | None, orders: Orders) -> Body:
    """A copy of the body, which shares no face with another, where the move takes it."""
    occ, unit = gmsh.model.occ, orders.unit
    if move is not None and orders.model == AXISYMMETRIC:
        move = Move((0, float(move.offset[2]), 0))

    def moved(dimension: int, tag: int) -> list[int]:
        copy = occ.copy([(dimension, tag)])
        if move is not None and (turn := move.turn) is not None:
            occ.rotate(copy, *np.divide(turn.about, unit), *turn.axis, math.radians(turn.degrees))
        if move is not None:
            occ.translate(copy, *np.divide(move.shift, unit))
        return [int(copy[0][1])]

    placed = body.remade(moved, body.dimension)
    if move is not None and body.dimension == 2:
        occ.synchronize()  # for its box
    return placed


def _tight_box(gmsh: ModuleType, body: Body, size: float) -> Array:
    """OpenCASCADE's own box is too large round a torus or a spline, and that of its triangles too
    large by their error."""
    if body.dimension == 2:
        plain = box_round(gmsh, body.entities)[:, :2]
        points = np.vstack(outline_of(gmsh, faces_of(gmsh, body.solids, 2), _POINTS_FOR_A_BOX))
        rough = np.array([points.min(axis=0), points.max(axis=0)])[:, :2]
    else:
        copies = gmsh.model.occ.copy(body.entities)
        plain = box_round(gmsh, copies)
        gmsh.option.setNumber("Geometry.OCCBoundsUseStl", 1)
        rough = box_round(gmsh, copies)
        gmsh.option.setNumber("Geometry.OCCBoundsUseStl", 0)
        gmsh.model.occ.remove(copies, recursive=True)
    is_loose = abs(plain - rough) > _SAME_BOX * np.ptp(plain, axis=0).max()
    return np.asarray(np.where(is_loose, rough, plain).round(5 - math.ceil(math.log10(size))) + 0)


def _walls(corners: Array, orders: Orders) -> Array:
    """A cube, since flat walls need few cells and have no error of shape. A section has a square,
    or the half of one that lies beside the axis."""
    centre, points = (corners.min(axis=0) + corners.max(axis=0)) / 2, orders.points
    is_round = orders.model == AXISYMMETRIC
    if is_round:
        centre[0], points = 0, np.column_stack([np.hypot(*points.T[:2]), points[:, 2]])
    spots = np.concatenate([corners, points[:, : len(centre)]])
    reach = np.linalg.norm(abs(spots - centre).max(axis=0)) * orders.distance
    if (old := orders.walls) is not None:
        nearest = min(*(centre - old[0])[is_round:], *old[1] - centre)
        if nearest > reach / 2:
            return old
    walls = np.array([centre - reach, centre + reach])
    if is_round:
        walls[0, 0] = 0
    return walls
