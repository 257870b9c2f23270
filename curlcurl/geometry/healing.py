"""Finding the gaps and overlaps that joining has closed, in the worker's process."""

from itertools import combinations
from types import ModuleType

import numpy as np

from ..errors import place
from .bodies import Body
from .solids import (
    faces_of,
    points_along,
)


def healed_places(
    gmsh: ModuleType, joined: list[tuple[Body, list[int]]], rounding: float, unit: float
) -> tuple[str, ...]:
    """What to say of the bodies that touch now, and did not quite touch before."""
    healed, outlines = [], []
    for body, own in joined:
        faces = faces_of(gmsh, own, body.dimension)
        outlines.append((body, faces, faces_of(gmsh, faces, 1) if body.dimension == 2 else set()))
    for (first, faces, corners), (second, others, their_corners) in combinations(outlines, 2):
        if shared := faces & others:
            spot = _spot_on(gmsh, shared, first.dimension - 1)
        elif shared := corners & their_corners:
            spot = list(gmsh.model.getValue(0, min(shared), []))
        else:
            continue
        heights = [_height_over(gmsh, body, spot, rounding) for body in (first, second)]
        if abs(width := sum(heights)) > rounding:
            kind = "a gap" if width > 0 else "an overlap"
            names, where = (
                f"'{first.name}' and '{second.name}'",
                unit * np.where(np.abs(spot) > rounding, spot, 0)[: first.dimension],
            )
            healed.append(
                f"{kind} of {abs(width) * unit:.2g} m between {names}, at {place(where)} m"
            )
    if not healed:
        return ()
    listed = "; ".join(healed[:3]) + f"; and {len(healed) - 3} more" * (len(healed) > 3)
    return (f"parts within the CAD's tolerance of touching were healed so that they do: {listed}",)


def _spot_on(gmsh: ModuleType, faces: set[int], dimension: int) -> list[float]:
    """Near the middle of the largest."""
    occ = gmsh.model.occ
    face = max(sorted(faces), key=lambda face: occ.getMass(dimension, face))
    if dimension == 1:
        return list(points_along(gmsh, face, 3)[1])
    return list(occ.getDistance(2, face, 0, occ.addPoint(*occ.getCenterOfMass(2, face)))[1:4])


def _height_over(gmsh: ModuleType, body: Body, spot: list[float], rounding: float) -> float:
    """The distance from the body's surface, which is negative within it."""
    occ, point, top = gmsh.model.occ, gmsh.model.occ.addPoint(*spot), body.dimension
    faces = sorted(faces_of(gmsh, body.solids, top))
    boxes = np.array([gmsh.model.getBoundingBox(top - 1, face) for face in faces])
    to_boxes = np.maximum(boxes[:, :3] - spot, spot - boxes[:, 3:]).max(axis=1)
    distance = np.inf
    for number in to_boxes.argsort():
        if to_boxes[number] < distance:
            distance = min(distance, occ.getDistance(0, point, top - 1, faces[number])[0])
    if distance < rounding / 2:
        return 0
    if top == 3:
        is_inside = any(gmsh.model.isInside(3, solid, list(spot)) for solid in body.solids)
    else:
        is_inside = any(
            occ.getDistance(0, point, *each)[0] < distance / 2 for each in body.entities
        )
    return float(-distance if is_inside else distance)
