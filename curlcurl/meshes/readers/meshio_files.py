"""The formats that meshio reads for us."""

import contextlib
import io
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import meshio
import numpy as np

from ...errors import InputError
from ...text import decode_legacy
from ..raw import SHAPES, Block, RawMesh
from .damage import damaged, unsupported
from .tags import names_among, tags_among


def read_medit(path: Path, data: bytes) -> RawMesh:
    if data.lstrip().startswith(b"MFEM"):
        raise InputError(
            f"the mesh file {path} is in MFEM's format, not Medit's. "
            "Save it from MFEM with PrintVTK, and give the .vtk file"
        )
    if path.suffix.lower() == ".meshb":
        return _read(meshio.medit, path, path)
    text = decode_legacy(data)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.mesh")
        copy.write_text(text + "\n", "ascii", "replace")
        raw = _read(meshio.medit, copy, path)
    if re.search(r"(\bEnd|\n)\s*$", text[-200:]):
        return raw
    return replace(raw, notes=(f"{path} has no End: if it was cut short, its last tag is wrong",))


def read_gmsh(source: Path, path: Path) -> RawMesh:
    return _read(meshio.gmsh, source, path)


def read_xdmf(path: Path) -> RawMesh:
    return _read(meshio.xdmf, path, path)


def _read(module: ModuleType, source: Path, path: Path) -> RawMesh:
    """`source` may be a copy of the user's `path`. meshio.read itself exits on a bad file."""
    chatter = io.StringIO()
    try:
        with contextlib.redirect_stderr(chatter), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = module.read(str(source))
    except Exception as error:  # meshio lets every kind of parsing error through
        raise damaged(path, error) from None
    if "cannot handle" in chatter.getvalue():
        raise InputError(f"the mesh file {path} has a type of cell that is not supported")
    sizes = [len(block.data) for block in mesh.cells]
    arrays = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items() if parts}
    tags, notes = tags_among(arrays, sum(sizes))
    entities = arrays.get("gmsh:geometrical", np.zeros_like(tags)).astype(int)
    parts = (np.split(each, np.cumsum(sizes)[:-1]) for each in (tags, entities))
    blocks = [
        Block(_shape(block.type, path), np.asarray(block.data), own_tags, own_entities)
        for block, own_tags, own_entities in zip(mesh.cells, *parts, strict=False)
        if len(block.data)
    ]
    names = names_among(mesh.field_data)
    return RawMesh(np.asarray(mesh.points, float), blocks, names, notes=tuple(notes))


def _shape(name: str, path: Path) -> str:
    if (shape := name.lower().rstrip("0123456789")) not in SHAPES:
        raise unsupported(path, name)
    return shape
