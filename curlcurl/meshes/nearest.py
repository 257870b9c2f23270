"""The distance from a point to facets."""

from itertools import combinations

import numpy as np

from ..aliases import Array


def distances_to(facets: Array, point: Array) -> Array:
    """For each triangle or segment, which is given by its corners.

    The nearest spot is the point's foot within the facet, within one of its edges, or a corner.
    """
    least = np.linalg.norm(facets - point, axis=2).min(axis=1)
    for count in range(2, facets.shape[1] + 1):
        for first, *others in combinations(range(facets.shape[1]), count):
            sides, offsets = facets[:, others] - facets[:, [first]], point - facets[:, first]
            shares = np.linalg.solve(sides @ sides.swapaxes(1, 2), sides @ offsets[..., None])
            heights = np.linalg.norm(offsets - (shares * sides).sum(axis=1), axis=1)
            is_within = (shares >= 0).all(axis=(1, 2)) & (shares.sum(axis=(1, 2)) <= 1)
            least = np.where(is_within, np.minimum(least, heights), least)
    return np.asarray(least)
