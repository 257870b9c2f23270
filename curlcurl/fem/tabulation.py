"""The values of UFL's expressions at points of a mesh's triangles or tetrahedra, by NumPy.

In a section, and at a few probes, making, loading and calling a compiled kernel takes far longer
than the arithmetic. Tests hold these values to Firedrake's.
"""

import operator
from collections.abc import Callable
from functools import cache, cached_property
from string import ascii_lowercase
from typing import Any

import firedrake as fd
import numpy as np
import scipy  # loads `special` when first used
import ufl
from finat.element_factory import create_element
from ufl import classes

from ..aliases import Array
from .aliases import Expression, Mesh
from .values import count_own_cells, own_cell_nodes, own_values, values_with_halo

# These act on each entry alike.
_FUNCTIONS: dict[type, Callable[..., Any]] = {
    classes.Sum: operator.add,
    classes.Product: operator.mul,
    classes.Division: operator.truediv,
    classes.Power: np.float_power,
    classes.Abs: np.abs,
    classes.Conj: np.conj,
    classes.Real: np.real,
    classes.Sqrt: np.sqrt,
    classes.Exp: np.exp,
    classes.Ln: np.log,
    classes.Sin: np.sin,
    classes.Cos: np.cos,
    classes.Tan: np.tan,
    classes.Sinh: np.sinh,
    classes.Cosh: np.cosh,
    classes.Tanh: np.tanh,
    classes.Asin: np.arcsin,
    classes.Acos: np.arccos,
    classes.Atan: np.arctan,
    classes.Atan2: np.arctan2,
    classes.Erf: lambda values: scipy.special.erf(values),
    classes.MinValue: np.minimum,
    classes.MaxValue: np.maximum,
    classes.LT: operator.lt,
    classes.LE: operator.le,
    classes.GT: operator.gt,
    classes.GE: operator.ge,
    classes.EQ: operator.eq,
    classes.NE: operator.ne,
    classes.Conditional: np.where,
}


class Tabulation:
    """At the same `reference` points of each own triangle, or at one in each of these `cells`.

    Within this file an array's axes are: the expression's shape, its free indices in their order,
    the cells and their points. Either of the last two may have the length 1.
    """

    def __init__(self, mesh: Mesh, reference: Array, cells: Array | None = None) -> None:
        self._mesh, self._reference, self._cells = mesh, reference, cells
        self._own_jets: dict[fd.FiniteElement, Array] = {}
        self.shape = (count_own_cells(mesh), len(reference)) if cells is None else (len(cells), 1)

    def of(self, expression: Expression, jet: int = 0) -> Array:
        """An array of cells x points x the expression's shape.

        A test function in it stands for one whose value (jet 0), or whose slope along the first or
        the second side of the reference cell (1 and 2), is 1, while the other two are 0.
        """
        expression, known = ufl.as_ufl(expression), dict[int, Array]()

        def evaluate(node: Expression) -> Array:
            if id(node) not in known:
                known[id(node)] = self._node(node, evaluate, jet)
            return known[id(node)]

        # As in a kernel, a branch that is not taken may be NaN.
        with np.errstate(all="ignore"):
            values = np.broadcast_to(evaluate(expression), expression.ufl_shape + self.shape)
        known.clear()
        return np.array(np.moveaxis(values, (-2, -1), (0, 1)), float, order="C")

    def jets(self, element: fd.FiniteElement) -> Array:
        """The basis: functions x (value, each reference slope) x any components x points."""
        if self._cells is None:
            return _shared_jets(element, self._reference.tobytes())
        if element not in self._own_jets:
            self._own_jets[element] = _jets(element, self._reference)
        return self._own_jets[element]

    @cached_property
    def jacobians(self) -> Array:
        """Entry i, j is the slope of the coordinate i along the reference cell's axis j."""
        return self._reference_slopes(self._mesh.coordinates)

    @cached_property
    def determinants(self) -> Array:
        return np.asarray((self.jacobians[:, 0] * self._adjugates[0]).sum(axis=0))

    def pulled(self, reference: Array) -> Array:
        """Vectors that map as gradients do. Their components are the last axis before the cells."""
        pairs = zip(np.moveaxis(reference, -3, 0), self._inverses, strict=True)
        return np.asarray(sum(component[..., None, :, :] * row for component, row in pairs))

    @cached_property
    def _inverses(self) -> Array:
        return np.asarray(self._adjugates / self.determinants)

    @cached_property
    def _adjugates(self) -> Array:
        if len(self.jacobians) == 2:
            (a, b), (c, d) = self.jacobians
            return np.array([[d, -b], [-c, a]])
        a, b, c = self.jacobians.swapaxes(0, 1)
        return np.array([np.cross(u, v, axis=0) for u, v in ((b, c), (c, a), (a, b))])

    @cached_property
    def _coordinates(self) -> Array:
        return self._values(self._mesh.coordinates)

    def _node(self, node: Expression, evaluate: Callable[[Expression], Array], jet: int) -> Array:
        if (function := _FUNCTIONS.get(type(node))) is not None:
            return np.asarray(
                function(*(_aligned(evaluate(e), e, node) for e in node.ufl_operands))
            )
        if isinstance(node, classes.Grad):
            (field,) = node.ufl_operands
            if isinstance(field, classes.Argument):
                return self.pulled(np.eye(3)[jet, 1:, None, None])
            return self.pulled(self._reference_slopes(field))
        if isinstance(node, classes.Curl):
            return self._curl(node.ufl_operands[0])
        if isinstance(node, classes.Terminal):
            return self._terminal(node, jet)
        return _of_tensors(node, evaluate)

    def _terminal(self, node: Expression, jet: int) -> Array:
        if isinstance(node, classes.Coefficient):
            return self._values(node)
        if isinstance(node, classes.SpatialCoordinate):
            return self._coordinates
        if isinstance(node, classes.Zero):
            return np.zeros((*node.ufl_shape, *node.ufl_index_dimensions, 1, 1))
        if isinstance(node, fd.Constant):
            return own_values(node).reshape(*node.ufl_shape, 1, 1)
        return np.full(
            (1, 1), jet == 0 if isinstance(node, classes.Argument) else float(node), float
        )

    def _values(self, field: fd.Function) -> Array:
        values = self._combined(field, 0)
        return self.pulled(values) if field.ufl_element().sobolev_space == ufl.HCurl else values

    def _reference_slopes(self, field: fd.Function) -> Array:
        jets = range(1, 1 + self._reference.shape[1])
        return np.stack([self._combined(field, jet) for jet in jets], axis=-3)

    def _curl(self, field: fd.Function) -> Array:
        """Of an edge field, by Piola's map."""
        slopes = self._reference_slopes(field)
        if len(slopes) == 2:
            return np.asarray((slopes[1, 0] - slopes[0, 1]) / self.determinants)
        reference = np.array([slopes[j, i] - slopes[i, j] for i, j in ((1, 2), (2, 0), (0, 1))])
        return np.asarray((self.jacobians * reference).sum(axis=1) / self.determinants)

    def _combined(self, field: fd.Function, jet: int) -> Array:
        """The sum of the field's nodal values times the basis, or times its reference slope."""
        element, nodes = field.ufl_element(), own_cell_nodes(field.function_space())
        element = (element.sub_elements or [element])[0]
        nodal = values_with_halo(field)[nodes if self._cells is None else nodes[self._cells]]
        nodal, table = np.moveaxis(nodal, (0, 1), (-2, -1)), self.jets(element)[:, jet]
        if self._cells is not None:
            return np.asarray(np.einsum("...cn,n...c->...c", nodal, table)[..., None])
        if element.degree() == bool(jet) and table.ndim == 2:
            table = table[:, :1]  # it is the same all over the cell
        return np.asarray(nodal @ np.moveaxis(table, 0, -2))


