"""How much of a parallelogram lies in each simplex."""

from itertools import combinations

import numpy as np

from ..aliases import Array

# A corner this near the plane, relative to the sides, counts as just above it.
_ON_THE_PLANE = 1e-9


def areas_within(simplices: Array, corner: Array, sides: Array) -> Array:
    """The simplices are given by their corners. In 3D, one that only rests on the plane from
    below has the face's whole area, and the one above it none."""
    area = np.sqrt(np.linalg.det(sides @ sides.T))
    if len(corner) == 2:
        return np.asarray(area * _in_unit_square((simplices - corner) @ np.linalg.inv(sides)))
    axes = np.vstack([sides, np.cross(*sides) / np.sqrt(area)])
    local = (simplices - corner) @ np.linalg.inv(axes)
    below = _in_unit_square(_cuts(local[..., :2], local[..., 2] + _ON_THE_PLANE))
    above = _in_unit_square(_cuts(local[..., :2], local[..., 2] - _ON_THE_PLANE))
    # Where the plane is a wall, the cells are on one side of it alone.
    return np.asarray(area * np.maximum(below, above))


def _cuts(places: Array, heights: Array) -> Array:
    """The polygon in which the plane of zero height cuts each tetrahedron. Corners may repeat."""
    first, second = np.array(list(combinations(range(4), 2))).T
    crosses = (heights[:, first] > 0) != (heights[:, second] > 0)
    rise = heights[:, first] - heights[:, second]
    share = np.divide(heights[:, first], rise, np.zeros_like(rise), where=crosses)[..., None]
    corners = places[:, first] + share * (places[:, second] - places[:, first])
    one_of_them = corners[np.arange(len(corners)), crosses.argmax(axis=1)]
    corners = np.where(crosses[..., None], corners, one_of_them[:, None])
    arms = corners - corners.mean(axis=1, keepdims=True)
    order = np.argsort(np.arctan2(arms[..., 1], arms[..., 0]), axis=1)
    return np.asarray(np.take_along_axis(corners, order[..., None], axis=1))


def _in_unit_square(polygons: Array) -> Array:
    """The area of each within the square: that of its outline, when pushed onto the square."""
    steps = np.roll(polygons, -1, axis=1) - polygons
    to_sides = np.concatenate([-polygons, 1 - polygons], axis=2)
    rates = np.tile(steps, 2)
    crossings = np.divide(to_sides, rates, np.zeros_like(rates), where=rates != 0).clip(0, 1)
    stops = np.sort(np.pad(crossings, ((0, 0), (0, 0), (1, 0))), axis=2)[..., None]
    outline = (polygons[:, :, None] + stops * steps[:, :, None]).clip(0, 1)
    x, y = outline.reshape(len(polygons), 5 * polygons.shape[1], 2).T
    return np.asarray(
        abs((x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0)) / 2
    )
