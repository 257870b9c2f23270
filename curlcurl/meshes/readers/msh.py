"""Gmsh's .msh files, of every version."""

import contextlib
import re
import tempfile
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...geometry.jobs import GmshUnavailable
from ...text import decode_legacy, encoding_of
from ..raw import RawMesh
from . import msh2
from .gmsh_files import read_with_gmsh

_HEADER = re.compile(rb"\s*(?:\$Comments.*?\$EndComments\s*)?\$MeshFormat\s+(\S+)\s+(\d)", re.S)


def read(path: Path, data: bytes) -> RawMesh:
    if (encoding := encoding_of(data)) != "utf-8":
        data = data.decode(encoding, "replace").encode()
    header = _HEADER.match(data)
    if header is None and not data.lstrip().startswith(b"$NOD"):
        raise InputError(
            f"the mesh file {path} is not a Gmsh mesh: it has no $MeshFormat. "
            "Other programs, such as Fluent, use this suffix too: export another format"
        )
    version, binary = (header[1][:1], header[2] != b"0") if header else (b"1", False)
    if not binary:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").strip() + b"\n"
    complete = b"$EndElements" in data or b"$ENDELM" in data
    if not complete or not re.search(rb"\$(End|END)\w+\s*$", data[-200:]):
        raise InputError(f"the mesh file {path} is truncated: its last section does not end")
    if re.search(rb"\n\$Periodic\s+(?!0\s)", data):
        raise InputError(f"the mesh file {path} is periodic, which is not supported")

    names = {}
    if section := re.search(rb"\$PhysicalNames.*?\$EndPhysicalNames\s*", data, re.S):
        for dimension, number, name in re.findall(rb'(\d)\s+(\d+)\s+"(.*)"', section[0]):
            names[int(dimension), int(number)] = decode_legacy(name)
        data = data[: section.start()] + data[section.end() :]
    if version in b"12":
        return replace(msh2.read(path, data, binary, first_version=version == b"1"), names=names)
    return replace(_read_version_4(path, data), names=names)


def _read_version_4(path: Path, data: bytes) -> RawMesh:
    """By Gmsh where it can: meshio loses groups, and fails on `Mesh.SaveAll`."""
    if b"$Entities" in data:
        with contextlib.suppress(GmshUnavailable):
            return read_with_gmsh(path, data)
    from .meshio_files import read_gmsh

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(data)
        return read_gmsh(copy, path)
