"""From a solved mesh and its cells' errors to another mesh, on all ranks."""

import math
from collections.abc import Callable

import numpy as np

from ..accuracy.faceting import part_surface
from ..aliases import Array
from ..fem.domain import Domain
from ..fem.gathering import gathered_mesh, on_root_by_cell
from ..fem.loading import dealt_out
from ..fem.plex import in_spatial_order
from ..linear.memory import MemoryBudget
from ..meshes.cleaning import CleanMesh
from ..meshes.creases import creases
from ..parallel import on_root
from ..physics.problem import Problem
from ..studies.footprint import most_unknowns
from ..timing import stage

# On rank 0, it is given the mesh, its errors, its sharp points and the most cells that may be made.
Maker = Callable[[CleanMesh, Array, Array, float], CleanMesh | None]


def limit_on_unknowns(problem: Problem, budget: MemoryBudget) -> tuple[float, str]:
    """The most unknowns that a mesh may have, and what to say if that is what stops it."""
    cell = problem.domain.mesh.ufl_cell().cellname
    fitting = most_unknowns(problem.case, cell, budget)
    if (given := problem.case.max_unknowns or math.inf) <= fitting:
        return given, f"a finer mesh would have more than max_unknowns = {given:,}"
    return fitting, f"the memory holds only about {fitting:,.0f} unknowns"


@stage("mesh")
def remeshed(problem: Problem, errors: Array, limit: float, maker: Maker) -> Domain | None:
    """None if the maker has no mesh within about `limit` unknowns."""
    comm = problem.space.comm
    most_cells = limit * comm.allreduce(len(errors)) / problem.space.V.dim()
    if not problem.domain.mesh.ufl_cell().is_simplex:
        most_cells *= 4 / 3  # the unknowns of a quadrilateral, over those of a triangle
    mesh, errors = gathered_mesh(problem.domain), on_root_by_cell(comm, errors)
    sharp_points = _sharp_points(problem)

    def make() -> CleanMesh | None:
        made = maker(mesh, errors, sharp_points, most_cells)
        return made and in_spatial_order(made)

    made = on_root(comm, make, share=False)
    if comm.bcast(made is None):
        return None
    return dealt_out(made or mesh, comm, overlap=problem.domain.has_overlap)


def _sharp_points(problem: Problem) -> Array:
    """The nodes on the edges of each material, where the field may be singular."""
    materials = problem.materials
    kinds = range(1, len(materials.names)) if problem.is_device else range(1)
    surfaces = (part_surface(problem, materials.choice == kind) for kind in kinds)
    none = np.zeros((0, problem.domain.mesh.geometric_dimension))
    return np.concatenate([none, *(creases(each).sharp_points for each in surfaces if len(each))])
