"""The alternatives to curlcurl, each set up as well as we know how. Each returns the field u."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
from firedrake import dx, grad, inner

import curlcurl
from curlcurl.case import Case
from curlcurl.fem import forms
from curlcurl.fem.adopting import domain_of
from curlcurl.fem.assembly import matrix
from curlcurl.fem.quadrature import integral
from curlcurl.fem.transfers import gradient
from curlcurl.linear.options import cholesky, defaults, helper_ksp
from curlcurl.linear.system import CurlCurlSystem
from curlcurl.physics.building import build_problem
from curlcurl.timing import stage

Method = Callable[[Any, Any], Any]


def ours(mesh: Any, f: Any) -> Any:
    solution = curlcurl.solve(mesh, f)
    if not solution.converged:
        raise RuntimeError(solution.reason)
    return solution.u


def _on_edges(solver: Callable[[CurlCurlSystem, Any], Any]) -> Method:
    def method(mesh: Any, f: Any) -> Any:
        problem = build_problem(Case(), domain_of(mesh))
        edges, system = (
            problem.space,
            CurlCurlSystem(problem.space, problem.materials.mu.operator()),
        )
        with stage("assemble"):
            load = edges.vector(fd.assemble(forms.load(edges.V, f)))
        with stage("solve"):
            return edges.function(solver(system, load))

    return method


def _factor(A: Any) -> Any:
    A.setOption(fd.PETSc.Mat.Option.SPD, True)
    return helper_ksp(A, "factor_", {"ksp_type": "preonly", **cholesky(A.getComm())})


def _shifted(system: CurlCurlSystem, shift: float) -> Any:
    shifted = system.A.copy()
    shifted.axpy(shift, system.B, fd.PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    return _factor(shifted)


def _applied(ksp: Any, b: Any) -> Any:
    x = b.duplicate()
    ksp.solve(b, x)
    return x


def _krylov(system: CurlCurlSystem, b: Any, precondition: Any, **options: Any) -> Any:
    class Shell:
        def apply(self, pc: Any, r: Any, z: Any) -> None:
            precondition(r, z)

    ksp = fd.PETSc.KSP().create(system.A.getComm())
    ksp.setOptionsPrefix("peer_")
    ksp.setPC(fd.PETSc.PC().createPython(Shell(), ksp.getComm()))
    ksp.setOperators(system.A)
    with defaults({"ksp_max_it": 50, **options}, "peer_"):
        ksp.setFromOptions()
    return _applied(ksp, b)


def paper_recipe(system: CurlCurlSystem, load: Any) -> Any:
    M = _shifted(system, 1.0)
    options = {"ksp_type": "minres", "ksp_minres_nutol": 0.1, "ksp_convergence_test": "skip"}
    x = _krylov(system, load, M.solve, **options)
    r = load - system.A * x
    lifted = _applied(M, r)
    return x - (r.dot(x) / r.dot(lifted)) * lifted


def minres_qlp(system: CurlCurlSystem, load: Any) -> Any:
    """A radius a little above the solution's norm is what makes QLP drop the null direction."""
    options = {"ksp_type": "minres", "ksp_minres_qlp": True, "ksp_minres_trancond": 1}
    M = _shifted(system, 20 * system.shift)
    return _krylov(system, load, M.solve, ksp_rtol=1e-12, ksp_minres_radius=1e3, **options)


def lsqr(system: CurlCurlSystem, load: Any) -> Any:
    """M B M on the normal equations gives the least L2 norm, but the residual stays Euclidean."""
    M = _shifted(system, 20 * system.shift)

    def precondition(r: Any, z: Any) -> None:
        M.solve(system.B * _applied(M, r), z)

    return _krylov(system, load, precondition, ksp_type="lsqr", ksp_rtol=1e-8, ksp_max_it=8)


def added_mass(system: CurlCurlSystem, load: Any) -> Any:
    return _applied(_shifted(system, 1e-3), load)


