"""The half of a round device's flat drawing that has r ≥ 0, in the worker's process."""

import math
from functools import cache
from types import ModuleType

import numpy as np

from .bodies import Body
from .joining import size_of_all, tolerance_for
from .parts import Orders
from .solids import Entities, doubt_of_mass, faces_of, outline_of

_POINTS_ON_A_CURVE = 257
_ROUNDING = 1e-9  # of the drawing's size


def right_half(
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
    if min(least) >= -_ROUNDING * size:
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

    kept = [body for body in rights if body.solids]
    if min(least) >= -tolerance:
        return kept, []
    if all(body.is_air or low >= -tolerance for body, low in zip(bodies, least, strict=True)):
        return kept, ["the air is drawn beyond the axis, and its right half, x ≥ 0, is used"]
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
        if not (is_matched or bodies[number].is_air):
            raise ValueError(_asymmetry(bodies, least, number, tolerance, orders.unit))
    note = "the drawing is symmetric about the axis, so its right half, x ≥ 0, is used"
    if only_left:
        note += ". That leaves out " + ", ".join(f"'{bodies[each].name}'" for each in only_left)
    return kept, [note]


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
