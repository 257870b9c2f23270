"""The matrices of a magnetostatic problem, each assembled when first needed."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..parallel import extent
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
        self.null_spaces = self.spaces
        self._assembled: dict[Space, tuple[Permeability, Any]] = {}

    def stiffness(self, space: Space) -> Any:
        """The curl-curl matrix of an edge space. A new mu overwrites the values of the same one."""
        mu, matrix = self._assembled.get(space, (None, None))
        if mu is not self.mu:
            matrix = assembly.matrix(space, forms.curl_curl(space.V, self.mu.tangent), matrix)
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
        return 1 / (self.mu.largest * self._diameter_squared)

    @cached_property
    def _diameter_squared(self) -> float:
        low, high = extent(self.edges.comm, self.edges.V.mesh().coordinates.dat.data_ro)
        return float(sum((high - low) ** 2))

    @property
    def gauged(self) -> Space:
        """The space of the multigrid's matrix."""
        return self.spaces.gauged

    @property
    def embedding(self) -> Any:
        """Of the fields of degree 1 in that."""
        return self.spaces.embedding

    @property
    def metric(self) -> Any:
        """The L2 product of the vectors that the solver takes and gives."""
        return self.mass_product

    def nodal_form(self, Q: Any) -> Any:
        """The operator's likeness on each component of a nodal field."""
        return forms.laplacian(Q, self.mu.reluctivity) + fd.Constant(self.shift) * forms.mass(Q)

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
