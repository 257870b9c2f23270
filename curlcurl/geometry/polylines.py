"""Points and straight segments in a plane."""

import numpy as np

from ..aliases import Array

# No usual edge lies across this direction.
_SKEW = np.array([np.cos(0.61), np.sin(0.61)])
_PIECE = 64  # segments


def offsets_from(points: Array, starts: Array, ends: Array) -> Array:
    """From the nearest spot of each segment to its point. The arrays are broadcast."""
    along, offsets = ends - starts, points - starts
    shares = (offsets * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300)
    return np.asarray(offsets - shares.clip(0, 1)[..., None] * along)


def distances_to(points: Array, starts: Array, ends: Array) -> Array:
    return np.asarray(np.linalg.norm(offsets_from(points, starts, ends), axis=-1))


def distances_to_lines(points: Array, lines: list[Array]) -> Array:
    """From each point to the nearest of these polylines."""
    pieces = [
        line[at : at + _PIECE + 1] for line in lines for at in range(0, len(line) - 1, _PIECE)
    ]
    # A piece is searched only for the points to which its chord is near enough.
    chords = np.array([distances_to(points, piece[0], piece[-1]) for piece in pieces])
    bends = np.array([distances_to(piece, piece[0], piece[-1]).max() for piece in pieces])[:, None]
    found = (chords + bends).min(axis=0)
    for piece, least in zip(pieces, chords - bends, strict=True):
        if len(near := np.flatnonzero(least < found)):
            exact = distances_to(points[near, None], piece[:-1], piece[1:]).min(axis=1)
            found[near] = np.minimum(found[near], exact)
    return np.asarray(found)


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
