"""Fields as arrays of their values at the points of one quadrature rule, and their integrals."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from finat.element_factory import create_element
from firedrake.petsc import PETSc

from ..aliases import Array
from . import assembly, forms
from .aliases import Expression, FunctionSpace
from .basis import Basis
from .models import SpaceModel
from .quadrature import cell_integrals, integral, point_element
from .spaces import Space, shaped_space
from .tabulation import reference_nodes
from .values import assembled, own_cell_nodes, own_values, sampled, writable_values

# One of a model's A, B and grad.
Operator = Callable[[Expression], Expression]


class Points:
    """The points of a rule that integrates polynomials of this `order`.

    An array of values has the axes: this rank's own cells, their points, and the components, of
    which a scalar has one. It may be complex. A few compiled forms then serve every integrand.
    """

    def __init__(self, model: SpaceModel, order: int) -> None:
        self.model, self.mesh, self.comm = model, model.mesh, model.mesh.comm
        self._order, self._spaces = order, dict[tuple[int, ...], FunctionSpace]()

    @cached_property
    def weights(self) -> Array:
        """The volume that each point stands for, as cells x points."""
        volumes = assembled(integral(fd.TestFunction(self._space(())), self.mesh))
        return np.asarray(volumes[self._nodes])

    @cached_property
    def volumes(self) -> Array:
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def coordinates(self) -> Array:
        """In the mesh."""
        return self.of(fd.SpatialCoordinate(self.mesh))

    @cached_property
    def positions(self) -> Array:
        """In the device's space."""
        return self.model.embedded(self.coordinates)

    def of(self, *parts: Expression) -> Array:
        """The values of a real field, or of a complex one from its real and imaginary parts."""
        real, *imaginary = map(self._values, parts)
        values = real + 1j * imaginary[0] if imaginary else real
        return values if values.ndim > 2 else values[..., None]

    def rows(self, field: Expression) -> Array:
        """A real field's values, with one row, or one number, for each point of each cell."""
        return self._values(field).reshape(-1, *field.ufl_shape)

    def zeros(self, components: int) -> Array:
        return np.zeros((*self.weights.shape, components))

    def field(self, values: Array) -> Expression:
        """Real values as a coefficient for forms, which then use this rule."""
        shape = () if values.shape[2:] == (1,) else values.shape[2:]
        field = fd.Function(self._space(shape))
        writable_values(field)[self._nodes] = values.reshape(*self._nodes.shape, *shape)
        return field

    def load(self, values: Array, V: FunctionSpace, operator: Operator) -> Array:
        """The integrals of the values times the operator on V's functions, at this rank's nodes."""
        if np.iscomplexobj(values):
            return self.load(values.real, V, operator) + 1j * self.load(values.imag, V, operator)
        return self.field_load(self.field(values), V, operator)

    def field_load(self, field: Expression, V: FunctionSpace, operator: Operator) -> Array:
        """The same for a real field, by a rule that suits it."""
        return assembled(integral(fd.inner(field, operator(fd.TestFunction(V))), self.mesh))

    def matrix(self, space: Space, operator: Operator, coefficient: Array) -> PETSc.Mat:
        """That of the products of the operator's values, for a number or a matrix at each point."""
        trial, test = operator(fd.TrialFunction(space.V)), operator(fd.TestFunction(space.V))
        product = fd.inner(self.field(coefficient) * trial, test)
        return assembly.matrix(space, integral(product, self.mesh))

    def curls(self, V: FunctionSpace) -> Basis:
        """B of the model's space V."""
        is_3d = self.mesh.geometric_dimension == 3
        # Piola's map takes the curl from the reference cell.
        mapping = (ufl.Jacobian(self.mesh) if is_3d else 1) / ufl.JacobianDeterminant(self.mesh)
        maps = self._values(mapping).reshape(*self.weights.shape, *(mapping.ufl_shape or (1, 1)))
        return Basis(V, _reference_curls(V, self._element), maps, self.weights)

    def products(self, first: Array, second: Array) -> Array:
        """The integral of first . second over each cell, with no complex conjugate."""
        return np.asarray((np.einsum("cpi,cpi->cp", first, second) * self.weights).sum(axis=1))

    def total(self, by_cell: Array) -> Array:
        """The sum over the cells of all ranks."""
        return np.asarray(self.comm.allreduce(by_cell.sum(axis=0)))

    def integrals(self, density: Expression, only: Array | None = None) -> Array:
        """Over each of this rank's own cells, by a rule that suits it. Zero outside `only`."""
        return cell_integrals(density, self.mesh, only)

    def norm(self, parts: Sequence[Expression]) -> float:
        """The L2 norm of a field with these real and imaginary parts."""
        return math.hypot(*(forms.norm(part, self.mesh) for part in parts))

    def sampled(self, field: Expression, space: FunctionSpace) -> fd.Function:
        """The field at the nodes of a space in which each cell has its own."""
        return sampled(field, space)

    def _values(self, field: Expression) -> Array:
        return np.asarray(own_values(sampled(field, self._space(field.ufl_shape)))[self._nodes])

    @cached_property
    def _element(self) -> fd.FiniteElement:
        return point_element(self.mesh, self._order)

    @cached_property
    def _nodes(self) -> Array:
        return own_cell_nodes(self._space(()))

    def _space(self, shape: tuple[int, ...]) -> FunctionSpace:
        if shape not in self._spaces:
            self._spaces[shape] = shaped_space(self.mesh, self._element, shape)
        return self._spaces[shape]


def _reference_curls(V: FunctionSpace, element: fd.FiniteElement) -> Array:
    """As functions x points x components."""
    places = reference_nodes(element)
    tables = create_element(V.ufl_element()).fiat_equivalent.tabulate(1, places)
    dimension = places.shape[1]
    slopes = [tables[tuple(unit)] for unit in np.eye(dimension, dtype=int).tolist()]
    pairs = [(1, 2), (2, 0), (0, 1)] if dimension == 3 else [(0, 1)]
    return np.stack([slopes[i][:, j] - slopes[j][:, i] for i, j in pairs], axis=2)
