"""The files that Gmsh reads or meshes for us."""

import re
from dataclasses import replace
from pathlib import Path

from ...geometry.gmsh_process import CellCheck, GmshMesh, Sizing, mesh_script, read_mesh
from ...geometry.scripts import Script
from ..raw import Block, RawMesh
from .damage import SPLIT

_DIMENSIONS = {"point": 0, "curve": 1, "surface": 2, "volume": 3}
_STALE = re.compile(r"unknown (point|curve|surface|volume) -?\d+ in physical \w+ (\d+)", re.I)
_MOST_WARNINGS = 5


def read_script(
    script: Script,
    second_order: bool,
    check: CellCheck,
    retry: int = 0,
    sizing: Sizing | None = None,
) -> RawMesh:
    """Each `retry` makes the cells on curved parts half as large."""
    found = mesh_script(script, second_order, check, retry, sizing)
    raw = _as_raw(found)
    if script.model is not None:
        return replace(raw, notes=(*script.model.notes, *raw.notes))
    if not retry:
        return raw
    repair = (
        f"the sizes in {script.path.name} gave no valid mesh, so it was meshed with "
        f"Mesh.MeshSizeFromCurvature = {found.cells_per_circle}"
    )
    return replace(raw, repairs=(repair,))


def read_with_gmsh(path: Path, data: bytes) -> RawMesh:
    return _as_raw(read_mesh(path, data))


def _as_raw(found: GmshMesh) -> RawMesh:
    gone = (match for warning in found.warnings if (match := _STALE.search(warning)))
    others = list(dict.fromkeys(w for w in found.warnings if not _STALE.search(w)))
    notes = [f"Gmsh warns: {warning}" for warning in others[:_MOST_WARNINGS]]
    if len(others) > _MOST_WARNINGS:
        notes.append(f"Gmsh has {len(others) - _MOST_WARNINGS} more warnings")
    if found.left_out:
        notes.append(f"as in Gmsh, what is in no physical group was left out: {found.left_out}")
    return RawMesh(
        found.points,
        [Block(*block) for block in found.blocks],
        found.names,
        frozenset((_DIMENSIONS[match[1].lower()], int(match[2])) for match in gone),
        tuple(notes),
        (SPLIT,) if found.split else (),
    )
