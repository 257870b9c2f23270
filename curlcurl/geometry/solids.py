"""Reading the solids of a CAD file or a script, in the worker's process.

What is unfit to use raises ValueError.
"""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import numpy as np

from ..aliases import Array
from ..errors import place
from .naming import path_of
from .trials import tried

STEP, IGES = (".step", ".stp"), (".iges", ".igs")
OPEN_CASCADE = 'SetFactory("OpenCASCADE"); '
# OpenCASCADE's volumes and areas are exact within these, and up to 1% off within splines.
SIMPLE_SHAPES = "Line", "Circle", "Ellipse", "Plane", "Cylinder", "Cone", "Sphere", "Torus"
_SAME_VOLUME, _SAME_WITHIN_SPLINES = 1e-3, 0.02
# Of the model's size: the gaps that are sewn between an IGES file's faces, and an edge that is a
# point, as at the pole of a ball.
_SEWN, _NO_LENGTH = 1e-4, 1e-6

Entities = list[tuple[int, int]]


def read_shapes(gmsh: ModuleType, source: Path, may_be_flat: bool) -> None:
    """A script is read with OpenCASCADE, unless it is a flat one for Gmsh's own kernel."""
    if source.suffix != ".geo":
        gmsh.model.occ.importShapes(str(source), highestDimOnly=False)
        gmsh.model.occ.synchronize()
        return
    if not (may_be_flat and _is_flat_as_it_is(gmsh, source)):
        source.write_bytes(OPEN_CASCADE.encode() + source.read_bytes())
    gmsh.merge(str(source))
    if gmsh.option.getNumber("Mesh.ScalingFactor") != 1:
        raise ValueError("Mesh.ScalingFactor does not act on parts: give it as scale instead")


def _is_flat_as_it_is(gmsh: ModuleType, source: Path) -> bool:
    """The two kernels differ in their splines, and in the tags that they give."""

    def dimension() -> int:
        gmsh.merge(str(source))
        return int(gmsh.model.getDimension())

    return b"SetFactory" not in source.read_bytes() and tried(dimension) == 2


def require_solids(gmsh: ModuleType, suffix: str, unit: float) -> None:
    """`unit` is the metres in one of Gmsh's lengths."""
    model = gmsh.model
    if not model.occ.getEntities(2) or set(model.getEntities(3)) - set(model.occ.getEntities(3)):
        raise ValueError(
            'it has no solids. In a .geo file, draw them with SetFactory("OpenCASCADE")'
            if suffix == ".geo"
            else "it has no solids. Export the parts as solid bodies"
        )
    if suffix in IGES and not model.getEntities(3):
        _sew(gmsh)
    _refuse_shells(gmsh, unit)


def box_round(gmsh: ModuleType, entities: Entities) -> Array:
    boxes = np.array([gmsh.model.occ.getBoundingBox(*entity) for entity in entities])
    return np.array([boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)])


def faces_of(gmsh: ModuleType, solids: Iterable[int], dimension: int = 3) -> set[int]:
    """In two dimensions, the curves round these surfaces."""
    sides = (gmsh.model.getAdjacencies(dimension, solid)[1] for solid in solids)
    return {int(face) for own in sides for face in own}


def doubt_of_mass(gmsh: ModuleType, sides: Iterable[int], dimension: int) -> float:
    """The share by which two measures of what these sides enclose may differ."""
    is_simple = all(gmsh.model.getType(dimension, side) in SIMPLE_SHAPES for side in sides)
    return _SAME_VOLUME if is_simple else _SAME_WITHIN_SPLINES


def points_along(gmsh: ModuleType, curve: int, count: int) -> Array:
    """From end to end, in equal steps of its parameter."""
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    return np.reshape(gmsh.model.getValue(1, curve, np.linspace(start, end, count)), (-1, 3))


def outline_of(gmsh: ModuleType, curves: Iterable[int], count: int) -> list[Array]:
    """Each curve as a polyline of so many points, or of two if it is straight."""
    is_straight = {curve: gmsh.model.getType(1, curve) == "Line" for curve in sorted(curves)}
    return [points_along(gmsh, tag, 2 if is_straight[tag] else count) for tag in is_straight]


def is_on_axis(gmsh: ModuleType, curve: int, tolerance: float) -> bool:
    """Whether a curve of a section lies along x = 0, with nothing on its other side."""
    if len(gmsh.model.getAdjacencies(1, curve)[0]) != 1:
        return False
    return bool(abs(gmsh.model.occ.getCenterOfMass(1, curve)[0]) <= tolerance)


