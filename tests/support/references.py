"""The exact discrete solution, by methods that share no code with curlcurl's solver."""

import firedrake as fd
import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from firedrake import curl, dx, grad, inner


def edge_element(mesh, degree):
    return fd.FunctionSpace(mesh, "N1curl" if mesh.ufl_cell().is_simplex else "RTCE", degree)


def relative_error(u, reference):
    # One form serves for both norms.
    difference, size = (fd.norm(fd.Constant(share) * u - reference) for share in (1, 0))
    return difference / size


def mixed_solution(mesh, f, mu=1, degree=1, boundary="on_boundary"):
    """u and the discarded source, from a Lagrange multiplier. Only for a domain without holes."""
    V, Q = edge_element(mesh, degree), fd.FunctionSpace(mesh, "CG", degree)
    u, v, p = fd.TrialFunction(V), fd.TestFunction(V), fd.TrialFunction(Q)
    exact = dx if mesh.ufl_cell().is_simplex else dx(degree=2 * degree + 6)
    edges, nodes = _free(V, boundary), _free(Q, boundary)
    A = _matrix(inner(curl(u), curl(v)) / mu * dx)[edges][:, edges]
    G = _matrix(inner(grad(p), v) * exact)[edges][:, nodes]
    system = scipy.sparse.block_array([[A, G], [G.T, None]], format="csc")
    load = np.pad(fd.assemble(inner(f, v) * dx).dat.data_ro[edges], (0, len(nodes)))
    factors, x = scipy.sparse.linalg.splu(system), np.zeros_like(load)
    for _ in range(3):
        x += factors.solve(load - system @ x)
    solution, multiplier = fd.Function(V), fd.Function(Q)
    solution.dat.data[edges], multiplier.dat.data[nodes] = np.split(x, [len(edges)])
    return solution, grad(multiplier)


def dense_solution(mesh, f, mu=1, degree=1, boundary="on_boundary"):
    """u, the discarded source and the null space's dimension, from all eigenvectors. One rank."""
    V = edge_element(mesh, degree)
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    free = _free(V, boundary)
    exact = dx if mesh.ufl_cell().is_simplex else dx(degree=2 * degree + 6)
    ones = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).assign(1)
    A, B, unweighted = (
        _matrix(form)[free][:, free].toarray()
        for form in (
            inner(curl(u), curl(v)) / mu * dx,
            inner(u, v) * exact,
            inner(curl(u), curl(v)) / ones * dx,
        )
    )
    b = fd.assemble(inner(f, v) * dx).dat.data_ro[free]
    # The null space does not depend on mu, and stands out more clearly without it.
    values, vectors = scipy.linalg.eigh(unweighted, B)
    null, rest = vectors[:, values < 1e-10 * values[-1]], vectors[:, values >= 1e-10 * values[-1]]
    solution, discarded = fd.Function(V), fd.Function(V)
    solution.dat.data[free] = rest @ np.linalg.solve(rest.T @ A @ rest, rest.T @ b)
    discarded.dat.data[free] = null @ (null.T @ b)
    return solution, discarded, null.shape[1]


def _free(space, boundary):
    fixed = fd.DirichletBC(space, 0, boundary).nodes if boundary else []
    return np.setdiff1d(np.arange(space.dim()), fixed)


def _matrix(form):
    matrix = fd.assemble(form).petscmat
    return scipy.sparse.csr_array(matrix.getValuesCSR()[::-1], shape=matrix.getSize())
