"""Moving the parts, joining those that touch, and putting air round them, in the worker's process.

What is unfit to use raises ValueError.
"""

import math
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from types import ModuleType

import numpy as np

from ..aliases import Array
from ..case.groups import members_of, spelling_of
from ..case.moves import Move
from ..errors import place, unknown
from .bodies import Body, named_bodies, physical_numbers
from .parts import Model, Orders, Part
from .solids import box_round, faces_of, place_in_metres, read_solids, require_closed

# Gaps and overlaps are healed up to the file's tolerance. That is taken to be at least the lesser
# of a length in metres and a share of the parts' size, and at most the second share.
_LEAST_HEALED, _LEAST_SHARE, _MOST_SHARE = 2e-6, 2e-5, 1e-4
_ROUNDING = 1e-8  # of the parts' size
_SAME_VOLUME = 1e-3
# In the file's units. OpenCASCADE's limits are absolute, and it can lose a solid below this size.
_TINY = 1e-4

Entities = list[tuple[int, int]]


def in_air(gmsh: ModuleType, source: Path, orders: Orders) -> Model:
    occ, unit = gmsh.model.occ, orders.unit
    read_solids(gmsh, source, unit)
    drawn, notes = named_bodies(gmsh, source.suffix, orders)
    for body in drawn:
        for solid in body.solids:
            require_closed(gmsh, solid, f"the part '{body.name}'", unit)
    numbers = physical_numbers(gmsh, 3), physical_numbers(gmsh, 2)
    size = float(np.linalg.norm(np.ptp(box_round(gmsh, occ.getEntities(3)), axis=0)))
    least = min(_LEAST_HEALED / unit, _LEAST_SHARE * size)
    tolerance = float(np.clip(orders.tolerance / unit, least, _MOST_SHARE * size))

    moves = _moves_of(drawn, numbers[0], orders)
    bodies = [_placed(gmsh, body, move, unit) for body, move in zip(drawn, moves, strict=True)]
    parts = []
    for before, body, move in zip(drawn, bodies, moves, strict=True):
        volume = sum(occ.getMass(3, solid) for solid in body.solids) * unit**3
        area = sum(occ.getMass(2, face) for face in faces_of(gmsh, before.solids)) * unit**2
        boxes = (unit * _tight_box(gmsh, each, size) for each in (body, before))
        parts.append(Part(body.name, body.groups, volume, area, next(boxes), next(boxes), move))
    walls = _walls(parts, orders)
    volumes, air, faces = _joined(gmsh, bodies, walls / unit, tolerance)
    _refuse_overlaps(gmsh, bodies, volumes, unit)
    _require_whole(gmsh, bodies, volumes, tolerance)
    notes += _healed(gmsh, bodies, volumes, _ROUNDING * size, unit)

    new = _saved(gmsh, [*air, *(each for own in volumes for each in own)], source.parent)
    for number, own in enumerate(volumes):
        parts[number] = replace(parts[number], volumes=tuple(new[3, each] for each in own))
    named = {name: tuple(new[2, each] for each in own) for name, own in faces.items()}
    brep = (source.parent / "joined.brep").read_bytes()
    return Model(
        brep, parts, tuple(new[3, each] for each in air), named, *numbers, walls, (*notes,)
    )


def _solids(body: Body) -> Entities:
    return [(3, solid) for solid in body.solids]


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


def _placed(gmsh: ModuleType, body: Body, move: Move | None, unit: float) -> Body:
    """A copy of the body, which shares no face with another, where the move takes it."""
    occ = gmsh.model.occ

    def moved(dimension: int, tag: int) -> int:
        copy = occ.copy([(dimension, tag)])
        if move is not None and (turn := move.turn) is not None:
            occ.rotate(copy, *np.divide(turn.about, unit), *turn.axis, math.radians(turn.degrees))
        if move is not None:
            occ.translate(copy, *np.divide(move.shift, unit))
        return int(copy[0][1])

    faces = {name: [moved(2, face) for face in own] for name, own in body.faces.items()}
    return replace(body, solids=tuple(moved(3, solid) for solid in body.solids), faces=faces)


