"""The problem that the command line and the Python interface both build."""

from dataclasses import dataclass, replace
from typing import Any

from ..case.settings import MAX_DEGREE
from ..case.values import whole
from ..errors import InputError
from ..meshes.domain import Domain
from ..timing import stage
from .coefficients import Permeability, pec_boundary, permeability
from .spaces import Space, edge_space


@dataclass(frozen=True)
class Problem:
    """All that fixes the operator. Sources come separately, since there may be many."""

    domain: Domain
    edges: Space
    mu: Permeability

    def with_mu(self, mu: Any) -> "Problem":
        return replace(self, mu=permeability(self.domain, mu))


@stage("mesh")
def build_problem(domain: Domain, mu: Any, pec: Any, degree: int) -> Problem:
    return Problem(domain, free_edges(domain, pec, degree), permeability(domain, mu))


@stage("mesh")
def free_edges(domain: Domain, pec: Any, degree: int) -> Space:
    whole(1, MAX_DEGREE)(degree, "degree")
    edges = edge_space(domain.mesh, degree, pec_boundary(domain, pec))
    if edges.size == 0:
        raise InputError("u x n = 0 fixes every unknown of this mesh: refine it")
    return edges
