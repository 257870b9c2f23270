"""Mesh files of every supported format, read into a `RawMesh`."""

import contextlib
import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..text import read_bytes
from . import gmsh_files
from .raw import SHAPES, Block, RawMesh

_MESHIO_FORMATS = {
    ".vtk": "vtk",
    ".vtu": "vtu",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".mesh": "medit",
    ".meshb": "medit",
}
_TAG_ARRAYS = ("gmsh:physical", "medit:ref", "CellEntityIds", "region", "name_to_read")
_LAGRANGE = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}


def read_mesh_file(path: Path) -> RawMesh:
    suffix = path.suffix.lower()
    if suffix == ".geo":
        return gmsh_files.mesh_geometry(path)
    data = read_bytes(path, "the mesh file")
    if suffix == ".msh":
        return gmsh_files.read_msh(path, data, lambda copy: _read("gmsh", copy, path))
    if suffix not in _MESHIO_FORMATS:
        known = ", ".join([".msh", ".geo", *_MESHIO_FORMATS])
        raise InputError(f"the mesh file {path} has an unknown format. Supported: {known}")
    if suffix == ".mesh" and not re.search(rb"\bEnd\s*$", data[-200:]):
        raise InputError(f"the mesh file {path} is truncated: a Medit file closes with End")
    return _read(_MESHIO_FORMATS[suffix], path, path)


def _read(kind: str, source: Path, path: Path) -> RawMesh:
    import meshio  # slow to import, and many runs do without it

    # meshio.read itself would exit the process on a bad file.
    reader = getattr(meshio, kind).read
    chatter = io.StringIO()
    try:
        with contextlib.redirect_stderr(chatter), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = reader(str(source))
    except Exception as error:  # meshio lets every kind of parsing error through
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"the mesh file {path} is truncated or damaged ({detail})") from None
    if "cannot handle" in chatter.getvalue():
        raise InputError(f"the mesh file {path} has a type of cell that is not supported")
    tags = _tag_arrays(mesh) or [np.zeros(len(block.data), int) for block in mesh.cells]
    blocks = [
        Block(_shape(block.type, path), np.asarray(block.data), np.asarray(tag, int).ravel())
        for block, tag in zip(mesh.cells, tags, strict=True)
        if len(block.data)
    ]
    names = {
        (int(entry[1]), int(entry[0])): name
        for name, entry in mesh.field_data.items()
        if np.shape(entry) == (2,)
    }
    return RawMesh(np.asarray(mesh.points, float), blocks, names)


def _shape(name: str, path: Path) -> str:
    shape = name.lower().removeprefix("vtk_lagrange_").rstrip("0123456789")
    shape = _LAGRANGE.get(shape, shape)
    if shape not in SHAPES:
        raise InputError(f"the mesh file {path} has cells of type {name}, which are not supported")
    return shape


def _tag_arrays(mesh: Any) -> list[Any] | None:
    """The cell data that holds regions: one of the usual names, or the only integer array."""
    for name in _TAG_ARRAYS:
        if name in mesh.cell_data:
            return list(mesh.cell_data[name])
    integers = [
        arrays
        for name, arrays in mesh.cell_data.items()
        if not name.startswith(("gmsh:", "vtk"))
        and all(each.dtype.kind in "iu" and each.size == len(each) for each in arrays)
    ]
    return list(integers[0]) if len(integers) == 1 else None
