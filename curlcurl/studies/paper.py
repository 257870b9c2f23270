"""`curlcurl paper`: the Maxwell experiment of Liu, Milzarek and Roosta (arXiv:2309.17096).

b = A u_exact + e with e in null(A). MINRES keeps a multiple of e, and MN refinement removes it.
"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import firedrake as fd

from minnorm.petsc import Iterate

from ..linear import memory
from ..linear.krylov import Krylov, Outcome
from ..linear.options import check_options
from ..output import plots
from ..output.fields import FieldWriter
from ..output.folder import OutputFolder
from ..output.raster import Raster
from ..output.summary import summarise
from ..physics import forms
from ..physics.spaces import edge_space
from ..timing import Stopwatch
from .history import History
from .noise import null_space_noise

log = logging.getLogger(__name__)

_OPTIONS = {"pc_type": "none", "ksp_minres_nutol": 0.1, "ksp_mn_polish": False}
# The exact solution is known here, so a stopping rule alone does not make a result "solved".
_LARGEST_ERROR_OF_A_SOLUTION = 1e-2


def run_paper(
    n: int, seed: int, every: int | None, out: Path, ignore_memory: bool
) -> dict[str, Any]:
    comm, clock = fd.COMM_WORLD, Stopwatch()
    check_options(comm)
    if not ignore_memory:
        dofs = memory.count_dofs("triangle", 2 * n * n, 1)
        memory.require_memory(comm, memory.estimate_bytes("triangle", dofs, 1, "direct"), dofs)

    with OutputFolder(out, comm) as folder:
        log.info("Meshing and assembling (the first run also compiles the forms)")
        with clock.stage("mesh"):
            mesh = fd.UnitSquareMesh(n, n)
            edges = edge_space(mesh, 1, "on_boundary")
        with clock.stage("assemble"):
            A = edges.matrix(forms.curl_curl(edges.V, 1))
            exact = edges.vector(fd.Function(edges.V).interpolate(forms.paper_field(mesh)))
            noise = null_space_noise(edges, n, seed)
            b = A * exact + noise

        with clock.stage("output"):
            # The paper's f = curl curl u + e. The entries of b itself would show the mesh.
            e = edges.function(noise)
            source = fd.curl(fd.curl(forms.paper_field(mesh))) + e
            fields = {"source": source, "noise": e, "exact": edges.function(exact)}
            writer = FieldWriter(folder, mesh, degree=1)

        def write(plain: Any, refined: Any, iteration: int) -> dict[str, Any]:
            u = edges.function(refined)
            step = {"minres": edges.function(plain), "refined": u, "curl": fd.curl(u)}
            return writer.write(fields | step, time=iteration)

        def error_of(x: Any) -> float:
            return float((x - exact).norm() / exact.norm())

        history = History(clock, detailed=True, error_of=error_of)
        pending: list[Any] = []

        def record(step: Iterate) -> None:
            history(step)
            with clock.stage("output"):
                # A frame waits one step: the last step's frame is the final result instead.
                if pending:
                    write(*pending.pop())
                if every and step.iteration % every == 0:
                    pending.append((step.x_minres, step.x, step.iteration))

        log.info("Solving for %s unknowns", f"{edges.V.dim():,}")
        with clock.stage("solve"):
            outcome = Krylov(A, "", _OPTIONS).solve(b, record)
        errors = {"error_minres": error_of(outcome.plain), "error_refined": error_of(outcome.x)}
        outcome, warnings = _judge(outcome, errors["error_refined"])

        log.info("Writing the results")
        with clock.stage("output"):
            written = write(outcome.plain, outcome.x, outcome.iterations)
            raster = Raster(mesh, writer.coordinates)
            shown = ("source", "exact", "minres", "refined")
            images = {name: raster.sample(written[name]) for name in shown}
            if comm.rank == 0:
                plots.paper_figure(folder.path("fields.png"), images, outcome.converged)
                plots.convergence(folder, history.rows, errors["error_refined"], outcome.converged)
            u = edges.function(outcome.x)
            results = {
                "norm_u": forms.norm(u, mesh),
                "norm_curl_u": forms.norm(fd.curl(u), mesh),
                "norm_discarded_source": forms.norm(edges.function(b - A * outcome.x), mesh),
                **errors,
            }
        settings = {"n": n, "seed": seed, "every": every}
        summary = summarise("paper", settings, edges.V, outcome, results, warnings, clock)
        return folder.commit(summary)


def _judge(outcome: Outcome, error: float) -> tuple[Outcome, list[str]]:
    warnings = []
    if outcome.refinement is None:
        warnings.append(
            "MN refinement is valid only for MINRES, and was not applied to "
            f"{outcome.options['ksp_type']}: minres and refined both hold its plain iterate"
        )
    if "ksp_minres_qlp" in outcome.options:
        warnings.append(
            "MINRES-QLP has MINRES's iterates until it detects the null space, and from then on "
            "changes them towards the minimum-norm solution itself. They are refined all the same"
        )
    if (pc := outcome.options["pc_type"]) != "none":
        warnings.append(
            f"the preconditioner {pc} changes which solution comes out: the one of least norm in "
            "its own metric, not the Euclidean one that the errors are measured against. "
            "It also changes the units of nutol"
        )
    if outcome.converged and not error <= _LARGEST_ERROR_OF_A_SOLUTION:
        reason = f"{outcome.reason}, but the result is {error:.2g} from the exact solution"
        outcome = replace(outcome, converged=False, reason=reason)
    return outcome, warnings
