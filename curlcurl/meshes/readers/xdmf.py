"""XDMF. DOLFINx writes the mesh as one grid, and each set of cell or facet tags as another."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...aliases import Array
from ...errors import InputError
from ..raw import Block, RawMesh
from .damage import unsupported
from .meshio_files import read_xdmf

_SHAPES = {
    "polyvertex": "vertex",
    "polyline": "line",
    "edge": "line",
    "triangle": "triangle",
    "quadrilateral": "quad",
    "tetrahedron": "tetra",
    "hexahedron": "hexahedron",
    "wedge": "wedge",
    "pyramid": "pyramid",
}


def read(path: Path, data: bytes) -> RawMesh:
    everything = ElementTree.fromstring(data).findall("Domain/Grid")
    # The fields that DOLFINx writes beside them are collections, with no topology of their own.
    grids = [grid for grid in everything if grid.find("Topology") is not None]
    if len(everything) == 1 or not grids:
        return read_xdmf(path)
    with_points = [grid for grid in grids if grid.find("Geometry") is not None]
    if len(with_points) != 1:
        raise InputError(f"the mesh file {path} holds {len(with_points)} meshes: it must hold one")
    points = _array(with_points[0].findall("Geometry/DataItem")[0], path).astype(float)

    blocks, notes = [], []
    tagged_by: dict[int, str | None] = {}
    for grid in grids:
        (topology,) = grid.findall("Topology")
        kind = topology.get("TopologyType") or topology.get("Type") or ""
        if (shape := _SHAPES.get(kind.lower().partition("_")[0])) is None:
            raise unsupported(path, kind)
        nodes = _array(topology.findall("DataItem")[0], path).astype(int)
        block = Block(shape, nodes, np.zeros(len(nodes), int))
        for item in grid.findall("Attribute[@Center='Cell']/DataItem")[:1]:
            name = grid.get("Name")
            if (first := tagged_by.setdefault(block.dimension, name)) != name:
                notes.append(f"the mesh's tags '{name}' were left out: those of '{first}' count")
            else:
                block = Block(shape, nodes, _array(item, path).astype(int).reshape(len(nodes)))
        blocks += [block] if len(nodes) else []
    return RawMesh(points, blocks, notes=tuple(notes))


def _array(item: ElementTree.Element, path: Path) -> Array:
    shape, text = [int(size) for size in item.attrib["Dimensions"].split()], item.text or ""
    if item.get("Format", "XML") == "XML":
        return np.array(text.split(), float).reshape(shape)
    import h5py

    name, _, dataset = text.strip().rpartition(":")
    if not (path.parent / name).is_file():
        raise InputError(f"the mesh file {path} keeps its data in {name}, which is not beside it")
    with h5py.File(path.parent / name, "r") as file:
        return np.asarray(file[dataset]).reshape(shape)
