"""`curlcurl check`: what a mesh or a geometry is, and what `solve` would refuse."""

from collections.abc import Callable, Iterable
from pathlib import Path

import firedrake as fd
import numpy as np

from ..case import Case
from ..case.values import MU_0
from ..errors import InputError, place
from ..fem.cells import box_of
from ..fem.domain import Domain
from ..geometry.parts import Model
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.sketch import save_sketch
from ..output.solution_files import more_names
from ..output.view import check_slice
from ..parallel import on_root
from ..physics.problem import Problem
from ..physics.wall_notes import wall_records
from ..quantities.survey import survey
from ..runs.first_mesh import FirstMesh, admitted
from ..runs.stepping import has_study_per_step, study_of
from ..studies.footprint import needed_bytes
from .report import Rows, aligned, wall_rows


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
    if model is not None:
        say(aligned(_part_rows(model)))
    domain = first.domain(case, script)
    rows = _mesh_rows(domain) if model is None else _first_mesh_rows(domain, model)
    try:
        check_slice(domain.mesh, case.slice)
        study = study_of(case, script, admitted(case, domain), prefix="")
        rows += [(f"group {name}", ", ".join(members)) for name, members in case.groups.items()]
        if picture is not None:
            names = None if model is None else [part.name for part in model.parts]
            save_sketch(Path(picture), study.problem, names)
            rows.append(("picture", picture))
        if study.problem.is_device:
            rows += _device_rows(study.problem)
        dofs, cell = study.problem.edges.V.dim(), domain.mesh.ufl_cell().cellname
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
    box = box_of(problem.domain.mesh, problem.parts.cells)
    return problem.case.doubts_about_scale(np.ptp(box, axis=0).max())


def _join_at_each_step(whole: Case, first: FirstMesh) -> None:
    assert whole.sweep is not None
    for case in whole.variants[1:]:
        try:
            first.script(case)
        except InputError as error:
            raise InputError(f"at {whole.sweep.at(case.drives()[0].swept)}: {error}") from None


def _part_rows(model: Model) -> Rows:
    rows, groups = [], model.groups
    for part in model.parts:
        text = f"volume {part.volume:.6g} m³, {_spans(part.box.T)} m"
        aliases = [f"'{name}'" for name in part.groups if len(groups[name]) == 1]
        rows.append((f"part {part.name}", text + f"; also {', '.join(aliases)}" * bool(aliases)))
    for name, parts in groups.items():
        if len(parts) > 1:
            rows.append((f"group {name}", ", ".join(part.name for part in parts)))
    return rows + [
        (f"boundary {name}", f"{len(faces)} face(s)") for name, faces in model.faces.items()
    ]


def _first_mesh_rows(domain: Domain, model: Model) -> Rows:
    side, cells = np.ptp(model.walls, axis=0).max(), survey(domain).cells
    return [("air", f"a cube with sides of {side:.3g} m"), ("first mesh", f"{cells:,} cells")]


def _spans(extent: Iterable[Iterable[float]]) -> str:
    pairs = zip("xyz", extent, strict=False)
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
        text = f"{kind}, {winding.mean_density:.4g} A/m² on average for each ampere"
        if winding.resistance is not None:
            text += f", and about {winding.resistance:.3g} ohm at DC"
        rows.append((f"coil {name}", text))
    return rows + wall_rows(wall_records(problem))


def _mesh_rows(domain: Domain) -> Rows:
    found, mesh = survey(domain), domain.mesh
    solid = mesh.geometric_dimension == 3
    volume, area = ("volume", "area") if solid else ("area", "length")
    curved = "curved " * (mesh.coordinates.ufl_element().degree() > 1)
    shape = {"tetrahedron": "tetrahedra"}.get(name := mesh.ufl_cell().cellname, f"{name}s")
    holes = f"{found.tunnels} through it, {found.cavities} enclosed" if solid else found.tunnels
    return [
        ("cells", f"{found.cells:,} {curved}{shape}"),
        ("extent", _spans(found.extent)),
        *((f"region {label}", f"{volume} {size:.6g}") for label, size in found.volumes.items()),
        *((f"boundary {label}", f"{area} {size:.6g}") for label, size in found.areas.items()),
        ("whole boundary", f"{area} {found.outer_area:.6g}"),
        ("pieces", str(found.pieces)),
        ("holes", str(holes)),
        ("worst cell", f"quality {found.worst_quality:.3g} at {place(found.worst_place)}"),
    ]
