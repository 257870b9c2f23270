"""A field's values at points, recovered from the cells round each, within one material.

The field of the mesh is least accurate at a cell's corners. Here a polynomial of one degree more is
fitted to it on the star of cells round each corner, and the cell's hat functions blend the fits.
The result is continuous within a material, and is never smoothed across a thin plate or gap.
"""

from itertools import product

import numpy as np
import scipy.sparse as sp

from ..aliases import Array
from ..fem.cells import corner_fields, corner_numbers
from ..fem.points import Points
from ..fem.values import by_cell
from ..parallel import anywhere
from .probes import Probes

_NO_SHARE = 1e-9  # of a hat function
_RANK_TOLERANCE = 1e-13
_POINTS_AT_ONCE = 5000


class Recovery:
    """For the `places`, which are the first of the `located` points.

    `kinds` is a whole number for each cell, alike within a material. Fields are given as arrays at
    the points of the quadrature.
    """

    def __init__(
        self, points: Points, located: Probes, places: Array, kinds: Array, degree: int
    ) -> None:
        self._points, self._places, mesh = points, places, points.mesh
        fields = *corner_fields(mesh), by_cell(mesh, kinds)
        hats, corners, kind = (located.values(field)[: len(places)] for field in fields)
        count = int(max(points.comm.allgather(kinds.max(initial=0)))) + 1
        keys = (np.rint(corners) * count + np.rint(kind)[:, None]).astype(np.int64)
        self._hats = np.where(hats > _NO_SHARE, hats, 0)
        stars = np.unique(keys[self._hats > 0])
        self._stars_at = np.searchsorted(stars, keys).clip(max=len(stars) - 1)

        # Each of this rank's own cells, once for each star that it is in.
        own = corner_numbers(mesh).astype(np.int64)
        own = own * count + kinds[: len(own), None]
        self._cells, corner = np.nonzero(np.isin(own, stars))
        self._star_of = np.searchsorted(stars, own[self._cells, corner])
        entries = np.ones(len(corner)), (self._star_of, np.arange(len(corner)))
        self._members = sp.csr_array(entries, shape=(len(stars), len(corner)))
        # A round device's volume would give no weight to the field on its axis.
        self._weights = (points.weights / points.model.lengths(points.coordinates))[self._cells]
        self._volumes = self._summed(self._weights.sum(axis=1))

        # In coordinates in which its star is round, a fit is well posed on flat cells too.
        x = points.coordinates[self._cells]
        self._centres = self._means(x)
        offsets = x - self._centres[self._star_of, None]
        moments = self._means(offsets[..., None] * offsets[:, :, None])
        self._to_round = np.linalg.inv(np.linalg.cholesky(moments)) / 2
        powers = product(range(degree + 1), repeat=x.shape[2])
        self._powers = np.array([each for each in powers if sum(each) <= degree])
        self._basis = self._monomials(x, self._star_of[:, None])
        gram = self._summed(self._weighted_basis @ self._basis)
        self._inverses = np.linalg.pinv(gram, _RANK_TOLERANCE, hermitian=True)

    def reaches(self, cells: Array) -> bool:
        """Whether any value rests on the masked cells."""
        return anywhere(self._points.comm, cells[self._cells])

    def values(self, field: Array) -> Array:
        """A row for each point, on every rank."""
        fits, rows = self._fits(field), []
        for start in range(0, len(self._places), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            stars = self._stars_at[some]
            basis = self._monomials(self._places[some, None], stars)
            rows.append(np.einsum("ps,psm,psmi->pi", self._hats[some], basis, fits[stars]))
        return np.concatenate(rows)

    def sizes(self, field: Array) -> Array:
        """The root mean square of a field round each point."""
        return self._blended_rms(field[self._cells])

    def misfits(self, field: Array) -> Array:
        """The root mean square round each point of what the polynomials miss of a field."""
        fitted = self._basis @ self._fits(field)[self._star_of]
        return self._blended_rms(field[self._cells] - fitted)

    def spread(self, vectors: Array) -> Array:
        """The field whose product with another is about that of these vectors with its values."""
        of_stars = np.zeros((len(self._volumes), vectors.shape[1]), vectors.dtype)
        np.add.at(of_stars, self._stars_at, self._hats[..., None] * vectors[:, None])
        field = self._points.zeros(vectors.shape[1]).astype(vectors.dtype)
        np.add.at(field, self._cells, (of_stars / self._volumes[:, None])[self._star_of, None])
        return field

    @property
    def _weighted_basis(self) -> Array:
        return np.asarray((self._basis * self._weights[..., None]).swapaxes(1, 2))

    def _fits(self, field: Array) -> Array:
        return np.asarray(self._inverses @ self._summed(self._weighted_basis @ field[self._cells]))

    def _monomials(self, x: Array, stars: Array) -> Array:
        local = (self._to_round[stars] @ (x - self._centres[stars])[..., None])[..., 0]
        return np.asarray((local[..., None, :] ** self._powers).prod(axis=-1))

    def _blended_rms(self, values: Array) -> Array:
        of_stars = np.sqrt(self._means((abs(values) ** 2).sum(axis=2)))
        return np.asarray((self._hats * of_stars[self._stars_at]).sum(axis=1))

    def _means(self, values: Array) -> Array:
        """Over each star, from values at the points of the stars' cells."""
        sums = self._summed(np.einsum("cp,cp...->c...", self._weights, values))
        return np.asarray((sums.T / self._volumes).T)

    def _summed(self, values: Array) -> Array:
        """Over each star on all ranks, from a value for each of the stars' cells."""
        rows = values.reshape(len(values), int(np.prod(values.shape[1:])))
        sums = self._points.comm.allreduce(self._members @ rows)
        return np.asarray(sums.reshape(len(sums), *values.shape[1:]))
