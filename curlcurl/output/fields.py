"""Fields for ParaView: compressed VTU files, a piece for each rank, in a PVD collection."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import firedrake as fd
import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from ..aliases import Array
from ..fem.aliases import Expression, Mesh
from ..fem.cells import vtk_cells
from ..fem.spaces import broken_space
from ..fem.values import own_values, sampled
from .folder import OutputFolder

_BLOCK_BYTES = 2**20
_FIRM_COMPRESSION = 9

Frame = tuple[float, str]


class Nodes:
    """Every cell has points of its own, so that nothing is smoothed across edges."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self._scalars = broken_space(mesh, degree)
        self._vectors = broken_space(mesh, degree, (mesh.geometric_dimension,))
        self.coordinates = self.sample(fd.SpatialCoordinate(mesh))

    def sample(self, field: Expression) -> fd.Function:
        return sampled(field, self._vectors if field.ufl_shape else self._scalars)


class FieldWriter:
    """`frames` has the time and the file of each step, which starts with the `earlier` ones."""

    def __init__(
        self, folder: OutputFolder, mesh: Mesh, degree: int, earlier: Sequence[Frame] = ()
    ) -> None:
        self.nodes = Nodes(mesh, degree)
        self._cells = vtk_cells(self.nodes.coordinates)
        self._folder, self._comm = folder, mesh.comm
        self.frames = list(earlier)
        folder.path(folder.data_name).mkdir(exist_ok=True)

    def write(self, fields: dict[str, Expression], time: float = 0) -> dict[str, fd.Function]:
        """Add one time step, and return the fields as they were written."""
        nodal = {name: self.nodes.sample(field) for name, field in fields.items()}
        arrays = {name: _padded(field) for name, field in nodal.items()}
        data, comm = self._folder.data_name, self._comm
        stem = f"{data}/{data}_{len(self.frames)}"
        pieces = [f"{stem}_{rank}.vtu" for rank in range(comm.size)]
        if comm.size == 1:
            pieces = [f"{stem}.vtu"]
        self._write_piece(self._folder.path(pieces[comm.rank]), arrays)
        self.frames.append((time, pieces[0] if comm.size == 1 else f"{stem}.pvtu"))
        if comm.rank == 0:
            if comm.size > 1:
                _write_index(self._folder.path(f"{stem}.pvtu"), pieces, arrays)
            _write_collection(self._folder.path("fields.pvd"), self.frames)
        return nodal

    def _write_piece(self, path: Path, arrays: dict[str, Array]) -> None:
        connectivity, ends, kinds = self._cells
        points, cells, grid = vtkPoints(), vtkCellArray(), vtkUnstructuredGrid()
        points.SetData(numpy_to_vtk(_padded(self.nodes.coordinates)))
        offsets = np.insert(ends, 0, 0).astype(connectivity.dtype)
        cells.SetData(numpy_to_vtk(offsets), numpy_to_vtk(connectivity))
        grid.SetPoints(points)
        grid.SetCells(numpy_to_vtk(kinds), cells)
        for name, values in arrays.items():
            array = numpy_to_vtk(values)
            array.SetName(name)
            grid.GetPointData().AddArray(array)
        for role, name in _active(arrays).items():
            getattr(grid.GetPointData(), f"SetActive{role}")(name)

        writer = vtkXMLUnstructuredGridWriter()
        writer.SetInputData(grid)
        writer.SetFileName(str(path))
        writer.EncodeAppendedDataOff()
        writer.SetHeaderTypeToUInt64()
        # zlib would save another sixth of the size, and take fifteen times as long.
        writer.SetCompressorTypeToLZ4()
        writer.SetCompressionLevel(_FIRM_COMPRESSION)
        writer.SetBlockSize(_BLOCK_BYTES)
        if not writer.Write() or writer.GetErrorCode():
            raise OSError(f"VTK could not write {path.name}: is the disk full?")


def _padded(field: fd.Function) -> Array:
    """This rank's values of a field, padded to the three components of VTK's vectors."""
    values = own_values(field)
    return np.asarray(np.pad(values, ((0, 0), (0, 1))) if field.ufl_shape == (2,) else values)


def _active(arrays: dict[str, Array]) -> dict[str, str]:
    """The first scalar and the first vector, which ParaView's filters start with."""
    roles = {1: "Scalars", 2: "Vectors"}
    return {roles[values.ndim]: name for name, values in reversed(arrays.items())}


def _write_index(path: Path, pieces: list[str], arrays: dict[str, Array]) -> None:
    root = Element("VTKFile", type="PUnstructuredGrid", version="2.2")
    grid = SubElement(root, "PUnstructuredGrid")
    SubElement(SubElement(grid, "PPoints"), "PDataArray", type="Float64", NumberOfComponents="3")
    data = SubElement(grid, "PPointData", _active(arrays))
    for name, values in arrays.items():
        components = "3" if values.ndim == 2 else "1"
        SubElement(data, "PDataArray", Name=name, type="Float64", NumberOfComponents=components)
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
