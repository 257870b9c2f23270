"""Netgen's .vol files, with the names of their materials and boundaries, which meshio drops."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import decode_legacy
from ..raw import Block, RawMesh
from .damage import damaged, unsupported

# By dimension and number of nodes: the shape, and the nodes in VTK's order.
_ELEMENTS = {
    (1, 2): ("line", [0, 1]),
    (2, 3): ("triangle", [0, 1, 2]),
    (2, 6): ("triangle", [0, 1, 2, 5, 3, 4]),
    (2, 4): ("quad", [0, 1, 2, 3]),
    (2, 8): ("quad", [0, 1, 2, 3, 4, 7, 5, 6]),
    (3, 4): ("tetra", [0, 1, 2, 3]),
    (3, 10): ("tetra", [0, 1, 2, 3, 4, 7, 5, 6, 8, 9]),
    (3, 5): ("pyramid", [0, 1, 2, 3, 4]),
    (3, 6): ("wedge", [0, 1, 2, 3, 4, 5]),
    (3, 8): ("hexahedron", [0, 1, 2, 3, 4, 5, 6, 7]),
}


def read(path: Path, data: bytes) -> RawMesh:
    text, ended, _ = decode_legacy(data).partition("endmesh")
    lines = [line.strip() for line in text.splitlines() if line.strip() and line[0] != "#"]
    if not ended and "points" not in lines:
        raise damaged(path, "it has no points")

    def section(*names: str, fields: int = 0) -> list[list[str]]:
        """A row for each record. Old files break a record of so many `fields` into two lines."""
        start = next((lines.index(name) for name in names if name in lines), None)
        if start is None:
            return []
        count = int(lines[start + 1])
        first = [len(line.split()) for line in lines[start + 2 : start + 4]]
        step = 2 if count and len(first) == 2 and sum(first) == fields else 1
        if len(rows := lines[start + 2 : start + 2 + step * count]) < step * count:
            raise damaged(path, f"its section {lines[start]} stops short")
        return [row.split() for row in rows[::step]]

    if section("identifications") and _is_periodic(lines):
        raise InputError(f"the mesh file {path} is periodic, which is not supported")
    elements = [(3, row[0], row[2 : 2 + int(row[1])]) for row in section("volumeelements")]
    faces = section("surfaceelements", "surfaceelementsgi", "surfaceelementsuv")
    elements += [(2, row[1], row[5 : 5 + int(row[4])]) for row in faces]
    segments = section("edgesegmentsgi2", "edgesegmentsgi", "edgesegments", fields=12)
    elements += [(1, row[0], row[2:4]) for row in segments]
    elements += [(1, str(int(row[-1]) + 1), row[:2]) for row in section("edgesegmentsgi3")]
    by_kind = defaultdict(list)
    for dimension, tag, nodes in elements:
        by_kind[dimension, len(nodes)].append([tag, *nodes])
    blocks = []
    for kind, rows in by_kind.items():
        if kind not in _ELEMENTS:
            raise unsupported(path, f"with {kind[1]} nodes")
        (shape, order), table = _ELEMENTS[kind], np.array(rows, int)
        blocks.append(Block(shape, table[:, 1:][:, order] - 1, table[:, 0]))

    used = {(block.dimension, tag) for block in blocks for tag in np.unique(block.tags).tolist()}
    top = int(lines[lines.index("dimension") + 1]) if "dimension" in lines else 3
    names = {
        (dimension, int(number)): " ".join(words)
        for dimension, title in ((top, "materials"), (top - 1, "bcnames"))
        for number, *words in section(title)
        if words and (dimension, int(number)) in used
    }
    return RawMesh(np.array(section("points"), float), blocks, names)


def _is_periodic(lines: list[str]) -> bool:
    """Netgen also identifies points to mesh a thin layer with prisms. Its periodic type is 2."""
    if "identificationtypes" not in lines:
        return True
    return "2" in lines[lines.index("identificationtypes") + 2].split()
