"""Magnetostatics with linear materials: curl(curl(u) / mu) = f in the L2 sense."""

from collections.abc import Callable
from functools import cached_property, partial

from firedrake.petsc import PETSc

from ..case.device import Drive
from ..physics.forms import energy_density
from ..quantities.coils import CoilState
from ..quantities.fields import Fields
from ..quantities.norms import PLAIN_ERROR, error_against
from ..quantities.records import Result
from ..timing import stage
from .formulation import Formulation, SolvedFields
from .history import History
from .superposition import Superposition, summed_loads

# Up to here the nutol ratio and the errors are recorded, at two more solves for each step.
_DETAILED_HISTORY_DOFS = 200_000


class LinearStatics(Formulation):
    """One solve for each coil, and one for the other loads, give every step of a sweep."""

    def solve(self, drive: Drive) -> SolvedFields:
        network, superposition = self.problem.network(drive), self._superposition
        terminals = network.at_dc(network.levels.real)
        total = superposition.total(terminals.currents)
        self.per_ampere = {name: each.x for name, each in superposition.of_coils.items()}
        linkages = superposition.linked(total.x) + self.linked_with_lift
        coils = CoilState(network, 0, terminals, linkages, superposition.inductance())
        results = []
        if self.problem.is_device:
            discarded = self.split_source[1]
        else:
            assert total.solved is not None  # there is only the source's load
            discarded = total.solved.discarded
            if self._error_of is not None:
                results.append(Result(PLAIN_ERROR, self._error_of(total.solved.plain)))

        with stage("output"):
            u, materials = self.potential(total.x), self.problem.materials
            model, points = self.problem.model, self.problem.points
            mu_H, reluctivity = materials.less_remanence(model.B(u[0])), materials.mu.reluctivity
            fields = Fields(
                model=model,
                u=u,
                H=(reluctivity * mu_H,),
                source=self.current_density(coils),
                discarded_source=self.edges.function(discarded, "discarded_source"),
                mu=materials.mu.field,
                energy_by_cell=points.integrals(energy_density(mu_H, reluctivity)),
                coils=coils,
                applied=self.problem.applied_B,
            )
        return SolvedFields(fields, total.verdict, total.history, results)

    @cached_property
    def _superposition(self) -> Superposition:
        problem, solver = self.problem, self.solver
        if problem.is_device:
            others = summed_loads(problem.remanence_load, self.applied_load, self.split_source[0])
            return Superposition(problem, solver, others)
        # As in the paper, the solve itself finds the curl-free part of a plain source.
        detailed = solver.method == "direct" and self.edges.V.dim() <= _DETAILED_HISTORY_DOFS
        history = partial(History, detailed, self._error_of)
        return Superposition(problem, solver, None, problem.sources.load, history)

    @cached_property
    def _error_of(self) -> Callable[[PETSc.Vec], float] | None:
        """Gives the error of a vector of free unknowns, if there is an exact field."""
        if self.problem.exact is None:
            return None
        edges, error_of = self.edges, error_against(self.problem.exact, self.problem.domain.mesh)
        return lambda x: error_of(edges.function(x))
