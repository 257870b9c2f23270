"""Mesh files of every supported format, read into a `RawMesh`."""

import importlib
from pathlib import Path

from ...errors import InputError
from ...text import read_bytes
from ..raw import RawMesh
from .damage import damaged
from .geo import GEOMETRY_FILES, mesh_geometry

# The module and its function, imported when needed: VTK and meshio are slow to load.
_READERS = {
    ".msh": "msh.read",
    **dict.fromkeys((".med", ".unv", ".bdf", ".nas"), "gmsh_process.read_foreign"),
    **dict.fromkeys((".vtk", ".vtu", ".pvtu"), "vtk_files.read"),
    **dict.fromkeys((".e", ".exo", ".ex2", ".g", ".gen"), "vtk_files.read_exodus"),
    **dict.fromkeys((".xdmf", ".xmf"), "xdmf.read"),
    **dict.fromkeys((".mesh", ".meshb"), "meshio_files.read_medit"),
    ".inp": "abaqus.read",
    ".vol": "netgen.read",
}


def read_mesh_file(path: Path, second_order: bool) -> RawMesh:
    """`second_order` is how to mesh a .geo file."""
    suffix = path.suffix.lower()
    if suffix == ".geo":
        return mesh_geometry(path, second_order)
    data = read_bytes(path, "the mesh file")
    if suffix in GEOMETRY_FILES:
        solid = 'SetFactory("OpenCASCADE"); Merge "{}"; Coherence;'
        shell = 'Merge "{}"; Surface Loop(1) = Surface{{:}}; Volume(1) = {{1}};'
        raise InputError(
            f"{path} is a geometry, and has no cells yet. To mesh it, give a .geo file with "
            f"{(shell if suffix == '.stl' else solid).format(path.name)} "
            "and then the air round it and a Physical group for each region"
        )
    if suffix not in _READERS:
        raise InputError(
            f"the mesh file {path} has an unknown format. Export the mesh as one of "
            f"{', '.join(['.geo', *_READERS])}, or open it in Gmsh or ParaView and save it so"
        )
    module, function = _READERS[suffix].split(".")
    reader = getattr(importlib.import_module(f".{module}", __name__), function)
    try:
        raw: RawMesh = reader(path, data)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, StopIteration, OSError, SyntaxError) as error:
        raise damaged(path, error) from None
    return raw
