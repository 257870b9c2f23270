"""How far a solid is from being round about z, or a prism along it, in the worker's process.

A solid is round if the normal of every face lies in a plane through the axis, and a prism if the
normal of every face but its two ends lies across z. Each face is sampled, however small it is.
"""

import math
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from ..aliases import Array
from ..errors import place
from .bodies import Body
from .polylines import distances_to, distances_to_lines
from .solids import SIMPLE_SHAPES, box_round, doubt_of_mass, faces_of, outline_of

_FEW_SAMPLES, _MANY_SAMPLES = 5, 41  # along each side of a face
# The sine of a normal's angle out of its plane. Above the second, the face is a feature of its own,
# such as a slit in a foil, however near it stays to the slice. Between, it may be a spline's error.
_NO_LEAN, _MOST_LEAN = 1e-7, 0.02
_MOST_FACES_MEASURED = 12  # of those that depart
_POINTS_ON_A_CURVE, _POINTS_ON_AN_EDGE = 1025, 17


@dataclass(frozen=True)
class Gauge:
    """It holds a body to its slice, which lies in the plane z = 0.

    Attributes:
        span: The least and the greatest z of a prism, or None for a round body.
    """

    gmsh: ModuleType
    piece: Body
    span: Array | None
    tolerance: float
    unit: float

    def departures(self, body: Body) -> list[str]:
        """What to say of the body, if its slice does not describe it."""
        leans = {face: self._lean(face) for face in sorted(faces_of(self.gmsh, body.solids))}
        leaning = {face: lean for face, lean in leans.items() if lean > _NO_LEAN}
        volume = sum(self.gmsh.model.occ.getMass(*each) for each in body.entities)
        excess = self._swept(2, self.piece.solids) / volume - 1
        slack = self.tolerance * self._swept(1, faces_of(self.gmsh, self.piece.solids, 2)) / volume
        causes = []
        if leaning and (furthest := self._furthest(leaning)):
            distance, spot = furthest
            where = place(self.unit * np.where(abs(spot) > self.tolerance, spot, 0))
            causes.append(
                f"its surface is {distance * self.unit:.2g} m from where its slice puts it, at "
                f"{where} m"
            )
        if abs(excess) > doubt_of_mass(self.gmsh, leans, 2) + slack:
            more = "more" if excess > 0 else "less"
            causes.append(f"the slice gives it {100 * abs(excess):.1f}% {more} volume")
        shape = "round about the z axis" if self.span is None else "a prism along z"
        return [f"the part '{body.name}' is not {shape}: {', and '.join(causes)}"] if causes else []

    def _swept(self, dimension: int, tags: set[int] | tuple[int, ...]) -> float:
        """The volume that faces of the slice sweep out, or the area that its curves do."""
        occ = self.gmsh.model.occ
        masses = np.array([occ.getMass(dimension, tag) for tag in tags])
        if self.span is not None:
            return float(masses.sum() * np.ptp(self.span))
        return float(2 * math.pi * masses @ [occ.getCenterOfMass(dimension, t)[0] for t in tags])

    def _samples(self, face: int, count: int) -> tuple[Array, Array]:
        """The parameters and the places of a grid on its surface, which may reach beyond it."""
        low, high = self.gmsh.model.getParametrizationBounds(2, face)
        # Uneven steps cannot keep time with teeth or ripples.
        shares = (np.arange(count) + 0.5 + 0.3 * np.sin(np.arange(count) ** 2 + 1)) / count
        grid = low + (high - low) * np.stack(np.meshgrid(shares, shares), axis=2).reshape(-1, 2)
        return grid, np.reshape(self.gmsh.model.getValue(2, face, grid.ravel()), (-1, 3))

    def _is_on(self, face: int, parameters: Array) -> bool:
        return bool(self.gmsh.model.isInside(2, face, parameters, parametric=True))

    def _lean(self, face: int) -> float:
        """The most that its normal has of the direction in which the body should not change."""
        # If a patch of a simple surface is round or upright, then all of it is.
        is_simple = self.gmsh.model.getType(2, face) in SIMPLE_SHAPES
        grid, points = self._samples(face, _FEW_SAMPLES if is_simple else _MANY_SAMPLES)
        normals = np.reshape(self.gmsh.model.getNormal(face, grid.ravel()), (-1, 3))
        if self.span is None:
            radii = np.maximum(np.hypot(*points.T[:2]), self.tolerance / _MOST_LEAN)
            leans = abs(np.cross(points, normals)[:, 2]) / radii
        else:
            is_at_end = abs(points[:, 2:] - self.span).min(axis=1) <= self.tolerance
            leans = abs(normals[:, 2]) * ~(is_at_end & (abs(normals[:, 2]) > 1 - _MOST_LEAN))
        for number in np.argsort(-leans):
            if is_simple or leans[number] <= _NO_LEAN or self._is_on(face, grid[number]):
                return float(leans[number])
        return float(leans.max())

    def _furthest(self, leans: dict[int, float]) -> tuple[float, Array] | None:
        """The greatest distance of these faces from the surface that the slice sweeps out, and
        where it is. None if they are on that."""
        boxes = {face: box_round(self.gmsh, [(2, face)]) for face in leans}
        bounds = {f: leans[f] * np.linalg.norm(np.ptp(box, axis=0)) for f, box in boxes.items()}
        lines = outline_of(self.gmsh, faces_of(self.gmsh, self.piece.solids, 2), _POINTS_ON_A_CURVE)
        if self.span is None:  # the axis sweeps out nothing
            lines = [line for line in lines if abs(line[:, 0]).max() > self.tolerance]
        # The lines fall short of their curves by a quarter of what every other point does.
        bends = [
            distances_to(line[1::2], line[:-1:2], line[2::2]) for line in lines if len(line) > 2
        ]
        slack = self.tolerance + max((each.max() for each in bends), default=0) / 4
        found = []
        for face in sorted(leans, key=lambda face: -bounds[face]):
            distance, spot = self._distance_of(face, lines)
            if distance > slack or leans[face] > _MOST_LEAN:
                found.append((distance, spot))
            if len(found) == _MOST_FACES_MEASURED:
                break
        return max(found, key=lambda each: each[0], default=None)

    def _distance_of(self, face: int, lines: list[Array]) -> tuple[float, Array]:
        """The greatest of a face from that surface, and where it is."""
        grid, inner = self._samples(face, _MANY_SAMPLES)
        edges = outline_of(self.gmsh, faces_of(self.gmsh, [face], 2), _POINTS_ON_AN_EDGE)
        points = np.vstack([inner, *edges])
        flat = points[:, :2]
        if self.span is None:
            flat = np.column_stack([np.hypot(*flat.T), points[:, 2]])
        distances = distances_to_lines(flat, [line[:, :2] for line in lines])
        if self.span is not None:
            distances = np.minimum(distances, abs(points[:, 2:] - self.span).min(axis=1))
        furthest = next(
            number
            for number in np.argsort(-distances)
            if number >= len(grid) or self._is_on(face, grid[number])
        )
        return float(distances[furthest]), points[furthest]
