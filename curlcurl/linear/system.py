"""The matrices of a curl-curl problem, each assembled when first needed."""

from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly, forms
from ..fem.aliases import Form, FunctionSpace
from ..fem.cells import box_of
from ..fem.quadrature import within
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space
from ..fem.values import assembled
from .operators import CurlCurl

_EPS = float(np.finfo(float).eps)
# Raising the diagonal by this share outweighs the rounding of a row of A.
_FIRMING = 100 * _EPS


class CurlCurlSystem:
    """A u = b on the free unknowns, with B the mass matrix. The operator may be replaced.

    If the free unknowns live in a part of the mesh, a mask of its `cells` saves time.
    """

    def __init__(self, edges: Space, operator: CurlCurl, cells: Array | None = None) -> None:
        self._cells = cells
        self.edges, self.operator, self.spaces = edges, operator, DeRhamSequence(edges)
        self.null_spaces = self.spaces
        self._assembled: dict[Space, tuple[CurlCurl, PETSc.Mat]] = {}

    def stiffness(self, space: Space) -> PETSc.Mat:
        """The curl-curl matrix of an edge space. A new operator overwrites the same matrix."""
        operator, matrix = self._assembled.get(space, (None, None))
        if operator is not self.operator:
            form = forms.curl_curl(space.V, self.operator.coefficient)
            form = form if self._cells is None else within(self._cells, form)
            matrix = assembly.matrix(space, form, matrix, self._cells)
            self._assembled[space] = self.operator, matrix
        return matrix

    def product(self, x: Array) -> Array:
        """A x, with no matrix."""
        edges, stiffness = self.edges, forms.curl_curl(self.edges.V, self.operator.coefficient)
        image = assembled(fd.action(stiffness, edges.function(edges.as_vector(x))))
        return np.asarray(image[edges.free])

    @property
    def A(self) -> PETSc.Mat:
        return self.stiffness(self.edges)

    @cached_property
    def B(self) -> PETSc.Mat:
        return assembly.matrix(self.edges, forms.mass(self.edges.V), self.A.duplicate())

    @cached_property
    def mass_product(self) -> PETSc.Mat:
        """B as an operator alone, for the routes that need only a few products with it."""
        return assembly.operator(self.edges, forms.mass(self.edges.V))

    @property
    def shift(self) -> float:
        """s in A + s B: a little below the least nonzero eigenvalue, which makes MINRES quick."""
        return self.operator.least / self._diameter_squared

    @cached_property
    def _diameter_squared(self) -> float:
        low, high = box_of(self.edges.V.mesh())
        return float(sum((high - low) ** 2))

    @property
    def gauged(self) -> Space:
        """The space of the multigrid's matrix."""
        return self.spaces.gauged

    @property
    def embedding(self) -> PETSc.Mat:
        """The matrix that takes the fields of degree 1 into the gauged space."""
        return self.spaces.embedding

    @property
    def metric(self) -> PETSc.Mat:
        """The L2 product of the vectors that the solver takes and gives."""
        return self.mass_product

    def nodal_form(self, Q: FunctionSpace) -> Form:
        """The operator's likeness on each component of a nodal field."""
        return forms.laplacian(Q, self.operator.scalar) + fd.Constant(self.shift) * forms.mass(Q)

    @property
    def rounding_in_null_space(self) -> float:
        """The rounding in A, in the worst cell, relative to s B: all there is on the null space."""
        return float(_EPS * (self.A.getDiagonal() / self.B.getDiagonal()).max()[1] / self.shift)

    def shifted(self, firm: bool, into: PETSc.Mat | None = None) -> PETSc.Mat:
        """A + s B. `firm` keeps it definite where s B is lost in the rounding of A, at the price
        of its metric on the null space, which must then be projected out."""
        same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
        matrix = self.A.copy(into, same)
        matrix.axpy(self.shift, self.B, same)
        if firm:
            matrix.setDiagonal(matrix.getDiagonal() * (1 + _FIRMING))
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        return matrix
