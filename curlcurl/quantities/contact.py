"""The force across the faces at which a body touches other parts, as the limit of a thin gap.

In such a gap, B has the normal part and H the tangential part that they have on both sides of it.
Let g be the share of a body's motion that the medium follows. If g is not zero on another part,
the medium's virtual work includes that share of the force on this part. Maxwell's stress over the
part's surface, weighted by g, takes it out again.
"""

from itertools import product

import modepy
import numpy as np
import scipy.sparse as sp

from ..aliases import Array
from ..fem.cells import at_corners, corner_fields, corner_numbers, edge_middles, side_corners
from ..fem.points import Points
from ..meshes.curved import edges_of
from ..meshes.rows import set_numbers

_IRON = 2  # the least mu of it, over the medium's


class Contact:
    """The sides of the masked `others` on which g is not zero. Every rank has them all.

    `g`, and `wetted` for the medium's nodes, are given at the corners of this rank's own cells, and
    `mu` by cell. Arrays on the contact
    have a row for each point of a rule on its sides.

    Attributes:
        slopes: g times the outward normal and the area, which takes the place of grad g.
        rim: A mask of the points on those sides between iron and iron that reach the medium.
    """

    def __init__(
        self,
        points: Points,
        degree: int,
        others: Array,
        g: Array,
        wetted: Array,
        mu: Array,
        medium_mu: float,
    ) -> None:
        self._points, self._medium_mu, mesh = points, medium_mu, points.mesh
        cells, corners, sides, shares, count = _two_sided(points, others, g, mu)
        on_side, self._weights = _rule(mesh.geometric_dimension, 2 * degree + 1)
        to_cell = np.eye(g.shape[1])[corners]
        hats = on_side @ to_cell
        rows = sides[:, None] * len(on_side) + np.arange(len(on_side))

        # B is the more accurate in the less permeable of the two cells, and H in the other.
        traces, shape = _traces(points, degree, hats), (count * len(on_side), points.weights.size)
        columns = cells[:, None] * traces.shape[2] + np.arange(traces.shape[2])
        where = [each.ravel() for each in np.broadcast_arrays(rows[..., None], columns[:, None])]
        self._of_B, self._of_H = (
            sp.csr_array(((weights[:, None, None] * traces).ravel(), where), shape=shape)
            for weights in (1 - shares, shares)
        )

        def everywhere(values: Array) -> Array:
            """From the values in the other parts' cells."""
            whole, is_other = np.zeros((shape[0], values.shape[2])), others[cells]
            whole[rows[is_other]] = values[is_other]
            return np.asarray(mesh.comm.allreduce(whole))

        positions, areas = _on_the_sides(points, cells, to_cell, hats)
        self.positions, areas = everywhere(positions), everywhere(areas * self._weights[:, None])
        self.slopes = everywhere(hats @ g[cells][..., None]) * areas
        self._normals = areas / np.linalg.norm(areas, axis=1, keepdims=True)
        least_mu = mu[cells] * np.minimum(1, 1 / shares - 1)
        is_wetted = np.take_along_axis(wetted[cells], corners, axis=1).any(axis=1)
        on_rim = (least_mu > _IRON * medium_mu) & is_wetted
        self.rim = everywhere(on_rim[:, None, None] * np.ones_like(hats[..., :1]))[:, 0] > 0

    def unevenness_at_the_rim(self, gap_field: Array) -> Array:
        """The field across each side of the rim, less its mean there. Elsewhere it is zero."""
        across = self._across(gap_field).reshape(-1, len(self._weights), 3)
        means = np.average(across, axis=1, weights=self._weights, keepdims=True)
        return np.asarray((across - means).reshape(-1, 3) * self.rim[:, None])

    def gap_field(self, B: Array, H: Array) -> Array:
        """B in the gap, from the two fields at the points of the cells."""
        B, H = (
            self._points.comm.allreduce(trace @ field.reshape(-1, 3))
            for trace, field in ((self._of_B, B), (self._of_H, H))
        )
        return np.asarray(self._across(B) + self._medium_mu * (H - self._across(H)))

    def spread(self, vectors: Array) -> tuple[Array, Array]:
        """Two fields in the cells. Their integrals with B and with H add up to the sum of the
        vectors' products with the gap's field."""
        across, weights = self._across(vectors), self._points.weights
        of_B, of_H = self._of_B.T @ across, self._of_H.T @ (vectors - across) * self._medium_mu
        of_B, of_H = (each.reshape(*weights.shape, 3) / weights[..., None] for each in (of_B, of_H))
        return of_B, of_H

    def _across(self, vectors: Array) -> Array:
        return np.asarray(self._normals * (self._normals * vectors).sum(axis=1, keepdims=True))


