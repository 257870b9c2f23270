"""VTK's own formats and Exodus, read by VTK."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataSet, vtkFieldData, vtkUnstructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOExodus import vtkExodusIIReader
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from ...aliases import Array
from ..raw import Block, RawMesh
from ..rows import row_numbers
from .damage import damaged, unsupported
from .tags import names_among, tags_among

# VTK's numbers for the linear, the quadratic and the Lagrange cells of each shape.
_KINDS = {
    "vertex": (1, 2),
    "line": (3, 4, 21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quad": (8, 9, 23, 28, 70),
    "polygon": (7,),
    "tetra": (10, 24, 71),
    "hexahedron": (11, 12, 25, 29, 33, 72),
    "wedge": (13, 26, 32, 73),
    "pyramid": (14, 27),
    "polyhedron": (42,),
}
_SHAPES = {kind: shape for shape, kinds in _KINDS.items() for kind in kinds}
# A pixel and a voxel have their corners in rows, not going round.
_ROUND = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}
_DUPLICATE_CELL = 1


def read(path: Path, data: bytes) -> RawMesh:
    readers = {".vtu": vtkXMLUnstructuredGridReader, ".pvtu": vtkXMLPUnstructuredGridReader}
    reader: Any = readers.get(path.suffix.lower(), vtkDataSetReader)()
    if isinstance(reader, vtkDataSetReader):
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    elif b"</VTKFile>" not in data[-200:]:
        raise damaged(path, "its XML does not end")
    with _complaints(path):
        reader.SetFileName(str(path))
        reader.Update()
        grid = _unstructured(reader.GetOutput())
    arrays = _arrays(grid.GetCellData())
    tags, notes = tags_among(arrays, grid.GetNumberOfCells())
    kept = arrays.get("vtkGhostType", np.zeros_like(tags)) & _DUPLICATE_CELL == 0
    points, blocks = _points(grid), _blocks(grid, tags, path, kept)
    if path.suffix.lower() == ".pvtu" or len(re.findall(rb"<Piece\b", data)) > 1:
        # Pieces are one mesh, and each has its own copy of the nodes between them.
        numbers = row_numbers(points)
        points = points[np.unique(numbers, return_index=True)[1]]
        blocks = [replace(block, nodes=numbers[block.nodes]) for block in blocks]
    names = names_among(_arrays(reader.GetOutput().GetFieldData()))
    return RawMesh(points, blocks, names, notes=tuple(notes))


def read_exodus(path: Path, data: bytes) -> RawMesh:
    """Element blocks are the regions, and side sets the boundaries."""
    reader: Any = vtkExodusIIReader()
    # Where each kind of object stands in the reader's output.
    places = {reader.ELEM_BLOCK: 0, reader.SIDE_SET: 4}
    with _complaints(path):
        reader.SetFileName(str(path))
        reader.SetSqueezePoints(False)  # so that all objects number the nodes alike
        reader.ApplyDisplacementsOff()
        reader.UpdateInformation()
        for kind in places:
            for index in range(reader.GetNumberOfObjects(kind)):
                reader.SetObjectStatus(kind, index, 1)
        reader.Update()
    points, blocks, names = np.zeros((0, 3)), [], {}
    for kind, place in places.items():
        for index in range(reader.GetNumberOfObjects(kind)):
            grid = reader.GetOutput().GetBlock(place).GetBlock(index)
            if grid is None or grid.GetNumberOfCells() == 0:
                continue
            number, name = reader.GetObjectId(kind, index), reader.GetObjectName(kind, index)
            points = points if len(points) else _points(grid)
            blocks += _blocks(grid, np.full(grid.GetNumberOfCells(), number), path, True)
            if not name.startswith("Unnamed"):
                names[blocks[-1].dimension, number] = name
    return RawMesh(points, blocks, names)


@contextmanager
def _complaints(path: Path) -> Iterator[None]:
    """Collect VTK's errors, which it only prints before it goes on with what it has."""
    window, usual = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(usual)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    if said := [line for line in window.GetOutput().splitlines() if line.strip()]:
        raise damaged(path, re.sub(r"^vtk\w+ \(\w+\): ", "", said[min(1, len(said) - 1)]))


def _unstructured(dataset: vtkDataSet) -> vtkUnstructuredGrid:
    if isinstance(dataset, vtkUnstructuredGrid):
        return dataset
    converter = vtkAppendFilter()
    converter.AddInputData(dataset)
    converter.Update()
    return converter.GetOutput()


def _arrays(data: vtkFieldData) -> dict[str, Array]:
    arrays = filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
    return {array.GetName(): np.array(vtk_to_numpy(array)) for array in arrays}


def _points(grid: vtkUnstructuredGrid) -> Array:
    if grid.GetNumberOfPoints() == 0 or grid.GetNumberOfCells() == 0:
        raise ValueError("it has no cells")
    return np.array(vtk_to_numpy(grid.GetPoints().GetData()), float)


def _blocks(grid: vtkUnstructuredGrid, tags: Array, path: Path, kept: Array | bool) -> list[Block]:
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    kinds = np.fromiter(map(grid.GetCellType, range(len(tags))), int, len(tags))
    sizes, blocks = np.diff(offsets), []
    for first in np.unique(row_numbers(np.column_stack([kinds, sizes])), return_index=True)[1]:
        kind, size = int(kinds[first]), int(sizes[first])
        if kind not in _SHAPES:
            raise unsupported(path, f"{kind} in VTK's numbering")
        shape = _SHAPES[kind]
        shape = {3: "triangle", 4: "quad"}.get(size, shape) if shape == "polygon" else shape
        cells = np.flatnonzero((kinds == kind) & (sizes == size) & kept)
        members = nodes[offsets[cells, None] + np.array(_ROUND.get(kind, range(size)))]
        blocks += [Block(shape, members.astype(int), tags[cells])] if len(cells) else []
    return blocks
