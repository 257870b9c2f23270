"""A checked mesh from a file. A .geo file is meshed until Gmsh gives one that can be used."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, place
from ..geometry.gmsh_process import CellCheck, Sizing
from ..geometry.jobs import MeshingFailed
from ..geometry.scripts import Script, checked_script
from ..geometry.worker import OF_A_SECTION
from .cleaning import CleanMesh, clean
from .curved import LOST_BY_A_CIRCLE, flattened_shares, kept_shares
from .raw import RawMesh
from .readers import read_mesh_file
from .readers.gmsh_files import read_script
from .shapes import FlatCell

log = logging.getLogger(__name__)

_RETRIES = 3
# Finer cells are tried first if mending takes more than this share of all the edges' bends, or
# moves the middle of one edge by more than this share of its length.
_MOST_FLATTENING, _MOST_MOVE = 0.02, 0.04
_GMSH_ON_INVERTED_CELLS = "jac. < 0"
_CHECK_THE_RESULTS = (
    "Cells as large as these can leave the results far off: set accuracy = 0.01 to have the mesh "
    "adapted"
)


def load(
    source: Path | Script, curved: bool | None, check: CellCheck, sizing: Sizing | None = None
) -> CleanMesh:
    """`check` may refuse the estimated size of a script's mesh, and `sizing` adapts that."""
    if isinstance(source, Script):
        return _from_script(source, curved, check, sizing)
    if source.suffix.lower() == ".geo":
        return load(Script(source, checked_script(source.resolve())), curved, check, sizing)
    return _cleaned(source, read_mesh_file(source), curved)


def _cleaned(path: Path, raw: RawMesh, curved: bool | None) -> CleanMesh:
    try:
        return clean(raw, curved)
    except InputError as error:
        raise type(error)(f"cannot use the mesh file {path}: {error}") from None


def _from_script(
    script: Script, curved: bool | None, check: CellCheck, sizing: Sizing | None
) -> CleanMesh:
    """The script's own mesh if that is valid, or else the first finer one that is."""
    failure: InputError | None = None
    fallback: CleanMesh | None = None
    for retry in range(_RETRIES + 1):
        if retry:
            log.info("Meshing %s again, with smaller cells on its curved parts", script.path.name)
        try:
            raw = read_script(script, bool(curved), check, retry, sizing)
            mesh = _cleaned(script.path, raw, curved)
        except (MeshingFailed, FlatCell) as error:
            failure = failure or error
            continue
        except InputError:
            if not retry:
                raise
            break  # the finer mesh would not fit the memory
        mesh, flattened, is_faithful = _mended(mesh, OF_A_SECTION in script.files, sizing)
        if sizing is None and (repairs := [*raw.repairs, *flattened]):
            mesh = replace(mesh, notes=(". ".join([*repairs, _CHECK_THE_RESULTS]), *mesh.notes))
        elif not is_faithful:
            mesh = replace(mesh, notes=(*flattened, *mesh.notes))
        if not mesh.folds and (is_faithful or mesh.faults):
            return mesh
        if fallback is None or not mesh.folds:
            fallback = mesh
    if fallback is None:
        cure = "If some of its parts cross or touch, join them with BooleanFragments"
        if script.model is not None:
            cure = "Leave out details that do not shape the field, such as threads and lettering"
            cure += ", and parts below 1e-4 of the device's size" * (OF_A_SECTION in script.files)
        raise InputError(f"{failure}. Smaller cells on its curved parts did not help. {cure}")
    return fallback


def _mended(
    mesh: CleanMesh, is_section: bool, sizing: Sizing | None
) -> tuple[CleanMesh, list[str], bool]:
    """The mesh with no cell inside out, what that took, and whether it keeps to the geometry."""
    if mesh.bends is None:
        return mesh, [], True
    # Gmsh judges by a lower bound, so it also warns of cells that are only nearly inside out.
    notes = tuple(note for note in mesh.notes if _GMSH_ON_INVERTED_CELLS not in note)
    kept = kept_shares(mesh.points, mesh.cells, mesh.bends, is_suspect=notes != mesh.notes)
    if (kept == 1).all():
        return replace(mesh, notes=notes), [], True
    starts, ends = mesh.points[mesh.bends.edges.T]
    moves = np.linalg.norm(mesh.bends.shifts, axis=1) * (1 - kept)
    most_move = (moves / np.linalg.norm(ends - starts, axis=1)).max()
    is_faithful = bool(1 - kept.mean() <= _MOST_FLATTENING and most_move <= _MOST_MOVE)
    if is_section:  # which keeps its first shape
        mesh = replace(
            mesh,
            flattened=flattened_shares(
                mesh.points, mesh.cells, mesh.cell_markers, mesh.bends, kept
            ),
        )
        if sizing is not None:
            of_a_circle = LOST_BY_A_CIRCLE * (2 * np.pi / sizing.cells_per_circle) ** 4
            is_faithful = max(mesh.flattened.values()) <= of_a_circle
    assert mesh.bends is not None

    where = place((starts + ends)[moves.argmax()] / 2)
    repair = (
        f"{(kept < 1).sum():,} of {len(kept):,} curved edges turned cells inside out. Flattening "
        f"them moved a surface by up to {moves.max():.2g} in the file's units, near {where}"
    )
    return replace(mesh, bends=mesh.bends.scaled(kept), notes=notes), [repair], is_faithful
