"""How a mesh stands for the device's space. Only this file knows the models apart.

In a section the potential is one number u at each point, and A points across the section. Fields
and positions are still vectors of three components, in the device's own space.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.settings import AXISYMMETRIC, PLANAR, SPACE
from .aliases import Expression, Mesh
from .spaces import Boundary, Space, edge_space, lagrange_space

_ON_THE_AXIS = 1e-12  # of the distance from the origin


@dataclass(frozen=True, eq=False)
class SpaceModel:
    """Three dimensions, or a 2D mesh whose currents are in its plane. There B is a scalar.

    Attributes:
        axes: The device's axis that each of the mesh's coordinates runs along.
        motions: Which of the three shifts and the three turns a part can make.
    """

    mesh: Mesh
    name: ClassVar[str] = SPACE
    is_section: ClassVar[bool] = False
    is_round: ClassVar[bool] = False
    axes: ClassVar[tuple[int, ...]] = 0, 1, 2
    motions: ClassVar[tuple[int, ...]] = 1, 1, 1, 1, 1, 1

    @property
    def components(self) -> int:
        """Those of a point, a current or a potential."""
        return int(self.mesh.geometric_dimension)

    @property
    def is_in_plane(self) -> bool:
        return self.components == 2

    @property
    def decay(self) -> int:
        """The power of the distance by which a dipole's field falls."""
        return int(self.mesh.geometric_dimension)

    @property
    def x(self) -> Expression:
        return fd.SpatialCoordinate(self.mesh)

    def space(self, degree: int, boundary: Boundary) -> Space:
        """That of u."""
        return edge_space(self.mesh, degree, boundary)

    def A(self, u: Expression) -> Expression:
        return u

    def B(self, u: Expression) -> Expression:
        return fd.curl(u)

    def grad(self, phi: Expression) -> Expression:
        return fd.grad(phi)

    def lengths(self, coordinates: Array) -> Array:
        """The volume that a unit of the mesh's own measure stands for, at these places."""
        return np.ones(coordinates.shape[:-1])

    def embedded(self, vectors: Array) -> Array:
        """From the mesh's coordinates to the device's."""
        return vectors

    def flattened(self, points: Array) -> Array:
        """Where in the mesh the field at these points of the device is found."""
        return points

    def turned(self, vectors: Array, points: Array) -> Array:
        """From a field at the `flattened` points to that at the points themselves."""
        return vectors

    def whole_box(self, box: Array) -> Array:
        """From a box in the mesh to that round all that it stands for."""
        return box


@dataclass(frozen=True, eq=False)
class Section(SpaceModel):
    """`across` is the direction of a positive current."""

    is_section = True
    across: ClassVar[Array]

    @property
    def components(self) -> int:
        return 3

    @property
    def length(self) -> Expression:
        """`lengths` in UFL: that of a filament of current."""
        raise NotImplementedError

    @cached_property
    def x(self) -> Expression:
        return self.padded(fd.SpatialCoordinate(self.mesh))

    @property
    def handedness(self) -> float:
        """1 if a positive current's field runs anticlockwise in the mesh, and else -1."""
        return float(np.cross(*self.embedded(np.eye(2))) @ self.across)

    def space(self, degree: int, boundary: Boundary) -> Space:
        return lagrange_space(self.mesh, degree, boundary)

    def grad(self, phi: Expression) -> Expression:
        return self.padded(fd.grad(phi))

    def padded(self, vector: Expression) -> Expression:
        """`embedded` in UFL."""
        entries = dict(zip(self.axes, vector, strict=True))
        return fd.as_vector([entries.get(axis, 0) for axis in range(3)])

    def crossing(self, size: Expression) -> Expression:
        """The vector of this size that points `across`."""
        return fd.as_vector([size if each else 0 for each in self.across])

    def embedded(self, vectors: Array) -> Array:
        whole = np.zeros((*vectors.shape[:-1], 3), vectors.dtype)
        whole[..., self.axes] = vectors
        return whole

    def whole_box(self, box: Array) -> Array:
        return self.embedded(box)

    def uniform(self, B: Array, offsets: Array) -> Array:
        """The u of a uniform field, at these offsets from a place in the mesh."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Planar(Section):
    """A device that runs along z for this `depth`, with A = (0, 0, u)."""

    depth: float = 1.0
    name = PLANAR
    axes = 0, 1
    motions = 1, 1, 0, 0, 0, 1
    across = np.array([0.0, 0.0, 1.0])

    @cached_property
    def length(self) -> Expression:
        return fd.Constant(self.depth)

    def A(self, u: Expression) -> Expression:
        return self.crossing(u)

    def B(self, u: Expression) -> Expression:
        slope = fd.grad(u)
        return fd.as_vector([slope[1], -slope[0], 0])

    def lengths(self, coordinates: Array) -> Array:
        return np.full(coordinates.shape[:-1], self.depth)

    def flattened(self, points: Array) -> Array:
        return points[..., :2]

    def uniform(self, B: Array, offsets: Array) -> Array:
        return np.asarray(B[0] * offsets[:, 1] - B[1] * offsets[:, 0])


@dataclass(frozen=True, eq=False)
class Axisymmetric(Section):
    """A device that is round about z, on its half plane y = 0, with A = (0, r u, 0).

    B is then a polynomial in each straight cell, and u needs no condition on the axis.
    """

    name = AXISYMMETRIC
    is_round = True
    axes = 0, 2
    motions = 0, 0, 1, 0, 0, 0
    across = np.array([0.0, 1.0, 0.0])

    @property
    def decay(self) -> int:
        return 3

    @cached_property
    def length(self) -> Expression:
        # A voltage over it must be zero on the axis too, where there is none.
        return 2 * math.pi * fd.max_value(self.x[0], 1e-100)

    def A(self, u: Expression) -> Expression:
        return self.crossing(self.x[0] * u)

    def B(self, u: Expression) -> Expression:
        r, slope = self.x[0], fd.grad(u)
        return fd.as_vector([-r * slope[1], 0, 2 * u + r * slope[0]])

    def lengths(self, coordinates: Array) -> Array:
        return np.asarray(2 * math.pi * coordinates[..., 0])

    def flattened(self, points: Array) -> Array:
        return np.stack([np.hypot(points[..., 0], points[..., 1]), points[..., 2]], axis=-1)

    def turned(self, vectors: Array, points: Array) -> Array:
        """On the axis, only the part along it is left."""
        r = np.hypot(points[:, 0], points[:, 1])
        is_off = r > _ON_THE_AXIS * abs(points[:, 2])
        cosine, sine = (np.divide(each, r, 0 * r, where=is_off) for each in points.T[:2])
        outwards, round_about, along = vectors.T
        x, y = cosine * outwards - sine * round_about, sine * outwards + cosine * round_about
        return np.column_stack([x, y, along])

    def whole_box(self, box: Array) -> Array:
        (_, bottom), (radius, top) = box
        return np.array([[-radius, -radius, bottom], [radius, radius, top]])

    def uniform(self, B: Array, offsets: Array) -> Array:
        return np.full(len(offsets), B[2] / 2)


def model_of(mesh: Mesh, name: str, depth: float | None) -> SpaceModel:
    if name == PLANAR:
        return Planar(mesh, depth or 1.0)
    return Axisymmetric(mesh) if name == AXISYMMETRIC else SpaceModel(mesh)
