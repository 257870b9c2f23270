"""`curlcurl check`: what a mesh is, and what `solve` would refuse. It writes no file."""

from collections.abc import Callable
from pathlib import Path

import firedrake as fd

from ..case import Case
from ..errors import place
from ..linear import memory
from ..linear.options import check_options
from ..meshes.domain import Domain
from ..output.folder import OutputFolder
from ..quantities.survey import survey
from ..studies.static import StaticStudy
from .preparing import load_domain, prepare
from .report import Rows, aligned


def run_check(case: Case, ignore_memory: bool, say: Callable[[str], None]) -> tuple[str, ...]:
    """The description is said before any fault is raised. Returns the warnings."""
    comm = fd.COMM_WORLD
    check_options(comm)
    OutputFolder(Path(case.out), comm).check()
    domain = load_domain(case, ignore_memory, overlap=True)
    rows = _mesh_rows(domain)
    try:
        ready = prepare(case, domain)
        study = StaticStudy(ready.problem, case.method, prefix="")
        study.check(ready.source, ready.exact)
        dofs, cell = ready.problem.edges.V.dim(), domain.mesh.ufl_cell().cellname
        needed = memory.on_all_ranks(
            comm, memory.estimate_bytes(cell, dofs, case.degree, study.method)
        )
        rows.append(("unknowns", f"{dofs:,} at degree {case.degree}"))
        rows.append(("memory", f"about {needed / 1e9:.1f} GB, by the method {study.method}"))
    finally:
        rows += [("FAULT", fault) for fault in domain.faults] or [("faults", "none")]
        say(aligned(rows))
    return ready.problem.domain.notes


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
