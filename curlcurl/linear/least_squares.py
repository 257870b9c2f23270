"""Fitting the gradient or the curl of a field to given values. No option reaches these solves."""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import transfers
from ..fem.points import Operator, Points
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space, lagrange_space
from ..fem.values import by_cell, from_values
from ..parallel import global_min
from .factors import PatchSolve, SingularFactor, sliver_cells
from .multigrid import Approximation, Cycle, EdgeCycles, NodalSolver, algebraic
from .operators import CurlCurl
from .options import cholesky, helper_ksp, own_errors_restored, unreachable_prefix
from .system import CurlCurlSystem

# The unknowns up to which a matrix in 3D is factorised.
_MOST_POTENTIALS, _MOST_VERTICES, _MOST_EDGES = 10_000, 60_000, 30_000
_CG = {"ksp_type": "cg", "ksp_norm_type": "natural", "ksp_rtol": 0, "ksp_max_it": 1000}


class Fit:
    """Finds the field x of a space whose derivative D x is nearest to a target, in the mean square.

    A solve that stops short only leaves a poorer fit, and callers measure what is left of it.
    """

    def __init__(
        self,
        points: Points,
        space: Space,
        derivative: Operator,
        matrix: PETSc.Mat,
        preconditioner: Approximation | None,
    ) -> None:
        self._points, self._space, self._derivative = points, space, derivative
        self._ksp = None
        if preconditioner is not None:
            self._ksp = helper_ksp(matrix, unreachable_prefix(), _CG, preconditioner)

    def solve(self, weighted_target: Array, error: float) -> Array:
        """x at this rank's own nodes. The target comes multiplied by the weight of the mean.

        `error` is how far D x may be from the best, in the weighted norm.
        """
        if np.iscomplexobj(weighted_target):
            parts = weighted_target.real, weighted_target.imag
            return self.solve(parts[0], error) + 1j * self.solve(parts[1], error)
        space, values = self._space, np.zeros(len(self._space.free))
        if self._ksp is None or not error:
            return values
        load = self._points.load(weighted_target, space.V, self._derivative)
        load = space.as_vector(load[space.free])
        x = load.duplicate()
        self._ksp.setTolerances(atol=error)
        with own_errors_restored():
            self._ksp.solve(load, x)
        values[space.free] = x.array_r
        return values

    def field(self, x: Array) -> Array:
        """The values at the points, from those at the nodes."""
        return self._points.of(*self._functions(x))

    def derived(self, x: Array) -> Array:
        """D x at the points."""
        return self._points.of(*map(self._derivative, self._functions(x)))

    def _functions(self, x: Array) -> list[fd.Function]:
        parts = (x.real, x.imag) if np.iscomplexobj(x) else (x,)
        return [from_values(self._space.V, part) for part in parts]


def nodal_fit(
    points: Points,
    lowest: DeRhamSequence,
    degree: int,
    weight: Array,
    derivative: Operator | None = None,
) -> Fit:
    """For the potentials of this degree that have the boundary condition of the sequence.

    The weight is a number or a matrix at each point. In 2D the derivative may be the curl.
    """
    mesh, prefix, derivative = points.mesh, unreachable_prefix(), derivative or points.model.grad
    nodes = lowest.ground(lagrange_space(mesh, degree, lowest.edges.boundary))

    def laplacian(space: Space) -> PETSc.Mat:
        return points.matrix(space, points.model.grad, weight)

    if not nodes.size:
        return Fit(points, nodes, derivative, None, None)
    matrix, vertices = laplacian(nodes), lowest.grounded
    if mesh.geometric_dimension == 2 or nodes.size <= _MOST_POTENTIALS or not vertices.size:
        factor = NodalSolver(matrix.copy(), prefix, cholesky(mesh.comm))
        return Fit(points, nodes, derivative, matrix, factor)
    options = cholesky(mesh.comm) if vertices.size <= _MOST_VERTICES else algebraic(mesh.comm)
    coarse = NodalSolver(laplacian(vertices), f"{prefix}coarse_", options)
    patches = []
    if (slivers := sliver_cells(mesh)) is not None:
        patches.append(PatchSolve(matrix, nodes.on(slivers).free[nodes.free], f"{prefix}sliver_"))
    cycle = Cycle(matrix, prefix, [transfers.plain_embedding(vertices, nodes)], coarse, (*patches,))
    return Fit(points, nodes, derivative, matrix, cycle)


def curl_fit(points: Points, edges: Space, cells: Array, weight: Array) -> Fit:
    """For the edge fields of a space that lives in the masked cells, with a weight for each."""
    coefficient, prefix = by_cell(points.mesh, weight), unreachable_prefix()
    operator = CurlCurl(coefficient, coefficient, global_min(points.comm, weight))
    system = CurlCurlSystem(edges, operator, cells)
    gauged = system.gauged
    if not gauged.size:
        return Fit(points, gauged, fd.curl, None, None)
    matrix = system.stiffness(gauged)
    is_small = gauged.size <= _MOST_EDGES
    solver = SingularFactor(matrix, prefix) if is_small else EdgeCycles(system, prefix).make()
    return Fit(points, gauged, fd.curl, matrix, solver)