def _tight_box(gmsh: ModuleType, body: Body, size: float) -> Array:
    """OpenCASCADE's own box is too large round a torus or a spline, and that of its triangles too
    large by their error."""
    copies = gmsh.model.occ.copy(_solids(body))
    plain = box_round(gmsh, copies)
    gmsh.option.setNumber("Geometry.OCCBoundsUseStl", 1)
    of_triangles = box_round(gmsh, copies)
    gmsh.option.setNumber("Geometry.OCCBoundsUseStl", 0)
    gmsh.model.occ.remove(copies, recursive=True)
    is_loose = abs(plain - of_triangles) > 0.01 * np.ptp(plain, axis=0).max()
    return np.asarray(
        np.where(is_loose, of_triangles, plain).round(5 - math.ceil(math.log10(size)))
    )


def _walls(parts: list[Part], orders: Orders) -> Array:
    """A cube, since flat walls need few cells and have no error of shape."""
    corners = np.concatenate([part.box for part in parts])
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    spots = np.concatenate([corners, orders.points])
    reach = np.linalg.norm(abs(spots - centre).max(axis=0)) * orders.distance
    if (old := orders.walls) is not None and min(*centre - old[0], *old[1] - centre) > reach / 2:
        return old
    return np.array([centre - reach, centre + reach])


def _joined(
    gmsh: ModuleType, bodies: list[Body], walls: Array, tolerance: float
) -> tuple[list[list[int]], list[int], dict[str, list[int]]]:
    """The new volumes of each body and of the air, and the new faces of each name.

    The bodies themselves are left as they are.
    """
    occ = gmsh.model.occ
    box = 3, occ.addBox(*walls[0], *np.ptp(walls, axis=0))
    named = [(name, (2, face)) for b in bodies for name, own in b.faces.items() for face in own]
    given = [*(solid for body in bodies for solid in _solids(body)), *(face for _, face in named)]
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
    volumes = [sorted(set().union(*map(pieces_of.__getitem__, _solids(body)))) for body in bodies]
    faces: dict[str, list[int]] = {}
    for name, face in named:
        faces.setdefault(name, []).extend(pieces_of[face])
    return volumes, sorted(pieces_of[box].difference(*volumes)), faces


def _refuse_overlaps(
    gmsh: ModuleType, bodies: list[Body], volumes: list[list[int]], unit: float
) -> None:
    for (first, own), (second, other) in combinations(zip(bodies, volumes, strict=True), 2):
        if shared := set(own) & set(other):
            sizes = {piece: gmsh.model.occ.getMass(3, piece) for piece in shared}
            largest = 3, max(sizes, key=sizes.__getitem__)
            raise ValueError(
                f"the parts '{first.name}' and '{second.name}' overlap by "
                f"{sum(sizes.values()) * unit**3:.3g} m³, round "
                f"{place_in_metres(gmsh, largest, unit)}. Move one, or cut it out of the other"
            )


def _require_whole(
    gmsh: ModuleType, bodies: list[Body], volumes: list[list[int]], tolerance: float
) -> None:
    """On faces that nearly coincide, OpenCASCADE can lose a solid or its inside in silence."""
    mass = gmsh.model.occ.getMass
    for body, own in zip(bodies, volumes, strict=True):
        before, after = [mass(*each) for each in _solids(body)], sum(mass(3, tag) for tag in own)
        slack = _SAME_VOLUME * sum(before)
        slack += tolerance * sum(mass(2, face) for face in faces_of(gmsh, body.solids))
        sides = {len(gmsh.model.getAdjacencies(2, face)[0]) for face in faces_of(gmsh, own)}
        if max(before) - slack <= after <= sum(before) + slack and sides == {2}:
            continue
        if min(before) < _TINY**3:
            raise ValueError(
                f"the part '{body.name}' is too small for OpenCASCADE in the file's units, with a "
                f"volume of {min(before):.2g}. Draw it in micrometres, and give scale = 1e-6"
            )
        raise ValueError(
            f"OpenCASCADE cannot join the part '{body.name}' to what is round it. It may be "
            "damaged, or have a face that nearly coincides with another part's"
        )


