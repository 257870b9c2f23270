"""Poisson problems on a part of the mesh, which set a device up. No option reaches them."""

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..fem import assembly, forms
from ..fem.aliases import Expression
from ..fem.points import Points
from ..fem.quadrature import within
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from ..fem.values import own_values
from .eddy_blocks import Product
from .multigrid import NodalSolver, algebraic
from .options import cholesky, unreachable_prefix

_FACTORISED_UP_TO = 100_000  # unknowns
_CG = {"ksp_type": "cg", "ksp_rtol": 1e-14, "ksp_atol": 0, "ksp_max_it": 2000}


class Poisson:
    """div(weight grad p) = div(weight field), for the potentials `nodes` in the masked `cells`.

    `subject` names those cells in an error.
    """

    def __init__(self, nodes: Space, cells: Array, subject: str, weight: Expression = 1) -> None:
        self._nodes, self._cells, self._subject, self._weight = nodes, cells, subject, weight
        if nodes.size:
            form = within(cells, forms.laplacian(nodes.V, weight))
            matrix = assembly.matrix(nodes, form, cells=cells)
            small = nodes.size <= _FACTORISED_UP_TO
            options = cholesky(nodes.comm) if small else _CG | algebraic(nodes.comm)
            self._solver = NodalSolver(matrix, unreachable_prefix(), options)

    def potential(self, field: Expression, cells: Array | None = None) -> fd.Function:
        """The p for which weight (field - grad p) has no divergence, and crosses the cells'
        boundary only where p is fixed. The field may be given in other `cells` instead."""
        nodes, cells = self._nodes, self._cells if cells is None else cells
        if not nodes.size:
            return fd.Function(nodes.V)
        flux = self._weight * fd.inner(field, fd.grad(fd.TestFunction(nodes.V)))
        load = nodes.vector(fd.assemble(within(cells, flux * forms.mass_measure(nodes.V))))
        potential = load.duplicate()
        self._solver.apply(None, load, potential)
        if self._solver.ksp.getConvergedReason() < 0:
            raise InputError(f"a Poisson solve in {self._subject} failed: improve its cells")
        return nodes.function(potential)


def harmonic_extension(
    points: Points, nodes: Space, cells: Array, given: fd.Function, subject: str
) -> Array:
    """At the own nodes: the harmonic function in the masked cells that is `given` where fixed."""
    if not isinstance(points, SectionPoints):
        fall = Poisson(nodes, cells, subject).potential(fd.grad(given))
        return np.asarray(own_values(given) - own_values(fall))
    values, grad = own_values(given).copy(), points.model.grad
    if nodes.size:
        inside = cells[: len(points.volumes), None, None] + points.zeros(1)
        matrix = points.matrix(nodes, grad, inside)
        load = points.load(inside * points.of(grad(given)), nodes.V, grad)[nodes.free]
        solver = NodalSolver(matrix, unreachable_prefix(), cholesky(nodes.comm))
        values[nodes.free] -= Product.inverse(matrix, solver)(load)
    return values
