"""Meshing with Gmsh's own interface, in the worker's process."""

import math
import re
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .trials import tried

# The estimate starts with cells this many halvings larger, and ends when it has made so many.
_HALVINGS, _ENOUGH_CELLS = 30, 10_000
_COARSEST = 0.1  # of the model's size, which is also Gmsh's default
_BELOW_THE_LEAST = 0.25  # of the given sizes
_WARNING = "Warning: "
_SHAPES = {
    "Point": "vertex",
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quad",
    "Tetrahedron": "tetra",
    "Hexahedron": "hexahedron",
    "Prism": "wedge",
    "Pyramid": "pyramid",
}


def in_vtk_order(shape: str, nodes: NDArray[Any]) -> NDArray[Any]:
    """Gmsh has the last two middle nodes of a tetrahedron the other way round."""
    return nodes[:, [*range(8), 9, 8]] if (shape, nodes.shape[1]) == ("tetra", 10) else nodes


def set_sizes(gmsh: ModuleType, corners: NDArray[Any], sizes: NDArray[Any]) -> None:
    """They are given at the corners of simplices, as the script's mesh would be saved."""
    factor = gmsh.option.getNumber("Mesh.ScalingFactor")
    places, is_flat = corners / factor, corners.shape[2] == 2
    if is_flat:
        height = gmsh.model.getValue(0, gmsh.model.getEntities(0)[0][1], [])[2]
        places = np.pad(places, ((0, 0), (0, 0), (0, 1)), constant_values=height)
    rows = np.concatenate([places.swapaxes(1, 2), sizes[:, None] / factor], axis=1)
    view, fields = gmsh.view.add("sizes"), gmsh.model.mesh.field
    gmsh.view.addListData(view, "ST" if is_flat else "SS", len(rows), rows.ravel())
    field = fields.add("PostView")
    fields.setNumber(field, "ViewTag", view)
    fields.setAsBackgroundMesh(field)
    # At a cusp the curvature would ask for cells of no size.
    gmsh.option.setNumber("Mesh.MeshSizeMin", _BELOW_THE_LEAST * sizes.min() / factor)


def mesh_script(gmsh: ModuleType, second_order: bool) -> None:
    """Mesh the geometry in its own dimension, unless the script has done so itself."""
    model = gmsh.model
    if (top := model.getDimension()) < 2:
        raise ValueError("the geometry has no surface or volume")
    if second_order:
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
    if not len(model.mesh.getElementTypes(top)):
        model.mesh.generate(top)
    elif second_order:
        model.mesh.setOrder(2)
    if any(model.mesh.getPeriodic(d, [tag])[0] != tag for d, tag in model.getEntities() if d):
        raise ValueError("it is periodic, which is not supported")


def extract(gmsh: ModuleType, is_script: bool) -> dict[str, Any]:
    model = gmsh.model
    top = model.getDimension()
    # As when Gmsh saves a mesh: what is in no group is left out, if there are groups.
    only_groups = is_script and model.getPhysicalGroups(top)
    only_groups = only_groups and not gmsh.option.getNumber("Mesh.SaveAll")
    numbers, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(numbers)
    blocks, left_out, partitions, filled = [], [], set(), set()
    for dimension, entity in model.getEntities():
        if model.getType(dimension, entity).startswith("Ghost"):  # copies of other cells
            continue
        groups = list(model.getPhysicalGroupsForEntity(dimension, entity))
        parent = model.getParent(dimension, entity)
        elements = list(zip(*model.mesh.getElements(dimension, entity), strict=True))
        if dimension == top and (groups or not model.getPhysicalGroups(top)):
            partitions |= (own := set(model.getPartitions(dimension, entity)))
            filled |= own if elements else set()
        if only_groups and not groups:
            left_out += [entity] if dimension == top and elements else []
            continue
        # Partitioning adds entities on the cuts, which inherit groups of another dimension.
        for kind, members, nodes in elements if parent[0] <= dimension else ():
            shape = _SHAPES.get(model.mesh.getElementProperties(kind)[0].split()[0], "polyhedron")
            rows = order[np.searchsorted(numbers, nodes, sorter=order)].reshape(len(members), -1)
            entities = np.full(len(rows), parent[1] if parent[0] == dimension else entity)
            for group in groups or [0]:
                tags = np.full(len(rows), abs(group))
                blocks.append((shape, in_vtk_order(shape, rows), tags, entities))
    kind = "Volume" if top == 3 else "Surface"
    return {
        "points": coordinates.reshape(-1, 3) * gmsh.option.getNumber("Mesh.ScalingFactor"),
        "blocks": blocks,
        "split": partitions != filled,
        "cells_per_circle": round(gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")),
        "left_out": f"{kind}{{{', '.join(map(str, left_out))}}}" if left_out else "",
        "warnings": [w[len(_WARNING) :] for w in gmsh.logger.get() if w.startswith(_WARNING)],
    }


def all_names(gmsh: ModuleType, scratch: Path) -> dict[tuple[int, int], str]:
    """Gmsh lists no group that is empty, but it does save the name of one."""
    if not gmsh.model.getNumberOfPartitions():  # with ghost cells, it can crash
        gmsh.model.mesh.clear()
    for option, value in (("Binary", 0), ("MshFileVersion", 2.2), ("PartitionSplitMeshFiles", 0)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(scratch))
    found = re.findall(r'^(\d) (\d+) "(.*)"$', scratch.read_text("utf-8", "replace"), re.M)
    return {(int(dimension), int(number)): name.strip() for dimension, number, name in found}


def estimate_cells(gmsh: ModuleType) -> tuple[int, int]:
    """The dimension, and about how many cells the script's sizes would give.

    It is meshed with all sizes scaled up, then half as much, and so on. Once the count grows
    steadily, that growth is continued to the sizes themselves. A small mesh gets the last count.
    """
    option, top = gmsh.option, gmsh.model.getDimension()
    factor, largest = (option.getNumber(f"Mesh.MeshSize{name}") for name in ("Factor", "Max"))
    coarsest = _COARSEST * option.getNumber("General.BoundingBoxSize")
    for name, value in (("ElementOrder", 1), ("Optimize", 0), ("OptimizeNetgen", 0)):
        option.setNumber(f"Mesh.{name}", value)
    last_count, last_halvings = 0, 0
    for halvings in range(_HALVINGS, 0, -1):
        scaled = factor * 2**halvings
        option.setNumber("Mesh.MeshSizeFactor", scaled)
        option.setNumber("Mesh.MeshSizeMax", min(largest, coarsest / scaled))
        if not (count := count_cells(gmsh)):
            continue
        if last_count:
            growth = min((count / last_count) ** (1 / (last_halvings - halvings)), 2**top)
            # Slow growth may only mean that small features still set the sizes.
            enough = _ENOUGH_CELLS if growth > 2 ** (top - 1) else 5 * _ENOUGH_CELLS
            if count > enough and growth > 1.5:
                return top, math.ceil(count * growth**halvings)
        last_count, last_halvings = count, halvings
    return top, last_count


def count_cells(gmsh: ModuleType) -> int:
    """Mesh a copy of the model and count its cells, or give zero if that fails.

    On cells that are too large Gmsh can fail or hang, and after a failure it meshes no more.
    """

    def count() -> int:
        top = gmsh.model.getDimension()
        gmsh.model.mesh.generate(top)
        return sum(map(len, gmsh.model.mesh.getElements(top)[1]))

    return tried(count)