def _healed(
    gmsh: ModuleType, bodies: list[Body], volumes: list[list[int]], rounding: float, unit: float
) -> tuple[str, ...]:
    """What to say of the bodies that share a face now, and did not quite touch before."""
    occ, healed = gmsh.model.occ, []
    with_faces = [(body, faces_of(gmsh, own)) for body, own in zip(bodies, volumes, strict=True)]
    for (first, own), (second, other) in combinations(with_faces, 2):
        if not own & other:
            continue
        face = max(sorted(own & other), key=lambda face: occ.getMass(2, face))
        spot = occ.getDistance(2, face, 0, occ.addPoint(*occ.getCenterOfMass(2, face)))[1:4]
        heights = [_height_over(gmsh, body, spot) for body in (first, second)]
        if abs(width := sum(heights)) > rounding:
            kind, where = "a gap" if width > 0 else "an overlap", place(unit * np.array(spot))
            names = f"'{first.name}' and '{second.name}'"
            healed.append(f"{kind} of {abs(width) * unit:.2g} m between {names}, at {where} m")
    if not healed:
        return ()
    listed = "; ".join(healed[:3]) + f"; and {len(healed) - 3} more" * (len(healed) > 3)
    return (f"parts within the CAD's tolerance of touching were healed so that they do: {listed}",)


def _height_over(gmsh: ModuleType, body: Body, spot: list[float]) -> float:
    """The distance from the body's surface, which is negative within it."""
    occ, point = gmsh.model.occ, gmsh.model.occ.addPoint(*spot)
    distance = min(occ.getDistance(0, point, 2, face)[0] for face in faces_of(gmsh, body.solids))
    is_inside = any(gmsh.model.isInside(3, solid, list(spot)) for solid in body.solids)
    return float(-distance if is_inside else distance)


def _saved(gmsh: ModuleType, volumes: list[int], folder: Path) -> dict[tuple[int, int], int]:
    """Write these volumes alone. Returns the tag that each volume and face has when read again."""
    occ, path = gmsh.model.occ, str(folder / "joined.brep")
    occ.remove([each for each in occ.getEntities(3) if each[1] not in volumes], recursive=True)
    occ.synchronize()
    kept = faces_of(gmsh, volumes)
    occ.remove([each for each in occ.getEntities(2) if each[1] not in kept], recursive=True)
    for dimension in (1, 0):
        occ.synchronize()
        entities = gmsh.model.getEntities(dimension)
        occ.remove([each for each in entities if not len(gmsh.model.getAdjacencies(*each)[0])])
    occ.synchronize()
    gmsh.write(path)
    before = {dimension: _marks(gmsh, dimension) for dimension in (2, 3)}
    gmsh.clear()
    gmsh.merge(path)
    new: dict[tuple[int, int], int] = {}
    for dimension, old in before.items():
        after = _marks(gmsh, dimension)
        tags, marks = list(after), np.array(list(after.values()))
        found = {tag: tags[abs(marks - mark).sum(axis=1).argmin()] for tag, mark in old.items()}
        if dimension == 3 and sorted(found.values()) != sorted(tags):
            raise ValueError("its parts changed when OpenCASCADE saved them and read them again")
        new |= {(dimension, tag): each for tag, each in found.items()}
    return new


def _marks(gmsh: ModuleType, dimension: int) -> dict[int, Array]:
    """For each entity, lengths that tell it from the others."""
    occ, marks = gmsh.model.occ, {}
    for _, tag in gmsh.model.getEntities(dimension):
        size = abs(occ.getMass(dimension, tag)) ** (1 / dimension)
        marks[tag] = np.array([size, *occ.getCenterOfMass(dimension, tag)])
    return marks
