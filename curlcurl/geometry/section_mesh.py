"""The first mesh of a section, in the worker's process."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from ..aliases import Array
from ..case.settings import AXISYMMETRIC
from .curve_sizes import GROWTH, sized_curves
from .far_air import RINGS, ring_cells
from .solids import faces_of, is_on_axis

_LEAST_CELLS_PER_CIRCLE = 12
_SMALLEST = 1e-6  # of the near air's size
_OPTIONS = {
    "MeshSizeFromPoints": 0,
    "MeshSizeFromCurvature": 0,
    "MeshSizeExtendFromBoundary": 0,
    "MeshSizeFromParametricPoints": 1,
    "MinimumCirclePoints": 2,
    "LcIntegrationPrecision": 1e-5,
    "Algorithm": 5,  # Delaunay. The frontal one leaves slivers where sizes grow this fast.
    "Smoothing": 4,
}


@dataclass(frozen=True)
class Layout:
    """What a section's script does not tell Gmsh. Lengths are the script's own.

    Attributes:
        sizes: The largest for the cells along the outline of each of the parts' faces.
        tolerance: A curve that is this near the axis lies on it.
        air: The number of its physical surface.
        near_walls, walls: Between them lie the rings of the far air, unless the first is None.
    """

    model: str
    sizes: dict[int, float]
    tolerance: float
    air: int
    near_walls: Array | None
    walls: Array


def set_sizes(gmsh: ModuleType, layout: Layout) -> None:
    """They suit the curves and the gaps between them, and grow away from those."""
    model, option = gmsh.model, gmsh.option
    box = np.reshape(model.getBoundingBox(-1, -1), (2, 3))
    size = float(np.ptp(box, axis=0).max())
    rim = _rim(gmsh, layout)
    largest = {tag: size for _, tag in model.getEntities(1)} | rim
    for face, own in layout.sizes.items():
        largest |= {tag: min(own, largest[tag]) for tag in faces_of(gmsh, [face], 2)}
    per_circle = max(option.getNumber("Mesh.MeshSizeFromCurvature"), _LEAST_CELLS_PER_CIRCLE)
    for curve in sized_curves(gmsh, largest, per_circle, _SMALLEST * size):
        model.mesh.setSizeAtParametricPoints(1, curve.tag, curve.parameters, curve.sizes)
    fields = model.mesh.field
    field = fields.add("Extend")
    fields.setNumbers(field, "CurvesList", sorted(largest.keys() - rim.keys()))
    fields.setNumbers(field, "SurfacesList", [tag for _, tag in model.getEntities(2)])
    fields.setNumber(field, "DistMax", 10 * size)
    fields.setNumber(field, "SizeMax", 10 * size * GROWTH)
    fields.setAsBackgroundMesh(field)
    for name, value in _OPTIONS.items():
        option.setNumber(f"Mesh.{name}", value)


def fix_rim(gmsh: ModuleType, layout: Layout) -> None:
    """Give the near walls the cells that the rings go on with."""
    for curve, size in _rim(gmsh, layout).items():
        count = round(gmsh.model.occ.getMass(1, curve) / size)
        gmsh.model.mesh.setTransfiniteCurve(curve, count + 1)


def _rim(gmsh: ModuleType, layout: Layout) -> dict[int, float]:
    """The curves of the near walls, with the size of their cells."""
    if layout.near_walls is None:
        return {}
    size = np.ptp(layout.near_walls[:, 1]) / RINGS[layout.model].cells_per_side
    curves = [tag for _, tag in gmsh.model.getEntities(1)]
    middles = np.array([gmsh.model.occ.getCenterOfMass(1, curve)[:2] for curve in curves])
    is_on_rim = _is_on_walls(middles, layout.near_walls, layout.model)
    return {curve: size for curve, is_on in zip(curves, is_on_rim, strict=True) if is_on}


def _is_on_walls(points: Array, walls: Array, model: str) -> Array:
    distances = abs(points[:, None] - walls).reshape(-1, 4)[:, model == AXISYMMETRIC :]
    return np.asarray(distances.min(axis=1) < 1e-4 * np.ptp(walls[:, 1]))


def completed(gmsh: ModuleType, found: dict[str, Any], layout: Layout) -> dict[str, Any]:
    """Gmsh's mesh, with its axis at exactly r = 0 and with its far air."""
    mesh, factor = gmsh.model.mesh, gmsh.option.getNumber("Mesh.ScalingFactor")
    points, blocks = found["points"][:, :2], found["blocks"]
    if layout.model == AXISYMMETRIC:
        axis = [c for _, c in gmsh.model.getEntities(1) if is_on_axis(gmsh, c, layout.tolerance)]
        on_axis = [node for curve in axis for node in mesh.getNodes(1, curve, True, False)[0]]
        points[np.isin(mesh.getNodes()[0], on_axis) | (points[:, 0] < 0), 0] = 0
    if layout.near_walls is not None:
        triangles = np.vstack([nodes for shape, nodes, *_ in blocks if shape == "triangle"])
        corners = np.unique(triangles[:, :3])
        rim = corners[_is_on_walls(points[corners], factor * layout.near_walls, layout.model)]
        points, cells = ring_cells(points, rim, factor * layout.walls, layout.model)
        if triangles.shape[1] == 6:
            middles = (points[cells] + points[np.roll(cells, -1, axis=1)]) / 2
            cells = np.hstack([cells, len(points) + np.arange(cells.size).reshape(-1, 3)])
            points = np.vstack([points, middles.reshape(-1, 2)])
        blocks = [*blocks, ("triangle", cells, *np.full((2, len(cells)), layout.air))]
    return found | {"points": points, "blocks": blocks}
