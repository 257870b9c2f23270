"""The paper's noise: U(-1, 1) on each edge of the unit square's mesh, projected onto null(A)."""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.spaces import Space, nodal_space
from ..fem.transfers import gradient
from ..linear.options import cholesky, helper_ksp


def null_space_noise(edges: Space, n: int, seed: int) -> PETSc.Vec:
    """Noise after its Euclidean projection onto null(A), which here is the range of G."""
    G = gradient(nodal_space(edges), edges)
    options = {"ksp_type": "preonly", **cholesky(edges.comm)}
    normal_equations = helper_ksp(G.transposeMatMult(G), "noise_", options)
    potential, load, noise = G.createVecRight(), G.createVecRight(), G.createVecLeft()
    G.multTranspose(_uniform_by_edge(edges, n, seed), load)
    normal_equations.solve(load, potential)
    G.mult(potential, noise)
    return noise


def _uniform_by_edge(edges: Space, n: int, seed: int) -> PETSc.Vec:
    """U(-1, 1) on each edge, drawn by its position and signed by its direction, since the
    numbering and the orientation of the edges both change with the number of ranks."""
    x, y = fd.SpatialCoordinate(edges.V.mesh())
    one = fd.Constant(1)

    def along_edges(*components: Expression) -> Array:
        field = fd.Function(edges.V).interpolate(fd.as_vector(components))
        return edges.vector(field).array_r.copy()

    tangent = along_edges(one, 0) + 1j * along_edges(0, one)
    moments = along_edges(x, y) + 1j * along_edges(-y, x)
    # For an edge t with midpoint m, these moments are conj(m) t.
    midpoint = (moments / tangent).conj()
    column, row = (np.rint(2 * n * part).astype(int) for part in (midpoint.real, midpoint.imag))
    draws = np.random.default_rng(seed).uniform(-1, 1, (2 * n + 1, 2 * n + 1))
    values = edges.vector(fd.Function(edges.V))
    values.array_w[:] = draws[row, column] * np.sign(2 * tangent.real + tangent.imag)
    return values
