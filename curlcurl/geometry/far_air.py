"""The air of a section far from its parts: rings of cells, each like the last but larger.

Gmsh meshes only the near air, so the distance of the walls does not blunt its tolerances.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..case.settings import AXISYMMETRIC, PLANAR


@dataclass(frozen=True)
class Rings:
    """Their shape in one model.

    Attributes:
        distance: That of the walls, over the reach of the parts and of the points that are read.
            A sweep keeps its walls until they are at half of that.
        nearness: That of the first ring, over the parts' greatest coordinate from their middle.
        cells_per_side: Along each side of a whole ring.
        growth: The most that a ring is larger than the last.
    """

    distance: float
    nearness: float
    cells_per_side: int
    growth: float


# A dipole's field falls as the cube of the distance, and a long one's only as the square.
RINGS = {AXISYMMETRIC: Rings(800, 3, 4, 2), PLANAR: Rings(16_000, 4, 2, 2.5)}


def near_walls(corners: Array, model: str) -> Array:
    """The least and the greatest coordinates of the first ring, for parts with these corners."""
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    if model == AXISYMMETRIC:
        centre[0] = 0
    reach = RINGS[model].nearness * abs(corners - centre).max()
    walls = np.array([centre - reach, centre + reach])
    if model == AXISYMMETRIC:
        walls[0, 0] = 0
    return walls


def ring_cells(points: Array, rim: Array, walls: Array, model: str) -> tuple[Array, Array]:
    """The points with new ones after them, and triangles from the nodes `rim` out to the walls."""
    near = np.array([points[rim].min(axis=0), points[rim].max(axis=0)])
    centre = near.mean(axis=0) * [model != AXISYMMETRIC, 1]
    x, y = (points[rim] - centre).T
    rim = rim[np.argsort(np.arctan2(y, x))]
    ratio = np.ptp(walls[:, 1]) / np.ptp(near[:, 1])
    count = math.ceil(math.log(ratio) / math.log(RINGS[model].growth))
    on_walls = walls[0] + (points[rim] - near[0]) / np.ptp(near, axis=0) * np.ptp(walls, axis=0)
    shares = (np.geomspace(1, ratio, count + 1)[1:, None, None] - 1) / (ratio - 1)
    new = ((1 - shares) * points[rim] + shares * on_walls).reshape(-1, 2)
    nodes = np.vstack([rim, len(points) + np.arange(len(new)).reshape(count, -1)])
    if model != AXISYMMETRIC:
        nodes = np.column_stack([nodes, nodes[:, 0]])
    points = np.vstack([points, new])
    quads = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2)
    quads = quads.reshape(-1, 4)
    # Each is cut along its shorter diagonal.
    diagonals = np.linalg.norm(points[quads[:, :2]] - points[quads[:, 2:]], axis=2)
    quads = np.where(diagonals[:, :1] <= diagonals[:, 1:], quads, np.roll(quads, -1, axis=1))
    return points, np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
