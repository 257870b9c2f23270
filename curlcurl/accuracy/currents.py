"""Fields T whose curl is a given current, and is exactly zero wherever no current can flow.

A current of the mesh is only weakly free of divergence, so the nearest curl stands in for it.
T x n is zero on the walls that are not in pec. In 2D, T is a scalar.
"""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.points import Points
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space, edge_space
from ..fem.values import own_values
from ..linear.least_squares import curl_fit, nodal_fit
from ..parallel import anywhere
from .spans import Span

# In 2D, how much more a current costs outside the cells that may carry it.
_PENALTY = 1e8
# The errors that a solve may leave, as shares of a current.
_FOR_A_COIL, _FOR_A_CUT = 1e-5, 1e-7


@dataclass(frozen=True)
class Current:
    """T and its curl, at the points."""

    T: Array
    J: Array


class CurrentPotentials:
    """For currents within the masked `cells`, which have this relative `resistivity`.

    `natural` is the sequence of degree 1 that is zero on the walls that are not in pec.
    """

    def __init__(
        self, points: Points, natural: DeRhamSequence, degree: int, cells: Array, resistivity: Array
    ) -> None:
        self._points, self._cuts = points, list[Array]()
        own = slice(len(points.weights))
        if points.model.is_in_plane:
            self._weight = np.where(cells, resistivity, _PENALTY)[own, None, None]
            weight = self._weight + points.zeros(1)
            self._fit = nodal_fit(points, natural, degree + 1, weight, fd.curl)
            return
        self._weight = (cells * resistivity)[own, None, None]

        def outside(space: Space) -> Array:
            return ~space.with_boundary(natural.edges.boundary).off(~cells).free

        self._fit = curl_fit(points, edge_space(points.mesh, degree, outside), cells, resistivity)
        if anywhere(points.comm, ~cells):
            # A current round a loop has a field in the air that is no gradient: a cut's field.
            edges = edge_space(points.mesh, degree, natural.edges.boundary)
            loops = DeRhamSequence(edges, on=~cells).loops()
            self._cuts = [own_values(edges.function(loop)) for loop in loops]

    def fit(self, J: Array, tolerance: float) -> Current:
        """The current that is nearest to J, to within this share of it."""
        T = self._fit.solve(self._weight * J, tolerance * self._norm(J)) + self._span.nearest(J)[1]
        return Current(self._fit.field(T), self._fit.derived(T))

    def fit_coil(self, J: Array, circuit: Array, amperes: float) -> Current:
        """The same for a coil, with exactly these amperes. The product of a current with the
        field `circuit` is its amperes."""

        def through(density: Array) -> float:
            return float(self._points.total(self._points.products(density, circuit)))

        if len(self._cuts) != 1:
            fitted = self.fit(J, _FOR_A_COIL)
            scale = amperes / through(fitted.J)
            return Current(scale * fitted.T, scale * fitted.J)
        # The one cut carries all the amperes, so a single solve will do.
        of_cut = self._fit.derived(self._cuts[0])
        scale = amperes / through(of_cut)
        rest = self._fit.solve(self._weight * (J - scale * of_cut), _FOR_A_COIL * self._norm(J))
        T = scale * self._cuts[0] + rest
        return Current(self._fit.field(T), self._fit.derived(T))

    @cached_property
    def _span(self) -> Span:
        """Of the cuts' currents, each less what the fields within the cells can make of it."""
        span, lengths = Span(self._dot), self._points.volumes[:, None, None] ** (1 / 3)
        for cut in self._cuts:
            J = self._fit.derived(cut)
            # A cut that crosses no current has only rounding for a curl.
            if (size := self._norm(J)) > _FOR_A_CUT * self._norm(self._fit.field(cut) / lengths):
                rest = cut - self._fit.solve(self._weight * J, _FOR_A_CUT * size)
                span.add(self._fit.derived(rest), size, rest)
        return span

    def _dot(self, first: Array, second: Array) -> complex:
        return self._points.total(self._points.products(self._weight * first, second)).item()

    def _norm(self, J: Array) -> float:
        return float(abs(self._dot(J.conj(), J)) ** 0.5)
