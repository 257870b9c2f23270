"""From the name of a mesh to a `Domain`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parallel import on_root
from ..timing import stage
from . import BUILT_IN_MESHES, built_in
from .cleaning import CleanMesh, clean
from .domain import CELLS, Domain
from .numbering import firedrake_mesh
from .plex import build_plex
from .reading import read_mesh_file

# Told the cell's name and how many there will be, before any is built.
SizeCheck = Callable[[str, int], None]


@stage("mesh")
def build_domain(
    source: str,
    comm: Any,
    *,
    refine: int,
    scale: float,
    overlap: bool,
    check: SizeCheck = lambda *_: None,
) -> Domain:
    """`overlap` gives each rank its neighbours' cells too, which our own forms do not need."""

    def check_refined(dimension: int, corners: int, count: int) -> None:
        check(CELLS[2 if dimension == 3 else corners - 3], count * 2 ** (dimension * refine))

    if source.startswith(BUILT_IN_MESHES):
        dimension, n = built_in.parse(source)
        check_refined(dimension, dimension + 1, built_in.count_cells(dimension, n))
        read = on_root(comm, lambda: built_in.unit_mesh(dimension, n), share=False)
    else:
        read = on_root(comm, lambda: _read(Path(source)), share=False)
        check_refined(*on_root(comm, lambda: (read.points.shape[1], *read.cells.shape[::-1])))
    mesh = firedrake_mesh(build_plex(read, comm, refine), comm, overlap)
    if scale != 1:
        mesh.coordinates.dat.data[:] *= scale
    return Domain(mesh, *on_root(comm, lambda: (read.regions, read.boundaries, tuple(read.notes))))


def _read(path: Path) -> CleanMesh:
    raw = read_mesh_file(path)
    try:
        return clean(raw)
    except InputError as error:
        raise InputError(f"cannot use the mesh file {path}: {error}") from None
