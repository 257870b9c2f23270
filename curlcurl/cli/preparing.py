"""From a `Case` to its study. `solve` and `check` share this, and so refuse the same input."""

import firedrake as fd

from ..accuracy.next_mesh import first_sizing
from ..case import Case
from ..fem.domain import Domain
from ..fem.loading import build_domain
from ..linear import memory
from ..linear.choice import choose_method
from ..output.view import check_slice
from ..studies.footprint import needed_bytes
from ..studies.study import Study


def load_domain(case: Case, budget: memory.MemoryBudget, overlap: bool) -> Domain:
    """The case's mesh, if it fits the budget. Its faults are not yet refused."""
    comm = fd.COMM_WORLD

    def check_size(cell: str, cells: int) -> None:
        dofs, harmonic = memory.count_dofs(cell, cells, case.degree), bool(case.frequency)
        method = choose_method(case.method, cell, case.degree, dofs, comm.size, "", harmonic)
        budget.require(needed_bytes(case, cell, dofs, method), dofs)

    return build_domain(
        case.mesh,
        comm,
        refine=case.refine,
        scale=case.scale,
        overlap=overlap,
        curved=case.second_order,
        check=check_size,
        sizing=first_sizing(case),
    )


def prepare(case: Case, loaded: Domain) -> Study:
    domain = loaded.admitted(case.allow_mesh_faults, f"the mesh {case.mesh}")
    check_slice(domain.mesh, case.slice)
    return Study(case, domain, prefix="")
