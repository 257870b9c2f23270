"""I-deas universal files, as Salome, Gmsh and NX write them.

Gmsh passes over the groups that Salome writes, and over some of its elements.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ...text import decode_legacy
from ..raw import SHAPES, Block, RawMesh
from .damage import damaged, unsupported

_NODES, _ELEMENTS = "2411", "2412"
# The datasets of groups, and how many numbers each gives for a member.
_GROUPS = {"2435": 4, "2452": 4, "2467": 4, "2477": 4, "2417": 2, "2429": 2, "2430": 2, "2432": 2}
_ELEMENT_MEMBER = 8
_DIMENSIONS = {1: range(11, 33), 2: range(41, 97), 3: (*range(101, 120), 312)}
# By dimension and number of nodes: the shape, and the nodes that come first in VTK's order.
_SHAPES = {
    (1, 2): ("line", []),
    (1, 3): ("line", [0, 2]),
    (2, 3): ("triangle", []),
    (2, 6): ("triangle", [0, 2, 4]),
    (2, 4): ("quad", []),
    (2, 8): ("quad", [0, 2, 4, 6]),
    (2, 9): ("quad", [0, 2, 4, 6]),
    (3, 4): ("tetra", []),
    (3, 10): ("tetra", [0, 2, 4, 9]),
    (3, 5): ("pyramid", []),
    (3, 13): ("pyramid", [0, 2, 4, 6, 12]),
    (3, 6): ("wedge", []),
    (3, 15): ("wedge", [0, 2, 4, 9, 11, 13]),
    (3, 8): ("hexahedron", []),
    (3, 20): ("hexahedron", [0, 2, 4, 6, 12, 14, 16, 18]),
}


@dataclass(frozen=True)
class _Element:
    shape: str
    nodes: list[int]
    material: int
    physical_property: int


def read(path: Path, data: bytes) -> RawMesh:
    before, *parts = re.split(r"(?m)^ {0,6}-1[ \t]*$", decode_legacy(data))
    if before.strip() or len(parts) % 2 or not parts or parts[-1].strip():
        raise damaged(path, "its last section does not end")
    points: dict[int, list[float]] = {}
    elements: dict[int, _Element] = {}
    groups: list[tuple[int, str, list[int]]] = []
    for dataset in parts[::2]:
        kind, _, body = dataset.strip().partition("\n")
        if (kind := kind.strip()) == _NODES:
            rows = np.array(body.upper().replace("D", "E").split(), float).reshape(-1, 7)
            points.update(zip(rows[:, 0].astype(int).tolist(), rows[:, 4:].tolist(), strict=True))
        elif kind == _ELEMENTS:
            elements.update(_elements(path, body))
        elif kind in _GROUPS:
            groups += _groups(body, _GROUPS[kind])

    tagged = [(number, elements[label]) for number, _, labels in groups for label in labels]
    grouped = {SHAPES[element.shape][0] for _, element in tagged}
    # Where a dimension has no groups, the materials' numbers serve.
    tagged += [(0 if SHAPES[e.shape][0] in grouped else e.material, e) for e in elements.values()]
    row_of, by_kind = {label: row for row, label in enumerate(points)}, defaultdict(list)
    for tag, element in tagged:
        nodes = [row_of.get(node, -1) for node in element.nodes]
        by_kind[element.shape, len(nodes)].append([tag, element.physical_property, *nodes])
    tables = ((shape, np.array(rows)) for (shape, _), rows in by_kind.items())
    blocks = [Block(shape, table[:, 2:], table[:, 0], table[:, 1]) for shape, table in tables]
    names = {
        (dimension, number): name
        for number, name, labels in groups
        for dimension in {SHAPES[elements[label].shape][0] for label in labels}
    }
    return RawMesh(np.array(list(points.values())).reshape(-1, 3), blocks, names)


def _elements(path: Path, body: str) -> Iterator[tuple[int, _Element]]:
    numbers = map(int, body.split())
    while header := list(islice(numbers, 6)):
        label, kind, physical_property, material, _, count = header
        dimension = next((d for d, kinds in _DIMENSIONS.items() if kind in kinds), 0)
        if (dimension, count) not in _SHAPES:
            raise unsupported(path, f"{kind} in I-deas's numbering")
        # A beam's nodes follow three numbers that describe its cross-section.
        skipped = 3 if dimension == 1 else 0
        if len(nodes := list(islice(numbers, skipped, skipped + count))) < count:
            raise ValueError(f"the element {label} stops short")
        shape, first = _SHAPES[dimension, count]
        order = [*first, *(place for place in range(count) if place not in first)]
        yield label, _Element(shape, [nodes[i] for i in order], abs(material), physical_property)


def _groups(body: str, width: int) -> Iterator[tuple[int, str, list[int]]]:
    """The number, the name and the elements of each. Nodes and other members are passed over."""
    lines = iter(body.splitlines())
    for header in filter(str.strip, lines):
        number, *_, count = map(int, header.split())
        name, members = next(lines, "").strip(), list[int]()
        while len(members) < count * width:
            if (line := next(lines, None)) is None:
                raise ValueError(f"the group '{name}' stops short")
            members += map(int, line.split())
        pairs = zip(members[::width], members[1::width], strict=True)
        yield number, name, [label for kind, label in pairs if kind == _ELEMENT_MEMBER]
