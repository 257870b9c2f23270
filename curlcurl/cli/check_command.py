"""`curlcurl check`: what a mesh or a geometry is, and what `solve` would refuse."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import firedrake as fd
import numpy as np

from ..case import Case
from ..case.values import MU_0
from ..errors import InputError, place
from ..fem.cells import box_of
from ..fem.domain import Domain
from ..fem.values import count_own_cells
from ..geometry.parts import Model
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.sketch import save_sketch
from ..output.solution_files import more_names
from ..output.view import check_slice
from ..parallel import on_root
from ..physics.problem import Problem
from ..physics.section_coils import SectionWinding
from ..physics.wall_notes import wall_records
from ..quantities.survey import survey
from ..runs.first_mesh import FirstMesh, admitted
from ..runs.stepping import has_study_per_step, study_of
from ..studies.footprint import needed_bytes
from .report import Rows, aligned, wall_rows
from .section_rows import Sizes, air_text, areas_and_volumes, conductor_rows, model_row, sides_text


def run_check(
    whole: Case, ignore_memory: bool, picture: str | None, say: Callable[[str], None]
) -> list[str]:
    """What is known is said before any fault is raised. Returns the warnings.

    Of a parameter's sweep, the first step is described, and the parts are joined at every step.
    """
    comm, case = fd.COMM_WORLD, (whole.variants or [whole])[0]
    check_options(comm)
    OutputFolder(Path(case.out), comm, more_names(whole)).check()
    budget = MemoryBudget(comm, ignore_memory)
    first = FirstMesh(budget, overlap=True)
    script = first.script(case)
    model = script.model if script else None
    if model is not None and not case.is_section:
        say(aligned(_part_rows(model, "xyz", {})))  # now, since meshing may take long, or fail
    domain = first.domain(case, script)
    if case.is_section and domain.mesh.ufl_cell().cellname == "triangle":  # others are refused
        depth = case.depth or (model.depth if model else None)
        domain = replace(domain, model_name=case.model, depth=depth)
    rows = _space_rows(case, domain, model)

    def draw(problem: Problem | None) -> None:
        if picture is not None:
            names = None if model is None else [part.name for part in model.parts]
            save_sketch(Path(picture), problem.domain if problem else domain, names, problem)
            rows.append(("picture", picture))

    try:
        try:
            check_slice(domain.mesh, case.slice)
            study = study_of(case, script, admitted(case, domain), prefix="")
        except InputError:
            with suppress(InputError):  # the parts and their names help to mend the case
                draw(None)
            raise
        rows += [(f"group {name}", ", ".join(members)) for name, members in case.groups.items()]
        draw(study.problem)
        if study.problem.is_device:
            rows += _device_rows(study.problem)
        dofs, cell = study.problem.space.V.dim(), domain.mesh.ufl_cell().cellname
        needed = budget.on_all_ranks(needed_bytes(case, cell, dofs, study.method))
        rows.append(("unknowns", f"{dofs:,} at degree {case.degree}"))
        rows.append(("memory", f"about {needed / 1e9:.1f} GB, by the method {study.method}"))
        if model is not None and on_root(comm, lambda: has_study_per_step(whole)):
            _join_at_each_step(whole, first)
        if not domain.faults:
            rows.append(("faults", "none"))
    finally:
        say(aligned(rows + [("FAULT", fault) for fault in domain.faults]))
    return [*study.meter.notes, *_notes_on_size(study.problem)]


def _notes_on_size(problem: Problem) -> tuple[str, ...]:
    """A geometry has had its own."""
    if problem.case.is_drawing or not problem.is_device:
        return ()
    box = problem.model.whole_box(box_of(problem.domain.mesh, problem.parts.cells))
    return problem.case.doubts_about_scale(np.ptp(box, axis=0).max())


def _join_at_each_step(whole: Case, first: FirstMesh) -> None:
    assert whole.sweep is not None
    for case in whole.variants[1:]:
        try:
            first.script(case)
        except InputError as error:
            raise InputError(f"at {whole.sweep.at(case.drives()[0].swept)}: {error}") from None


def _space_rows(case: Case, domain: Domain, model: Model | None) -> Rows:
    if not domain.model.is_section:
        if model is None:
            return _mesh_rows(domain, "xyz", {})
        side = np.ptp(model.walls, axis=0).max()
        return [("air", f"a cube with sides of {side:.3g} m"), _first_mesh_row(domain)]
    sizes, axes = areas_and_volumes(domain), "rz" if domain.model.is_round else "xy"
    if model is None:
        return [model_row(domain), *_mesh_rows(domain, axes, sizes)]
    parts, air = _part_rows(model, axes, sizes), ("air", air_text(case, model))
    return [model_row(domain), *parts, air, _first_mesh_row(domain)]


def _part_rows(model: Model, axes: str, in_section: Sizes) -> Rows:
    rows, groups = [], model.groups
    for part in model.parts:
        text = f"area {in_section[part.name][0]:.3g} m², " if part.name in in_section else ""
        text += f"volume {part.volume:.6g} m³, {_spans(part.box.T, axes)} m"
        aliases = [f"'{name}'" for name in part.groups if len(groups[name]) == 1]
        rows.append((f"part {part.name}", text + f"; also {', '.join(aliases)}" * bool(aliases)))
    for name, parts in groups.items():
        if len(parts) > 1:
            rows.append((f"group {name}", ", ".join(part.name for part in parts)))
    kind = "face(s)" if model.dimension == 3 else "curve(s)"
    return rows + [(f"boundary {name}", f"{len(of)} {kind}") for name, of in model.faces.items()]


def _first_mesh_row(domain: Domain) -> tuple[str, str]:
    return "first mesh", f"{domain.mesh.comm.allreduce(count_own_cells(domain.mesh)):,} cells"


def _spans(extent: Iterable[Iterable[float]], axes: str) -> str:
    pairs = zip(axes, extent, strict=False)
    return ", ".join(f"{x} from {low + 0.0:.6g} to {high + 0.0:.6g}" for x, (low, high) in pairs)


def _device_rows(problem: Problem) -> Rows:
    rows = []
    for number, curve in problem.materials.curves.items():
        B = np.linspace(0, curve.end, 200)
        steepest = 1 / (MU_0 * curve.secant(B).min())
        text = f"a B-H table up to {curve.end:g} T, with mu_r up to {steepest:.4g}"
        rows.append((f"material {problem.materials.names[number]}", text))
    for name, winding in problem.windings.items():
        kind = "open" if winding.is_open else "closed"
        if isinstance(winding, SectionWinding):
            kind = sides_text(problem.domain, winding)
        text = f"{kind}, {winding.mean_density:.4g} A/m² on average for each ampere"
        if winding.resistance is not None:
            text += f", and about {winding.resistance:.3g} ohm at DC"
        rows.append((f"coil {name}", text))
    if problem.model.is_section:
        rows += conductor_rows(problem)
    return rows + wall_rows(wall_records(problem))


def _mesh_rows(domain: Domain, axes: str, in_section: Sizes) -> Rows:
    found, mesh = survey(domain), domain.mesh
    solid = mesh.geometric_dimension == 3
    volume, area = ("volume", "area") if solid else ("area", "length")
    curved = "curved " * (mesh.coordinates.ufl_element().degree() > 1)
    shape = {"tetrahedron": "tetrahedra"}.get(name := mesh.ufl_cell().cellname, f"{name}s")
    holes = f"{found.tunnels} through it, {found.cavities} enclosed" if solid else found.tunnels
    regions = {label: f"{volume} {size:.6g}" for label, size in found.volumes.items()}
    for label, (_, whole) in in_section.items():
        regions[label] += f", volume {whole:.6g}"
    return [
        ("cells", f"{found.cells:,} {curved}{shape}"),
        ("extent", _spans(found.extent, axes)),
        *((f"region {label}", text) for label, text in regions.items()),
        *((f"boundary {label}", f"{area} {size:.6g}") for label, size in found.areas.items()),
        ("whole boundary", f"{area} {found.outer_area:.6g}"),
        ("pieces", str(found.pieces)),
        ("holes", str(holes)),
        ("worst cell", f"quality {found.worst_quality:.3g} at {place(found.worst_place)}"),
    ]
