"""square:N and cube:N, with the cells and side numbers of Firedrake's unit meshes."""

import re

import numpy as np

from ..aliases import Array
from ..errors import InputError
from .cleaning import CleanMesh
from .groups import Group
from .shapes import FACETS

# The corners of a small square or cube are numbered in binary, with x as the lowest digit.
_SIMPLICES = {
    2: [[0, 1, 2], [1, 3, 2]],
    3: [[1, 0, 3, 7], [1, 0, 7, 5], [5, 0, 7, 4], [3, 0, 2, 7], [6, 0, 4, 7], [2, 0, 6, 7]],
}


def parse(source: str) -> tuple[int, int]:
    """The dimension of a built-in mesh and the divisions of its side, from its name."""
    match = re.fullmatch(r"(square|cube):0*([1-9][0-9]{0,8})", source)
    if match is None:
        raise InputError(f"the mesh '{source}' needs a positive number of cells, as in square:32")
    return 2 if match[1] == "square" else 3, int(match[2])


def count_cells(dimension: int, n: int) -> int:
    return int(len(_SIMPLICES[dimension]) * n**dimension)


def unit_mesh(dimension: int, n: int) -> CleanMesh:
    def lattice(size: int) -> Array:
        return np.indices((size,) * dimension).reshape(dimension, -1)[::-1].T

    steps, strides = lattice(n + 1), (n + 1) ** np.arange(dimension)
    shapes = (lattice(2) @ strides)[_SIMPLICES[dimension]]
    cells = ((lattice(n) @ strides)[:, None, None] + shapes).reshape(-1, dimension + 1)

    on_wall = ((steps == 0) | (steps == n)).any(axis=1)
    outer = cells[on_wall[cells].sum(axis=1) >= dimension]
    sides = outer[:, FACETS[dimension, dimension + 1]].reshape(-1, dimension)
    walls = [(steps[sides, axis] == end).all(axis=1) for axis in range(dimension) for end in (0, n)]
    wall, side = np.nonzero(walls)
    boundaries = tuple(Group(number, None, (number,)) for number in range(1, len(walls) + 1))
    unmarked = np.zeros(len(cells), np.int32)
    return CleanMesh(steps / n, cells, unmarked, (), sides[side], wall + 1, boundaries)
