"""Arrays as constants in forms."""

import firedrake as fd
import numpy as np

from ..aliases import Array


def matrix_constant(matrix: Array) -> fd.Constant:
    """`fd.Constant` keeps an array's order in memory, and its kernels read that as row by row. So
    it would take a transposed view for the matrix itself."""
    return fd.Constant(np.ascontiguousarray(matrix))
