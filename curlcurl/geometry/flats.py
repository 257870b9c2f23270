"""Flat drawings, in the worker's process: laid in the plane z = 0, halved, or made solid.

What is unfit to use raises ValueError.
"""

import math
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from ..case.settings import AXISYMMETRIC, SPACE
from .bodies import Body, physical_numbers
from .built_in_kernel import Redrawer
from .halving import right_half
from .joining import size_of_all, tolerance_for
from .parts import Orders
from .solids import Entities, faces_of, outline_of

_FLAT = 1e-6  # of the drawing's size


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


def require_use(gmsh: ModuleType, plane: Plane | None, orders: Orders) -> None:
    """Refuse a drawing of which the case can make nothing."""
    key = "revolve" if orders.revolve else "extrude" if orders.extrude else None
    if plane is None:
        if orders.model != SPACE and gmsh.model.getDimension() < 2:
            raise ValueError("it has no faces and no solids. Fill each part's outline with a face")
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
        bodies, notes = right_half(gmsh, bodies, orders)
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
    if len(loops) == 1 or gmsh.model.getType(2, face) != "Plane":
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
