"""How well the mesh resolves the skin depth."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..fem.cells import at_corners
from ..fem.sides import RegionSurface
from ..meshes.groups import describe
from ..meshes.rows import point_tree
from ..meshes.surface import area_vectors
from ..physics.problem import Problem

# A cell's thickness, in skin depths for each degree. Up to the first the loss is within a few
# percent, and up to the second J and B are accurate point by point.
_RESOLVED, _FINE = 0.6, 0.25
# Cells that reach this much deeper than their least width are thin in another direction.
_FLAT_THE_WRONG_WAY = 2


class Skin:
    """The thickness of this rank's own cells in the conductors, which `cells` numbers.

    Attributes:
        widths: The least width of each, so that a flat cell in a boundary layer counts as thin.
        reaches: Its width along the normal of its conductor's nearest surface.
    """

    def __init__(self, problem: Problem) -> None:
        mesh, choice = problem.domain.mesh, problem.materials.choice
        corners = at_corners(mesh.coordinates)
        self.problem, self.cells = problem, np.flatnonzero(problem.conductivity[: len(corners)])
        corners = corners[self.cells]
        centred = corners - corners.mean(axis=1, keepdims=True)
        self.widths = _width(corners, np.linalg.svd(centred, full_matrices=False)[2][:, -1])
        self.reaches = self.widths.copy()
        self.metals = sorted(set(mesh.comm.allreduce(np.unique(choice[self.cells]).tolist())))
        for metal in self.metals:
            sides, members = self._free_surface(choice == metal), choice[self.cells] == metal
            if len(sides):
                nearest = point_tree(sides.mean(axis=1)).query(corners[members].mean(axis=1))[1]
                normals = area_vectors(sides[nearest])
                normals /= np.linalg.norm(normals, axis=1, keepdims=True)
                self.reaches[members] = _width(corners[members], normals)

    def _free_surface(self, cells: Array) -> Array:
        """The corners of the sides through which the field enters: all but those in mirrors."""
        sides, walls = RegionSurface(self.problem.domain.mesh, cells).corners, self.problem.walls
        for plane in walls.mirrors:
            sides = sides[~plane.holds(sides, walls.surface.diameter).all(axis=1)]
        return sides


@dataclass(frozen=True)
class Resolution:
    """The skin at one frequency. Its cells are weighed by their `losses`, so that one which
    carries no current may be large."""

    skin: Skin
    omega: float
    losses: Array

    def is_fine(self, cells: Array) -> bool:
        """Whether J and B are accurate point by point in the masked cells."""
        depth, thickness = self._means(cells)
        return thickness <= _FINE * self.skin.problem.space.degree * depth

    def notes(self) -> list[str]:
        problem, notes = self.skin.problem, []
        domain, degree = problem.domain, problem.space.degree
        for metal in self.skin.metals:
            cells = problem.materials.choice == metal
            depth, thickness = self._means(cells)
            if thickness > (limit := _RESOLVED * degree * depth):
                notes.append(
                    f"the mesh does not resolve the skin depth of {depth:.3g} m in "
                    f"{describe(domain.regions, domain.markers_of(cells))}, where the cells "
                    f"that carry the current are {thickness:.3g} m thick. At degree "
                    f"{degree} they should be under {limit:.2g} m"
                )
        return notes

    def _means(self, cells: Array) -> tuple[float, float]:
        """The mean skin depth and the mean thickness of the masked cells."""
        skin, problem = self.skin, self.skin.problem
        mu, sigma = problem.materials.mu_by_cell[skin.cells], problem.conductivity[skin.cells]
        weights = self.losses[skin.cells] * cells[skin.cells]
        measures = [np.sqrt(2 / (self.omega * mu * sigma)), skin.widths, skin.reaches]
        comm = problem.space.comm
        depth, width, reach = comm.allreduce(measures @ weights) / (
            comm.allreduce(weights.sum()) or 1
        )
        return float(depth), float(reach if reach > _FLAT_THE_WRONG_WAY * width else width)


def _width(corners: Array, directions: Array) -> Array:
    """The width of each cell along its own unit vector."""
    return np.asarray(np.ptp(np.einsum("cpi,ci->cp", corners, directions), axis=1))
