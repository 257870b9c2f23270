"""Where the facets of a surface meet at an angle."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from .graphs import linked_rows
from .rows import row_numbers, set_numbers

# A surface that turns by more has an edge there. One that turns by less is a faceted curve.
_SHARP = np.radians(40)


@dataclass(frozen=True)
class Creases:
    """The ends of the facets' edges, which in 2D are points, and the angle of turn at each.

    `edges` has a row of their numbers for each facet.
    """

    ends: Array
    angles: Array
    edges: Array

    @property
    def faces(self) -> Array:
        """A number for each facet, shared by those that no sharp edge parts."""
        own = len(self.angles) + np.arange(len(self.edges))[:, None]
        return linked_rows(np.where(self.angles[self.edges] > _SHARP, own, self.edges))

    @property
    def sharp_points(self) -> Array:
        return self.ends[self.angles > _SHARP].reshape(-1, self.ends.shape[2])

    @property
    def mean_square_angle(self) -> float:
        """Over the edges that are not sharp."""
        gentle = self.angles[self.angles <= _SHARP]
        return float((gentle**2).sum() / max(len(gentle), 1))


def creases(facets: Array) -> Creases:
    """Of the surface of some cells, whose triangles or segments are given by their corners."""
    count = facets.shape[1]
    turned = np.concatenate([np.roll(facets, shift, axis=1) for shift in range(count)])
    ends, inwards = turned[:, 1:], turned[:, 0] - turned[:, 1]
    if count == 3:
        along = _unit(ends[:, 1] - ends[:, 0])
        inwards -= along * (along * inwards).sum(axis=1, keepdims=True)
    edges = set_numbers(row_numbers(ends.reshape(-1, count)).reshape(-1, count - 1))
    _, first, facets_at = np.unique(edges, return_index=True, return_counts=True)
    # On a flat surface, the directions into the two facets cancel.
    sums = np.zeros((len(first), count))
    np.add.at(sums, edges, _unit(inwards))
    angles = 2 * np.arcsin((np.linalg.norm(sums, axis=1) / 2).clip(max=1))
    return Creases(ends[first], np.where(facets_at == 2, angles, np.pi), edges.reshape(count, -1).T)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
