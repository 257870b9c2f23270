"""Joining the parts that touch, and putting air round them, in the worker's process.

In a section, the volumes are surfaces and their faces are curves. What is unfit to use raises
ValueError.
"""

from itertools import combinations
from pathlib import Path
from types import ModuleType

import numpy as np

from ..aliases import Array
from .bodies import Body
from .healing import healed_places
from .parts import Orders
from .solids import (
    box_round,
    doubt_of_mass,
    faces_of,
    is_on_axis,
    place_in_metres,
)

# Gaps and overlaps are healed up to the file's tolerance. That is taken to be at least the lesser
# of a length in metres and a share of the parts' size, and at most the second share.
_LEAST_HEALED, _LEAST_SHARE, _MOST_SHARE = 2e-6, 2e-5, 1e-4
_ROUNDING = 1e-8  # of the parts' size
_SAME_VOLUME = 1e-3
# In the file's units. OpenCASCADE's limits are absolute, and it can lose a solid below this size.
_TINY = 1e-4
_MEASURES = {2: ("an area", "m²"), 3: ("a volume", "m³")}


def size_of_all(gmsh: ModuleType, bodies: list[Body]) -> float:
    box = box_round(gmsh, [entity for body in bodies for entity in body.entities])
    return float(np.linalg.norm(np.ptp(box, axis=0)))


def tolerance_for(size: float, orders: Orders) -> float:
    """Like the `size` of the parts, it is in the file's units."""
    least = min(_LEAST_HEALED / orders.unit, _LEAST_SHARE * size)
    return float(np.clip(orders.tolerance / orders.unit, least, _MOST_SHARE * size))


def joined(
    gmsh: ModuleType, bodies: list[Body], walls: Array, size: float, orders: Orders
) -> tuple[list[list[int]], list[int], dict[str, list[int]], tuple[str, ...]]:
    """The new volumes of each body and of the air, the new faces of each name, and what to say.

    A body that is air gives way to the others. The bodies themselves are left as they are.
    """
    tolerance = tolerance_for(size, orders)
    volumes, air, faces = _fragments(gmsh, bodies, walls, tolerance)
    solid = [(body, own) for body, own in zip(bodies, volumes, strict=True) if not body.is_air]
    _refuse_overlaps(gmsh, solid, orders.unit)
    for body, own in zip(bodies, volumes, strict=True):
        _require_whole(gmsh, body, own, tolerance)
    healed = healed_places(gmsh, solid, _ROUNDING * size, orders.unit)
    taken = {piece for _, own in solid for piece in own}
    for body, own in zip(bodies, volumes, strict=True):
        if body.is_air:
            own[:] = [piece for piece in own if piece not in taken]
            taken.update(own)
    return volumes, air, faces, healed


def _fragments(
    gmsh: ModuleType, bodies: list[Body], walls: Array, tolerance: float
) -> tuple[list[list[int]], list[int], dict[str, list[int]]]:
    occ, dimension, sides = gmsh.model.occ, walls.shape[1], np.ptp(walls, axis=0)
    if dimension == 3:
        box = 3, occ.addBox(*walls[0], *sides)
    else:
        box = 2, occ.addRectangle(*walls[0], 0, *sides)
    named = [
        (name, (dimension - 1, face))
        for b in bodies
        for name, own in b.faces.items()
        for face in own
    ]
    given = [*(solid for body in bodies for solid in body.entities), *(face for _, face in named)]
    gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance)
    try:
        _, pieces = occ.fragment([box], [occ.copy([entity])[0] for entity in given])
    except Exception as error:  # Gmsh raises nothing more specific
        raise ValueError(f"OpenCASCADE cannot join its parts ({error})") from None
    gmsh.option.setNumber("Geometry.ToleranceBoolean", 0)
    occ.synchronize()
    pieces_of = {
        old: {tag for _, tag in new} for old, new in zip([box, *given], pieces, strict=True)
    }
    volumes = [sorted(set().union(*map(pieces_of.__getitem__, body.entities))) for body in bodies]
    faces: dict[str, list[int]] = {}
    for name, face in named:  # two parts may share it
        faces[name] = sorted(pieces_of[face].union(faces.get(name, ())))
    return volumes, sorted(pieces_of[box].difference(*volumes)), faces


