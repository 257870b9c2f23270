"""Gmsh's view of a mesh or a .geo file: gmsh_worker.py FILE OUTPUT SECOND_ORDER."""

import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

UNAVAILABLE = 69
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


def in_vtk_order(shape: str, nodes: Any) -> Any:
    """Gmsh has the last two middle nodes of a tetrahedron the other way round."""
    return nodes[:, [*range(8), 9, 8]] if (shape, nodes.shape[1]) == ("tetra", 10) else nodes


def mesh_script(gmsh: Any, second_order: bool) -> None:
    """Unless the script has done so itself."""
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


def extract(gmsh: Any, is_script: bool) -> dict[str, Any]:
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
        "left out": f"{kind}{{{', '.join(map(str, left_out))}}}" if left_out else "",
        "warnings": [w[len(_WARNING) :] for w in gmsh.logger.get() if w.startswith(_WARNING)],
    }


def all_names(gmsh: Any, scratch: Path) -> dict[tuple[int, int], str]:
    """Gmsh lists no group that is empty, but it does save the name of one."""
    if not gmsh.model.getNumberOfPartitions():  # with ghost cells, it can crash
        gmsh.model.mesh.clear()
    for option, value in (("Binary", 0), ("MshFileVersion", 2.2), ("PartitionSplitMeshFiles", 0)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(scratch))
    found = re.findall(r'^(\d) (\d+) "(.*)"$', scratch.read_text("utf-8", "replace"), re.M)
    return {(int(dimension), int(number)): name.strip() for dimension, number, name in found}


def main(source: str, output: str, second_order: str) -> int:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        return UNAVAILABLE
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.logger.start()
    try:
        gmsh.merge(source)
        if is_script := source.endswith(".geo"):
            mesh_script(gmsh, second_order == "1")
        found = extract(gmsh, is_script)
        found["names"] = all_names(gmsh, Path(output).with_name("names.msh"))
        Path(output).write_bytes(pickle.dumps(found))
    except Exception as error:  # Gmsh raises nothing more specific
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