def reference_nodes(element: fd.FiniteElement) -> Array:
    """Those of a nodal element."""
    functionals = create_element(element).fiat_equivalent.dual_basis()
    return np.array([next(iter(functional.get_point_dict())) for functional in functionals])


def edge_basis(degree: int, reference: Array) -> tuple[Array, Array]:
    """The values and the curls of Nedelec's fields on a triangle, with those of its sides first."""
    jets = _jets(fd.FiniteElement("N1curl", ufl.triangle, degree), reference)
    return jets[:, 0], jets[:, 1, 1] - jets[:, 2, 0]


@cache
def _shared_jets(element: fd.FiniteElement, reference: bytes) -> Array:
    return _jets(element, np.frombuffer(reference).reshape(-1, 2))


def _jets(element: fd.FiniteElement, reference: Array) -> Array:
    # FIAT cannot tabulate at no points.
    places, dimension = np.pad(reference, ((0, 1), (0, 0))), reference.shape[1]
    tables = create_element(element).fiat_equivalent.tabulate(1, places)
    orders = np.eye(dimension + 1, dimension, -1, int).tolist()
    return np.stack([tables[tuple(order)] for order in orders], axis=1)[..., :-1]


def _aligned(values: Array, operand: Expression, node: Expression) -> Array:
    """With an axis for each free index of the node."""
    if operand.ufl_free_indices == node.ufl_free_indices:
        return values
    rank, indices = len(operand.ufl_shape), enumerate(node.ufl_free_indices)
    return np.expand_dims(
        values, [rank + n for n, i in indices if i not in operand.ufl_free_indices]
    )


def _of_tensors(node: Expression, evaluate: Callable[[Expression], Array]) -> Array:
    first, *others = node.ufl_operands
    free = list(first.ufl_free_indices)
    if isinstance(node, classes.ListTensor):
        return np.stack(np.broadcast_arrays(*map(evaluate, node.ufl_operands)))
    if isinstance(node, classes.Inner) and not node.ufl_free_indices:
        products = evaluate(first) * evaluate(others[0])
        return np.asarray(products.sum(axis=tuple(range(len(first.ufl_shape)))))
    if isinstance(node, classes.Transposed):
        return evaluate(first).swapaxes(0, 1)
    if isinstance(node, classes.IndexSum):
        axis = len(first.ufl_shape) + free.index(others[0][0].count())
        return np.asarray(evaluate(first).sum(axis=axis))
    if isinstance(node, classes.ComponentTensor):
        wanted = [index.count() for index in others[0]]
        return _rearranged(evaluate(first), free, [*wanted, *node.ufl_free_indices])
    if isinstance(node, classes.Indexed):
        picks = [int(i) if isinstance(i, classes.FixedIndex) else slice(None) for i in others[0]]
        running = [index.count() for index in others[0] if isinstance(index, classes.Index)]
        return _rearranged(evaluate(first)[*picks], running + free, list(node.ufl_free_indices))
    raise NotImplementedError(f"{type(node).__name__} cannot be tabulated")


def _rearranged(values: Array, indices: list[int], wanted: list[int]) -> Array:
    if indices == wanted:
        return values
    letters = dict(zip(set(indices), ascii_lowercase, strict=False))
    given, made = ("".join(letters[index] for index in each) for each in (indices, wanted))
    return np.asarray(np.einsum(f"{given}...->{made}...", values))
