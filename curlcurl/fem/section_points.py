"""`Points` for a section, where one rule serves all integrals, and no kernel is compiled."""

from collections.abc import Sequence
from functools import cache, cached_property

import firedrake as fd
import numpy as np
from FIAT import create_quadrature, ufc_simplex
from firedrake.petsc import PETSc

from ..aliases import Array
from .aliases import Expression, FunctionSpace
from .assembly import CellSum
from .basis import Basis
from .models import Section
from .points import Operator, Points
from .spaces import Space
from .tabulation import Tabulation, reference_nodes
from .values import own_cell_nodes, writable_values


class SectionPoints(Points):
    """`field` leaves values as they are, and the other methods take them for an expression.

    Attributes:
        reference, reference_weights: The rule on the reference triangle.
    """

    model: Section

    def __init__(self, model: Section, order: int) -> None:
        super().__init__(model, order)
        self.reference, self.reference_weights = _rule(order)
        self.tabulation = Tabulation(self.mesh, self.reference)
        self._maps: dict[Operator, tuple[Array, Array]] = {}
        self._bases: dict[tuple[fd.FiniteElement, Operator], Basis] = {}
        self._at_nodes: dict[fd.FiniteElement, Tabulation] = {}

    @cached_property
    def areas(self) -> Array:
        """The area of the section that each point stands for."""
        return np.asarray(abs(self.tabulation.determinants) * self.reference_weights)

    @cached_property
    def lengths(self) -> Array:
        return self.model.lengths(self.coordinates)

    @cached_property
    def weights(self) -> Array:
        return np.asarray(self.areas * self.lengths)

    def field(self, values: Array) -> Array:
        return values

    def basis(self, V: FunctionSpace, operator: Operator) -> Basis:
        """For a space of scalars."""
        if operator not in self._maps:
            test = operator(fd.TestFunction(V))
            maps = np.stack([self.tabulation.of(test, jet) for jet in range(3)], axis=-1)
            used = np.flatnonzero(self.comm.allreduce(1 * maps.any(axis=(0, 1, 2))))
            self._maps[operator] = np.ascontiguousarray(maps[..., used]), used
        if (key := (V.ufl_element(), operator)) not in self._bases:
            maps, used = self._maps[operator]
            table = self.tabulation.jets(V.ufl_element())[:, used].swapaxes(1, 2)
            self._bases[key] = Basis(V, table, maps, self.weights)
        return self._bases[key]

    def field_load(self, field: Expression, V: FunctionSpace, operator: Operator) -> Array:
        return self.basis(V, operator).load(self.of(field))

    def matrix(self, space: Space, operator: Operator, coefficient: Array) -> PETSc.Mat:
        matrices = self.basis(space.V, operator).cell_matrices(coefficient)
        return CellSum(space).matrix(matrices)

    def curls(self, V: FunctionSpace) -> Basis:
        return self.basis(V, self.model.B)

    def integrals(self, density: Expression, only: Array | None = None) -> Array:
        integrals = (self._values(density) * self.weights).sum(axis=1)
        return integrals if only is None else np.where(only[: len(integrals)], integrals, 0)

    def norm(self, parts: Sequence[Expression]) -> float:
        values = self.of(*parts)
        return float(self.total(self.products(values, values.conj()).real) ** 0.5)

    def sampled(self, field: Expression, space: FunctionSpace) -> fd.Function:
        element = (space.ufl_element().sub_elements or [space.ufl_element()])[0]
        if element not in self._at_nodes:
            self._at_nodes[element] = Tabulation(self.mesh, reference_nodes(element))
        samples = fd.Function(space)
        writable_values(samples)[own_cell_nodes(space)] = self._at_nodes[element].of(field)
        return samples

    def _values(self, field: Expression) -> Array:
        return field if isinstance(field, np.ndarray) else self.tabulation.of(field)


@cache
def _rule(order: int) -> tuple[Array, Array]:
    """FIAT's rules for triangles are symmetric, so no result depends on the mesh's numbering."""
    rule = create_quadrature(ufc_simplex(2), order)
    return np.array(rule.get_points()), np.array(rule.get_weights())
