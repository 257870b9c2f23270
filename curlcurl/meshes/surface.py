"""The facets on a mesh's boundary, each taken as flat between its corners."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..errors import place


@dataclass(frozen=True, eq=False)
class Surface:
    """The geometry of a mesh's outer facets. Each array has a row for each facet.

    Attributes:
        nodes, corners: The numbers of its corners, and their positions.
        inside, markers: The centre of the cell behind it, and that cell's marker.
    """

    nodes: Array
    corners: Array
    inside: Array
    markers: Array

    @cached_property
    def centres(self) -> Array:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def areas(self) -> Array:
        return np.asarray(np.linalg.norm(area_vectors(self.corners), axis=1))

    @cached_property
    def normals(self) -> Array:
        """The outward unit normal of each facet."""
        across = area_vectors(self.corners)
        outward = np.sign((across * (self.centres - self.inside)).sum(axis=1))
        return np.asarray(across * (outward / self.areas)[:, None])

    @cached_property
    def sizes(self) -> Array:
        """The longest edge of each facet."""
        edges = self.corners - np.roll(self.corners, 1, axis=1)
        return np.asarray(np.linalg.norm(edges, axis=2).max(axis=1))

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the box round the mesh."""
        return float(np.linalg.norm(np.ptp(self.corners, axis=(0, 1))))

    def centroid(self, facets: Array) -> Array:
        """The centre of area of the masked facets."""
        return np.asarray(np.average(self.centres[facets], axis=0, weights=self.areas[facets]))

    def last(self, facets: Array) -> int:
        """One of the masked facets, which does not depend on how they are numbered."""
        rounded = np.round(self.centres / self.diameter, 9)
        return int(np.lexsort([*rounded.T, facets])[-1])

    def place(self, point: Array) -> str:
        """A point for a message, to a ten-thousandth of the mesh's size."""
        return place(point.round(4 - int(np.ceil(np.log10(self.diameter)))) + 0.0)


def area_vectors(corners: Array) -> Array:
    """Normal to each triangle, or in 2D each segment, and as long as its area. Of either sign."""
    edges = corners[:, 1:] - corners[:, :1]
    if corners.shape[2] == 2:
        return np.asarray(edges[:, 0, ::-1] * [1, -1])
    return np.asarray(np.cross(edges[:, 0], edges[:, 1]) / 2)
