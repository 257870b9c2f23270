"""Poisson problems on a part of the mesh, which set a device up. No option reaches them."""

from typing import Any

import firedrake as fd

from ..errors import InputError
from ..physics import forms
from ..physics.quadrature import within
from ..physics.spaces import Array, Space
from . import assembly
from .multigrid import NodalSolver, algebraic
from .options import cholesky, unreachable_prefix

_FACTORISED_UP_TO = 100_000  # unknowns
_CG = {"ksp_type": "cg", "ksp_rtol": 1e-14, "ksp_atol": 0, "ksp_max_it": 2000}


class Poisson:
    """For the potentials `nodes` in the masked `cells`. `subject` names those in an error."""

    def __init__(self, nodes: Space, cells: Array, subject: str) -> None:
        self._nodes, self._cells, self._subject = nodes, cells, subject
        if nodes.size:
            matrix = assembly.matrix(nodes, within(cells, forms.laplacian(nodes.V)), cells=cells)
            small = nodes.size <= _FACTORISED_UP_TO
            options = cholesky(nodes.comm) if small else _CG | algebraic(nodes.comm)
            self._solver = NodalSolver(matrix, unreachable_prefix(), options)

    def potential(self, field: Any) -> Any:
        """The p for which field - grad p has no divergence, and crosses only the fixed boundary."""
        nodes = self._nodes
        if not nodes.size:
            return fd.Function(nodes.V)
        flux = fd.inner(field, fd.grad(fd.TestFunction(nodes.V))) * forms.mass_measure(nodes.V)
        load = nodes.vector(fd.assemble(within(self._cells, flux)))
        potential = load.duplicate()
        self._solver.apply(None, load, potential)
        if self._solver.ksp.getConvergedReason() < 0:
            raise InputError(f"a Poisson solve in {self._subject} failed: improve its cells")
        return nodes.function(potential)