def _refuse_overlaps(gmsh: ModuleType, joined: list[tuple[Body, list[int]]], unit: float) -> None:
    for (first, own), (second, other) in combinations(joined, 2):
        if shared := set(own) & set(other):
            dimension = first.dimension
            sizes = {piece: gmsh.model.occ.getMass(dimension, piece) for piece in shared}
            largest = dimension, max(sizes, key=sizes.__getitem__)
            raise ValueError(
                f"the parts '{first.name}' and '{second.name}' overlap by "
                f"{sum(sizes.values()) * unit**dimension:.3g} {_MEASURES[dimension][1]}, round "
                f"{place_in_metres(gmsh, largest, unit, dimension)}. Move one, or cut it out of "
                "the other"
            )


def _require_whole(gmsh: ModuleType, body: Body, own: list[int], tolerance: float) -> None:
    """On faces that nearly coincide, OpenCASCADE can lose a solid or its inside in silence."""
    mass, top = gmsh.model.occ.getMass, body.dimension
    before, after = [mass(*each) for each in body.entities], sum(mass(top, tag) for tag in own)
    outside = faces_of(gmsh, body.solids, top)
    slack = sum(before) * (_SAME_VOLUME if top == 3 else doubt_of_mass(gmsh, outside, 1))
    slack += tolerance * sum(mass(top - 1, face) for face in outside)
    sides = {
        len(gmsh.model.getAdjacencies(top - 1, face)[0])
        for face in faces_of(gmsh, own, top)
        if top == 3 or not is_on_axis(gmsh, face, tolerance)
    }
    if max(before) - slack <= after <= sum(before) + slack and sides == {2}:
        return
    if min(before) < _TINY**top:
        raise ValueError(
            f"the part '{body.name}' is too small for OpenCASCADE in the file's units, with "
            f"{_MEASURES[top][0]} of {min(before):.2g}. Draw it in micrometres, and give "
            "scale = 1e-6"
        )
    raise ValueError(
        f"OpenCASCADE cannot join the part '{body.name}' to what is round it. It may be "
        "damaged, or have a face that nearly coincides with another part's"
    )


def saved(gmsh: ModuleType, volumes: list[int], top: int, path: Path) -> dict[tuple[int, int], int]:
    """Write these volumes alone. Returns the tag that each volume and face has when read again."""
    occ = gmsh.model.occ
    kept = {(top, tag) for tag in volumes}
    for dimension in range(top, 0, -1):
        own = [tag for each, tag in kept if each == dimension]
        kept |= {(dimension - 1, tag) for tag in faces_of(gmsh, own, dimension)}
    occ.remove(sorted(set(occ.getEntities()) - kept, reverse=True))
    occ.synchronize()
    gmsh.write(str(path))
    before = {dimension: _marks(gmsh, dimension) for dimension in (top - 1, top)}
    gmsh.clear()
    gmsh.merge(str(path))
    new: dict[tuple[int, int], int] = {}
    for dimension, old in before.items():
        after = _marks(gmsh, dimension)
        tags, marks = list(after), np.array(list(after.values()))
        found = {tag: tags[abs(marks - mark).sum(axis=1).argmin()] for tag, mark in old.items()}
        if dimension == top and sorted(found.values()) != sorted(tags):
            raise ValueError("its parts changed when OpenCASCADE saved them and read them again")
        new |= {(dimension, tag): each for tag, each in found.items()}
    return new


def _marks(gmsh: ModuleType, dimension: int) -> dict[int, Array]:
    """For each entity, lengths that tell it from the others. Two rings may differ only in width."""
    occ, marks = gmsh.model.occ, {}
    for _, tag in gmsh.model.getEntities(dimension):
        size = abs(occ.getMass(dimension, tag)) ** (1 / dimension)
        box = np.array(occ.getBoundingBox(dimension, tag))
        marks[tag] = np.array([size, *occ.getCenterOfMass(dimension, tag), *1e-3 * box])
    return marks
