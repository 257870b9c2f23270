"""The matrices of a magnetostatic problem, each assembled when first needed."""

from functools import cached_property
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ..parallel import global_max, global_min
from ..physics import forms
from ..physics.coefficients import Permeability
from ..physics.spaces import Space
from . import assembly
from .sequence import Sequence

_EPS = float(np.finfo(float).eps)
# Raising the diagonal by this share outweighs the rounding of a row of A.
_FIRMING = 100 * _EPS


class CurlCurlSystem:
    """A u = b on the free unknowns, with B the mass matrix. `mu` may be replaced at any time."""

    def __init__(self, edges: Space, mu: Permeability) -> None:
        self.edges, self.mu, self.spaces = edges, mu, Sequence(edges)
        self._assembled: dict[Space, tuple[Permeability, Any]] = {}

    def stiffness(self, space: Space) -> Any:
        """The curl-curl matrix of an edge space. A new mu overwrites the values of the same one."""
        mu, matrix = self._assembled.get(space, (None, None))
        if mu is not self.mu:
            matrix = assembly.matrix(space, forms.curl_curl(space.V, self.mu.reluctivity), matrix)
            self._assembled[space] = self.mu, matrix
        return matrix

    @property
    def A(self) -> Any:
        return self.stiffness(self.edges)

    @cached_property
    def B(self) -> Any:
        return assembly.matrix(self.edges, forms.mass(self.edges.V), self.A.duplicate())

    @cached_property
    def mass_product(self) -> Any:
        """B as an operator alone, for the routes that need only a few products with it."""
        return assembly.operator(self.edges, forms.mass(self.edges.V))

    @property
    def shift(self) -> float:
        """s in A + s B: a little below the least nonzero eigenvalue, which makes MINRES quick."""
        comm, points = self.edges.comm, self.edges.V.mesh().coordinates.dat.data_ro.T
        diameter_squared = sum((global_max(comm, x) - global_min(comm, x)) ** 2 for x in points)
        return 1 / (self.mu.largest * diameter_squared)

    @property
    def rounding_in_null_space(self) -> float:
        """The rounding in A, in the worst cell, relative to s B: all there is on the null space."""
        return float(_EPS * (self.A.getDiagonal() / self.B.getDiagonal()).max()[1] / self.shift)

    def shifted(self, firm: bool, into: Any = None) -> Any:
        """A + s B. `firm` keeps it definite where s B is lost in the rounding of A, at the price
        of its metric on the null space, which must then be projected out."""
        same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
        matrix = self.A.copy(into, same)
        matrix.axpy(self.shift, self.B, same)
        if firm:
            matrix.setDiagonal(matrix.getDiagonal() * (1 + _FIRMING))
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        return matrix
