"""`curlcurl check`: what a mesh is, and what `solve` would refuse. It writes no file."""

from collections.abc import Callable
from pathlib import Path

import firedrake as fd
import numpy as np

from ..case import Case
from ..case.values import MU_0
from ..errors import place
from ..fem.domain import Domain
from ..linear.memory import MemoryBudget
from ..linear.options import check_options
from ..output.folder import OutputFolder
from ..output.solution_files import more_names
from ..physics.problem import Problem
from ..physics.wall_notes import wall_records
from ..quantities.survey import survey
from ..studies.footprint import needed_bytes
from .preparing import load_domain, prepare
from .report import Rows, aligned, wall_rows


def run_check(case: Case, ignore_memory: bool, say: Callable[[str], None]) -> list[str]:
    """The description is said before any fault is raised. Returns the warnings."""
    comm = fd.COMM_WORLD
    check_options(comm)
    OutputFolder(Path(case.out), comm, more_names(case)).check()
    budget = MemoryBudget(comm, ignore_memory)
    domain = load_domain(case, budget, overlap=True)
    rows = _mesh_rows(domain)
    try:
        study = prepare(case, domain)
        if study.problem.is_device:
            rows += _device_rows(study.problem)
        dofs, cell = study.problem.edges.V.dim(), domain.mesh.ufl_cell().cellname
        needed = budget.on_all_ranks(needed_bytes(case, cell, dofs, study.method))
        rows.append(("unknowns", f"{dofs:,} at degree {case.degree}"))
        rows.append(("memory", f"about {needed / 1e9:.1f} GB, by the method {study.method}"))
    finally:
        rows += [("FAULT", fault) for fault in domain.faults] or [("faults", "none")]
        say(aligned(rows))
    return study.meter.notes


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
        rows.append((f"coil {name}", text))
    return rows + wall_rows(wall_records(problem))


def _mesh_rows(domain: Domain) -> Rows:
    found, mesh = survey(domain), domain.mesh
    solid = mesh.geometric_dimension == 3
    volume, area = ("volume", "area") if solid else ("area", "length")
    curved = "curved " * (mesh.coordinates.ufl_element().degree() > 1)
    shape = {"tetrahedron": "tetrahedra"}.get(name := mesh.ufl_cell().cellname, f"{name}s")
    spans = (f"{x} from {a:.6g} to {b:.6g}" for x, (a, b) in zip("xyz", found.extent, strict=False))
    holes = f"{found.tunnels} through it, {found.cavities} enclosed" if solid else found.tunnels
    return [
        ("cells", f"{found.cells:,} {curved}{shape}"),
        ("extent", ", ".join(spans)),
        *((f"region {label}", f"{volume} {size:.6g}") for label, size in found.volumes.items()),
        *((f"boundary {label}", f"{area} {size:.6g}") for label, size in found.areas.items()),
        ("whole boundary", f"{area} {found.outer_area:.6g}"),
        ("pieces", str(found.pieces)),
        ("holes", str(holes)),
        ("worst cell", f"quality {found.worst_quality:.3g} at {place(found.worst_place)}"),
    ]
