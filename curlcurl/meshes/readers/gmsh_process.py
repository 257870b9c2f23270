"""Running Gmsh, in a process of its own: it can crash, and carries its own copy of PETSc."""

import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ...errors import InputError
from ..raw import Block, RawMesh
from .damage import SPLIT, damaged
from .gmsh_worker import UNAVAILABLE

_DIMENSIONS = {"point": 0, "curve": 1, "surface": 2, "volume": 3}
_STALE = re.compile(r"unknown (point|curve|surface|volume) -?\d+ in physical \w+ (\d+)", re.I)
_MOST_WARNINGS = 5


class GmshUnavailable(InputError):
    pass


def read_foreign(path: Path, data: bytes) -> RawMesh:
    """MED, I-deas and Nastran files. Gmsh would read a part of the last two without a word."""
    suffix = path.suffix.lower()
    ending = {".unv": rb"\n\s*-1\s*$", ".bdf": rb"(?i)ENDDATA|\n$", ".nas": rb"(?i)ENDDATA|\n$"}
    if not re.search(ending.get(suffix, b""), data[-2000:]):
        raise damaged(path, "its last section does not end")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"mesh{suffix}")
        copy.write_bytes(data)
        return run_gmsh(copy, path)


def run_gmsh(source: Path, path: Path, second_order: bool = False) -> RawMesh:
    """`source` is a copy of the user's `path`, in a folder that Gmsh may write to."""
    result = source.with_name("result.pickle")
    worker = Path(__file__).with_name("gmsh_worker.py")
    command = [sys.executable, "-P", str(worker), str(source), str(result), str(int(second_order))]
    done = subprocess.run(command, capture_output=True, cwd=source.parent, stdin=subprocess.DEVNULL)

    def as_users(message: str) -> str:
        return message.replace(str(source), path.name)

    lines = done.stderr.decode(errors="replace").strip().splitlines() or ["Gmsh crashed"]
    if done.returncode == UNAVAILABLE:
        raise GmshUnavailable(f"{path} needs the module gmsh, which does not load: {lines[-1]}")
    if done.returncode or not result.exists():
        raise InputError(f"cannot use the mesh file {path}: {as_users(lines[-1])}")
    found = pickle.loads(result.read_bytes())

    gone = (match for warning in found["warnings"] if (match := _STALE.search(warning)))
    others = list(dict.fromkeys(w for w in found["warnings"] if not _STALE.search(w)))
    notes = [f"Gmsh warns: {as_users(warning)}" for warning in others[:_MOST_WARNINGS]]
    if len(others) > _MOST_WARNINGS:
        notes.append(f"Gmsh has {len(others) - _MOST_WARNINGS} more warnings")
    if found["left out"]:
        notes.append(f"as in Gmsh, what is in no physical group was left out: {found['left out']}")
    return RawMesh(
        found["points"],
        [Block(*block) for block in found["blocks"]],
        found["names"],
        frozenset((_DIMENSIONS[match[1].lower()], int(match[2])) for match in gone),
        tuple(notes),
        (SPLIT,) if found["split"] else (),
    )