def _rule(dimension: int, order: int) -> tuple[Array, Array]:
    """Points on a cell's side, by their barycentric coordinates, and their shares of it."""
    if dimension == 2:
        nodes, weights = np.polynomial.legendre.leggauss(order // 2 + 1)
        return np.column_stack([1 - nodes, 1 + nodes]) / 2, weights / 2
    rule = modepy.XiaoGimbutasSimplexQuadrature(order, 2)
    return np.vstack([-rule.nodes.sum(axis=0), 1 + rule.nodes]).T / 2, rule.weights / 2


def _two_sided(
    points: Points, others: Array, g: Array, mu: Array
) -> tuple[Array, Array, Array, Array, int]:
    """For each of this rank's own cells on either hand of a side of the contact: the cell, the
    side's corners in an order that both agree on, the side's number, and the cell's share of the
    two cells' mu. Last, the number of sides."""
    mesh, comm = points.mesh, points.comm
    numbers, of_side = corner_numbers(mesh), side_corners(mesh)
    cells, side = np.nonzero((g[:, of_side] > 0).any(axis=2))
    keys = numbers[cells[:, None], of_side[side]]
    corners = np.take_along_axis(of_side[side], keys.argsort(axis=1), axis=1)

    parts = comm.allgather((keys, others[cells], mu[cells]))
    all_keys, is_other, all_mu = map(np.concatenate, zip(*parts, strict=True))
    sides = set_numbers(all_keys)
    is_contact = (np.bincount(sides) == 2) & (np.bincount(sides, is_other) == 1)
    sums = np.bincount(sides, all_mu)
    first = sum(len(part[0]) for part in parts[: comm.rank])
    sides = sides[first : first + len(cells)]
    kept, renumbered = is_contact[sides], np.cumsum(is_contact) - 1
    shares = (mu[cells] / sums[sides])[kept]
    return cells[kept], corners[kept], renumbered[sides[kept]], shares, int(is_contact.sum())


def _traces(points: Points, degree: int, hats: Array) -> Array:
    """The matrices from a polynomial's values at a cell's points to those at these other places."""
    own = points.of(corner_fields(points.mesh)[0])[:1]
    of_points = np.concatenate(points.comm.allgather(own))[0]
    powers = np.array(list(product(range(degree + 1), repeat=hats.shape[-1])))
    powers = powers[powers.sum(axis=1) == degree]

    def basis(places: Array) -> Array:
        return np.asarray((places[..., None, :] ** powers).prod(axis=-1))

    return np.asarray(basis(hats) @ np.linalg.pinv(basis(of_points)))


def _on_the_sides(points: Points, cells: Array, to_cell: Array, hats: Array) -> tuple[Array, Array]:
    """The positions, and the outward normals times the area, of sides that may be curved."""
    model, corners = points.model, at_corners(points.mesh.coordinates)[cells]
    tails, heads = edges_of(corners.shape[1]).T
    bends = 4 * edge_middles(points.mesh)[cells] - 2 * (corners[:, tails] + corners[:, heads])
    positions = hats @ corners + (hats[..., tails] * hats[..., heads]) @ bends

    def along(step: Array) -> Array:
        changes = step[..., tails] * hats[..., heads] + hats[..., tails] * step[..., heads]
        return np.asarray(step @ corners + changes @ bends)

    sides = [along(to_cell[:, [end]] - to_cell[:, [0]]) for end in range(1, to_cell.shape[1])]
    if model.is_section:
        areas = sides[0][..., ::-1] * [1, -1] * model.lengths(positions)[..., None]
    else:
        areas = np.cross(sides[0], sides[1]) / 2
    outwards = positions.mean(axis=1) - corners.mean(axis=1)
    signs = np.sign((areas.mean(axis=1) * outwards).sum(axis=1))[:, None, None]
    return model.embedded(positions), model.embedded(areas * signs)
