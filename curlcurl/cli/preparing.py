"""From a `Case` to a problem. `solve` and `check` share this, and so refuse the same input."""

import logging
from dataclasses import dataclass
from typing import Any

import firedrake as fd

from ..case import Case
from ..linear import memory
from ..linear.choice import choose_method
from ..meshes.domain import Domain
from ..meshes.loading import build_domain
from ..physics.coefficients import source_field, vector_field
from ..physics.problem import Problem, build_problem
from ..quantities.probes import Probes
from ..timing import stage

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    source: Any
    exact: Any
    probes: Probes


def load_domain(case: Case, ignore_memory: bool, overlap: bool) -> Domain:
    """With its faults not yet refused."""
    comm = fd.COMM_WORLD

    def check_size(cell: str, cells: int) -> None:
        dofs = memory.count_dofs(cell, cells, case.degree)
        method = choose_method(case.method, cell, case.degree, dofs, comm.size, "")
        if not ignore_memory:
            memory.require_memory(
                comm, memory.estimate_bytes(cell, dofs, case.degree, method), dofs
            )
        if cells > 100_000:
            log.info("Building a mesh of %s cells", f"{cells:,}")

    return build_domain(
        case.mesh,
        comm,
        refine=case.refine,
        scale=case.scale,
        overlap=overlap,
        curved=case.curved,
        check=check_size,
    )


@stage("mesh")
def prepare(case: Case, loaded: Domain) -> Prepared:
    domain = loaded.admitted(case.allow_mesh_faults, f"the mesh {case.mesh}")
    probes = Probes(domain.mesh, case.probes)
    exact = case.exact and vector_field(domain, case.exact, "the exact field")
    source = source_field(domain, case.source)
    return Prepared(build_problem(domain, case.mu, case.pec, case.degree), source, exact, probes)