def projection(system: CurlCurlSystem, load: Any, refinements: int = 0) -> Any:
    """Project the source, run CG with the factor of A + s B, and project the solution.

    It is told of the annulus's hole, as a potential that is one on the inner wall.
    """
    edges, B = system.edges, system.B
    with stage("assemble"):
        G = gradient(system.spaces.nodes, edges)
        L = matrix(system.spaces.nodes, forms.laplacian(system.spaces.nodes.V))
        wall = _inner_wall_gradient(system)
    poisson, M = _factor(L), _shifted(system, 0.1 * system.shift)

    def gradient_part(b: Any) -> Any:
        charge = L.createVecLeft()
        G.multTranspose(b, charge)
        return G * _applied(poisson, charge)

    harmonic = None if wall is None else wall - gradient_part(B * wall)

    def curl_free_part(b: Any) -> Any:
        part = gradient_part(b)
        if harmonic is not None:
            part.axpy(harmonic.dot(b) / harmonic.dot(B * harmonic), harmonic)
        return part

    b = load - B * curl_free_part(load)
    x = _krylov(system, b, M.solve, ksp_type="cg", ksp_rtol=1e-8, ksp_norm_type="natural")
    for _ in range(refinements):
        residual = b - system.A * x
        x += _applied(M, residual - B * curl_free_part(residual))
        x -= curl_free_part(B * x)
    return x - curl_free_part(B * x)


def _inner_wall_gradient(system: CurlCurlSystem) -> Any:
    V = system.edges.V
    if V.mesh().comm.allreduce(int((V.mesh().coordinates.dat.data_ro < -0.5).sum())) == 0:
        return None
    potential = fd.Function(system.spaces.nodes.V)
    fd.DirichletBC(system.spaces.nodes.V, 1, 1).apply(potential)
    return system.edges.vector(fd.Function(V).interpolate(grad(potential)))


def mixed(mesh: Any, f: Any, refinements: int = 0) -> Any:
    """A Lagrange multiplier for the gauge, and MUMPS's symmetric indefinite factorisation."""
    with stage("mesh"):
        W = fd.FunctionSpace(mesh, "N1curl", 1) * fd.FunctionSpace(mesh, "CG", 1)
    with stage("assemble"):
        (u, p), (v, q) = fd.TrialFunctions(W), fd.TestFunctions(W)
        a = (inner(fd.curl(u), fd.curl(v)) + inner(grad(p), v) + inner(u, grad(q))) * dx
        bcs = [fd.DirichletBC(W.sub(i), 0, "on_boundary") for i in range(2)]
        A = fd.assemble(a, bcs=bcs, mat_type="aij").petscmat
        load = fd.assemble(integral(inner(f, v), mesh), bcs=bcs)
    with stage("solve"):
        options = {
            "ksp_type": "preonly",
            "pc_type": "cholesky",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 100,
            "mat_mumps_icntl_10": -refinements,
        }
        A.setOption(fd.PETSc.Mat.Option.SYMMETRIC, True)
        w = fd.Function(W)
        with load.dat.vec_ro as b, w.dat.vec_wo as x:
            helper_ksp(A, "mixed_", options).solve(b, x)
    return w.subfunctions[0]


def reference(mesh: Any, f: Any, has_hole: bool) -> Any:
    """The exact discrete solution. The mixed form is singular on a domain with a hole."""
    if has_hole:
        return _on_edges(lambda system, b: projection(system, b, refinements=4))(mesh, f)
    return mixed(mesh, f, refinements=2)


METHODS: dict[str, Method] = {
    "curlcurl": ours,
    "projection": _on_edges(projection),
    "mixed": mixed,
    "paper": _on_edges(paper_recipe),
    "qlp": _on_edges(minres_qlp),
    "lsqr": _on_edges(lsqr),
    "mass": _on_edges(added_mass),
}
