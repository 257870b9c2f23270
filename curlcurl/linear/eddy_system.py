"""The matrices of an eddy-current problem, (K + j omega S) u = b.

In the conductors u is split as a + G z, where the columns of G have no curl. K then acts on a
alone. Without that, its rounding would swamp omega S on those fields at a low frequency.
"""

from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
import scipy.sparse as sp
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly, forms, transfers
from ..fem.aliases import Form, FunctionSpace
from ..fem.quadrature import within
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space
from ..fem.values import assembled, by_cell
from ..timing import stage
from .operators import CurlCurl, DampedCurlCurl
from .system import CurlCurlSystem


class EddySystem(CurlCurlSystem):
    """Its stiffness is K + omega S, which preconditions it. A new operator may differ in omega.

    For a step in time, omega is the real rate s of K + s S.
    """

    operator: DampedCurlCurl

    def __init__(self, edges: Space, operator: DampedCurlCurl) -> None:
        super().__init__(edges, operator)
        self._static = CurlCurlSystem(edges, operator)
        self._conductors = operator.damping > 0
        self._sigma = by_cell(edges.V.mesh(), operator.damping)
        self.spaces = self._static.spaces
        self.null_spaces = DeRhamSequence(edges, off=self._conductors)
        self.conducting = DeRhamSequence(edges, on=self._conductors)
        self._conductances: dict[Space, PETSc.Mat] = {}

    @cached_property
    def gauged(self) -> Space:
        """The space of a. It has no gauge in a conductor, where that would put a and G z at a
        small angle, and slow the solve."""
        if self.edges.degree == 1:
            return self.edges
        return transfers.gauged_on_edges(self.edges, self.spaces.nodes, but=self._conductors)

    @cached_property
    def embedding(self) -> PETSc.Mat:
        return transfers.plain_embedding(self.spaces.lowest.edges, self.gauged)

    @property
    def undamped(self) -> CurlCurl:
        """The operator that K is the matrix of."""
        return self._static.operator

    @property
    def K(self) -> PETSc.Mat:
        """The curl-curl matrix on the gauged space, which holds a."""
        return self._static.stiffness(self.gauged)

    @cached_property
    def S(self) -> PETSc.Mat:
        """The mass matrix weighted by the damping, on the whole edge space."""
        return assembly.matrix(self.edges, self._damping_form, cells=self._conductors)

    @cached_property
    def _damping_form(self) -> Form:
        return within(self._conductors, forms.mass(self.edges.V, self._sigma))

    def damped_everywhere(self, u: fd.Function) -> Array:
        """S u at all of this rank's own nodes, for a field that need not be zero on the walls."""
        return assembled(fd.action(self._damping_form, u))

    def relinearise(self, undamped: CurlCurl) -> None:
        """Replace K."""
        self._static.operator, self.operator = undamped, replace(self.operator, **vars(undamped))

    def product(self, x: Array) -> Array:
        """(K + j omega S) x, for complex values of the free unknowns."""
        damped, total = self.S.createVecLeft(), np.zeros_like(x)
        for unit, part in ((1, x.real), (1j, x.imag)):
            self.S.mult(self.edges.as_vector(part), damped)
            total += unit * (super().product(part) + 1j * self.operator.omega * damped.array_r)
        return total

    @cached_property
    def E(self) -> PETSc.Mat:
        """The matrix that pads the unknowns of the gauged space with zeros, to all edges'."""
        return transfers.inclusion(self.gauged, self.edges)

    @cached_property
    def loops(self) -> list[PETSc.Vec]:
        """The domain's own harmonic fields, less gradients, that pass through a conductor."""
        return [loop for loop in self.spaces.loops() if (self.S * loop).norm()]

    @cached_property
    @stage("assemble")
    def G(self) -> PETSc.Mat:
        """The gradients of the conductors' potentials, and then on the last rank `loops`."""
        gradient = transfers.gradient(self.conducting.grounded, self.edges)
        if not self.loops:
            return gradient
        comm, (own, total) = self.edges.comm, self.conducting.grounded.sizes
        pointers, columns, values = gradient.getValuesCSR()
        rows = sp.csr_array((values, columns, pointers), shape=(len(pointers) - 1, total))
        more = sp.csr_array(np.column_stack([loop.array_r for loop in self.loops]))
        own += len(self.loops) * (comm.rank == comm.size - 1)
        sizes = self.edges.sizes, (own, total + len(self.loops))
        return assembly.from_scipy(sp.hstack([rows, more], "csr"), sizes, comm)

    @stage("assemble")
    def conductance(self, space: Space) -> PETSc.Mat:
        """S on the gauged space, or on the fields of degree 1 as that holds them."""
        if space not in self._conductances:
            gauged = self.gauged
            if space is gauged:
                self._conductances[space] = self.S.ptap(self.E)
            else:
                self._conductances[space] = self.conductance(gauged).ptap(self.embedding)
        return self._conductances[space]

    @stage("assemble")
    def stiffness(self, space: Space) -> PETSc.Mat:
        operator, matrix = self._assembled.get(space, (None, None))
        if operator is not self.operator:
            matrix = self._static.stiffness(space).copy(matrix, PETSc.Mat.Structure.SAME)
            matrix.axpy(self.operator.omega, self.conductance(space), PETSc.Mat.Structure.SUBSET)
            self._assembled[space] = self.operator, matrix
        return matrix

    def nodal_form(self, Q: FunctionSpace) -> Form:
        damping = fd.Constant(self.shift) + fd.Constant(self.operator.omega) * self._sigma
        return forms.laplacian(Q, self.operator.scalar) + forms.mass(Q, damping)

    @cached_property
    def B(self) -> PETSc.Mat:
        return self.mass_product

    @cached_property
    def metric(self) -> PETSc.Mat:
        sizes = tuple(2 * size for size in self.edges.sizes)
        return assembly.shell(sizes, _OnBothParts(self.mass_product), self.edges.comm)


def parts(x: PETSc.Vec) -> Array:
    """A view of a vector of complex pairs as two rows: the real parts and the imaginary."""
    return np.asarray(x.array_r.reshape(-1, 2).T)


class _OnBothParts:
    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix, (self._in, self._out) = matrix, matrix.createVecs()

    def mult(self, shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        for place, part in enumerate(parts(x)):
            self._in.array_w[:] = part
            self._matrix.mult(self._in, self._out)
            y.array_w[place::2] = self._out.array_r
