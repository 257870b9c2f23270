"""Drawing again with OpenCASCADE what a flat script drew with Gmsh's own kernel, which cannot join
parts."""

from types import ModuleType

import numpy as np

from ..aliases import Array
from .polylines import distances_to
from .solids import points_along

# A spline is drawn through the first of these many points whose chords are this near to it, over
# its size. The spline is much nearer than they are.
_POINTS_OF_A_SPLINE, _NEAR = (129, 257, 513, 1025, 2049, 4097), 1e-4


class Redrawer:
    """It copies surfaces and curves of either kernel. The copies are OpenCASCADE's."""

    def __init__(self, gmsh: ModuleType) -> None:
        self._gmsh, self._occ = gmsh, gmsh.model.occ
        self._foreign = set(gmsh.model.getEntities()) - set(self._occ.getEntities())
        self.is_needed = bool(self._foreign)
        for dimension, tag in self._foreign:  # or the two kernels would give the same tags
            self._occ.setMaxTag(dimension, max(tag, self._occ.getMaxTag(dimension)))

    def copy_of(self, dimension: int, tag: int) -> int:
        if (dimension, tag) not in self._foreign:
            return int(self._occ.copy([(dimension, tag)])[0][1])
        return self._surface(tag) if dimension == 2 else self._curve(tag, {})

    def finish(self) -> None:
        """Make the copies known to Gmsh, and have it forget what its own kernel drew."""
        self._gmsh.model.removePhysicalGroups()
        self._gmsh.model.removeEntities(sorted(self._foreign, reverse=True))
        self._occ.synchronize()

    def _surface(self, tag: int) -> int:
        model, corners = self._gmsh.model, dict[int, int]()
        loops: list[tuple[list[int], set[int]]] = []
        # The curves come loop by loop, in their order along each.
        for _, curve in model.getBoundary([(2, tag)], combined=False, oriented=False):
            if not loops or not loops[-1][1]:
                loops.append(([], set()))
            curves, open_ends = loops[-1]
            curves.append(abs(curve))
            for end in self._ends(abs(curve)):
                open_ends ^= {end}

        def extent(curves: list[int]) -> float:
            points = np.vstack([points_along(self._gmsh, curve, 9) for curve in curves])
            return float(np.ptp(points, axis=0).sum())

        outer_first = sorted((curves for curves, _ in loops), key=extent, reverse=True)
        drawn = [[self._curve(curve, corners) for curve in curves] for curves in outer_first]
        return int(self._occ.addPlaneSurface([self._occ.addCurveLoop(each) for each in drawn]))

    def _ends(self, curve: int) -> list[int]:
        ends = self._gmsh.model.getBoundary([(1, curve)], combined=False, oriented=False)
        return [abs(tag) for _, tag in ends]

    def _curve(self, tag: int, corners: dict[int, int]) -> int:
        """`corners` has the copies of the points that its surface has already."""
        occ, model = self._occ, self._gmsh.model
        for corner in set(self._ends(tag)) - corners.keys():
            corners[corner] = occ.addPoint(*model.getValue(0, corner, []))
        start, end = (corners[corner] for corner in self._ends(tag))
        if (kind := model.getType(1, tag)) == "Line":
            return int(occ.addLine(start, end))
        points = points_along(self._gmsh, tag, 3) if kind == "Circle" else self._dense_points(tag)
        between = [occ.addPoint(*point) for point in points[1:-1]]
        if kind == "Circle":
            curve = occ.addCircleArc(start, *between, end, center=False)
        else:
            curve = occ.addSpline([start, *between, end])
        occ.remove([(0, point) for point in between])
        return int(curve)

    def _dense_points(self, curve: int) -> Array:
        for count in _POINTS_OF_A_SPLINE:
            points = points_along(self._gmsh, curve, 2 * count - 1)
            errors = distances_to(points[1::2], points[:-1:2], points[2::2])
            if errors.max() < _NEAR * np.ptp(points, axis=0).max():
                break
        return points[::2]
