"""Points and straight segments in a plane."""

import numpy as np

from ..aliases import Array

# No usual edge lies across this direction.
_SKEW = np.array([np.cos(0.61), np.sin(0.61)])


def offsets_from(points: Array, starts: Array, ends: Array) -> Array:
    """From the nearest spot of each segment to its point. The arrays are broadcast."""
    along, offsets = ends - starts, points - starts
    shares = (offsets * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300)
    return np.asarray(offsets - shares.clip(0, 1)[..., None] * along)


def distances_to(points: Array, starts: Array, ends: Array) -> Array:
    return np.asarray(np.linalg.norm(offsets_from(points, starts, ends), axis=-1))


def pairs_within(centres: Array, radii: Array, points: Array) -> tuple[Array, Array]:
    """The numbers of a disc and of a point, for each point in each disc.

    SciPy's tree would take longer to import than a section takes to mesh.
    """
    order = np.argsort(points @ _SKEW)
    levels, middles = points[order] @ _SKEW, centres @ _SKEW
    first, last = np.searchsorted(levels, middles - radii), np.searchsorted(levels, middles + radii)
    discs = np.repeat(np.arange(len(centres)), last - first)
    found = order[np.arange(len(discs)) - (np.cumsum(last - first) - last)[discs]]
    is_within = ((points[found] - centres[discs]) ** 2).sum(axis=1) <= radii[discs] ** 2
    return discs[is_within], found[is_within]
