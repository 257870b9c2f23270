"""Run as a script, with a .msh or .geo file and an output path: Gmsh's view of the mesh."""

import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np

UNAVAILABLE = 69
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


def extract(gmsh: Any, source: str) -> tuple[Any, list[Any], dict[tuple[int, int], str]]:
    model = gmsh.model
    gmsh.merge(source)
    top = model.getDimension()
    only_groups = False
    if source.endswith(".geo"):
        if top < 2:
            raise ValueError("the geometry has no surface or volume")
        model.mesh.generate(top)
        if any(model.mesh.getPeriodic(d, [tag])[0] != tag for d, tag in model.getEntities() if d):
            raise ValueError("it is periodic, which is not supported")
        # As when Gmsh saves a mesh: what is in no group is left out, if there are groups.
        only_groups = model.getPhysicalGroups(top) and not gmsh.option.getNumber("Mesh.SaveAll")

    numbers, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(numbers)
    blocks = []
    for dimension, entity in model.getEntities():
        groups = list(model.getPhysicalGroupsForEntity(dimension, entity))
        # Partitioning adds entities on the cuts, which inherit groups of another dimension.
        if model.getParent(dimension, entity)[0] > dimension or (only_groups and not groups):
            continue
        for kind, elements, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            shape = _SHAPES.get(model.mesh.getElementProperties(kind)[0].split()[0], "polyhedron")
            rows = order[np.searchsorted(numbers, nodes, sorter=order)].reshape(len(elements), -1)
            blocks += [(shape, rows, np.full(len(rows), abs(group))) for group in groups or [0]]
    names = {group: model.getPhysicalName(*group) for group in model.getPhysicalGroups()}
    return coordinates.reshape(-1, 3), blocks, {k: name for k, name in names.items() if name}


def main(source: str, output: str) -> int:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        return UNAVAILABLE
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        Path(output).write_bytes(pickle.dumps(extract(gmsh, source)))
    except Exception as error:  # Gmsh raises nothing more specific
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
