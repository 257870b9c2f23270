"""The matrices of an eddy-current problem, (K + j omega S) u = b.

In the conductors u is split as a + G z, where the columns of G have no curl. K then acts on a
alone. Without that, its rounding would swamp omega S on those fields at a low frequency.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
import scipy.sparse as sp
from firedrake.petsc import PETSc

from ..physics import forms
from ..physics.coefficients import Conducting
from ..physics.quadrature import within
from ..physics.spaces import Array, Space, by_cell
from ..timing import stage
from . import assembly, transfers
from .sequence import Sequence
from .system import CurlCurlSystem


class EddySystem(CurlCurlSystem):
    """Its stiffness is K + omega S, which preconditions it. Only omega may change with `mu`."""

    mu: Conducting

    def __init__(self, edges: Space, mu: Conducting) -> None:
        super().__init__(edges, mu)
        self._static = CurlCurlSystem(edges, mu)
        self._conductors = mu.conductivity > 0
        self._sigma = by_cell(edges.V.mesh(), mu.conductivity)
        self.spaces = self._static.spaces
        self.null_spaces = Sequence(edges, off=self._conductors)
        self.conducting = Sequence(edges, on=self._conductors)
        self._conductances: dict[Space, Any] = {}

    @cached_property
    def gauged(self) -> Space:
        """A gauge in a conductor would put a and G z at a small angle, and slow the solve."""
        if self.edges.degree == 1:
            return self.edges
        return transfers.gauged_on_edges(self.edges, self.spaces.nodes, but=self._conductors)

    @cached_property
    def embedding(self) -> Any:
        return transfers.plain_embedding(self.spaces.lowest.edges, self.gauged)

    @property
    def K(self) -> Any:
        """On the gauged space, which holds a."""
        return self._static.stiffness(self.gauged)

    @cached_property
    def S(self) -> Any:
        """On the whole edge space."""
        form = within(self._conductors, forms.mass(self.edges.V, self._sigma))
        return assembly.matrix(self.edges, form, cells=self._conductors)

    @cached_property
    def E(self) -> Any:
        """Widens the gauged space to the whole."""
        return transfers.inclusion(self.gauged, self.edges)

    @cached_property
    def loops(self) -> list[Any]:
        """The domain's own harmonic fields, less gradients, that pass through a conductor."""
        return [loop for loop in self.spaces.loops() if (self.S * loop).norm()]

    @cached_property
    @stage("assemble")
    def G(self) -> Any:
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
    def conductance(self, space: Space) -> Any:
        """S on the gauged space, or on the fields of degree 1 as that holds them."""
        if space not in self._conductances:
            gauged = self.gauged
            if space is gauged:
                self._conductances[space] = self.S.ptap(self.E)
            else:
                self._conductances[space] = self.conductance(gauged).ptap(self.embedding)
        return self._conductances[space]

    @stage("assemble")
    def stiffness(self, space: Space) -> Any:
        mu, matrix = self._assembled.get(space, (None, None))
        if mu is not self.mu:
            matrix = self._static.stiffness(space).copy(matrix, PETSc.Mat.Structure.SAME)
            matrix.axpy(self.mu.omega, self.conductance(space), PETSc.Mat.Structure.SUBSET)
            self._assembled[space] = self.mu, matrix
        return matrix

    def nodal_form(self, Q: Any) -> Any:
        damping = fd.Constant(self.shift) + fd.Constant(self.mu.omega) * self._sigma
        return forms.laplacian(Q, self.mu.reluctivity) + forms.mass(Q, damping)

    @cached_property
    def B(self) -> Any:
        return self.mass_product

    @cached_property
    def metric(self) -> Any:
        sizes = tuple(2 * size for size in self.edges.sizes)
        return assembly.shell(sizes, _OnBothParts(self.mass_product), self.edges.comm)


def parts(x: Any) -> Array:
    """A view of a vector of complex pairs as two rows: the real parts and the imaginary."""
    return np.asarray(x.array_r.reshape(-1, 2).T)


class _OnBothParts:
    def __init__(self, matrix: Any) -> None:
        self._matrix, (self._in, self._out) = matrix, matrix.createVecs()

    def mult(self, shell: Any, x: Any, y: Any) -> None:
        for place, part in enumerate(parts(x)):
            self._in.array_w[:] = part
            self._matrix.mult(self._in, self._out)
            y.array_w[place::2] = self._out.array_r
