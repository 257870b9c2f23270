"""Versions 1 and 2 of Gmsh's format.

They tag each element. Gmsh itself keeps only a tag for each entity, and meshio reads a line at a
time, which is ten times slower.
"""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...aliases import Array
from ...geometry.meshing import in_vtk_order
from ..raw import Block, RawMesh
from .damage import SPLIT, unsupported

# Elements of one kind, with as many tags each: Gmsh's number for the kind, the tags, the nodes.
Run = tuple[int, Array, Array]

# For each shape, Gmsh's numbers for it and the nodes that each has.
_KINDS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30},
}
_ELEMENTS = {kind: (shape, n) for shape, kinds in _KINDS.items() for kind, n in kinds.items()}
_FIRST_PARTITION_TAG = 3
_RECORDS_AT_ONCE = 4096


def read(path: Path, data: bytes, binary: bool, first_version: bool) -> RawMesh:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of a bad word: the counts will differ
        numbers, points = _binary_nodes(data) if binary else _text_nodes(data)
        count, body = _section(data, rb"Elements|ELM")
        runs = list(_binary_runs(path, body) if binary else _text_runs(path, body, first_version))
    if sum(len(nodes) for _, _, nodes in runs) != count:
        raise ValueError(f"it does not have the {count} elements that it announces")

    order = np.argsort(numbers)
    plain = np.array_equal(numbers, np.arange(1, len(numbers) + 1))
    blocks, partitions = [], set()
    for kind, tags, nodes in runs:
        rows = nodes - 1
        if not plain:
            rows = order[np.searchsorted(numbers, nodes, sorter=order).clip(max=len(order) - 1)]
            rows[numbers[rows] != nodes] = -1
        if tags.shape[1] > _FIRST_PARTITION_TAG:
            partitions |= set(np.unique(tags[:, _FIRST_PARTITION_TAG]).tolist())
        physical, entities = np.pad(tags[:, :2], ((0, 0), (0, 2)))[:, :2].T
        shape = _ELEMENTS[kind][0]
        blocks.append(Block(shape, in_vtk_order(shape, rows), abs(physical), entities))
    return RawMesh(points, blocks, faults=(SPLIT,) if len(partitions - {0}) == 1 else ())


def _section(data: bytes, names: bytes) -> tuple[int, bytes]:
    headers = list(re.finditer(rb"\$(" + names + rb")\s*\n\s*(\d+)[ \t]*\n", data))
    if len(headers) != 1:
        raise ValueError(f"it has {len(headers)} sections ${names.decode().split('|')[0]}")
    name, start = headers[0][1], headers[0].end()
    end = data.index((b"$END" if name.isupper() else b"$End") + name, start)
    return int(headers[0][2]), data[start:end]


def _text_nodes(data: bytes) -> tuple[Array, Array]:
    count, body = _section(data, rb"Nodes|NOD|ParametricNodes")
    words, starts, ends = _lines(body, float)
    if len(starts) != count or (ends - starts < 4).any():
        raise ValueError(f"it does not have the {count} nodes that it announces")
    return words[starts].astype(int), words[starts[:, None] + np.arange(1, 4)]


def _binary_nodes(data: bytes) -> tuple[Array, Array]:
    if not re.search(rb"\n\x01\0\0\0\n", data[:200]):
        raise ValueError("its bytes are not in little-endian order")
    count, body = _section(data, rb"Nodes|ParametricNodes")
    node = np.dtype([("number", "<i4"), ("point", "<f8", 3)])
    if b"$ParametricNodes" in data:
        # Each is followed by its entity's dimension and tag, and on a curve or surface its place.
        records, at = [], 0
        for _ in range(count):
            records.append(body[at : at + node.itemsize])
            at += node.itemsize + 8 + 8 * (body[at + node.itemsize] % 3)
        body = b"".join(records)
    nodes = np.frombuffer(body, node, count)
    return nodes["number"].astype(int), nodes["point"].astype(float)


def _text_runs(path: Path, body: bytes, first_version: bool) -> Iterator[Run]:
    words, starts, ends = _lines(body, int)
    kinds, lengths = words[starts + 1], ends - starts
    keys = kinds * (lengths.max(initial=0) + 1) + lengths
    for first in np.unique(keys, return_index=True)[1]:
        kind, length = int(kinds[first]), int(lengths[first])
        rows = words[starts[keys == keys[first], None] + np.arange(length)]
        size = _size(path, kind)
        tags, stated = rows[:, 3:-size], rows[:, 2]
        if first_version:
            tags, stated = rows[:, 2:4], rows[:, 4]
        # Version 1 states the number of nodes, and version 2 that of the tags.
        if (
            length != 3 + tags.shape[1] + size
            or (stated != (size if first_version else tags.shape[1])).any()
        ):
            raise ValueError(f"the element {rows[0, 0]} has the wrong number of nodes")
        yield kind, tags, rows[:, -size:]


def _binary_runs(path: Path, body: bytes) -> Iterator[Run]:
    """Gmsh writes a header for each element, so records with like headers are taken together."""
    words = np.frombuffer(body, "<i4", len(body) // 4).astype(int)
    by_kind: dict[tuple[int, int], list[Array]] = {}
    while len(words):
        kind, count, tags = header = words[:3].tolist()
        length = 3 + count * (width := 1 + tags + _size(path, kind))
        if count < 1 or tags < 0 or length > len(words):
            raise ValueError("an element's header is wrong")
        records = words[: length * min(len(words) // length, _RECORDS_AT_ONCE)].reshape(-1, length)
        alike = int(np.append((records[:, :3] == header).all(axis=1), False).argmin())
        by_kind.setdefault((kind, tags), []).append(records[:alike, 3:].reshape(-1, width))
        words = words[alike * length :]
    for (kind, tags), parts in by_kind.items():
        rows = np.vstack(parts)
        yield kind, rows[:, 1 : 1 + tags], rows[:, 1 + tags :]


def _size(path: Path, kind: int) -> int:
    if kind not in _ELEMENTS:
        raise unsupported(path, f"{kind} in Gmsh's numbering")
    return _ELEMENTS[kind][1]


def _lines(text: bytes, kind: type) -> tuple[Array, Array, Array]:
    """All the numbers, and where among them each line that has any starts and ends."""
    words: Array = np.fromstring(text, kind, sep=" ")
    characters = np.frombuffer(text, np.uint8)
    blank = characters <= ord(" ")
    word_ends = np.flatnonzero(blank[1:] & ~blank[:-1])
    if len(word_ends) != len(words):
        raise ValueError("it has a word that is no number")
    ends = np.searchsorted(word_ends, np.flatnonzero(characters == ord("\n")))
    starts = np.concatenate([[0], ends[:-1]])
    return words, starts[ends > starts], ends[ends > starts]
