"""The physics: find u, with u x n = 0 on part of the boundary, such that for all such v

    (curl u / mu, curl v) = (f, v).

u is the magnetic vector potential, B = curl u, and H = B / mu. In 2D, B and H are scalars.
"""

import firedrake as fd
from firedrake import grad, inner

from ..fem.aliases import Expression, Mesh


def energy_density(B: Expression, reluctivity: Expression) -> Expression:
    """B . H / 2, in a linear material."""
    return reluctivity * inner(B, B) / 2


def paper_field(mesh: Mesh) -> Expression:
    """The exact solution of the paper's experiment."""
    x, y = fd.SpatialCoordinate(mesh)
    return fd.perp(grad(fd.cos(2 * fd.pi * x) * fd.cos(2 * fd.pi * y)))
