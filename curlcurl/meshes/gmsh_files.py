"""Gmsh's .msh and .geo files."""

import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..text import encoding_of, read_text
from .gmsh_worker import UNAVAILABLE
from .msh2 import read_plain_msh2
from .raw import Block, RawMesh

_HEADER = re.compile(rb"\s*(?:\$Comments.*?\$EndComments\s*)?\$MeshFormat\s+(\S+)\s+(\d)", re.S)
_STRING_OR_COMMENT = re.compile(r'"[^"]*"|\'[^\']*\'|//[^\n]*|/\*.*?\*/', re.S)
# A .geo file is a script. These commands run programs or scripts, or write files.
_SIDE_EFFECTS = re.compile(
    r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun|Solver|Plugin|Save|Print|CreateDir"
    r"|Exit|Sleep|SendToServer|MergeWithBoundingBox|LogFileName|ErrorFileName)\b"
    r"|\bPrintf\b[^;]*\)\s*>"
)
_PROGRAM_FIELDS = re.compile(r"\b(ExternalProcess|CommandLine)\b")
_GEOMETRY_FILES = (".step", ".stp", ".brep", ".iges", ".igs", ".stl")


class _GmshUnavailable(InputError):
    pass


def read_msh(path: Path, data: bytes, with_meshio: Callable[[Path], RawMesh]) -> RawMesh:
    """Version 2 tags each element, which meshio keeps and Gmsh does not. Version 4 tags
    entities, and there meshio loses groups and fails on `Mesh.SaveAll`."""
    if (encoding := encoding_of(data)) != "utf-8":
        data = data.decode(encoding, "replace").encode()
    header = _HEADER.match(data)
    if header is None:
        raise InputError(f"the mesh file {path} is not a Gmsh mesh: it has no $MeshFormat")
    if header[2] == b"0":
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").strip() + b"\n"
    if b"$EndElements" not in data or not re.search(rb"\$End\w+\s*$", data[-200:]):
        raise InputError(f"the mesh file {path} is truncated: its last section does not end")
    if re.search(rb"\n\$Periodic\s+(?!0\s)", data):
        raise InputError(f"the mesh file {path} is periodic, which is not supported")

    names = {}
    if section := re.search(rb"\$PhysicalNames.*?\$EndPhysicalNames\s*", data, re.S):
        for dimension, number, name in re.findall(rb'(\d)\s+(\d+)\s+"(.*)"', section[0]):
            names[int(dimension), int(number)] = _decode_name(name)
        data = data[: section.start()] + data[section.end() :]
    if header[1].startswith(b"2") and header[2] == b"0" and (plain := read_plain_msh2(data)):
        return replace(plain, names=names)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(data)
        mesh = None
        if not header[1].startswith(b"2"):
            try:
                mesh = _run_gmsh(copy, path, Path(folder))
            except _GmshUnavailable:
                mesh = None
        return replace(mesh or with_meshio(copy), names=names)


def _decode_name(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def mesh_geometry(path: Path) -> RawMesh:
    """Mesh a .geo file with Gmsh, in the dimension of its geometry."""
    text = _checked_script(path.resolve(), ())
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "geometry.geo")
        copy.write_text(text + "\n", encoding="utf-8")
        return _run_gmsh(copy, path, Path(folder))


def _checked_script(path: Path, including: tuple[Path, ...]) -> str:
    """The script with its includes written out, once it is known to describe only geometry."""
    if path in including:
        raise InputError(f"the geometry file {path} includes itself")
    text = read_text(path, "the geometry file")
    text = _STRING_OR_COMMENT.sub(lambda m: m[0] if m[0][0] in "\"'" else _blank(m[0]), text)
    # Gmsh and this reader could disagree on where a string ends, so strings are searched too.
    without_names = re.sub(r'(Physical\s+\w+\s*\(\s*)"[\w\s.,-]*"', r"\1", text)
    if found := _SIDE_EFFECTS.search(without_names) or _PROGRAM_FIELDS.search(without_names):
        command = found[0].split("(")[0]
        raise InputError(
            f"the geometry file {path} uses {command}, which can run programs or write files. "
            "Remove it, or run Gmsh yourself and give the .msh file"
        )

    def resolved(match: re.Match[str]) -> str:
        command, name = match[1], match[2]
        if name is None:
            raise InputError(f"in {path}, {command} must be followed by a plain file name")
        target = (path.parent / name).resolve()
        if target.suffix.lower() == ".geo" or command == "Include":
            return _checked_script(target, (*including, path))
        if target.suffix.lower() not in _GEOMETRY_FILES or '"' in str(target):
            raise InputError(f"in {path}, {command} can read only {', '.join(_GEOMETRY_FILES)}")
        return match[0].replace(name, str(target))

    reads = r'\b(Include|Merge|ShapeFromFile)\b\s*(?:\(?\s*"([^"]*)"\s*\)?\s*;)?'
    return re.sub(reads, resolved, text)


def _blank(comment: str) -> str:
    """Keeps the line numbers in Gmsh's messages right."""
    return " " + "\n" * comment.count("\n")


def _run_gmsh(source: Path, path: Path, folder: Path) -> RawMesh:
    """In a process of its own: Gmsh can crash on a bad file, and carries its own copy of PETSc."""
    result = folder / "result.pickle"
    worker = Path(__file__).with_name("gmsh_worker.py")
    command = [sys.executable, "-P", str(worker), str(source), str(result)]
    done = subprocess.run(command, capture_output=True, cwd=folder, stdin=subprocess.DEVNULL)
    lines = done.stderr.decode(errors="replace").strip().splitlines() or ["Gmsh crashed"]
    detail = lines[-1].replace(str(source), path.name)
    if done.returncode == UNAVAILABLE:
        raise _GmshUnavailable(f"{path} needs Gmsh's Python module, which does not load: {detail}")
    if done.returncode or not result.exists():
        raise InputError(f"cannot use the mesh file {path}: {detail}")
    points, blocks, names = pickle.loads(result.read_bytes())
    return RawMesh(points, [Block(*block) for block in blocks], names)
