"""Solving curl(curl(u) / mu) = f in the L2 sense."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from warnings import warn

import firedrake as fd
import numpy as np

from ..case.settings import MAX_DEGREE, method_setting, whole
from ..errors import InputError
from ..linear.choice import choose_method
from ..linear.methods import Field, Solver
from ..linear.options import defaults
from ..linear.system import CurlCurlSystem
from ..meshes.domain import Domain, domain_of, load_mesh
from ..parallel import global_max
from ..physics import coefficients, forms
from ..physics.spaces import edge_space
from ..timing import Stopwatch
from .history import History, Row

log = logging.getLogger(__name__)

_LARGE_DISCARD = 0.1
# Up to here the nutol ratio and the errors are recorded, at two more solves for each step.
_DETAILED_HISTORY_DOFS = 200_000


@dataclass(frozen=True)
class Solution:
    """Trust the fields only if `converged`.

    Attributes:
        u: The solution of least L2 norm, a Firedrake Function.
        B, H: curl u and curl u / mu, as UFL expressions. In 2D they are scalars.
        discarded_source: The curl-free part of f, which no field can produce, as a Function.
        converged: Whether the estimated error is within the accuracy promised.
        reason: Why the solve ended, as a sentence.
        method: The one that gave the result: "direct", "tree", "multigrid" or "custom".
        error_estimate: Of u against the exact discrete solution, relative.
        norm_u, norm_curl_u, norm_discarded_source: L2 norms.
        discarded_fraction: norm_discarded_source over the L2 norm of f.
        energy, energy_by_region: The integral of B . H / 2.
        warnings: What the user should know of this solve.
    """

    u: Any
    B: Any
    H: Any
    discarded_source: Any
    converged: bool
    reason: str
    method: str
    iterations: int
    error_estimate: float
    norm_u: float
    norm_curl_u: float
    norm_discarded_source: float
    discarded_fraction: float
    energy: float
    energy_by_region: dict[str, float]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Run:
    """A `Solution` with the rest of what the output files hold."""

    solution: Solution
    source: Any
    mu: Any
    solved: Field
    history: list[Row]
    errors: dict[str, float] = field(default_factory=dict)


def solve(
    mesh: Any,
    source: Any,
    mu: Any = 1.0,
    pec: Any = "all",
    degree: int = 1,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    options_prefix: str = "curlcurl_",
) -> Solution:
    """Solve curl(curl(u) / mu) = f. f loses its curl-free part, and u has the least L2 norm.

    Each of `Solution.warnings`, and a failure to converge, is also issued as a Python warning.

    Args:
        mesh: A Firedrake mesh, the result of `load_mesh`, or what `load_mesh` takes.
        source: f, as a UFL vector, a sequence of components or a formula such as "-y, x"; or a
            dict of those by region name or number, with "*" for the rest (by default zero).
        mu: A number or a scalar UFL expression, or a dict of those by region (the rest: 1).
        pec: Where u x n = 0: "all", "none", or boundary names or numbers.
        degree: Of the Nedelec elements of the first kind.
        method: "auto", "direct", "tree" or "multigrid".
        options: PETSc options, without dash or prefix.
        options_prefix: Under which PETSc's own database overrides those.

    Raises:
        InputError: On all ranks, if the input cannot be used.
    """
    if isinstance(mesh, str | os.PathLike):
        mesh = load_mesh(mesh)
    if not isinstance(mesh, Domain | fd.MeshGeometry):
        raise InputError(f"mesh must be a Firedrake mesh or a file name, not {type(mesh).__name__}")
    domain = mesh if isinstance(mesh, Domain) else domain_of(mesh)
    with defaults(options or {}, options_prefix):
        run = run_problem(
            domain, source, mu, pec, degree, method, None, options_prefix, Stopwatch()
        )
    solution = run.solution
    failure = [] if solution.converged else [f"not converged: {solution.reason}"]
    for message in (*failure, *solution.warnings) if domain.mesh.comm.rank == 0 else ():
        warn(message, RuntimeWarning, stacklevel=2)
    return solution


def run_problem(
    domain: Domain,
    source: Any,
    mu: Any,
    pec: Any,
    degree: int,
    method: str,
    exact: Any,
    prefix: str,
    clock: Stopwatch,
) -> Run:
    mesh = domain.mesh
    whole(1, MAX_DEGREE)(degree, "degree")
    method_setting(method, "method")
    with clock.stage("mesh"):
        f = coefficients.source_field(domain, source)
        mu, mu_samples = coefficients.permeability(domain, mu)
        edges = edge_space(mesh, degree, coefficients.pec_boundary(domain, pec))
    if edges.size == 0:
        raise InputError("u x n = 0 fixes every unknown of this mesh: refine it")
    dofs, cell = edges.V.dim(), mesh.ufl_cell().cellname
    method = choose_method(method, cell, degree, dofs, mesh.comm.size, prefix)

    error_of = None
    if exact is not None:
        with clock.stage("output"):
            exact_norm = forms.norm(exact, mesh)
        if not 0 < exact_norm < np.inf:
            raise InputError("the exact field must be finite and not zero")

        def error_of(x: Any) -> float:
            return forms.norm(edges.function(x) - exact, mesh) / exact_norm

    log.info("Assembling %s unknowns", f"{dofs:,}")
    with clock.stage("assemble"):
        system = CurlCurlSystem(edges, f, mu, global_max(mesh.comm, mu_samples), clock)
    log.info("Solving (%s)", method)
    history = History(clock, method == "direct" and dofs <= _DETAILED_HISTORY_DOFS, error_of)
    with clock.stage("solve"):
        solved = Solver(system, prefix, history).solve(method)

    with clock.stage("output"):
        errors = {}
        if error_of is not None:
            outcome = solved.outcome
            errors = {"error_minres": error_of(outcome.plain), "error_refined": error_of(outcome.x)}
        solution = _measure(domain, system, solved, f)
    return Run(solution, f, mu, solved, history.rows, errors)


def _measure(domain: Domain, system: CurlCurlSystem, solved: Field, f: Any) -> Solution:
    mesh, outcome = domain.mesh, solved.outcome
    u = system.edges.function(outcome.x, "u")

    def norm(x: Any) -> float:
        return float(abs(x.dot(system.B * x)) ** 0.5)

    discarded = norm(solved.discarded)
    fraction = discarded / (forms.norm(f, mesh) or 1)
    warnings = [*domain.notes, *solved.warnings]
    if fraction > _LARGE_DISCARD and outcome.converged:
        warnings.append(
            f"{fraction:.0%} of the source is curl-free and was discarded. This usually means a "
            "current that does not close: see the field discarded_source"
        )

    cells = fd.TestFunction(fd.FunctionSpace(mesh, "DG", 0))
    energies = fd.assemble(forms.energy_density(u, system.reluctivity) * cells * fd.dx)
    by_cell = energies.dat.data_ro[energies.cell_node_map().values[:, 0]]
    markers = domain.cell_markers[: len(by_cell)]
    by_region: dict[str, float] = {}
    for label, members in [*((g.label, g.markers) for g in domain.regions), ("untagged", (0,))]:
        inside = np.isin(markers, members)
        if mesh.comm.allreduce(int(inside.sum())):
            energy = mesh.comm.allreduce(float(by_cell[inside].sum()))
            by_region[label] = by_region.get(label, 0.0) + energy

    return Solution(
        u=u,
        B=fd.curl(u),
        H=system.reluctivity * fd.curl(u),
        discarded_source=system.edges.function(solved.discarded, "discarded_source"),
        converged=outcome.converged,
        reason=outcome.reason,
        method=solved.method,
        iterations=outcome.iterations,
        error_estimate=solved.error,
        norm_u=norm(outcome.x),
        norm_curl_u=forms.norm(fd.curl(u), mesh),
        norm_discarded_source=discarded,
        discarded_fraction=fraction,
        energy=mesh.comm.allreduce(float(by_cell.sum())),
        energy_by_region=by_region,
        warnings=tuple(warnings),
    )
