"""The Python interface."""

import os
from collections.abc import Mapping
from typing import Any
from warnings import warn

import firedrake as fd
import numpy as np

from .case.petsc_options import petsc_setting, switched_on
from .case.settings import method_setting, positive, switch, whole
from .errors import InputError
from .linear.options import defaults
from .meshes.adopting import domain_of
from .meshes.domain import Domain
from .meshes.loading import build_domain
from .physics.coefficients import source_field
from .physics.problem import build_problem
from .studies.solution import Solution
from .studies.static import StaticStudy


def load_mesh(
    source: str | os.PathLike[str],
    *,
    refine: int = 0,
    scale: float = 1.0,
    comm: Any = None,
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


def solve(
    mesh: Any,
    source: Any,
    mu: Any = 1.0,
    pec: Any = "all",
    degree: int = 1,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    options_prefix: str = "curlcurl_",
    allow_mesh_faults: bool = False,
) -> Solution:
    """Solve curl(curl(u) / mu) = f. f loses its curl-free part, and u has the least L2 norm.

    Each of `Solution.warnings`, and a failure to converge, is also issued as a Python warning.

    Args:
        mesh: A Firedrake mesh, the result of `load_mesh`, or what `load_mesh` takes.
        source: f, as a UFL vector, a sequence of components or a formula such as "-y, x"; or a
            dict of those by region name or number, with "*" for the rest (by default zero).
        mu: A number or a scalar UFL expression, or a dict of those by region (the rest: 1).
        pec: Where u x n = 0: "all", "none", or boundary names or numbers.
        degree: Of the Nedelec elements of the first kind.
        method: "auto", "direct", "tree" or "multigrid".
        options: PETSc options, without dash or prefix. True is an option with no value.
        options_prefix: Under which PETSc's own database overrides those.
        allow_mesh_faults: As for `load_mesh`.

    Raises:
        InputError: On all ranks, if the input cannot be used.
    """
    solver = Solver(
        mesh,
        mu,
        pec,
        degree,
        method=method,
        options=options,
        options_prefix=options_prefix,
        allow_mesh_faults=allow_mesh_faults,
    )
    return solver._solve(source)


class Solver:
    """`solve` for any number of sources. The first sets the solver up, and the rest reuse it.

    The arguments are those of `solve`. mu is read now: to change it, call `update`.
    """

    def __init__(
        self,
        mesh: Any,
        mu: Any = 1.0,
        pec: Any = "all",
        degree: int = 1,
        *,
        method: str = "auto",
        options: Mapping[str, Any] | None = None,
        options_prefix: str = "curlcurl_",
        allow_mesh_faults: bool = False,
    ) -> None:
        given = (options or {}).items()
        words = {k: v if isinstance(v, bool | None) else str(v) for k, v in given}
        self._options = switched_on(petsc_setting(words, "options"))
        self._prefix = options_prefix
        self._domain = _as_domain(mesh, switch(allow_mesh_faults, "allow_mesh_faults"))
        self._coordinates = self._domain.mesh.coordinates.dat.data_ro.copy()
        problem = build_problem(self._domain, mu, pec, degree)
        with defaults(self._options, self._prefix):
            self._study = StaticStudy(problem, method_setting(method, "method"), self._prefix)

    def solve(self, source: Any) -> Solution:
        """The source is given as for `curlcurl.solve`. Earlier solutions stay as they are."""
        return self._solve(source)

    def update(self, *, mu: Any) -> None:
        """Replace mu, in all regions. What does not depend on it is kept."""
        self._study.change_mu(mu)

    def _solve(self, source: Any) -> Solution:
        """Called by a public function, so that warnings point at the line that called that."""
        mesh = self._domain.mesh
        points = mesh.coordinates.dat.data_ro
        if mesh.comm.allreduce(not np.array_equal(points, self._coordinates, equal_nan=True)):
            raise InputError("the mesh has moved since this Solver was made: make a new one")
        with defaults(self._options, self._prefix):
            solution = self._study.solve(source_field(self._domain, source)).solution
        failure = [] if solution.converged else [f"not converged: {solution.reason}"]
        for message in (*failure, *solution.warnings) if mesh.comm.rank == 0 else ():
            warn(message, RuntimeWarning, stacklevel=3)
        return solution


def _as_domain(mesh: Any, allow_faults: bool) -> Domain:
    if isinstance(mesh, str | os.PathLike):
        return load_mesh(mesh, allow_mesh_faults=allow_faults)
    if not isinstance(mesh, Domain | fd.MeshGeometry):
        raise InputError(f"mesh must be a Firedrake mesh or a file name, not {type(mesh).__name__}")
    return (mesh if isinstance(mesh, Domain) else domain_of(mesh)).admitted(allow_faults)
