"""Solving from Python: once, or for any number of sources."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias
from warnings import warn

import firedrake as fd
import numpy as np
from ufl.domain import extract_unique_domain

from ..aliases import Comm, Unchecked
from ..case.building import case_of
from ..case.conflicts import refuse_conflicts
from ..case.device import Coil, Drive, Material
from ..case.groups import groups_setting
from ..case.parameters import filled_in
from ..case.petsc_options import petsc_setting, switched_on
from ..case.settings import EVERYWHERE, Case, checked, method_setting, pec_setting
from ..case.values import positive, switch, whole
from ..errors import InputError
from ..fem.adopting import domain_of
from ..fem.aliases import Expression, Mesh
from ..fem.domain import Domain
from ..fem.loading import build_domain
from ..fem.values import own_values
from ..linear.memory import MemoryBudget
from ..linear.options import defaults
from ..linear.solver import LinearSolver
from ..physics.building import build_problem
from ..physics.coefficients import require_no_mesh_in, source_field
from ..physics.materials import plain_materials
from ..physics.sources import Sources
from ..quantities.measuring import Meter
from ..runs.first_mesh import FirstMesh
from ..runs.loop import Keeper
from ..runs.stepping import solve_case
from ..studies.static import LinearStatics
from ..studies.study import StudyResults, measured
from .solution import Solution, solution_of

log = logging.getLogger(__name__)

AnyMesh: TypeAlias = Mesh | Domain | str | os.PathLike[str]
# A region's name or number.
Region: TypeAlias = str | int
Vector: TypeAlias = Expression | str | Sequence[float | Expression]
Scalar: TypeAlias = Expression | str | float


def load_mesh(
    source: str | os.PathLike[str],
    *,
    refine: int = 0,
    scale: float = 1.0,
    comm: "Comm | None" = None,
    curved: bool | None = None,
    allow_mesh_faults: bool = False,
) -> Domain:
    """Read a mesh file, or make "square:N" or "cube:N".

    Pass the result to `solve`, and build UFL expressions on its attribute `mesh`.

    Args:
        refine: Levels of uniform refinement.
        scale: Multiplies the coordinates.
        comm: An mpi4py communicator; by default the world.
        curved: True meshes a .geo file at second order, and False straightens curved cells.
        allow_mesh_faults: Go on, with a warning, where parts are not joined or groups are empty.
    """
    whole(0, 30)(refine, "refine")
    name, scale = os.fspath(source), positive(scale, "scale")
    curved = None if curved is None else switch(curved, "curved")
    comm = comm or fd.COMM_WORLD
    domain = build_domain(name, comm, refine=refine, scale=scale, overlap=True, curved=curved)
    return domain.admitted(switch(allow_mesh_faults, "allow_mesh_faults"), f"the mesh {name}")


class _NotGiven(float):
    """The default of mu, which a device must tell from a 1 that was given."""


class _DefaultDegree(int):
    """The default of the degree, which an accuracy raises unless it was given."""


_OF_THE_COMMAND = {"out", "petsc", "slice", "exact", "refine", "curved"}
_UNIT_MU, _FIRST_DEGREE = _NotGiven(1.0), _DefaultDegree(1)


def solve(
    mesh: AnyMesh | None = None,
    source: Vector | Mapping[Region, Vector] | None = None,
    mu: Scalar | Mapping[Region, Scalar] = _UNIT_MU,
    pec: Region | Sequence[Region] = "all",
    degree: int = _FIRST_DEGREE,
    *,
    method: str = "auto",
    options: Mapping[str, Unchecked] | None = None,
    options_prefix: str = "curlcurl_",
    allow_mesh_faults: bool = False,
    materials: Mapping[Region, Material] | None = None,
    coils: Mapping[Region, Coil] | None = None,
    applied_field: Sequence[Unchecked]
    | Mapping[str, Unchecked]
    | str
    | os.PathLike[str]
    | None = None,
    frequency: float | Sequence[float] | None = None,
    forces: Sequence[Region] = (),
    probes: Sequence[Sequence[float]] = (),
    lines: Mapping[str, Mapping[str, Unchecked]] | None = None,
    fluxes: Mapping[str, Mapping[str, Unchecked]] | None = None,
    mirrors: Sequence[str] | None = None,
    accuracy: float | None = None,
    max_unknowns: float | None = None,
    error_bars: bool | None = None,
    geometry: str | os.PathLike[str] | None = None,
    scale: float | None = None,
    parameters: Mapping[str, float | str | Sequence[float]] | None = None,
    moves: Mapping[str, Mapping[str, Unchecked]] | None = None,
    circuits: Mapping[str, Mapping[str, Unchecked]] | None = None,
    time: Mapping[str, Unchecked] | None = None,
    groups: Mapping[str, Sequence[Region]] | None = None,
    **keys: Unchecked,
) -> Solution:
    """Solve curl(curl(u) / mu) = f. f loses its curl-free part, and u has the least L2 norm.

    With `materials`, `coils`, `applied_field` or `frequency` it is a device: in SI units, with
    vacuum where no material is given, and without `mu`.

    Each of `Solution.warnings`, and a failure to converge, is also issued as a Python warning.

    Args:
        mesh: A Firedrake mesh, the result of `load_mesh`, or what `load_mesh` takes.
        source: f, as a UFL vector, a sequence of components or a formula such as "-y, x"; or a
            dict of those by region name or number, with "*" for the rest (by default zero).
        mu: A number or a scalar UFL expression, or a dict of those by region (the rest: 1).
        pec: Where u x n = 0: "all", "none", or boundary names or numbers.
        degree: Of the Nedelec elements of the first kind. With an accuracy, 2 by default.
        method: "auto", "direct", "tree" or "multigrid".
        options: PETSc options, without dash or prefix. True is an option with no value.
        options_prefix: Under which PETSc's own database overrides those.
        allow_mesh_faults: As for `load_mesh`.
        materials, coils: A `Material` or a `Coil` by region.
        applied_field: The uniform B that there would be with no device, in tesla.
        frequency: In hertz, for eddy currents. A sequence is a sweep.
        forces: The regions whose force and torque are wanted.
        probes: Points at which to read the fields.
        lines: By name, a dict of "from", "to" and "points".
        fluxes: By name, a dict of a parallelogram's "corner" and two "sides".
        mirrors: All of a device's planes of symmetry, such as ["y = 0"]. By default they are the
            flat walls that its parts touch.
        accuracy: Adapt the mesh until each result's error bar is within this share of it. The
            fields are then on a mesh of their own, so give formulas, and no UFL expressions.
        max_unknowns: Stops the adapting. By default, the memory does.
        error_bars: Whether to estimate the mesh's error. By default for a device or an accuracy.
        geometry: In place of the mesh: a STEP, IGES, BREP, DXF or .geo file of the parts alone.
            The air is added, and the accuracy is 0.01 by default.
        scale: Multiplies the lengths of a file that is given by its name, and states no unit.
        parameters: Numbers by name, for formulas and a .geo file. A sequence is a sweep.
        moves: By part of the geometry, a dict of a "shift" and a "turn", as in a case file.
        circuits: By name, a dict of "series" or "parallel", "voltage" or "current", and any
            "phase", "resistance", "inductance" and "capacitance".
        time: For a transient, a dict of "end", and any "start", "frames" and "loss_accuracy". The
            currents, voltages and applied field's components may then be formulas in t, or files.
        groups: By name, a list of regions. The name then serves wherever a region's does.
        keys: Those of a case file that describe a section or a drawing, such as `model`, or
            `parts` in place of the geometry.

    Raises:
        InputError: On all ranks, if the input cannot be used.
    """
    given: dict[str, Unchecked] = {
        "materials": materials,
        "coils": coils,
        "applied_field": applied_field,
    }
    given |= {"frequency": frequency, "forces": forces, "probes": probes, "lines": lines}
    given |= {"fluxes": fluxes, "method": method, "mirrors": mirrors, "accuracy": accuracy}
    given |= {"max_unknowns": max_unknowns, "error_bars": error_bars, "moves": moves}
    given |= {"geometry": geometry and os.fspath(geometry), "scale": scale, "pec": pec}
    given |= {"allow_mesh_faults": allow_mesh_faults, "circuits": circuits, "time": time}
    given |= {"groups": groups, **keys}
    for key in sorted(keys.keys() & _OF_THE_COMMAND):
        raise TypeError(f"solve() got an unexpected keyword argument '{key}'")
    given |= {} if degree is _FIRST_DEGREE else {"degree": degree}

    def settings() -> dict[str, Any]:
        return checked({key: value for key, value in given.items() if value is not None}) | {
            "mesh": os.fspath(mesh) if isinstance(mesh, str | os.PathLike) else "",
            "source": {} if source is None else _with_parameters(source),
            "mu": {} if mu is _UNIT_MU else _with_parameters(mu),
        }

    case = case_of(parameters or {}, settings)
    if (mesh is not None) == case.is_drawing:
        raise InputError("give either a mesh, or a geometry of the parts alone, or parts")
    if source is None and case.device is None:
        raise InputError("no source given, and no device")
    refuse_conflicts(case)
    for line in case.device.files_read if case.device else ():
        log.info("read %s", line)
    if case.accuracy is not None:
        require_no_mesh_in([*case.source.values(), *case.mu.values()])
    first = FirstMesh(None, overlap=True)
    if mesh is not None and not case.mesh:
        if scale is not None:
            raise InputError("scale is for a file's name: give it to load_mesh instead")
        first = replace(first, given=_as_domain(mesh, case.allow_mesh_faults))
    with defaults(_petsc_options(options), options_prefix):
        budget = MemoryBudget(first.comm, is_ignored=False)
        solution = solution_of(solve_case(case, first, options_prefix, budget, Keeper()))
    _issue_warnings(solution)
    return solution


class Solver:
    """`solve` for any number of sources. The first sets the solver up, and the rest reuse it.

    The arguments are those of `solve`, for what is no device. mu is read now: to change it, call
    `update`.
    """

    def __init__(
        self,
        mesh: AnyMesh,
        mu: Scalar | Mapping[Region, Scalar] = 1.0,
        pec: Region | Sequence[Region] = "all",
        degree: int = 1,
        *,
        method: str = "auto",
        options: Mapping[str, Unchecked] | None = None,
        options_prefix: str = "curlcurl_",
        allow_mesh_faults: bool = False,
        groups: Mapping[str, Sequence[Region]] | None = None,
    ) -> None:
        self._options = _petsc_options(options)
        domain = _as_domain(mesh, switch(allow_mesh_faults, "allow_mesh_faults"))
        self._coordinates = own_values(domain.mesh.coordinates).copy()
        named = groups_setting(groups or {}, "groups")
        case = Case(mu=_by_region(mu), pec=pec_setting(pec, "pec"), degree=degree, groups=named)
        self._problem = build_problem(case, domain)
        edges, operator = self._problem.space, self._problem.materials.mu.operator()
        with defaults(self._options, options_prefix):
            method = method_setting(method, "method")
            self._solver = LinearSolver(edges, operator, method, options_prefix)

    def solve(self, source: Vector | Mapping[Region, Vector]) -> Solution:
        """The source is given as for `curlcurl.solve`. Earlier solutions stay as they are."""
        domain = self._problem.domain
        points = own_values(domain.mesh.coordinates)
        has_moved = not np.array_equal(points, self._coordinates, equal_nan=True)
        if domain.mesh.comm.allreduce(has_moved):
            raise InputError("the mesh has moved since this Solver was made: make a new one")
        sources = Sources(self._problem.meshed, source_field(domain, source))
        problem = replace(self._problem, sources=sources)
        with defaults(self._options, self._solver.prefix):
            solved = LinearStatics(problem, self._solver).solve(Drive())
        step = measured(Meter(problem), Drive(), solved)
        solution = solution_of(StudyResults(problem, [step.measurement], step))
        _issue_warnings(solution)
        return solution

    def update(self, *, mu: Scalar | Mapping[Region, Scalar]) -> None:
        """Replace mu, in all regions. What does not depend on it is kept."""
        materials = plain_materials(self._problem.domain, mu)
        self._problem = replace(self._problem, materials=materials)
        self._solver.update(materials.mu.operator())


def _issue_warnings(solution: Solution) -> None:
    """Warn of a solution's faults, pointing at the line that called the public function."""
    failure = [] if solution.converged else [f"not converged: {solution.reason}"]
    for message in (
        (*failure, *solution.warnings) if extract_unique_domain(solution.u).comm.rank == 0 else ()
    ):
        warn(message, RuntimeWarning, stacklevel=3)


def _petsc_options(options: Mapping[str, Unchecked] | None) -> dict[str, str | None]:
    words = {k: v if isinstance(v, bool | None) else str(v) for k, v in (options or {}).items()}
    return switched_on(petsc_setting(words, "options"))


def _by_region(setting: Unchecked) -> Mapping[str, Any]:
    return setting if isinstance(setting, Mapping) else {EVERYWHERE: setting}


def _with_parameters(setting: Unchecked) -> dict[str, Any]:
    by_region = _by_region(setting).items()
    return {key: filled_in(value) if isinstance(value, str) else value for key, value in by_region}


def _as_domain(mesh: AnyMesh, allow_faults: bool) -> Domain:
    if isinstance(mesh, str | os.PathLike):
        return load_mesh(mesh, allow_mesh_faults=allow_faults)
    if not isinstance(mesh, Domain | fd.MeshGeometry):
        raise InputError(f"mesh must be a Firedrake mesh or a file name, not {type(mesh).__name__}")
    return (mesh if isinstance(mesh, Domain) else domain_of(mesh)).admitted(allow_faults)
