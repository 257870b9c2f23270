"""From a case and its mesh to a `Problem`, with the refusal of coils that cannot be as stated."""

from collections.abc import Mapping
from dataclasses import replace

from ..case import Case
from ..case.device import Coil
from ..case.settings import MAX_DEGREE
from ..case.values import whole
from ..errors import InputError
from ..fem.domain import Domain
from ..fem.spaces import Space, edge_space
from ..parallel import anywhere
from ..timing import stage
from .coefficients import pec_boundary, source_field
from .coils import Winding, cut_off, no_return, wind
from .conductors import require_insulated
from .materials import build_materials, plain_materials
from .moved_coils import as_moved
from .overlaps import notes_on_shared_coils, require_one_material_each
from .parts import could_be_medium
from .problem import Problem


def build_problem(case: Case, domain: Domain) -> Problem:
    domain = domain.grouped(case.groups)
    with stage("mesh"):
        has_source = case.source or case.device is None
        source = source_field(domain, case.source) if has_source else None
        edges = _free_edges(domain, case.pec, case.degree)
        if (device := case.device) is None:
            return Problem(case, domain, edges, plain_materials(domain, case.mu), source)
    if domain.mesh.geometric_dimension == 2 and any(device.applied_field[:2]):
        raise InputError(
            "applied_field must be [0, 0, B] on a 2D mesh, where B is across the plane"
        )
    with stage("assemble"):
        require_one_material_each(domain, case)
        materials = build_materials(domain, device.materials, case.moves)
        return _with_coils(Problem(case, domain, edges, materials, source), device.coils)


def _with_coils(problem: Problem, coils: Mapping[str, Coil]) -> Problem:
    domain, edges, conductors = problem.domain, problem.edges, problem.conductivity > 0
    windings, sigma = {}, problem.materials.conductivity
    air = could_be_medium(problem.materials, sigma) & ~conductors
    for name in coils:
        air &= ~domain.cells_of(name)
    shared = notes_on_shared_coils(domain, coils)
    for name, coil in coils.items():
        moved = as_moved(domain, problem.case.moves, name, coil)
        winding = wind(domain, edges, name, moved, sigma, air)
        windings[name] = replace(winding, notes=(*winding.notes, *shared[name]))
        _require_fit_material(problem, name, coil, windings[name])
    problem = replace(problem, windings=windings)
    if problem.solid:
        require_insulated(domain, edges, problem.solid, conductors)
    # A coil's own cells, or another's, are no way back: their currents are decided already.
    passive = conductors & ~problem.coil_cells(lambda _: True)
    fed_back = {name: windings[name] for name in cut_off(edges, windings, None)}
    for name in cut_off(edges, fed_back, passive):
        raise no_return(name, windings[name])
    return replace(problem, fed_back=frozenset(fed_back))


def _require_fit_material(problem: Problem, name: str, coil: Coil, winding: Winding) -> None:
    if not coil.solid and anywhere(problem.edges.comm, winding.cells & (problem.conductivity > 0)):
        raise InputError(
            f"the coil '{name}' has a conductivity, but its strands carry no eddy current: "
            "leave that out and give its resistance, or set solid = true"
        )
    if (
        coil.solid
        and winding.E is None
        and (problem.case.has_eddy_currents or coil.current is None)
    ):
        raise InputError(
            f"the coil '{name}' is solid, and its resistance is needed: give its material a "
            f"conductivity, under [materials.{name}]"
        )


def _free_edges(domain: Domain, pec: object, degree: int) -> Space:
    whole(1, MAX_DEGREE)(degree, "degree")
    edges = edge_space(domain.mesh, degree, pec_boundary(domain, pec))
    if edges.size == 0:
        raise InputError("u x n = 0 fixes every unknown of this mesh: refine it")
    return edges
