"""Nastran bulk data. An element's property number is its group.

Gmsh and meshio take a node's coordinates for x, y, z whatever system they are in, and pass over
included files and some kinds of element without a word.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...aliases import Array
from ...errors import InputError
from ...text import decode_legacy, read_bytes
from ..raw import SHAPES, Block, RawMesh
from .coordinates import from_cylindrical, from_spherical
from .damage import damaged, unsupported

# The fields of each card after its name, with its continuation lines joined on.
Cards = dict[str, list[list[str]]]

# By card: the shape, and how many nodes it may have. The corners come first.
_ELEMENTS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), ("triangle", 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), ("triangle", 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR", "CPLSTN4", "CPLSTS4"), ("quad", 4)),
    **dict.fromkeys(("CQUAD8", "CQUAD", "CPLSTN8", "CPLSTS8"), ("quad", 8)),
    **dict.fromkeys(("CPYRAM", "CPYRA"), ("pyramid", 13)),
    "CTETRA": ("tetra", 10),
    "CPENTA": ("wedge", 15),
    "CHEXA": ("hexahedron", 20),
}
_OTHER_CELLS = re.compile(r"C(TRIA|QUAD|TRAX|TET|PENT|PYR|HEX|IHEX|WEDGE)")
_INCLUDE = re.compile(r"""^[ \t]*INCLUDE\s+(?:'([^']*)'|"([^"]*)"|(\S+))""", re.I | re.M)
_EXPONENT_WITHOUT_E = re.compile(r"(?<=[\d.])(?=[+-])")


def read(path: Path, data: bytes) -> RawMesh:
    if not re.search(r"(?i)ENDDATA|\n$", decode_legacy(data)[-2000:]):
        raise damaged(path, "its last section does not end")
    cards = _cards(path, _with_includes(path, data, ()))
    nodes = _Nodes(path, cards)
    blocks = []
    for name, rows in cards.items():
        if name in _ELEMENTS:
            blocks += _blocks(*_ELEMENTS[name], rows, nodes.row_of)
        elif _OTHER_CELLS.match(name):
            raise unsupported(path, name)
    return RawMesh(nodes.points(), blocks)


def _blocks(shape: str, most: int, rows: list[list[str]], row_of: dict[int, int]) -> list[Block]:
    by_size = defaultdict(list)
    for number, group, *fields in rows:
        nodes = [int(each or 0) for each in fields[:most]]
        # An element that lacks some of its middle nodes is taken as straight.
        size = most if len(nodes) == most and all(nodes) else SHAPES[shape][1]
        by_size[size].append([int(group or number), *(row_of.get(n, -1) for n in nodes[:size])])
    tables = (np.array(table).reshape(len(table), size + 1) for size, table in by_size.items())
    return [Block(shape, table[:, 1:], table[:, 0]) for table in tables]


