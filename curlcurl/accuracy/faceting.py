"""How much the cells' approximation of curved surfaces may change the results."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..fem.cells import at_corners, edge_middles
from ..fem.sides import RegionSurface
from ..meshes.creases import creases
from ..meshes.curved import LOST_BY_A_CIRCLE, edges_of
from ..parallel import anywhere, global_max
from ..physics.problem import Problem

# A ball whose second-order edges each turn by a loses a^4 / 58 of its volume, a cylinder less.
LOST_AT_SECOND_ORDER = 1 / 45
# The far walls of a section change a result by less, and its solves leave less.
FLOOR_OF_A_SECTION = 1e-7
_STRAIGHT = 1e-5  # radians
_FLAT_ENDS = 1.25  # those of a cylinder of air lower the mean of its angles, but not what it loses


@dataclass(frozen=True)
class Faceting:
    """The share of a result that may be lost, and the part that loses most, if it has a name.

    Attributes:
        of_the_mesh: The same for the whole volume, which holds an applied field's energy.
        of_drives: The same for the coils, the magnets and a source.
        passive: For each other part, a mask of its cells and its share.
        floor: What rounding and the far walls may change, as a share of a result or of its scale.
    """

    share: float = 0.0
    part: str = ""
    of_the_mesh: float = 0.0
    of_drives: float = 0.0
    passive: tuple[tuple[Array, float], ...] = ()
    floor: float = 0.0

    def share_given(self, exposure: Callable[[Array], float]) -> float:
        """For a result of which the passive part in the masked cells can change only so much."""
        of_parts = (share * min(exposure(cells), 1) for cells, share in self.passive)
        return max([self.of_drives, *of_parts])


def faceting(problem: Problem) -> Faceting:
    materials, everywhere = problem.materials, np.ones(len(problem.domain.cell_markers), bool)
    parts, shares = _parts(problem), lost_by_part(problem)
    worst = max(shares, key=shares.__getitem__, default="")
    of_the_mesh = 0.0
    # A section's open space ends in straight walls, and is so large that any share would be much.
    if problem.applied_B is not None and not (
        problem.case.is_section and problem.case.is_in_open_space
    ):
        of_the_mesh = _FLAT_ENDS * _lost(problem, everywhere)
    drives = problem.sources.driven | (~materials.is_plain & (materials.remanence is not None))
    passive = [
        n for n in shares if n in parts and not anywhere(problem.space.comm, parts[n] & drives)
    ]
    of_drives = max((share for name, share in shares.items() if name not in passive), default=0.0)
    of_passive = tuple((parts[name], shares[name]) for name in passive)
    return Faceting(shares.get(worst, 0.0), worst, of_the_mesh, of_drives, of_passive)


def lost_by_part(problem: Problem) -> dict[str, float]:
    if problem.domain.lost:
        return dict(problem.domain.lost)
    if not problem.is_device:
        return {"": _lost(problem, np.ones(len(problem.domain.cell_markers), bool))}
    shares = {
        n: _lost(problem, cells & problem.parts.cells) for n, cells in _parts(problem).items()
    }
    return (
        shares
        if problem.sources.density is None
        else shares | {"": _lost(problem, problem.sources.driven)}
    )


def _parts(problem: Problem) -> dict[str, Array]:
    materials = problem.materials
    parts = {name: materials.choice == place for place, name in enumerate(materials.names) if place}
    return parts | {name: winding.cells for name, winding in problem.windings.items()}


def part_surface(problem: Problem, cells: Array) -> Array:
    """The corners of the facets round the masked cells, less those that only lie in a mirror."""
    facets = RegionSurface(problem.domain.mesh, cells).corners
    for plane in problem.walls.mirrors if problem.is_device else ():
        facets = facets[~plane.holds(facets, problem.walls.surface.diameter).all(axis=1)]
    return facets


def _lost(problem: Problem, cells: Array) -> float:
    """A cylinder whose flat facets turn by a loses a^2 / 6 of its section, and a force up to twice
    that. Over all the edges of its triangles, the mean square of the turn is about a^2 / 3."""
    mesh = problem.domain.mesh
    if mesh.coordinates.ufl_element().degree() == 1 or not mesh.ufl_cell().is_simplex:
        facets = part_surface(problem, cells)
        return round(creases(facets).mean_square_angle, 10) if len(facets) else 0.0
    corners = at_corners(mesh.coordinates)
    own = cells[: len(corners)]
    ends = corners[own][:, edges_of(corners.shape[1])]
    lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)
    turns = 8 * np.linalg.norm(edge_middles(mesh)[own] - ends.mean(axis=2), axis=2) / lengths
    areas = lengths**2 * (turns > _STRAIGHT)
    sums = mesh.comm.allreduce(np.array([(areas * turns**4).sum(), areas.sum()]))
    markers = problem.domain.cell_markers[cells]
    flattened = [share for marker, share in problem.domain.flattened.items() if marker in markers]
    mended = global_max(mesh.comm, np.array([0.0, *flattened])) / LOST_BY_A_CIRCLE
    return float(LOST_AT_SECOND_ORDER * (sums[0] / (sums[1] or 1) + mended))
