"""Abaqus input files. Element sets are the groups, and so are surfaces made of their faces.

meshio gives a set to the wrong cells where it spans several *ELEMENT sections.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import decode_legacy, read_bytes
from ..raw import Block, RawMesh
from .damage import unsupported

# A keyword, its parameters, and the words of each of its lines.
Section = tuple[str, dict[str, str], list[list[str]]]

# A family of element types, which ends in the number of nodes, and its shapes by that number.
_FAMILIES = {
    r"(?:[DAE]?C|EMC)3D": {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid"}
    | {6: "wedge", 15: "wedge", 8: "hexahedron", 20: "hexahedron", 27: "hexahedron"},
    r"CP[SE]|(?:[DA]C|EMC)2D|[MR]3D|SFM3D|STRI|D?S": {3: "triangle", 6: "triangle"}
    | {4: "quad", 8: "quad", 9: "quad"},
    r"T[23]D|R2D": {2: "line", 3: "line"},
}
# The corners of the faces S1, S2, ...
_FACES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "pyramid": [[0, 1, 2, 3], [0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0]],
    "wedge": [[0, 1, 2], [3, 5, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]],
    "hexahedron": [
        [0, 1, 2, 3],
        [4, 7, 6, 5],
        [0, 4, 5, 1],
        [1, 5, 6, 2],
        [2, 6, 7, 3],
        [3, 7, 4, 0],
    ],
}
_FACE_SHAPES = {2: "line", 3: "triangle", 4: "quad"}


def read(path: Path, data: bytes) -> RawMesh:
    model = _Model(path)
    for section in _sections(path, data):
        model.add(*section)
    return model.mesh()


class _Model:
    def __init__(self, path: Path) -> None:
        self._path, self._instances = path, 0
        self._nodes: dict[int, list[float]] = {}
        self._elements: dict[int, tuple[str, list[int]]] = {}
        self._sets: dict[str, list[int]] = defaultdict(list)
        self._surfaces: dict[str, list[tuple[str, list[int]]]] = defaultdict(list)
        self._spelling: dict[str, str] = {}

    def add(self, keyword: str, given: dict[str, str], lines: list[list[str]]) -> None:
        self._instances += keyword == "INSTANCE"
        moved = keyword in ("INSTANCE", "SYSTEM") and lines
        if moved or self._instances > 1 or keyword in ("NGEN", "NCOPY", "ELGEN", "ELCOPY", "TIE"):
            raise InputError(
                f"the mesh file {self._path} uses *{keyword} to place, copy or tie its parts. "
                "Merge them, and export one mesh without parts and assemblies"
            )
        if keyword == "NODE":
            self._nodes |= {int(n): [*map(float, x), 0.0, 0.0][:3] for n, *x in lines}
        elif keyword == "ELEMENT":
            shape, size = self._shape(given["TYPE"].upper())
            rows = np.array([word for line in lines for word in line], int).reshape(-1, size + 1)
            self._elements |= {number: (shape, nodes) for number, *nodes in rows.tolist()}
            if "ELSET" in given:
                self._sets[self._key(given["ELSET"])] += rows[:, 0].tolist()
        elif keyword == "ELSET":
            members = self._sets[self._key(given["ELSET"])]
            for line in lines:
                if "GENERATE" in given:
                    first, last, step = [*map(int, line), 1][:3]
                    members += range(first, last + 1, step)
                else:
                    members += [number for word in line for number in self._members(word)]
        elif keyword == "SURFACE" and given.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            faces = self._surfaces[self._key(given["NAME"])]
            for word, *side in lines:
                faces += [self._face(number, "".join(side)) for number in self._members(word)]

    def mesh(self) -> RawMesh:
        # Abaqus/CAE makes a hidden set for each side of a surface.
        sets = {key: numbers for key, numbers in self._sets.items() if not key.startswith("_")}
        groups = [(key, [self._elements[n] for n in numbers]) for key, numbers in sets.items()]
        groups = [("", list(self._elements.values())), *groups, *self._surfaces.items()]
        row_of = {number: row for row, number in enumerate(self._nodes)}
        blocks = []
        names: dict[tuple[int, int], str] = {}
        for tag, (key, elements) in enumerate(groups):
            by_kind = defaultdict(list)
            for shape, nodes in elements:
                by_kind[shape, len(nodes)].append([row_of.get(node, -1) for node in nodes])
            for (shape, _), rows in by_kind.items():
                # A line of second order has its middle node between its ends.
                nodes_of = np.array(rows)[:, [0, -1]] if shape == "line" else np.array(rows)
                blocks.append(Block(shape, nodes_of, np.full(len(rows), tag)))
                names |= {(blocks[-1].dimension, tag): self._spelling[key]} if tag else {}
        return RawMesh(np.array(list(self._nodes.values())).reshape(-1, 3), blocks, names)

    def _key(self, name: str) -> str:
        """Names ignore letter case."""
        self._spelling.setdefault(name.upper(), name)
        return name.upper()

    def _members(self, word: str) -> list[int]:
        """Of an element's number or a set's name, either perhaps after an instance's name."""
        for name in (word.upper(), word.upper().rpartition(".")[2]):
            if name.isdigit():
                return [int(name)]
            if name in self._sets:
                return list(self._sets[name])
        raise ValueError(f"there is no element set {word}")

    def _face(self, number: int, side: str) -> tuple[str, list[int]]:
        shape, nodes = self._elements[number]
        if not (match := re.fullmatch(r"S(\d)", side.upper())):
            if shape in ("line", "triangle", "quad"):
                return shape, nodes
            raise InputError(f"in {self._path}, each face of a *SURFACE must be named, as in S1")
        corners = _FACES[shape][int(match[1]) - 1]
        return _FACE_SHAPES[len(corners)], [nodes[corner] for corner in corners]

    def _shape(self, kind: str) -> tuple[str, int]:
        for family, shapes in _FAMILIES.items():
            if (match := re.match(rf"(?:{family})(\d+)", kind)) and int(match[1]) in shapes:
                return shapes[int(match[1])], int(match[1])
        raise unsupported(self._path, kind)


def _sections(path: Path, data: bytes) -> list[Section]:
    sections: list[Section] = [("", {}, [])]
    for line in _lines(path, data, ()):
        words = [word.strip().strip('"') for word in line.split(",") if word.strip()]
        if line.startswith("*"):
            pairs = (word.partition("=") for word in words[1:])
            given = {name.strip().upper(): value.strip().strip('"') for name, _, value in pairs}
            sections.append((words[0][1:].strip().upper(), given, []))
        else:
            sections[-1][2].append(words)
    return sections


def _lines(path: Path, data: bytes, including: tuple[Path, ...]) -> Iterator[str]:
    if path.resolve() in including:
        raise InputError(f"the mesh file {path} includes itself")
    for line in map(str.strip, decode_legacy(data).splitlines()):
        if match := re.fullmatch(r'\*INCLUDE\s*,\s*INPUT\s*=\s*"?(.*?)"?', line, re.IGNORECASE):
            other = path.parent / match[1]
            yield from _lines(other, read_bytes(other, "the file"), (*including, path.resolve()))
        elif line and not line.startswith("**"):
            yield line
