"""The forms that the solvers assemble, for any coefficients."""

import firedrake as fd
import ufl
from firedrake import curl, dx, grad, inner

from .aliases import Expression, Form, FunctionSpace, Mesh
from .quadrature import integral, measure


def curl_curl(V: FunctionSpace, coefficient: Expression) -> Form:
    """(a curl u, curl v), where the coefficient a is a scalar, or in 3D a matrix."""
    trial, test = curl(fd.TrialFunction(V)), curl(fd.TestFunction(V))
    if getattr(coefficient, "ufl_shape", ()):
        return integral(inner(coefficient * trial, test), V.mesh())
    return integral(coefficient * inner(trial, test), V.mesh())


def mass(V: FunctionSpace, coefficient: Expression = 1) -> Form:
    """The bilinear form of the integral of a u . v."""
    return coefficient * inner(fd.TrialFunction(V), fd.TestFunction(V)) * mass_measure(V)


def laplacian(Q: FunctionSpace, coefficient: Expression = 1) -> Form:
    """(a grad p, grad q). With a = 1 it is the mass matrix of the gradients."""
    gradients = inner(grad(fd.TrialFunction(Q)), grad(fd.TestFunction(Q)))
    return coefficient * gradients * mass_measure(Q)


def load(V: FunctionSpace, f: Expression) -> Form:
    """The linear form of the integral of f . v."""
    return integral(inner(f, fd.TestFunction(V)), V.mesh())


def norm(field: Expression, mesh: Mesh) -> float:
    """The L2 norm."""
    return float(fd.assemble(integral(inner(field, field), mesh)) ** 0.5)


def mass_measure(space: FunctionSpace) -> ufl.Measure:
    """The quadrature of `mass` and `laplacian`.

    Where no rule is exact they must share one, or the Laplacian is not the gradients' mass matrix.
    """
    mesh = space.mesh()
    if mesh.is_piecewise_linear_simplex_domain():
        return dx
    # A curved simplex is nearly straight, while a quadrilateral may be far from a parallelogram.
    beyond_straight = 2 if mesh.ufl_cell().is_simplex else 6
    return measure(mesh, 2 * space.ufl_element().degree() + beyond_straight)
