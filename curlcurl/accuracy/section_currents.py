"""In a section: a field T in its plane whose curl is a given current, found cell by cell.

Edge fields of degree 1 carry each cell's amperes. What is left adds up to nothing in each cell, so
fields that vanish on the cell's sides can carry it. T x n is zero on the walls that are not in pec.
"""

from functools import cache

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from ..fem.tabulation import edge_basis
from ..linear.eddy_blocks import Product
from ..linear.factors import SingularFactor
from ..linear.options import unreachable_prefix
from .currents import Current

_FIRMING = 1e-13  # with no wall in pec the cells' Laplacian is singular


class SectionPotentials:
    """`edges` are the fields of degree 1, and T has this `degree`.

    The curl is the polynomial nearest to the current in each cell, and has the same amperes.
    """

    def __init__(self, points: SectionPoints, edges: Space, degree: int) -> None:
        self._points, self._edges = points, edges
        self._tables = _tables(
            points.reference.tobytes(), points.reference_weights.tobytes(), degree
        )
        count, circulations = len(points.volumes), self._tables[0]
        values = np.tile(circulations, (count, 1))
        rows = assembly.compressed(edges.numbers[edges.cells[:count]], values, edges.size)
        sizes = (count, points.comm.allreduce(count)), edges.sizes
        to_edges = assembly.from_scipy(rows, sizes, points.comm).transpose(PETSc.Mat())
        laplacian = to_edges.transposeMatMult(to_edges)
        self._to_edges, self._laplacian = Product.of(to_edges), Product.of(laplacian)
        factor = SingularFactor(laplacian, unreachable_prefix(), _FIRMING)
        self._solve = Product.inverse(laplacian, factor)

    def fit(self, J: Array, tolerance: float) -> Current:
        if np.iscomplexobj(J):
            real, imaginary = self.fit(J.real, tolerance), self.fit(J.imag, tolerance)
            return Current(real.T + 1j * imaginary.T, real.J + 1j * imaginary.J)
        points, edges, (_, to_bubbles, to_curls) = self._points, self._edges, self._tables
        model, tabulation = points.model, points.tabulation
        to_reference = model.handedness * tabulation.determinants
        curls = J @ model.across * to_reference
        amperes = curls @ points.reference_weights
        levels = self._solve(amperes)
        levels += self._solve(amperes - self._laplacian(levels))
        T = points.of(edges.function(edges.as_vector(self._to_edges(levels))))
        T += np.moveaxis(tabulation.pulled(curls @ to_bubbles), 0, 2)
        fitted = curls @ to_curls / to_reference
        return Current(model.embedded(T), fitted[..., None] * model.across)


@cache
def _tables(reference: bytes, rule: bytes, degree: int) -> tuple[Array, Array, Array]:
    """On the reference cell: the circulation of each field of degree 1, and the matrices from a
    curl at the points to each component of the inner field that has it, and to its own fit."""
    places, weights = np.frombuffer(reference).reshape(-1, 2), np.frombuffer(rule)
    circulations = edge_basis(1, places)[1] @ weights
    values, curls = (each[3 * degree :] for each in edge_basis(degree, places))
    roots = np.sqrt(weights)
    shares = roots[:, None] * np.linalg.pinv(curls * roots, 1e-10)
    means = np.outer(weights, np.ones(len(weights))) / weights.sum()
    return circulations, shares @ values.swapaxes(0, 1), shares @ curls + means
