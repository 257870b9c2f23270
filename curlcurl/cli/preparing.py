"""From a `Case` to its study. `solve` and `check` share this, and so refuse the same input."""

import logging

import firedrake as fd

from ..case import Case
from ..linear import memory
from ..linear.choice import choose_method
from ..meshes.domain import Domain
from ..meshes.loading import build_domain
from ..output.view import check_slice
from ..studies.cases import Study, study_for

log = logging.getLogger(__name__)


def load_domain(case: Case, ignore_memory: bool, overlap: bool) -> Domain:
    """With its faults not yet refused."""
    comm = fd.COMM_WORLD

    def check_size(cell: str, cells: int) -> None:
        dofs = memory.count_dofs(cell, cells, case.degree)
        harmonic = case.device is not None and case.device.is_harmonic
        method = choose_method(case.method, cell, case.degree, dofs, comm.size, "", harmonic)
        if not ignore_memory:
            memory.require_memory(comm, needed_bytes(case, cell, dofs, method), dofs)
        if cells > 100_000:
            log.info("Building a mesh of %s cells", f"{cells:,}")

    return build_domain(
        case.mesh,
        comm,
        refine=case.refine,
        scale=case.scale,
        overlap=overlap,
        curved=case.second_order,
        check=check_size,
    )


def needed_bytes(case: Case, cell: str, dofs: int, method: str) -> float:
    needed = memory.estimate_bytes(cell, dofs, case.degree, method)
    if (device := case.device) is None:
        return needed
    saturates = any(material.bh for material in device.materials.values())
    more = device.is_harmonic * memory.HARMONIC_BYTES + saturates * memory.SATURATING_BYTES
    return needed + dofs * (more + memory.BYTES_PER_COIL * len(device.coils))


def prepare(case: Case, loaded: Domain) -> Study:
    domain = loaded.admitted(case.allow_mesh_faults, f"the mesh {case.mesh}")
    check_slice(domain.mesh, case.slice)
    return study_for(case, domain, prefix="")
