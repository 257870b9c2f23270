"""The mesh on which a case starts."""

from dataclasses import dataclass

import firedrake as fd

from ..aliases import Array, Comm
from ..case import Case
from ..fem.domain import Domain
from ..fem.loading import build_domain
from ..geometry.scripts import Script
from ..geometry.sources import script_of
from ..linear import memory
from ..linear.choice import choose_method
from ..parallel import on_root
from ..studies.footprint import needed_bytes
from .next_mesh import first_sizing


@dataclass(frozen=True)
class FirstMesh:
    """How a run gets it.

    Attributes:
        budget: Refuses a mesh that is too large, unless it is None.
        overlap: Whether each rank has its neighbours' cells too.
        given: The caller's own mesh, for a case that names no file.
    """

    budget: memory.MemoryBudget | None
    overlap: bool
    given: Domain | None = None

    @property
    def comm(self) -> Comm:
        return fd.COMM_WORLD if self.given is None else self.given.mesh.comm

    def script(self, case: Case, walls: Array | None = None) -> Script | None:
        return on_root(self.comm, lambda: script_of(case, walls))

    def domain(self, case: Case, script: Script | None) -> Domain:
        """Its faults are not yet refused."""

        def check_size(cell: str, cells: int) -> None:
            dofs, harmonic = (
                memory.count_dofs(cell, cells, case.degree),
                case.regime.has_eddy_currents,
            )
            ranks = self.comm.size
            method = choose_method(case.method, cell, case.degree, dofs, ranks, "", harmonic)
            if self.budget is not None:
                needed = needed_bytes(case, cell, dofs, method)
                self.budget.require(needed, dofs, case.has_bars and not case.accuracy)

        return self.given or build_domain(
            script or case.mesh,
            self.comm,
            refine=case.refine,
            scale=case.scale,
            overlap=self.overlap,
            curved=case.second_order,
            check=check_size,
            sizing=first_sizing(case),
        )


def admitted(case: Case, domain: Domain) -> Domain:
    drawing = case.geometry or "[parts]"
    subject = f"the mesh of {drawing}" if case.is_drawing else f"the mesh {case.mesh}"
    return domain.admitted(case.allow_mesh_faults, subject.strip())
