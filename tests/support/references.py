"""The exact discrete solution, by methods that share no code with curlcurl's solver."""

import firedrake as fd
import numpy as np
import scipy.linalg
from firedrake import curl, dx, grad, inner


def edge_element(mesh, degree):
    return fd.FunctionSpace(mesh, "N1curl" if mesh.ufl_cell().is_simplex else "RTCE", degree)


def relative_error(u, reference):
    return fd.norm(u - reference) / fd.norm(reference)


def mixed_solution(mesh, f, mu=1, degree=1, boundary="on_boundary"):
    """u and the discarded source, from a Lagrange multiplier. Only for a domain without holes."""
    W = edge_element(mesh, degree) * fd.FunctionSpace(mesh, "CG", degree)
    (u, p), (v, q) = fd.TrialFunctions(W), fd.TestFunctions(W)
    exact = dx if mesh.ufl_cell().is_simplex else dx(degree=2 * degree + 6)
    a = inner(curl(u), curl(v)) / mu * dx + (inner(grad(p), v) + inner(u, grad(q))) * exact
    w = fd.Function(W)
    fd.solve(
        a == inner(f, v) * dx,
        w,
        bcs=[fd.DirichletBC(W.sub(i), 0, boundary) for i in range(2)],
        solver_parameters={
            "mat_type": "aij",
            "ksp_type": "preonly",
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 200,
            "mat_mumps_icntl_10": -2,
        },
    )
    return w.subfunctions[0], grad(w.subfunctions[1])


def dense_solution(mesh, f, mu=1, degree=1, boundary="on_boundary"):
    """u, the discarded source and the null space's dimension, from all eigenvectors. One rank."""
    V = edge_element(mesh, degree)
    u, v = fd.TrialFunction(V), fd.TestFunction(V)
    fixed = fd.DirichletBC(V, 0, boundary).nodes if boundary else []
    free = np.setdiff1d(np.arange(V.dim()), fixed)
    exact = dx if mesh.ufl_cell().is_simplex else dx(degree=2 * degree + 6)
    A, B, unweighted = (
        fd.assemble(form).petscmat[:, :][np.ix_(free, free)]
        for form in (
            inner(curl(u), curl(v)) / mu * dx,
            inner(u, v) * exact,
            inner(curl(u), curl(v)) * dx,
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
