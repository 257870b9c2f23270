"""One VTU file, which VTK, ParaView and meshio all read.

Of the fast kinds of compression, meshio knows none. VTK's own writer would spend most of its time
in zlib on the fields' digits, which do not shrink. So each block is compressed only if that pays.
"""

import sys
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ..aliases import Array

_BLOCK_BYTES, _TRIAL_BYTES = 2**20, 2**13
_WORTH_COMPRESSING = 0.5  # the share of its size that a trial may keep
_STORED, _FASTEST = 0, 1  # zlib's levels
_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_LARGEST_OFFSET = 2**64


def write_vtu(
    path: Path, points: Array, cells: Sequence[Array], fields: Mapping[str, Array]
) -> None:
    """`cells` are their nodes, where each ends, and their kinds. The fields are at the points."""
    order = f"{sys.byteorder.title()}Endian"
    root = Element("VTKFile", type="UnstructuredGrid", version="1.0", byte_order=order)
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    counts = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells[-1]))}
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", counts)
    arrays = []
    for parent, members in (
        (SubElement(piece, "PointData", active(fields)), fields.items()),
        (SubElement(piece, "Points"), [("Points", points)]),
        (SubElement(piece, "Cells"), zip(("connectivity", "offsets", "types"), cells, strict=True)),
    ):
        for name, values in members:
            tag = SubElement(parent, "DataArray", described(name, values), format="appended")
            tag.set("offset", str(_LARGEST_OFFSET))
            arrays.append((tag, values))
    indent(root)

    with path.open("wb") as file:
        room = file.write(_opening(root))
        start = room + file.write(b'<AppendedData encoding="raw">\n_')
        # meshio looks an array up by its offset, and changes the offsets as it goes. In this
        # order it cannot take one that it has changed for the next.
        for tag, values in reversed(arrays):
            tag.set("offset", str(file.tell() - start))
            _append(file, values)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
        file.seek(0)
        file.write(_opening(root).ljust(room))


def described(name: str, values: Array) -> dict[str, str]:
    """The attributes of an array's tag."""
    kind = f"{_TYPES[values.dtype.kind]}{8 * values.itemsize}"
    components = {"NumberOfComponents": str(values.shape[1])} if values.ndim == 2 else {}
    return {"Name": name, "type": kind} | components


def active(fields: Mapping[str, Array]) -> dict[str, str]:
    """The first scalar and the first vector, which ParaView's filters start with."""
    roles = {1: "Scalars", 2: "Vectors"}
    return {roles[values.ndim]: name for name, values in reversed(list(fields.items()))}


def _opening(root: Element) -> bytes:
    return b'<?xml version="1.0"?>\n' + tostring(root).removesuffix(b"</VTKFile>")


def _append(file: BinaryIO, values: Array) -> None:
    """The header counts the blocks, and has their plain sizes (usual, last) and packed ones."""
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    blocks = [_packed(data[at : at + _BLOCK_BYTES]) for at in range(0, len(data), _BLOCK_BYTES)]
    sizes = [len(blocks), _BLOCK_BYTES, len(data) % _BLOCK_BYTES, *map(len, blocks)]
    file.writelines([np.array(sizes, np.uint64).tobytes(), *blocks])


def _packed(block: Array) -> bytes:
    trial = block[:_TRIAL_BYTES].data
    shrinks = len(zlib.compress(trial, _FASTEST)) < _WORTH_COMPRESSING * len(trial)
    return zlib.compress(block.data, _FASTEST if shrinks else _STORED)
