"""The section of solids that are round about z, or prisms along it, in the worker's process.

What is unfit to use raises ValueError.
"""

import math
from dataclasses import replace
from types import ModuleType

import numpy as np

from ..aliases import Array
from ..case.settings import AXISYMMETRIC
from .bodies import Body
from .departures import Gauge
from .flats import Plane, lay_flat
from .joining import size_of_all, tolerance_for
from .parts import Orders
from .solids import box_round, faces_of, outline_of, points_along

_MOST_LISTED = 3


def sliced(
    gmsh: ModuleType, bodies: list[Body], orders: Orders
) -> tuple[list[Body], float | None, list[str]]:
    """The slices in the plane z = 0, the metres that prisms are long, and what to say."""
    occ, unit = gmsh.model.occ, orders.unit
    tolerance = tolerance_for(size_of_all(gmsh, bodies), orders)
    bodies = [_fused(gmsh, body) for body in bodies]
    low, high = box_round(gmsh, [each for body in bodies for each in body.entities])
    margin, departures = (high - low).max(), list[str]()
    if is_round := orders.model == AXISYMMETRIC:
        plane, length = Plane(1, 0), None
        corner, sides = (0, low[2] - margin, 0), (max(high[0], 0) + margin, 3 * margin)
        knife = [(2, occ.addRectangle(*corner, *sides))]
        occ.rotate(knife, 0, 0, 0, 1, 0, 0, math.pi / 2)
    else:
        (bottom, top), departures = _shared_span(gmsh, bodies, tolerance, unit)
        plane, length = Plane(2, (bottom + top) / 2), float(top - bottom) * unit
        knife = [(2, occ.addRectangle(*low[:2] - margin, plane.level, 3 * margin, 3 * margin))]

    slices = [_slice_of(gmsh, body, knife, plane, unit) for body in bodies]
    lay_flat(gmsh, [each for piece in slices for each in piece.entities], plane)
    occ.synchronize()
    for body, piece in zip(bodies, slices, strict=True):
        span = None if is_round else _span(gmsh, body)
        # In open space, the shape of the air is of no account.
        if orders.ends_at_outline or not body.is_air:
            departures += Gauge(gmsh, piece, span, tolerance, unit).departures(body)
    slices = [
        _with_faces(gmsh, body, piece, plane, tolerance)
        for body, piece in zip(bodies, slices, strict=True)
    ]
    if not departures:
        return slices, length, []
    more = len(departures) - _MOST_LISTED
    listed = "; ".join(departures[:_MOST_LISTED]) + f"; and {more} more" * (more > 0)
    where = _named(plane, unit)
    if not orders.allow_departures:
        raise ValueError(
            f'{listed}. Give model = "3d", or allow_departures = true to solve the device that its '
            f"slice by {where} describes"
        )
    return slices, length, [f"the results are those of the slice by {where}, though {listed}"]


def _fused(gmsh: ModuleType, body: Body) -> Body:
    """Its solids may make a ring or a prism together, and not each alone."""
    if len(body.solids) == 1:
        return body
    occ = gmsh.model.occ
    gmsh.option.setNumber("Geometry.OCCUnionUnify", 0)  # it crashes on the halves of a torus
    try:
        found, _ = occ.fuse(occ.copy(body.entities[:1]), occ.copy(body.entities[1:]))
    except Exception as error:  # Gmsh raises nothing more specific
        raise ValueError(f"OpenCASCADE cannot join the part '{body.name}' ({error})") from None
    occ.synchronize()
    return replace(body, solids=tuple(tag for _, tag in found))


def _named(plane: Plane, unit: float) -> str:
    if plane.axis == 1:
        return "the half-plane y = 0, x ≥ 0"
    return f"the plane z = {plane.level * unit:.6g} m"


def _span(gmsh: ModuleType, body: Body) -> Array:
    """Its least and greatest z. A prism has those on its edges."""
    edges = faces_of(gmsh, faces_of(gmsh, body.solids), 2)
    heights = np.vstack(outline_of(gmsh, edges, 5))[:, 2]
    if np.ptp(heights) == 0:
        return box_round(gmsh, body.entities)[:, 2]
    return np.array([heights.min(), heights.max()])


def _shared_span(
    gmsh: ModuleType, bodies: list[Body], tolerance: float, unit: float
) -> tuple[Array, list[str]]:
    """The range of z that all parts have, and what to say of those that differ from the largest."""
    parts = [body for body in bodies if not body.is_air] or bodies
    spans = np.array([_span(gmsh, body) for body in parts])
    volumes = [sum(gmsh.model.occ.getMass(*each) for each in body.entities) for body in parts]
    largest = int(np.argmax(volumes))

    def described(number: int) -> str:
        bottom, top = spans[number] * unit
        return f"'{parts[number].name}' runs from z = {bottom:.6g} to {top:.6g} m"

    shared = np.array([spans[:, 0].max(), spans[:, 1].min()])
    if shared[1] - shared[0] <= tolerance:
        lower, upper = described(int(spans[:, 1].argmin())), described(int(spans[:, 0].argmax()))
        raise ValueError(f"no plane across z cuts all its parts: {lower}, and {upper}")
    offsets = abs(spans - spans[largest]).max(axis=1)
    return shared, [
        f"the part {described(number)}, but {described(largest)}: their ends are up to "
        f"{offsets[number] * unit:.3g} m apart"
        for number in np.flatnonzero(offsets > tolerance).tolist()
    ]


def _slice_of(
    gmsh: ModuleType, body: Body, knife: list[tuple[int, int]], plane: Plane, unit: float
) -> Body:
    occ, faces = gmsh.model.occ, []
    for solid in body.entities:
        try:
            found, _ = occ.intersect(occ.copy([solid]), occ.copy(knife))
        except Exception as error:  # Gmsh raises nothing more specific
            raise ValueError(f"OpenCASCADE cannot slice the part '{body.name}' ({error})") from None
        faces += [tag for dimension, tag in found if dimension == 2]
    if not faces:
        shape = "round about the z axis" if plane.axis == 1 else "a prism along z"
        x, y, z = unit * np.array(occ.getCenterOfMass(*body.entities[0]))
        raise ValueError(
            f"the part '{body.name}' is not {shape}: {_named(plane, unit)} misses it. Its middle "
            f"is {math.hypot(x, y):.3g} m from the z axis, at z = {z:.3g} m. Leave it out, or give "
            'model = "3d"'
        )
    return replace(body, solids=tuple(faces), faces={}, dimension=2)


def _with_faces(gmsh: ModuleType, body: Body, piece: Body, plane: Plane, tolerance: float) -> Body:
    """The slice, with those of its curves named that lie on named faces of the body."""
    if not any(body.faces.values()):
        return piece
    occ, middles = gmsh.model.occ, {}
    for curve in faces_of(gmsh, piece.solids, 2):
        x, y, _ = points_along(gmsh, curve, 3)[1]
        middles[curve] = occ.addPoint(*((x, 0, y) if plane.axis == 1 else (x, y, plane.level)))

    def is_on(point: int, faces: list[int]) -> bool:
        return any(occ.getDistance(0, point, 2, face)[0] < tolerance for face in faces)

    named = {
        name: [curve for curve, point in sorted(middles.items()) if is_on(point, faces)]
        for name, faces in body.faces.items()
    }
    return replace(piece, faces=named)
