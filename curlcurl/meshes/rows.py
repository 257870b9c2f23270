"""Finding the rows of an array that are equal, or near each other."""

import numpy as np
from scipy.spatial import KDTree

from ..aliases import Array


def row_numbers(rows: Array) -> Array:
    """Equal rows get equal numbers. Much faster than np.unique along an axis."""
    if rows.dtype.kind == "f":
        rows = np.column_stack([_ranks(column) for column in rows.T])
    keys, base = np.zeros(len(rows), np.int64), int(rows.max(initial=0)) + 2
    for column in rows.T:
        if (int(keys.max(initial=0)) + 1) * base > np.iinfo(np.int64).max:
            keys = _ranks(keys)
        keys = keys * base + (column + 1)  # -1 stands for a node that is in no cell
    return _ranks(keys)


def set_numbers(rows: Array) -> Array:
    """A number for each row, shared by the rows that hold the same entries in any order."""
    columns = list(np.ascontiguousarray(rows.T))
    # np.sort is slow on many short rows.
    for end in range(len(columns) - 1, 0, -1):
        for i in range(end):
            columns[i : i + 2] = np.minimum(*columns[i : i + 2]), np.maximum(*columns[i : i + 2])
    return row_numbers(np.array(columns).T)


def point_tree(points: Array) -> KDTree:
    """Split at midpoints. Split at medians, SciPy's would recurse for ever on many zeros once a
    compiled kernel has made the processor flush tiny numbers to zero."""
    return KDTree(points, balanced_tree=False)


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]