class _Nodes:
    """The GRID cards, each of which may be in a coordinate system of its own."""

    def __init__(self, path: Path, cards: Cards) -> None:
        grids, default = cards.get("GRID", []), cards.get("GRDSET", [["", ""]])[0][1]
        self._path = path
        self.row_of = {int(grid[0]): row for row, grid in enumerate(grids)}
        self._systems = np.array([int(grid[1] or default or 0) for grid in grids], int)
        self._given = np.array([list(map(_real, grid[2:5])) for grid in grids]).reshape(-1, 3)
        self._definitions: dict[int, tuple[str, list[str]]] = {}
        for name in ("CORD2R", "CORD2C", "CORD2S"):
            self._definitions |= {int(card[0]): (name, card[1:11]) for card in cards.get(name, ())}
        for name in ("CORD1R", "CORD1C", "CORD1S"):
            halves = (card[start : start + 4] for card in cards.get(name, ()) for start in (0, 4))
            self._definitions |= {int(half[0]): (name, half[1:]) for half in halves if half[0]}

    def points(self) -> Array:
        points = self._given.copy()
        for system in np.unique(self._systems).tolist():
            members = self._systems == system
            points[members] = self._in_basic_system(self._given[members], system, ())
        return points

    def _in_basic_system(self, given: Array, system: int, pending: tuple[int, ...]) -> Array:
        """`pending` are the systems whose definitions have led to this one."""
        if system == 0:
            return given
        if system not in self._definitions or system in pending or len(pending) > 100:
            raise InputError(
                f"the mesh file {self._path} has nodes in the coordinate system {system}, which no "
                "CORD1 or CORD2 card defines. Export it with all nodes in the basic system"
            )
        name, fields = self._definitions[system]
        pending = (*pending, system)
        if name.startswith("CORD2"):
            three = np.array(list(map(_real, fields[1:]))).reshape(3, 3)
            three = self._in_basic_system(three, int(fields[0] or 0), pending)
        else:
            rows = [self.row_of[int(number)] for number in fields]
            each = (
                self._in_basic_system(self._given[[r]], self._systems[r], pending) for r in rows
            )
            three = np.vstack(list(each))
        origin, on_z, in_xz = three
        z = on_z - origin
        y = np.cross(z, in_xz - origin)
        if not y.any():
            raise ValueError(f"the points of the coordinate system {system} are in one line")
        axes = np.array([np.cross(y, z), y, z])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if not name.endswith("R"):
            given = (from_cylindrical if name.endswith("C") else from_spherical)(*given.T)
        return np.asarray(origin + given @ axes)


def _real(field: str) -> float:
    """A real field's value. Nastran also writes 1.5e-3 as 1.5-3 or 1.5D-3."""
    try:
        return float(field or 0)
    except ValueError:
        return float(_EXPONENT_WITHOUT_E.sub("E", field.replace("D", "E").replace(" ", "")))


def _with_includes(path: Path, data: bytes, including: tuple[Path, ...]) -> str:
    if path.resolve() in including:
        raise InputError(f"the mesh file {path} includes itself")

    def contents(match: re.Match[str]) -> str:
        name = "".join(map(str.strip, (match[1] or match[2] or match[3] or "").splitlines()))
        other = path.parent / name
        return _with_includes(other, read_bytes(other, "the file"), (*including, path.resolve()))

    return _INCLUDE.sub(contents, decode_legacy(data)) + "\n"


def _cards(path: Path, text: str) -> Cards:
    cards: Cards = defaultdict(list)
    card: list[str] = []
    for line in _bulk_lines(path, text):
        name, fields = _fields(line)
        if name.startswith("="):
            raise InputError(
                f"the mesh file {path} repeats cards with '='. Export it with each card in full"
            )
        if name and name[0] not in "+*":
            card = []
            cards[name.rstrip("* ")].append(card)
        card += fields
    for rows in cards.values():
        for row in rows:
            row += [""] * (11 - len(row))
    return cards


def _bulk_lines(path: Path, text: str) -> Iterator[str]:
    """Without comments, and without the control statements that come before BEGIN BULK."""
    text = re.split(r"(?m)^[ \t]*ENDDATA", text.upper())[0]
    if other := re.search(r"(?m)^[ \t]*BEGIN[ \t]+(?![ \t]|BULK[ \t]*(\$.*)?$).*", text):
        raise InputError(
            f"the mesh file {path} has several parts ({other[0].strip()}). Export them as one mesh"
        )
    for line in re.split(r"(?m)^[ \t]*BEGIN[ \t].*", text, maxsplit=1)[-1].splitlines():
        line = line.partition("$")[0].rstrip()
        if line:
            yield line


def _fields(line: str) -> tuple[str, list[str]]:
    """A line's first field, and its data: 8 fields of 8 columns, or after a star 4 of 16."""
    if "," in line:
        name, *fields = (field.strip() for field in line.split(","))
        count = 4 if "*" in name else 8
        # One more field is the mark of a continuation. Some programs put a whole card in a line.
        is_marked = len(fields) == count + 1 and not fields[-1].isdigit()
        fields = fields[:count] if is_marked else fields
        return name, fields + [""] * (count - len(fields))
    line = line.expandtabs(8)
    name = line[:8].strip()
    width = 16 if "*" in name else 8
    return name, [line[start : start + width].strip() for start in range(8, 72, width)]
