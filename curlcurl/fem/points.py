"""Fields as arrays of their values at the points of one quadrature rule."""

from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from .aliases import Expression, FunctionSpace, Mesh
from .quadrature import integral, point_element
from .spaces import shaped_space
from .values import assembled, own_cell_nodes, own_values, sampled, writable_values


class Points:
    """The points of a rule that integrates the square of a field of this degree.

    An array of values has the axes: this rank's own cells, their points, and the components, of
    which a scalar has one. It may be complex. A few compiled forms then serve every integrand.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.mesh, self.comm = mesh, mesh.comm
        self._element = point_element(mesh, 2 * degree + 2 * (not mesh.ufl_cell().is_simplex))
        self._spaces: dict[tuple[int, ...], FunctionSpace] = {}
        self._nodes = own_cell_nodes(self._space(()))

    @cached_property
    def weights(self) -> Array:
        """The volume that each point stands for, as cells x points."""
        return np.asarray(assembled(integral(fd.TestFunction(self._space(())), self.mesh)))[
            self._nodes
        ]

    @cached_property
    def volumes(self) -> Array:
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def positions(self) -> Array:
        return self.of(fd.SpatialCoordinate(self.mesh))

    def of(self, *parts: Expression) -> Array:
        """The values of a real field, or of a complex one from its real and imaginary parts."""
        real, *imaginary = (own_values(sampled(p, self._space(p.ufl_shape))) for p in parts)
        values = real + 1j * imaginary[0] if imaginary else real
        return np.asarray(values[self._nodes].reshape(*self._nodes.shape, *values.shape[1:] or [1]))

    def zeros(self, components: int) -> Array:
        return np.zeros((*self._nodes.shape, components))

    def field(self, values: Array) -> fd.Function:
        """Real values as a coefficient for forms, which then use this rule."""
        shape = () if values.shape[2:] == (1,) else values.shape[2:]
        field = fd.Function(self._space(shape))
        writable_values(field)[self._nodes] = values.reshape(*self._nodes.shape, *shape)
        return field

    def load(self, values: Array, test: Expression) -> Array:
        """The integrals of the values times a test function's expression, at this rank's nodes."""
        if np.iscomplexobj(values):
            return self.load(values.real, test) + 1j * self.load(values.imag, test)
        return assembled(integral(fd.inner(self.field(values), test), self.mesh))

    def products(self, first: Array, second: Array) -> Array:
        """The integral of first . second over each cell, with no complex conjugate."""
        return np.asarray((np.einsum("cpi,cpi->cp", first, second) * self.weights).sum(axis=1))

    def total(self, by_cell: Array) -> Array:
        """The sum over the cells of all ranks."""
        return np.asarray(self.comm.allreduce(by_cell.sum(axis=0)))

    def _space(self, shape: tuple[int, ...]) -> FunctionSpace:
        if shape not in self._spaces:
            self._spaces[shape] = shaped_space(self.mesh, self._element, shape)
        return self._spaces[shape]
