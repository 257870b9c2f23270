"""From the name of a mesh to a `Domain`."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL
from firedrake.mesh import plex_from_cell_list
from firedrake.petsc import PETSc
from numpy.typing import NDArray

from ..errors import InputError
from ..parallel import on_root
from ..timing import stage
from . import BUILT_IN_MESHES
from .cleaning import CleanMesh, clean
from .domain import CELLS, Domain, domain_of

# Told the cell's name and how many there will be, before any is built.
SizeCheck = Callable[[str, int], None]


@stage("mesh")
def build_domain(
    source: str, refine: int, scale: float, comm: Any, check: SizeCheck = lambda *_: None
) -> Domain:
    def check_refined(cell: str, count: int) -> None:
        check(cell, count * (8 if cell == "tetrahedron" else 4) ** refine)

    if source.startswith(BUILT_IN_MESHES):
        domain = _built_in(source, comm, check_refined)
    else:
        domain = _from_file(Path(source), comm, check_refined)
    if refine:
        domain = replace(domain, mesh=fd.MeshHierarchy(domain.mesh, refine)[-1])
    if scale != 1:
        domain.mesh.coordinates.dat.data[:] *= scale
    return domain


def _built_in(source: str, comm: Any, check: SizeCheck) -> Domain:
    match = re.fullmatch(r"(square|cube):0*([1-9][0-9]{0,8})", source)
    if match is None:
        raise InputError(f"the mesh '{source}' needs a positive number of cells, as in square:32")
    n = int(match[2])
    if match[1] == "square":
        check("triangle", 2 * n**2)
        return domain_of(fd.UnitSquareMesh(n, n, comm=comm))
    check("tetrahedron", 6 * n**3)
    return domain_of(fd.UnitCubeMesh(n, n, n, comm=comm))


def _read(path: Path) -> CleanMesh:
    from .reading import read_mesh_file  # meshio is slow to import, and only rank 0 needs it

    raw = read_mesh_file(path)
    try:
        return clean(raw)
    except InputError as error:
        raise InputError(f"cannot use the mesh file {path}: {error}") from None


def _from_file(path: Path, comm: Any, check: SizeCheck) -> Domain:
    read = on_root(comm, lambda: _read(path), share=False)
    dimension, shape, regions, boundaries, notes = on_root(
        comm,
        lambda: (read.points.shape[1], read.cells.shape, read.regions, read.boundaries, read.notes),
    )
    check(CELLS[2 if dimension == 3 else shape[1] - 3], shape[0])

    if comm.rank == 0:
        # PETSc's reference tetrahedron is the mirror image of the usual one.
        cells = read.cells[:, [1, 0, 2, 3]] if dimension == 3 else read.cells
        plex = plex_from_cell_list(dimension, cells, read.points, comm)
    else:
        plex = plex_from_cell_list(dimension, None, None, comm)
    plex.createLabel(CELL_SETS_LABEL)
    plex.createLabel(FACE_SETS_LABEL)
    if comm.rank == 0:
        _label(plex, CELL_SETS_LABEL, np.arange(len(read.cells)), read.cell_markers)
        vertices = read.facets + plex.getDepthStratum(0)[0]
        facets = np.array([plex.getFullJoin(row.tolist())[0] for row in vertices], int)
        _label(plex, FACE_SETS_LABEL, facets, read.facet_markers)
    return Domain(fd.Mesh(plex, comm=comm), regions, boundaries, tuple(notes))


def _label(plex: Any, name: str, points: NDArray[Any], markers: NDArray[Any]) -> None:
    label = plex.getLabel(name)
    for marker in np.unique(markers[markers > 0]).tolist():
        members = np.sort(points[markers == marker]).astype(PETSc.IntType)
        label.setStratumIS(marker, PETSc.IS().createGeneral(members, comm=PETSc.COMM_SELF))
