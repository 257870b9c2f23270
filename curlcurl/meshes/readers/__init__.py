"""Mesh files of every supported format, read into a `RawMesh`."""

import gzip
import importlib
import zlib
from pathlib import Path

from ...errors import InputError
from ...geometry.scripts import GEOMETRY_FILES
from ...text import read_bytes
from ..raw import RawMesh
from .damage import damaged

# The module and its function, imported when needed: VTK and meshio are slow to load.
_READERS = {
    ".msh": "msh.read",
    ".med": "gmsh_files.read_with_gmsh",
    ".unv": "ideas.read",
    **dict.fromkeys((".bdf", ".nas"), "nastran.read"),
    **dict.fromkeys((".vtk", ".vtu", ".pvtu"), "vtk_files.read"),
    **dict.fromkeys((".e", ".exo", ".ex2", ".g", ".gen"), "vtk_files.read_exodus"),
    **dict.fromkeys((".xdmf", ".xmf"), "xdmf.read"),
    **dict.fromkeys((".mesh", ".meshb"), "meshio_files.read_medit"),
    ".inp": "abaqus.read",
    **dict.fromkeys((".vol", ".vol.gz"), "netgen.read"),
}
_PARSING_ERRORS = ValueError, LookupError, StopIteration, OSError, SyntaxError, EOFError, zlib.error


def read_mesh_file(path: Path) -> RawMesh:
    """Any file but a .geo, which has to be meshed."""
    suffix = ".vol.gz" if path.name.lower().endswith(".vol.gz") else path.suffix.lower()
    data = read_bytes(path, "the mesh file")
    if suffix in GEOMETRY_FILES:
        cure = "Give it as geometry (--geometry), and it is meshed with air round it"
        if suffix == ".stl":
            cure = (
                f'To mesh it, give a .geo file with Merge "{path.name}"; Surface Loop(1) = '
                "Surface{:}; Volume(1) = {1}; and then the air round it and a Physical group for "
                "each region"
            )
        raise InputError(f"{path} is a geometry, and has no cells yet. {cure}")
    if suffix not in _READERS:
        raise InputError(
            f"the mesh file {path} has an unknown format. Export the mesh as one of "
            f"{', '.join(['.geo', *_READERS])}, or open it in Gmsh or ParaView and save it so"
        )
    module, function = _READERS[suffix].split(".")
    reader = getattr(importlib.import_module(f".{module}", __name__), function)
    try:
        raw: RawMesh = reader(path, gzip.decompress(data) if suffix.endswith(".gz") else data)
    except InputError:
        raise
    except _PARSING_ERRORS as error:
        raise damaged(path, error) from None
    return raw
