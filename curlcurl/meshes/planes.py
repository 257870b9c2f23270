"""The flat faces of a mesh's boundary that have the whole mesh on one side."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull

from ..aliases import Array
from .graphs import components
from .rows import set_numbers
from .surface import Surface

# In radians, and as a share of the mesh's size. Files often hold only six or seven digits.
SAME_ANGLE, SAME_LEVEL = 1e-3, 1e-5
_ROUNDING = 1e-10
# The cosine between the normals of neighbouring facets, above which they are of one smooth face.
_SMOOTH = 0.75


@dataclass(frozen=True, eq=False)
class Plane:
    """The points x with normal . x = level. The normal points out of the mesh."""

    normal: Array
    level: float
    letters: str = "xyz"  # what the mesh's coordinates are called

    @property
    def axis(self) -> int | None:
        """The coordinate axis that it is normal to, if any."""
        nearest = int(abs(self.normal).argmax())
        return nearest if abs(self.normal[nearest]) > 1 - SAME_ANGLE**2 else None

    @property
    def coordinate(self) -> float:
        """Where it crosses its `axis`."""
        return float(self.level * np.sign(self.normal[self.axis]) + 0.0)

    def __str__(self) -> str:
        if self.axis is not None:
            return f"{self.letters[self.axis]} = {self.coordinate:.6g}"
        pairs = zip(self.normal, self.letters, strict=False)
        terms = (f"{n:+.3g} {x}" for n, x in pairs if abs(n) > 1e-9)
        return f"{' '.join(terms).lstrip('+')} = {self.level:.6g}"

    def holds(self, points: Array, diameter: float) -> Array:
        """Which of these points of a mesh of this size lie in it."""
        return np.asarray(abs(points @ self.normal - self.level) <= SAME_LEVEL * diameter)


def bounding_planes(surface: Surface, letters: str = "xyz") -> dict[Plane, Array]:
    """Each plane with a mask of its facets. One facet of a curved face makes no plane."""
    faces = _smooth_faces(surface)
    by_area = np.argsort(-surface.areas)
    largest = by_area[np.sort(np.unique(faces[by_area], return_index=True)[1])]
    points = surface.corners.reshape(surface.nodes.size, -1)
    points = points[np.unique(surface.nodes, return_index=True)[1]]
    outermost = points[ConvexHull(points, qhull_options="QJ").vertices]

    found: dict[Plane, Array] = {}
    taken = np.zeros(len(faces), bool)
    for facet in largest:
        plane = replace(_plane_of(surface, facet), letters=letters)
        beyond = (outermost @ plane.normal).max() - plane.level
        if taken[facet] or beyond > SAME_LEVEL * surface.diameter:
            continue
        inside = plane.holds(surface.corners, surface.diameter).all(axis=1)
        inside &= surface.normals @ plane.normal > 0
        face = faces == faces[facet]
        if surface.areas[face & inside].sum() > 0.6 * surface.areas[face].sum():
            found[plane] = inside & ~taken
            taken |= inside
    return dict(sorted(found.items(), key=lambda item: str(item[0])))


def nearest_on(planes: list[Plane], point: Array) -> Array:
    """The point of the planes' intersection that is nearest to this one.

    Between parallel planes, it is halfway.
    """
    if not planes:
        return point
    normals, levels = np.array([p.normal for p in planes]), np.array([p.level for p in planes])
    nearest = point + np.linalg.lstsq(normals, levels - normals @ point, SAME_ANGLE)[0]
    return np.asarray(np.where(abs(nearest) > _ROUNDING * abs(point).max(), nearest, 0))


def _plane_of(surface: Surface, facet: int) -> Plane:
    normal = np.where(abs(surface.normals[facet]) > _ROUNDING, surface.normals[facet], 0)
    level = float(normal @ surface.centres[facet])
    return Plane(normal, level if abs(level) > _ROUNDING * surface.diameter else 0.0)


def _smooth_faces(surface: Surface) -> Array:
    """A number for each facet, shared by those that join with no sharp edge between them."""
    count, corners = surface.nodes.shape
    rims = list(combinations(range(corners), corners - 1))
    numbers = set_numbers(surface.nodes[:, rims].reshape(-1, corners - 1))
    order = np.argsort(numbers, kind="stable")
    facets = order // len(rims)
    neighbours = np.column_stack([facets[:-1], facets[1:]])[np.diff(numbers[order]) == 0]
    first, second = surface.normals[neighbours.T]
    return components(neighbours[(first * second).sum(axis=1) > _SMOOTH], count)[1]
