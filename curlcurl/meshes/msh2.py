"""Gmsh's version 2 text format. meshio reads it a line at a time, which is ten times slower."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .raw import Block, RawMesh

# Gmsh's number for an element: its shape and how many nodes it has.
_ELEMENTS = {
    15: ("vertex", 1),
    1: ("line", 2),
    2: ("triangle", 3),
    3: ("quad", 4),
    4: ("tetra", 4),
    8: ("line", 3),
    9: ("triangle", 6),
    11: ("tetra", 10),
}


def read_plain_msh2(data: bytes) -> RawMesh | None:
    """None for a file with anything unusual in it, which is left to a reader that can say what."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older NumPy only warns of a word that is no number
            return _parse(data)
    except (ValueError, KeyError, IndexError, DeprecationWarning):
        return None


def _parse(data: bytes) -> RawMesh:
    count, text = _section(data, b"Nodes")
    nodes = np.fromstring(text, sep=" ").reshape(count, 4)
    numbers = nodes[:, 0].astype(np.int64)
    if not 0 <= numbers.min() <= numbers.max() <= 10 * count:
        raise ValueError("the nodes' numbers are too sparse for a table")
    row_of = np.full(numbers.max() + 1, -1)
    row_of[numbers] = np.arange(count)

    count, text = _section(data, b"Elements")
    words, ends = np.fromstring(text, np.int64, sep=" "), _words_up_to_each_line_end(text)
    starts = np.concatenate([[0], ends[:-1]])
    if len(ends) != count or ends[-1] != len(words):
        raise ValueError("the lines are not the elements")
    kinds, tag_counts = words[starts + 1], words[starts + 2]
    blocks = []
    for kind in np.flatnonzero(np.bincount(kinds.clip(0, 255))).tolist():
        shape, size = _ELEMENTS[kind]
        lines = np.flatnonzero(kinds == kind)
        first_node = starts[lines] + 3 + tag_counts[lines]
        members = words[first_node[:, None] + np.arange(size)]
        if (first_node + size != ends[lines]).any() or members.min() < 0:
            raise ValueError("an element has the wrong nodes")
        tags = np.where(tag_counts[lines] > 0, words[starts[lines] + 3], 0)
        blocks.append(Block(shape, row_of[members], tags))
    return RawMesh(nodes[:, 1:], blocks)


def _section(data: bytes, name: bytes) -> tuple[int, bytes]:
    (header,) = re.finditer(rb"\$" + name + rb"\s+(\d+)\s*\n", data)
    return int(header[1]), data[header.end() : data.index(b"$End" + name, header.end())]


def _words_up_to_each_line_end(text: bytes) -> NDArray[Any]:
    characters = np.frombuffer(text, np.uint8)
    blank = characters <= ord(" ")
    word_ends = np.flatnonzero(blank[1:] & ~blank[:-1])
    return np.searchsorted(word_ends, np.flatnonzero(characters == ord("\n")))