def place_in_metres(
    gmsh: ModuleType, entity: tuple[int, int], unit: float, dimension: int = 3
) -> str:
    """Its middle, less the rounding."""
    middle = unit * np.array(gmsh.model.occ.getCenterOfMass(*entity))[:dimension]
    return f"{place(np.where(abs(middle) > 1e-9 * unit * size_of(gmsh), middle, 0))} m"


def size_of(gmsh: ModuleType) -> float:
    return float(np.linalg.norm(np.ptp(box_round(gmsh, gmsh.model.occ.getEntities(0)), axis=0)))


def _loose_faces(gmsh: ModuleType) -> list[int]:
    model = gmsh.model
    return [tag for _, tag in model.getEntities(2) if not len(model.getAdjacencies(2, tag)[0])]


def _refuse_shells(gmsh: ModuleType, unit: float) -> None:
    if not (loose := _loose_faces(gmsh)):
        return
    shell = shells_of(gmsh, loose)[0]
    path = path_of(gmsh.model.getEntityName(2, shell[0]))
    subject = f"'{path[-1]}'" if path else "it has a shape that"
    if (edge := _open_edge(gmsh, shell)) is None:
        where = f"with a face at {place_in_metres(gmsh, (2, shell[0]), unit)}"
    else:
        where = f"and is open at {place_in_metres(gmsh, (1, edge), unit)}"
    raise ValueError(
        f"{subject} is a shell of {len(shell)} face{'s' * (len(shell) > 1)} and no solid, {where}. "
        "In the CAD program, make a solid of it or leave it out"
    )


def require_closed(gmsh: ModuleType, solid: int, subject: str, unit: float) -> None:
    if (edge := _open_edge(gmsh, sorted(faces_of(gmsh, [solid])))) is not None:
        raise ValueError(
            f"{subject} is damaged: its surface is open at {place_in_metres(gmsh, (1, edge), unit)}"
        )
    if not gmsh.model.occ.getMass(3, solid) > 0:
        where = place_in_metres(gmsh, (3, solid), unit)
        raise ValueError(f"{subject} is damaged: it is inside out, near {where}")


def _edges_of(gmsh: ModuleType, faces: list[int]) -> list[int]:
    """Each as often as it bounds one of the faces. A seam bounds its face twice."""
    edges = gmsh.model.getBoundary([(2, face) for face in faces], combined=False, oriented=False)
    return [abs(tag) for _, tag in edges]


def _open_edge(gmsh: ModuleType, faces: list[int]) -> int | None:
    single = [edge for edge, count in Counter(_edges_of(gmsh, faces)).items() if count == 1]
    shortest = _NO_LENGTH * size_of(gmsh) if single else 0
    return next((edge for edge in single if gmsh.model.occ.getMass(1, edge) > shortest), None)


def shells_of(gmsh: ModuleType, faces: list[int]) -> list[list[int]]:
    """The faces in sets that their edges hold together."""
    shells: list[tuple[list[int], set[int]]] = []
    for face in faces:
        members, edges = [face], set(_edges_of(gmsh, [face]))
        for shell in [shell for shell in shells if shell[1] & edges]:
            shells.remove(shell)
            members, edges = shell[0] + members, shell[1] | edges
        shells.append((members, edges))
    return sorted(sorted(members) for members, _ in shells)


def _sew(gmsh: ModuleType) -> None:
    """Most IGES files have only faces. Each closed shell becomes a solid, or a cavity in one."""
    occ = gmsh.model.occ
    mending = dict.fromkeys(("fixDegenerated", "fixSmallEdges", "fixSmallFaces"), False)
    occ.healShapes([], _SEWN * size_of(gmsh), sewFaces=True, makeSolids=False, **mending)
    occ.synchronize()
    closed = [
        each for each in shells_of(gmsh, _loose_faces(gmsh)) if _open_edge(gmsh, each) is None
    ]
    solids = [occ.addVolume([occ.addSurfaceLoop(shell)]) for shell in closed]
    around = {inner: [s for s in solids if _encloses(gmsh, s, inner)] for inner in solids}
    for solid in (solid for solid in solids if len(around[solid]) % 2 == 0):
        depth = len(around[solid]) + 1
        if holes := [(3, s) for s in solids if solid in around[s] and len(around[s]) == depth]:
            occ.cut([(3, solid)], holes)
    occ.synchronize()


def _encloses(gmsh: ModuleType, outer: int, inner: int) -> bool:
    occ = gmsh.model.occ
    (low, high), box = box_round(gmsh, [(3, outer)]), box_round(gmsh, [(3, inner)])
    if (box <= low).any() or (box >= high).any():
        return False
    left, _ = occ.cut(occ.copy([(3, inner)]), occ.copy([(3, outer)]))
    occ.remove(left, recursive=True)
    return not left
