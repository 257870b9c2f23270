"""Fields for ParaView: compressed VTU files, a piece for each rank, in a PVD collection."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.cells import vtk_cells
from ..fem.points import Points
from ..fem.spaces import broken_space
from ..fem.values import own_values
from .folder import OutputFolder
from .vtu import active, described, write_vtu

Frame = tuple[float, str]


class Nodes:
    """Every cell has points of its own, so that nothing is smoothed across edges."""

    def __init__(self, points: Points, degree: int) -> None:
        self._points = points
        self._space = cache(partial(broken_space, points.mesh, degree))
        self.coordinates = self.sample(fd.SpatialCoordinate(points.mesh))

    def sample(self, field: Expression) -> fd.Function:
        return self._points.sampled(field, self._space(field.ufl_shape))


class FieldWriter:
    """`frames` has the time and the file of each step, which starts with the `earlier` ones."""

    def __init__(
        self, folder: OutputFolder, points: Points, degree: int, earlier: Sequence[Frame] = ()
    ) -> None:
        self.nodes = Nodes(points, degree)
        self._cells = vtk_cells(self.nodes.coordinates)
        self._folder, self._comm, self._model = folder, points.comm, points.model
        self.frames = list(earlier)
        folder.path(folder.data_name).mkdir(exist_ok=True)

    def write(self, fields: dict[str, Expression], time: float = 0) -> dict[str, fd.Function]:
        """Add one time step, and return the fields as they were written."""
        nodal = {name: self.nodes.sample(field) for name, field in fields.items()}
        arrays = {name: _padded(own_values(field)) for name, field in nodal.items()}
        data, comm = self._folder.data_name, self._comm
        stem = f"{data}/{data}_{len(self.frames)}"
        pieces = [f"{stem}_{rank}.vtu" for rank in range(comm.size)]
        if comm.size == 1:
            pieces = [f"{stem}.vtu"]
        points = _padded(self._model.embedded(own_values(self.nodes.coordinates)))
        write_vtu(self._folder.path(pieces[comm.rank]), points, self._cells, arrays)
        self.frames.append((time, pieces[0] if comm.size == 1 else f"{stem}.pvtu"))
        if comm.rank == 0:
            if comm.size > 1:
                _write_index(self._folder.path(f"{stem}.pvtu"), pieces, arrays)
            _write_collection(self._folder.path("fields.pvd"), self.frames)
        return nodal


def _padded(values: Array) -> Array:
    """To the three components of VTK's vectors."""
    return np.pad(values, ((0, 0), (0, 1))) if values.shape[1:] == (2,) else values


def _write_index(path: Path, pieces: list[str], arrays: dict[str, Array]) -> None:
    root = Element("VTKFile", type="PUnstructuredGrid", version="2.2")
    grid = SubElement(root, "PUnstructuredGrid")
    SubElement(SubElement(grid, "PPoints"), "PDataArray", type="Float64", NumberOfComponents="3")
    data = SubElement(grid, "PPointData", active(arrays))
    for name, values in arrays.items():
        SubElement(data, "PDataArray", described(name, values))
    for piece in pieces:
        SubElement(grid, "Piece", Source=Path(piece).name)
    _save(root, path)


def _write_collection(path: Path, frames: list[Frame]) -> None:
    root = Element("VTKFile", type="Collection", version="0.1")
    collection = SubElement(root, "Collection")
    for time, file in frames:
        SubElement(collection, "DataSet", timestep=str(time), file=file)
    _save(root, path)


def _save(root: Element, path: Path) -> None:
    indent(root)
    root.tail = "\n"
    ElementTree(root).write(path, "utf-8", xml_declaration=True)
