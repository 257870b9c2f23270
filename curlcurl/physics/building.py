"""From a case and its mesh to a `Problem`, with the refusal of coils that cannot be as stated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..case import Case
from ..case.device import Coil
from ..case.groups import folded
from ..case.settings import MAX_DEGREE, PLANAR
from ..case.values import whole
from ..errors import InputError
from ..fem.cells import box_of
from ..fem.domain import ON_THE_AXIS, Domain
from ..fem.models import SpaceModel
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from ..parallel import anywhere
from ..timing import stage
from .coefficients import off_the_axis, pec_boundary, source_field
from .coils import Winding, cut_off, no_return, wind
from .conductors import require_insulated
from .materials import build_materials, plain_materials
from .moved_coils import as_moved
from .overlaps import notes_on_shared_coils, require_one_material_each
from .parts import could_be_medium
from .problem import Problem
from .section_coils import side_names, wind_section
from .section_conductors import require_ways_back


def build_problem(case: Case, domain: Domain) -> Problem:
    domain = _modelled(case, domain.grouped(case.groups))
    with stage("mesh"):
        has_source = case.source or case.device is None
        edges = _free_unknowns(domain, case.pec, case.degree)
        source = source_field(domain, case.source, case.degree) if has_source else None
        if (device := case.device) is None:
            return Problem(case, domain, edges, plain_materials(domain, case.mu), source)
    _require_representable_field(domain.model, device.applied_field)
    with stage("assemble"):
        require_one_material_each(domain, case)
        materials = build_materials(domain, device.materials, case.moves, case.degree)
        return _with_coils(Problem(case, domain, edges, materials, source), device.coils)


def _modelled(case: Case, domain: Domain) -> Domain:
    """With the case's model. A coil that has sides gives its name to all of them together."""
    domain, mesh = replace(domain, model_name=case.model, depth=case.depth), domain.mesh
    if not case.is_section:
        return domain
    if mesh.ufl_cell().cellname != "triangle":
        cure = "as geometry, to be sliced" if mesh.geometric_dimension == 3 else "as triangles"
        raise InputError(
            f"a model that is {case.model} needs a 2D mesh of triangles: give the parts {cure}"
        )
    (least, _), (most, _) = box_of(mesh)
    if domain.model.is_round and least < -ON_THE_AXIS * most:
        raise InputError(
            f"the mesh reaches to x = {least:g}, but in an axisymmetric model x is the radius: "
            "mesh only the half where it is positive"
        )
    taken = {folded(region.label) for region in domain.regions}
    for name, coil in (case.coils or {}).items():
        if coil.sides and folded(name) not in taken:
            sides = tuple(side for side, _ in side_names(domain, name, coil))
            for side in sides:
                domain.cells_of(side)  # which refuses an unknown name
            domain = domain.grouped({name: sides})
    return domain


def _require_representable_field(model: SpaceModel, B: Sequence[object]) -> None:
    if model.is_in_plane and any(B[:2]):
        raise InputError(
            "applied_field must be [0, 0, B] on a 2D mesh, where B is across the plane"
        )
    if model.is_round and any(B[:2]):
        raise InputError("applied_field must be [0, 0, B] in an axisymmetric model, to be round")
    if model.name == PLANAR and B[2]:
        raise InputError(
            "applied_field must be [Bx, By, 0] in a planar model, whose B is in the plane"
        )


def _with_coils(problem: Problem, coils: Mapping[str, Coil]) -> Problem:
    domain, edges, conductors = problem.domain, problem.edges, problem.conductivity > 0
    windings: dict[str, Winding] = {}
    cells = {
        name: np.any([domain.cells_of(side) for side, _ in side_names(domain, name, coil)], axis=0)
        for name, coil in coils.items()
    }
    sigma, points = problem.materials.conductivity, problem.points
    air = could_be_medium(problem.materials, sigma) & ~np.any([conductors, *cells.values()], axis=0)
    shared = notes_on_shared_coils(domain, coils, cells)
    for name, coil in coils.items():
        if problem.case.revolve and not (coil.axis or coil.point or coil.from_ or coil.sides):
            coil = replace(coil, axis=(0.0, 0.0, 1.0))
        moved = coil if coil.sides else as_moved(domain, problem.case.moves, name, coil)
        if isinstance(points, SectionPoints):
            winding: Winding = wind_section(domain, points, edges, name, moved, sigma)
        else:
            winding = wind(domain, edges, name, moved, sigma, air)
        windings[name] = replace(winding, notes=(*winding.notes, *shared[name]))
        _require_fit_material(problem, name, coil, windings[name])
    problem = replace(problem, windings=windings)
    if problem.solid:
        require_insulated(domain, edges, problem.solid, conductors)
    if isinstance(points, SectionPoints):
        on_the_axis = domain.facets.cells_behind(domain.axis, len(points.volumes))
        require_ways_back(points, edges, windings, on_the_axis)
        return problem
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
        and (problem.regime.has_eddy_currents or coil.current is None)
    ):
        raise InputError(
            f"the coil '{name}' is solid, and its resistance is needed: give its material a "
            f"conductivity, under [materials.{name}]"
        )


def _free_unknowns(domain: Domain, pec: object, degree: int) -> Space:
    whole(1, MAX_DEGREE)(degree, "degree")
    boundary, model = pec_boundary(domain, pec), domain.model
    edges = model.space(degree, off_the_axis(domain, boundary) if model.is_section else boundary)
    if edges.size == 0:
        raise InputError("u x n = 0 fixes every unknown of this mesh: refine it")
    return edges
