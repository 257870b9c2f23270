"""The physics: find u, with u x n = 0 on part of the boundary, such that for all such v

    (curl u / mu, curl v) = (f, v).

u is the magnetic vector potential, B = curl u, and H = B / mu. In 2D, B and H are scalars.
"""

from typing import Any

import firedrake as fd
from firedrake import curl, dx, grad, inner

from .quadrature import integral, measure

Expression = Any
Form = Any


def curl_curl(V: Any, reluctivity: Expression) -> Form:
    """The reluctivity is a scalar, or in 3D a matrix."""
    trial, test = curl(fd.TrialFunction(V)), curl(fd.TestFunction(V))
    if getattr(reluctivity, "ufl_shape", ()):
        return integral(inner(reluctivity * trial, test), V.mesh())
    return integral(reluctivity * inner(trial, test), V.mesh())


def mass(V: Any, coefficient: Expression = 1) -> Form:
    return coefficient * inner(fd.TrialFunction(V), fd.TestFunction(V)) * mass_measure(V)


def laplacian(Q: Any, coefficient: Expression = 1) -> Form:
    """With coefficient 1, the mass matrix of the gradients."""
    gradients = inner(grad(fd.TrialFunction(Q)), grad(fd.TestFunction(Q)))
    return coefficient * gradients * mass_measure(Q)


def load(V: Any, f: Expression) -> Form:
    return integral(inner(f, fd.TestFunction(V)), V.mesh())


def curl_load(V: Any, H: Expression) -> Form:
    """The load of the current curl H, which needs no derivative of H."""
    return integral(inner(H, curl(fd.TestFunction(V))), V.mesh())


def energy_density(B: Expression, reluctivity: Expression) -> Expression:
    return reluctivity * inner(B, B) / 2


def maxwell_stress(B: Expression, reluctivity: Expression) -> Expression:
    return reluctivity * (fd.outer(B, B) - inner(B, B) / 2 * fd.Identity(3))


def norm(field: Expression, mesh: Any) -> float:
    """The L2 norm."""
    return float(fd.assemble(integral(inner(field, field), mesh)) ** 0.5)


def paper_field(mesh: Any) -> Expression:
    """The exact solution of the paper's experiment."""
    x, y = fd.SpatialCoordinate(mesh)
    return fd.perp(grad(fd.cos(2 * fd.pi * x) * fd.cos(2 * fd.pi * y)))


def mass_measure(space: Any) -> Any:
    """Where no rule is exact, edge and nodal spaces must share one, or G^T B G is not L."""
    mesh = space.mesh()
    if mesh.is_piecewise_linear_simplex_domain():
        return dx
    # A curved simplex is nearly straight, while a quadrilateral may be far from a parallelogram.
    return measure(
        mesh, 2 * space.ufl_element().degree() + (2 if mesh.ufl_cell().is_simplex else 6)
    )
