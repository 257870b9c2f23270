"""A uniform applied field, as the vector potential that the walls hold u to."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
import scipy.linalg

from ..errors import InputError
from ..meshes.walls import Walls
from ..parallel import extent
from .spaces import Array, Space

# Of the largest singular value. Less is the tilt that rounding gives to a flat wall.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class AppliedField:
    """`B` is a Constant, and `potential` a field of the edge space with that curl.

    `drives_contacts` says that the potential is not normal to the walls where they carry current.
    """

    B: Any
    potential: Any
    drives_contacts: bool

    def breaks_mirror(self, walls: Walls, held: Array) -> Array:
        """A mask of the facets that B crosses though `held`, or runs along though not."""
        B = np.asarray(self.B.dat.data_ro)
        cosine = abs(walls.normals @ B) / np.linalg.norm(B) if len(B) == 3 else 0 * walls.areas
        return np.asarray(np.where(held, cosine, 1 - cosine) > _NEGLIGIBLE)


def applied_field(
    edges: Space, B: tuple[float, ...], walls: Walls, contacts: Array, centre: Array
) -> AppliedField:
    """`contacts` masks the facets where a conductor or a coil meets a wall with u x n = 0.

    A potential along such a facet would be a voltage that nobody applied. So of the linear
    potentials with no divergence, this is normal there, and else the nearest to B x r / 2.
    """
    mesh = edges.V.mesh()
    dimension = mesh.geometric_dimension
    if dimension == 2 and any(B[:2]):
        raise InputError(
            "applied_field must be [0, 0, B] on a 2D mesh, where B is across the plane"
        )
    size = np.ptp(extent(mesh.comm, walls.centres), axis=0).max()
    # A potential is a matrix that acts on (r / size, 1).
    plain = np.zeros((dimension, dimension + 1))
    plain[:, :-1] = size * np.cross(B, np.eye(3)).T[:dimension, :dimension] / 2
    gradients = _linear_gradients(dimension)

    offsets = (walls.points[contacts] - centre) / size
    places = np.concatenate([offsets, np.ones((*offsets.shape[:2], 1))], axis=2)
    normals = walls.normals[contacts]
    along = np.eye(dimension) - normals[:, :, None] * normals[:, None]
    rows = np.einsum("fij,kjl,fcl->fcik", along, np.array([*gradients, plain]), places)
    rows = rows.reshape(-1, len(gradients) + 1)
    gram = mesh.comm.allreduce(rows.T @ rows)
    weights = -scipy.linalg.pinvh(gram[:-1, :-1], rtol=_NEGLIGIBLE**2) @ gram[:-1, -1]
    left = gram[-1, -1] + weights @ gram[:-1, -1]
    scale = mesh.comm.allreduce(len(rows)) * (plain**2).sum()

    matrix = plain + np.tensordot(weights, gradients, 1)
    r = fd.SpatialCoordinate(mesh) - fd.Constant(centre)
    potential = fd.Constant(matrix[:, :-1] / size) * r + fd.Constant(matrix[:, -1])
    return AppliedField(
        fd.Constant(B if dimension == 3 else B[2]),
        fd.Function(edges.V).interpolate(potential),
        left > _NEGLIGIBLE**2 * scale,
    )


def _linear_gradients(dimension: int) -> Array:
    """A basis of the linear fields with neither curl nor divergence."""
    units = np.eye(dimension * (dimension + 1)).reshape(-1, dimension, dimension + 1)
    squares = units[:, :, :-1]
    skew = (squares - squares.swapaxes(1, 2)).reshape(len(units), -1)
    conditions = np.column_stack([skew, np.trace(squares, axis1=1, axis2=2)])
    return np.tensordot(scipy.linalg.null_space(conditions.T).T, units, 1)
