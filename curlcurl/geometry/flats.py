"""Flat drawings, in the worker's process: laid in the plane z = 0, halved, or made solid.

What is unfit to use raises ValueError.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType

import numpy as np

from ..case.settings import AXISYMMETRIC, SPACE
from .bodies import Body, physical_numbers
from .built_in_kernel import Redrawer
from .joining import size_of_all, tolerance_for
from .parts import Orders
from .solids import Entities, doubt_of_mass, faces_of, outline_of

_FLAT = 1e-6  # of the drawing's size
_POINTS_ON_A_CURVE = 257


@dataclass(frozen=True)
class Plane:
    """Where the coordinate of this number has this value."""

    axis: int
    level: float


def plane_of(gmsh: ModuleType) -> Plane | None:
    """None unless the file has only faces, and all lie in a plane across x, y or z."""
    model = gmsh.model
    if model.getDimension() != 2:
        return None
    faces = [face for _, face in model.getEntities(2)]
    points = outline_of(gmsh, faces_of(gmsh, faces, 2), 9)
    for face in (face for face in faces if model.getType(2, face) != "Plane"):
        middle = np.mean(model.getParametrizationBounds(2, face), axis=0)
        points.append(np.reshape(model.getValue(2, face, middle), (1, 3)))
    spots = np.vstack(points)
    extent = np.ptp(spots, axis=0)
    if extent.min() > _FLAT * extent.max():
        return None
    level = float(spots[:, extent.argmin()].mean())
    return Plane(int(extent.argmin()), level if abs(level) > _FLAT * extent.max() else 0)


def require_use(plane: Plane | None, orders: Orders) -> None:
    """Refuse a drawing of which the case can make nothing."""
    key = "revolve" if orders.revolve else "extrude" if orders.extrude else None
    if plane is None:
        if key is not None:
            raise ValueError(f"{key} is for a flat drawing, with faces in one plane and no solids")
        return
    if orders.model == SPACE and key is None:
        raise ValueError(
            'it is a flat drawing, and has no solids. Give model = "planar" or "axisymmetric", or '
            "make it solid by revolve = true or extrude = LENGTH"
        )
    is_round = orders.revolve or orders.model == AXISYMMETRIC
    if plane.axis != 2 and not (is_round and plane == Plane(1, 0)):
        raise ValueError(
            f"its faces lie in the plane {'xy'[plane.axis]} = {plane.level * orders.unit:.6g} m. "
            f"Draw them in a plane across z{', with x, y = r, z, or in y = 0' * is_round}"
        )


def prepared(
    gmsh: ModuleType, bodies: list[Body], plane: Plane, orders: Orders
) -> tuple[list[Body], list[str]]:
    """The bodies as the mesh is to have them, and what to say."""
    for name in physical_numbers(gmsh, 1):
        if not any(body.faces[name] for body in bodies):
            raise ValueError(f"the physical curve '{name}' lies on the outline of no part")
    redrawer, occ = Redrawer(gmsh), gmsh.model.occ

    def laid(dimension: int, tag: int) -> list[int]:
        entity = [(dimension, redrawer.copy_of(dimension, tag))]
        lay_flat(gmsh, entity, plane)
        return [entity[0][1]]

    if plane != Plane(2, 0) or redrawer.is_needed:
        bodies = [body.remade(laid, 2) for body in bodies]
        redrawer.finish()
    bodies = [replace(b, solids=tuple(_with_holes(gmsh, f) for f in b.solids)) for b in bodies]
    notes: list[str] = []
    if orders.revolve or orders.model == AXISYMMETRIC:
        bodies, notes = _right_half(gmsh, bodies, orders)
    if orders.model == SPACE:
        tolerance = tolerance_for(size_of_all(gmsh, bodies), orders)
        bodies = [_made_solid(gmsh, body, orders, tolerance) for body in bodies]
        occ.synchronize()
    return bodies, notes


def _with_holes(gmsh: ModuleType, face: int) -> int:
    """OpenCASCADE adds a hole to its face if their loops run opposite ways. Gmsh meshes such a
    face as it was meant, but it cannot be joined to another."""
    occ = gmsh.model.occ
    loops = occ.getCurveLoops(face)[0]
    if len(loops) == 1:
        return face
    filled = [(2, occ.addPlaneSurface([loop])) for loop in loops]
    areas = {each: occ.getMass(*each) for each in filled}
    outer, *holes = sorted(areas, key=areas.__getitem__, reverse=True)
    if occ.getMass(2, face) < 2 * areas[outer] - sum(areas.values()) + min(areas.values()):
        return face
    pieces, _ = occ.cut([outer], holes, removeObject=False, removeTool=False)
    if len(pieces) != 1:
        raise ValueError(f"the holes of its surface {face} cut that into pieces")
    occ.synchronize()
    return int(pieces[0][1])


def lay_flat(gmsh: ModuleType, entities: Entities, plane: Plane) -> None:
    """Move them from their plane to z = 0. From y = 0, their z becomes y."""
    if plane.axis == 1:
        gmsh.model.occ.rotate(entities, 0, 0, 0, 1, 0, 0, -math.pi / 2)
    elif plane.level:
        gmsh.model.occ.translate(entities, 0, 0, -plane.level)


def _right_half(
    gmsh: ModuleType, bodies: list[Body], orders: Orders
) -> tuple[list[Body], list[str]]:
    """A round device may be drawn on both sides of its axis, if they mirror each other."""
    occ, size = gmsh.model.occ, size_of_all(gmsh, bodies)
    tolerance = tolerance_for(size, orders)
    outlines = [
        np.vstack(outline_of(gmsh, faces_of(gmsh, body.solids, 2), _POINTS_ON_A_CURVE))
        for body in bodies
    ]
    least = [float(outline[:, 0].min()) for outline in outlines]
    if min(least) >= -tolerance:
        return bodies, []
    reach = 2 * max(abs(outline).max() for outline in outlines)
    half_plane = [(2, occ.addRectangle(0, -reach, 0, reach, 2 * reach))]

    def right_of(dimension: int, tag: int, is_mirrored: bool = False) -> list[int]:
        copy = occ.copy([(dimension, tag)])
        if is_mirrored:  # by a turn, since Gmsh's mirror makes splines of all curves
            occ.rotate(copy, 0, 0, 0, 0, 1, 0, math.pi)
        found, _ = occ.intersect(copy, occ.copy(half_plane))
        return [piece for each, piece in found if each == dimension]

    rights = [body.remade(right_of, 2) for body in bodies]
    lefts = [[(2, new) for each in b.entities for new in right_of(*each, True)] for b in bodies]
    occ.synchronize()

    @cache
    def is_mirror(left: int, right: int) -> bool:
        return _are_alike(gmsh, lefts[left], rights[right].entities, tolerance)

    # A ring that is cut in two may be two parts, one on each side.
    only_left = [number for number, body in enumerate(rights) if not body.solids]
    only_right = [number for number, left in enumerate(lefts) if not left]
    for number in sorted(range(len(bodies)), key=least.__getitem__):
        if number in only_left:
            is_matched = any(is_mirror(number, other) for other in only_right)
        elif number in only_right:
            is_matched = any(is_mirror(other, number) for other in only_left)
        else:
            is_matched = is_mirror(number, number)
        if not is_matched:
            raise ValueError(_asymmetry(bodies, least, number, tolerance, orders.unit))
    note = "the drawing is symmetric about the axis, so its right half, x ≥ 0, is used"
    if only_left:
        note += ". That leaves out " + ", ".join(f"'{bodies[each].name}'" for each in only_left)
    return [body for body in rights if body.solids], [note]


def _asymmetry(
    bodies: list[Body], least: list[float], unmatched: int, tolerance: float, unit: float
) -> str:
    crossing = unmatched if least[unmatched] < -tolerance else int(np.argmin(least))
    subject = "it" if crossing == unmatched else f"'{bodies[unmatched].name}'"
    return (
        f"the part '{bodies[crossing].name}' reaches r = {least[crossing] * unit:.3g} m, beyond "
        f"the axis, and {subject} has no mirror image on the other side. A round device is drawn "
        "with x, y = r, z, and its axis at x = 0"
    )


def _are_alike(gmsh: ModuleType, first: Entities, second: Entities, tolerance: float) -> bool:
    """Whether these faces cover the same area, to within the tolerance."""
    occ = gmsh.model.occ
    areas = [sum(occ.getMass(*each) for each in faces) for faces in (first, second)]
    curves = faces_of(gmsh, [tag for _, tag in first], 2)
    slack = tolerance * sum(occ.getMass(1, curve) for curve in curves)
    if abs(areas[0] - areas[1]) > slack + areas[0] * doubt_of_mass(gmsh, curves, 1):
        return False
    gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance)
    rests = [occ.cut(occ.copy(a), occ.copy(b))[0] for a, b in ((first, second), (second, first))]
    gmsh.option.setNumber("Geometry.ToleranceBoolean", 0)
    return not any(rests)


def _made_solid(gmsh: ModuleType, body: Body, orders: Orders, tolerance: float) -> Body:
    occ = gmsh.model.occ

    def swept(dimension: int, tag: int) -> list[int]:
        copy = occ.copy([(dimension, tag)])
        if orders.extrude is not None:
            length = orders.extrude / orders.unit
            occ.translate(copy, 0, 0, -length / 2)
            made = occ.extrude(copy, 0, 0, length)
        elif dimension == 1 and occ.getCenterOfMass(1, tag)[0] <= tolerance:
            return []
        else:
            occ.rotate(copy, 0, 0, 0, 1, 0, 0, math.pi / 2)
            try:
                made = occ.revolve(copy, 0, 0, 0, 0, 0, 1, 2 * math.pi)
            except Exception:  # Gmsh raises nothing more specific
                raise ValueError(
                    f"OpenCASCADE cannot revolve the part '{body.name}'. Where it meets the axis, "
                    "draw it at exactly x = 0"
                ) from None
        return [piece for each, piece in made if each == dimension + 1]

    return body.remade(swept, 3)
