"""A uniform applied field, as the vector potential that the walls in pec hold u to.

Any potential with the right curl gives the same B. But one that runs along a wall is also a
voltage between the conductors that touch that wall, so it must be chosen with care.
"""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
import scipy.linalg

from ..aliases import Array
from ..case.values import Vector
from ..errors import InputError
from ..fem.cells import node_positions
from ..fem.constants import matrix_constant
from ..fem.models import Section
from ..fem.spaces import Space
from ..fem.values import from_values, writable_values
from ..meshes.planes import SAME_ANGLE, nearest_on
from ..meshes.surface import Surface
from .walls import Kind, Walls

# Of the largest singular value. Less is the tilt that rounding gives to a flat wall.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class AppliedField:
    """`potential` is a field of the space of u. Its curl is B, except beside a cavity in pec.

    `driven` masks the outer facets at which it puts a voltage that nobody applied on a conductor.
    """

    B: fd.Constant
    potential: fd.Function
    driven: Array


def as_constant(B: Vector, components: int) -> fd.Constant:
    """In 2D a field across the plane is a scalar."""
    return fd.Constant(B if components == 3 else B[2])


def applied_field(
    edges: Space, B: Vector, walls: Walls, conductivity: Array, open_coils: Array, centre: Array
) -> AppliedField:
    """`conductivity` is that behind each outer facet, and `open_coils` masks the coils' facets.

    Of the linear potentials with no divergence, this is normal to the walls where the parts
    carry current into them, and then to the mirrors. Last, it is near B x (r - centre) / 2.
    """
    mesh, surface = edges.V.mesh(), walls.surface
    cavities = walls.held & walls.of_kind(Kind.CAVITY)
    contacts = walls.held & ~cavities & ((conductivity > 0) | open_coils)
    mirrors = walls.held & walls.of_kind(Kind.MIRROR)
    cut_cavities = cavities & np.isin(surface.nodes, surface.nodes[mirrors]).any(axis=1)

    potential = _LinearPotential(B, surface, centre)
    if contacts.any() or cut_cavities.any():
        potential.make_normal(contacts & walls.touched)
        potential.make_normal(mirrors)
        # In a slice, no net current should flow: judged by what conducts best.
        weights = (cut_cavities, contacts * conductivity, contacts)
        potential.centre_on(next(each for each in weights if each.any()), mirrors)
        potential.make_normal(contacts)

    r = fd.SpatialCoordinate(mesh) - fd.Constant(centre)
    slopes, constant = potential.matrix[:, :-1] / potential.size, potential.matrix[:, -1]
    field = fd.Function(edges.V).interpolate(matrix_constant(slopes) * r + fd.Constant(constant))
    if cavities.any():
        writable_values(field)[walls.facets.nodes_on(edges, cavities)] = 0
    is_normal = potential.is_normal(contacts | mirrors * contacts.any())
    driven = contacts & (not is_normal)
    return AppliedField(as_constant(B, len(centre)), field, driven)


def applied_in_a_section(
    model: Section, space: Space, B: Vector, walls: Walls, conductivity: Array, centre: Array
) -> AppliedField:
    """A long conductor that goes on through a mirror in pec links no flux with that plane."""
    mirrors = {plane: wall.facets for plane, wall in walls.mirrors.items() if wall.in_pec}
    cut = [plane for plane, facets in mirrors.items() if conductivity[facets].any()]
    if len(cut) > 1:
        raise InputError(
            f"conductors touch both {cut[0]} and {cut[1]}, which are taken for mirrors in pec. The "
            "applied flux between those would drive a current from one to the other. Put air "
            "beyond one of them, or give mirrors"
        )
    offsets = node_positions(space) - nearest_on(cut or list(mirrors)[:1], centre)
    values = model.uniform(np.array(B), offsets)
    values[walls.facets.nodes_on(space, walls.held & walls.of_kind(Kind.CAVITY))] = 0
    return AppliedField(fd.Constant(B), from_values(space.V, values), np.zeros_like(walls.held))


class _LinearPotential:
    """A potential with the curl B, as a matrix that acts on ((r - centre) / size, 1).

    Each condition is met as well as the earlier ones allow, by adding the least gradient.
    """

    def __init__(self, B: Vector, surface: Surface, centre: Array) -> None:
        dimension = len(centre)
        self._surface, self._centre = surface, centre
        self.size = float(np.ptp(surface.centres, axis=0).max())
        self.matrix = np.zeros((dimension, dimension + 1))
        self.matrix[:, :-1] = self.size * np.cross(B, np.eye(3)).T[:dimension, :dimension] / 2
        self._scale = np.linalg.norm(self.matrix)
        self._freedom = _linear_gradients(dimension)

    def make_normal(self, facets: Array) -> None:
        if facets.any():
            self._make_zero(self._tangential(facets))

    def is_normal(self, facets: Array) -> bool:
        left = np.tensordot(self._tangential(facets), self.matrix, 2)
        return bool(left @ left <= len(left) * (_NEGLIGIBLE * self._scale) ** 2)

    def centre_on(self, weights: Array, mirrors: Array) -> None:
        """If the masked mirrors are a slice's two faces, make the potential across the slice zero
        in the mean over the facets with these weights."""
        normals = self._surface.normals[mirrors]
        cosines = normals @ normals[0] if len(normals) else np.ones(1)
        if cosines.min() < 0 and abs(cosines).min() > 1 - SAME_ANGLE:
            mean = np.average(self._surface.centres, axis=0, weights=weights * self._surface.areas)
            self._make_zero(np.outer(normals[0], self._places(mean))[None])

    def _tangential(self, facets: Array) -> Array:
        """Matrices whose products with the potential's are its parts along the facets."""
        normals, places = self._surface.normals[facets], self._places(self._surface.corners[facets])
        along = np.eye(len(self._centre)) - normals[:, :, None] * normals[:, None]
        return np.asarray(
            np.einsum("fij,fcl->fcijl", along, places).reshape(-1, *self.matrix.shape)
        )

    def _places(self, points: Array) -> Array:
        ones = np.ones((*points.shape[:-1], 1))
        return np.concatenate([(points - self._centre) / self.size, ones], axis=-1)

    def _make_zero(self, conditions: Array) -> None:
        """Least squares within the freedom that is left, which then shrinks by what was used."""
        effects = np.tensordot(conditions, self._freedom, ((1, 2), (1, 2)))
        squares, directions = np.linalg.eigh(effects.T @ effects)
        used = squares > _NEGLIGIBLE**2 * (conditions**2).sum() / self.matrix.size
        pull = directions[:, used].T @ effects.T @ np.tensordot(conditions, self.matrix, 2)
        self.matrix -= np.tensordot(directions[:, used] @ (pull / squares[used]), self._freedom, 1)
        self._freedom = np.tensordot(directions[:, ~used].T, self._freedom, 1)


def _linear_gradients(dimension: int) -> Array:
    """An orthonormal basis of the linear fields with neither curl nor divergence."""
    units = np.eye(dimension * (dimension + 1)).reshape(-1, dimension, dimension + 1)
    squares = units[:, :, :-1]
    skew = (squares - squares.swapaxes(1, 2)).reshape(len(units), -1)
    conditions = np.column_stack([skew, np.trace(squares, axis1=1, axis2=2)])
    return np.tensordot(scipy.linalg.null_space(conditions.T).T, units, 1)
