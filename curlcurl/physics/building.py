"""From a case and its mesh to a `Problem`, with the refusal of coils that cannot be as stated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..aliases import Array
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
from ..parallel import anywhere
from ..timing import stage
from .coefficients import off_the_axis, pec_boundary, source_field
from .coils import Winding, cut_off, no_return, wind
from .conductors import require_insulated
from .materials import Materials, build_materials, plain_materials
from .meshed import Meshed
from .moved_coils import as_moved
from .open_space import require_open_space_to_fade
from .overlaps import notes_on_shared_coils, require_one_material_each
from .parts import could_be_medium
from .problem import Problem
from .section_coils import side_names, wind_section
from .section_conductors import require_ways_back
from .sources import Sources


def build_problem(case: Case, domain: Domain, last: Problem | None = None) -> Problem:
    """It keeps those pieces of the `last` problem that the change of the case does not touch."""
    if last is not None and domain is last.domain and _of_mesh(case) == _of_mesh(last.case):
        meshed = last.meshed
    else:
        meshed, last = _meshed(case, _modelled(case, domain.grouped(case.groups))), None
    with stage("assemble"):
        is_same = last is not None and _of_materials(case) == _of_materials(last.case)
        materials = last.materials if last and is_same else _materials(case, meshed.domain)
        problem = Problem(case, meshed, materials, Sources(meshed, None))
        require_open_space_to_fade(problem)
        if last is not None and _has_the_sources_of(last, problem):
            return replace(problem, sources=last.sources)
        if case.source or case.device is None:
            density = source_field(meshed.domain, case.source, case.degree)
            problem = replace(problem, sources=Sources(meshed, density))
        return problem if case.device is None else _with_coils(problem, case.device.coils)


def _of_mesh(case: Case) -> tuple[object, ...]:
    sides = {name: coil.sides for name, coil in (case.coils or {}).items()}
    return case.model, case.depth, case.groups, sides, case.pec, case.degree


def _of_materials(case: Case) -> tuple[object, ...]:
    return case.materials, case.mu, case.moves, case.applied_field


def _has_the_sources_of(last: Problem, problem: Problem) -> bool:
    """A current's path depends on what conducts and on what is air, but on no drive's value."""

    def settings(case: Case) -> tuple[object, ...]:
        coils = {
            name: (replace(coil, current=0, voltage=0, phase=0), coil.current is None)
            for name, coil in (case.coils or {}).items()
        }
        return coils, case.source, case.moves, case.regime

    def paths(materials: Materials) -> Array:
        return np.array(
            [materials.conductivity, could_be_medium(materials, materials.conductivity)]
        )

    is_changed = anywhere(last.space.comm, paths(last.materials) != paths(problem.materials))
    return not is_changed and settings(last.case) == settings(problem.case)


@stage("mesh")
def _meshed(case: Case, domain: Domain) -> Meshed:
    whole(1, MAX_DEGREE)(case.degree, "degree")
    boundary, model = pec_boundary(domain, case.pec), domain.model
    held = off_the_axis(domain, boundary) if model.is_section else boundary
    if (space := model.space(case.degree, held)).size == 0:
        raise InputError("u x n = 0 fixes every unknown of this mesh: refine it")
    return Meshed(domain, space, is_walled=boundary == "on_boundary")


def _materials(case: Case, domain: Domain) -> Materials:
    if (device := case.device) is None:
        return plain_materials(domain, case.mu)
    _require_representable_field(domain.model, device.applied_field)
    require_one_material_each(domain, case)
    return build_materials(domain, device.materials, case.moves, case.degree)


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
    domain, space, conductors = problem.domain, problem.space, problem.conductivity > 0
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
            winding: Winding = wind_section(domain, points, space, name, moved, sigma)
        else:
            winding = wind(domain, space, name, moved, sigma, air)
        windings[name] = replace(winding, notes=(*winding.notes, *shared[name]))
        _require_fit_material(problem, name, coil, windings[name])
    problem = replace(problem, sources=replace(problem.sources, windings=windings))
    if problem.solid:
        require_insulated(domain, space, problem.solid, conductors)
    if isinstance(points, SectionPoints):
        on_the_axis = domain.facets.cells_behind(domain.axis, len(points.volumes))
        require_ways_back(points, space, windings, on_the_axis)
        return problem
    # A coil's own cells, or another's, are no way back: their currents are decided already.
    passive = conductors & ~problem.sources.coil_cells(lambda _: True)
    fed_back = {name: windings[name] for name in cut_off(space, windings, None)}
    for name in cut_off(space, fed_back, passive):
        raise no_return(name, windings[name])
    return replace(problem, sources=replace(problem.sources, fed_back=frozenset(fed_back)))


def _require_fit_material(problem: Problem, name: str, coil: Coil, winding: Winding) -> None:
    if not coil.solid and anywhere(problem.space.comm, winding.cells & (problem.conductivity > 0)):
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
