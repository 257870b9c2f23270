"""Abaqus input files. Element sets are the groups, and so are surfaces made of their faces.

meshio gives a set to the wrong cells where it spans several *ELEMENT sections.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...aliases import Array
from ...errors import InputError
from ..raw import Block, RawMesh
from .abaqus_syntax import Section, sections
from .coordinates import from_cylindrical, from_spherical
from .damage import unsupported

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
# These make, move or join nodes and elements in ways that this reader does not follow.
_GENERATORS = ("NGEN", "NCOPY", "NFILL", "NMAP", "ELGEN", "ELCOPY", "IMPERFECTION", "IMPORT", "TIE")


@dataclass(eq=False)
class _Scope:
    """A part, or all that is outside the parts. Each has its own numbers and names."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, "_Element"] = field(default_factory=dict)
    sets: dict[str, list["_Element"]] = field(default_factory=dict)
    surfaces: dict[str, list["_Element"]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Element:
    scope: _Scope
    shape: str
    nodes: list[int]


def read(path: Path, data: bytes) -> RawMesh:
    model = _Model(path)
    for section in sections(path, data):
        model.add(section)
    return model.mesh()


class _Model:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._scope = self._assembly = _Scope()
        self._parts: dict[str, _Scope] = {}
        self._instance: _Scope | None = None
        self._spelling: dict[str, str] = {}

    def add(self, section: Section) -> None:
        keyword, given, lines = section
        moved = keyword in ("INSTANCE", "SYSTEM") and lines
        if moved or (keyword == "INSTANCE" and self._instance) or keyword in _GENERATORS:
            raise InputError(
                f"the mesh file {self._path} uses *{keyword} to place, copy or tie its parts. "
                "Merge them, and export one mesh without parts and assemblies"
            )
        if keyword == "PART":
            self._scope = self._parts.setdefault(given["NAME"].upper(), _Scope())
        elif keyword == "INSTANCE":
            self._scope = self._instance = self._parts[given["PART"].upper()]
        elif keyword in ("ENDPART", "ENDINSTANCE"):
            self._scope = self._assembly
        elif keyword == "NODE":
            self._add_nodes(given.get("SYSTEM", "R").upper(), lines)
        elif keyword == "ELEMENT":
            self._add_elements(given, lines)
        elif keyword == "ELSET":
            self._add_set(given, lines)
        elif keyword == "SURFACE" and given.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            self._add_surface(given, lines)

    def mesh(self) -> RawMesh:
        scopes = [*self._placed_parts(), self._assembly]
        nodes = [(scope, number) for scope in scopes for number in scope.nodes]
        row_of = {node: row for row, node in enumerate(nodes)}
        everything = [element for scope in scopes for element in scope.elements.values()]
        groups, notes = self._groups(scopes)
        blocks = []
        names: dict[tuple[int, int], str] = {}
        for tag, (name, elements) in enumerate([("", everything), *groups]):
            by_kind = defaultdict(list)
            for each in elements:
                rows = [row_of.get((each.scope, node), -1) for node in each.nodes]
                by_kind[each.shape, len(rows)].append(rows)
            for (shape, _), table in by_kind.items():
                # A line of second order has its middle node between its ends.
                nodes_of = np.array(table)[:, [0, -1]] if shape == "line" else np.array(table)
                blocks.append(Block(shape, nodes_of, np.full(len(table), tag)))
                names |= {(blocks[-1].dimension, tag): name} if tag else {}
        points = np.array([scope.nodes[number] for scope, number in nodes]).reshape(-1, 3)
        return RawMesh(points, blocks, names, notes=tuple(notes))

    def _placed_parts(self) -> list[_Scope]:
        """The parts that the assembly has an instance of. The others are not in the model."""
        if self._instance is not None:
            return [self._instance]
        if len(self._parts) > 1:
            raise InputError(
                f"the mesh file {self._path} has {len(self._parts)} parts and no assembly. "
                "Merge them, and export one mesh without parts"
            )
        return list(self._parts.values())

    def _groups(self, scopes: list[_Scope]) -> tuple[list[tuple[str, list[_Element]]], list[str]]:
        """The sets and then the surfaces, with their names, and a note on each that is renamed."""
        groups, notes = [], []
        for tables in ([scope.sets for scope in scopes], [scope.surfaces for scope in scopes]):
            for table in tables:
                for key, elements in table.items():
                    name = self._spelling[key]
                    # Abaqus/CAE makes a hidden set for each side of a surface.
                    if key.startswith("_"):
                        continue
                    if tables[0].get(key, elements) != elements:
                        notes.append(
                            f"the part and the assembly each have a group '{name}'. That name "
                            f"means the part's, and the assembly's is 'Assembly.{name}'"
                        )
                        name = f"Assembly.{name}"
                    elif table is not tables[0] and key in tables[0]:
                        continue
                    groups.append((name, elements))
        return groups, notes

    def _add_nodes(self, system: str, lines: list[list[str]]) -> None:
        padded = ([*(float(word or 0) for word in words[1:]), 0, 0, 0][:3] for words in lines)
        points = _rectangular(np.array(list(padded)).reshape(-1, 3), system)
        numbers = (int(words[0]) for words in lines)
        self._scope.nodes.update(zip(numbers, points.tolist(), strict=True))

    def _add_elements(self, given: dict[str, str], lines: list[list[str]]) -> None:
        shape, size = self._shape(given["TYPE"].upper())
        words = [word for line in lines for word in line if word]
        rows = np.array(words, int).reshape(-1, size + 1).tolist()
        elements = {number: _Element(self._scope, shape, nodes) for number, *nodes in rows}
        self._scope.elements |= elements
        if "ELSET" in given:
            self._scope.sets.setdefault(self._key(given["ELSET"]), []).extend(elements.values())

    def _add_set(self, given: dict[str, str], lines: list[list[str]]) -> None:
        in_instance = "INSTANCE" in given
        members = []
        for line in lines:
            words = [word for word in line if word]
            if "GENERATE" in given:
                first, last, step = [*map(int, words), 1][:3]
                words = list(map(str, range(first, last + 1, step)))
            members += [each for word in words for each in self._members(word, in_instance)]
        self._scope.sets.setdefault(self._key(given["ELSET"]), []).extend(members)

    def _add_surface(self, given: dict[str, str], lines: list[list[str]]) -> None:
        if "COMBINE" in given or "CROP" in given:
            raise InputError(
                f"in {self._path}, the *SURFACE {given['NAME']} is made from other surfaces. "
                "Define it by its elements' faces"
            )
        faces = self._scope.surfaces.setdefault(self._key(given["NAME"]), [])
        for word, *side in lines:
            faces += [self._face(each, "".join(side)) for each in self._members(word, False)]

    def _key(self, name: str) -> str:
        """The name as Abaqus compares it, which is without letter case."""
        self._spelling.setdefault(name.upper(), name)
        return name.upper()

    def _members(self, word: str, in_instance: bool) -> list[_Element]:
        """The elements that a number or a set's name stands for, perhaps as INSTANCE.NAME."""
        places = [] if in_instance else [(self._scope, word.upper())]
        if self._instance is not None:
            places += [(self._instance, name) for name in (word, word.rpartition(".")[2])]
        for scope, name in places:
            if name.isdigit() and int(name) in scope.elements:
                return [scope.elements[int(name)]]
            if name.upper() in scope.sets:
                return list(scope.sets[name.upper()])
        raise ValueError(f"there is no element or element set {word}")

    def _face(self, element: _Element, side: str) -> _Element:
        if not (match := re.fullmatch(r"S(\d)", side.upper())):
            if element.shape in ("line", "triangle", "quad"):
                return element
            raise InputError(f"in {self._path}, each face of a *SURFACE must be named, as in S1")
        corners = [element.nodes[corner] for corner in _FACES[element.shape][int(match[1]) - 1]]
        return _Element(element.scope, _FACE_SHAPES[len(corners)], corners)

    def _shape(self, kind: str) -> tuple[str, int]:
        for family, shapes in _FAMILIES.items():
            if (match := re.match(rf"(?:{family})(\d+)", kind)) and int(match[1]) in shapes:
                return shapes[int(match[1])], int(match[1])
        raise unsupported(self._path, kind)


def _rectangular(given: Array, system: str) -> Array:
    if system == "R":
        return given
    if system == "C":
        return from_cylindrical(*given.T)
    if system == "S":
        radius, azimuth, elevation = given.T
        return from_spherical(radius, 90 - elevation, azimuth)
    raise ValueError(f"*NODE has the unknown SYSTEM={system}")
