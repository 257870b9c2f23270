"""Tensor products of Lagrange elements, on grids that are graded towards every corner.

The cells shrink geometrically towards a corner, and their degree falls, so the error falls
exponentially with the `level`. Open space is a grid that reaches 10,000 times the device's size.
Nothing here uses curlcurl or Firedrake.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from math import ceil, log
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.sparse.linalg import splu

from closed_forms import Array
from section_devices import Device

# Distances from the device over its size, each with what it takes from the degree.
_FAR = (1.2, -1), (6, -1), (60, 0), (10_000, 0)
_STEP, _STEP_AT_CORNERS = 3.5, 6
_WIDEST_ANGLE = np.pi / 4
THINNEST = 1e-5  # of the device's size. A thinner layer stands for a contact, and is one cell.


class Axis:
    """Continuous polynomials along one coordinate, with a degree for each cell.

    Further than `reach` from the `span`, they are polynomials in the distance's logarithm.
    """

    def __init__(self, ticks: Array, degrees: Array, span: Array, reach: float) -> None:
        self.ticks, self.degrees, self._span, self._reach = ticks, degrees, span, reach
        self.firsts = np.append(0, np.cumsum(degrees))
        nodes, points, weights = [], [], []
        for (start, end), degree in zip(pairwise(self._drawn_in(ticks)[0]), degrees, strict=True):
            places, shares = legendre.leggauss(degree + 2)
            nodes.append(np.interp(_nodes(degree)[:-1], (-1, 1), (start, end)))
            points.append(np.interp(places, (-1, 1), (start, end)))
            weights.append(shares * (end - start) / 2)
        self.nodes = np.append(self._let_out(np.concatenate(nodes)), ticks[-1])
        self.points = self._let_out(np.concatenate(points))
        self.weights = np.concatenate(weights) / self._drawn_in(self.points)[1]
        self.tables = tables = [sparse.csc_array(each) for each in self.basis(self.points)]
        self.rows, self.columns = (abs(tables[0]).T @ abs(tables[0])).sorted_indices().nonzero()
        self.products = {
            (a, b): (tables[a][:, self.rows] * tables[b][:, self.columns]).T
            for a, b in product((0, 1), repeat=2)
        }

    def _drawn_in(self, x: Array) -> tuple[Array, Array]:
        """The coordinate in which the functions are polynomials, and its slope."""
        near = np.clip(x, self._span[0] - self._reach, self._span[1] + self._reach)
        beyond = abs(x - near) / (2 * self._reach)
        return near + np.sign(x - near) * 2 * self._reach * np.log1p(beyond), 1 / (1 + beyond)

    def _let_out(self, t: Array) -> Array:
        near = np.clip(t, self._span[0] - self._reach, self._span[1] + self._reach)
        beyond = np.expm1(abs(t - near) / (2 * self._reach))
        return np.asarray(near + np.sign(t - near) * 2 * self._reach * beyond)

    def cells_of(self, x: Array) -> Array:
        return np.asarray(np.clip(np.searchsorted(self.ticks, x) - 1, 0, len(self.degrees) - 1))

    def basis(self, x: Array) -> Array:
        """The values and the slopes, by point and function."""
        tables, cells = np.zeros((2, len(x), len(self.nodes))), self.cells_of(x)
        (t, stretch), ticks = self._drawn_in(x), self._drawn_in(self.ticks)[0]
        for cell in np.unique(cells):
            (start, end), degree = ticks[cell : cell + 2], int(self.degrees[cell])
            series = np.linalg.inv(legendre.legvander(_nodes(degree), degree).astype(float))
            local = 2 * (t[cells == cell] - start) / (end - start) - 1
            own = slice(self.firsts[cell], self.firsts[cell + 1] + 1)
            tables[0][cells == cell, own] = legendre.legval(local, series).T
            slopes = legendre.legval(local, legendre.legder(series)).T
            tables[1][cells == cell, own] = slopes * 2 / (end - start)
        tables[1] *= stretch[:, None]
        return tables


def _nodes(degree: int) -> Array:
    return np.asarray(-np.cos(np.linspace(0, np.pi, degree + 1)))


class Grid:
    """A jet is a function's value and its slopes along both coordinates, at the grid's points."""

    _ORDERS = (0, 0), (1, 0), (0, 1)

    def __init__(self, device: Device, level: int) -> None:
        self.p, self.q = self.axes = [_graded(device, axis, level) for axis in (0, 1)]
        shape = len(self.p.nodes), len(self.q.nodes)
        labels = np.arange(shape[0] * shape[1]).reshape(shape)
        if device.is_polar and not device.is_round:
            labels[:, -1], labels[0] = labels[:, 0], 0
        labels[-1] = -1
        if not device.is_polar:
            labels[:, [0, -1]] = -1
            if not device.is_round:
                labels[0] = -1
        # The far wall has the number -1.
        self.numbers = np.unique(labels, return_inverse=True)[1].reshape(shape) - 1
        self.size = int(self.numbers.max()) + 1

    def nodal(self, u: Array) -> Array:
        return np.asarray(np.append(u, 0)[self.numbers])

    def jet(self, u: Array) -> Array:
        nodal = self.nodal(u)
        return np.array([self.p.tables[a] @ nodal @ self.q.tables[b].T for a, b in self._ORDERS])

    def jet_at(self, u: Array, p: Array, q: Array) -> Array:
        first, second = self.p.basis(p) @ self.nodal(u), self.q.basis(q)
        return np.array([(first[a] * second[b]).sum(axis=1) for a, b in self._ORDERS])

    def taken_from(self, other: "Grid", u: Array) -> Array:
        nodal = other.p.basis(self.p.nodes)[0] @ other.nodal(u) @ other.q.basis(self.q.nodes)[0].T
        own = np.zeros(self.size + 1)
        own[self.numbers] = nodal
        return own[:-1]

    def load(self, *terms: Array) -> Array:
        """The sum over the points of these factors times each function's jet."""
        pairs = zip(terms, self._ORDERS, strict=False)
        nodal = sum(self.p.tables[a].T @ term @ self.q.tables[b] for term, (a, b) in pairs)
        summed = np.zeros(self.size + 1, np.result_type(nodal))
        np.add.at(summed, self.numbers, nodal)
        return summed[:-1]

    def inverse(self, factors: Array) -> Callable[[Array], Array]:
        """Of the matrix in which `factors[i, j]` joins entry i of one jet to entry j of another."""
        entries: Any = 0
        for (i, (a, b)), (j, (c, d)) in product(enumerate(self._ORDERS), repeat=2):
            if factors[i, j].any():
                entries += self.p.products[a, c] @ (self.q.products[b, d] @ factors[i, j].T).T
        rows = self.numbers[np.ix_(self.p.rows, self.q.rows)]
        columns = self.numbers[np.ix_(self.p.columns, self.q.columns)]
        kept = (rows >= 0) & (columns >= 0)
        matrix = sparse.csc_array((entries[kept], (rows[kept], columns[kept])))
        options = {"SymmetricMode": True}
        solve: Callable[[Array], Array] = splu(matrix, "MMD_AT_PLUS_A", 0, options=options).solve
        return solve


def size_of(device: Device) -> float:
    return float(max(np.ptp(device.edges(axis)) for axis in range(2 - device.is_polar)))


def _graded(device: Device, axis: int, level: int) -> Axis:
    size, degree, edges = size_of(device), 3 + level, device.edges(axis)
    is_angle = device.is_polar and axis == 1
    metres = [1, size if device.is_polar else 1]
    strips = [np.array(list(pairwise(device.edges(each)))) for each in (0, 1)]

    def narrowest_at(places: Sequence[float], along: int) -> float:
        widths = (
            np.ptp(strips[along][np.isin(strips[along], places).any(axis=1)], axis=1)
            * metres[along]
        )
        return float(widths[widths > THINNEST * size].min(initial=size))

    def cells_from(edge: float, reach: float) -> list[tuple[float, int]]:
        """The distance to each cell's far side, and its degree."""
        if edge in device.limits(axis):
            return [(reach, degree)]
        met = [(p, box) for p in device.parts.values() for box in p.boxes if edge in box[axis]]
        corners = [end for _, box in met for end in box[1 - axis]]
        finest = min(narrowest_at([edge], axis), narrowest_at(corners, 1 - axis))
        is_sharp = any(part.is_magnetic for part, _ in met)
        if any(part.conductivity for part, _ in met):
            finest = min(finest, 1.5 * device.skin_depth)
        finest /= metres[axis]
        count = max(ceil(log(reach / finest, _STEP)), 0)
        cells = [(reach / _STEP**step, degree) for step in range(count + 1)]
        for layer in range(level + 1 if is_sharp else 1):
            cells.append((cells[-1][0] / _STEP_AT_CORNERS, max(degree - 1 - layer, 2)))
        return cells[::-1]

    def outwards(edge: float) -> list[tuple[float, int]]:
        far = [(size * distance, max(degree - less, 2)) for distance, less in _FAR]
        return cells_from(edge, size / 4) + far

    def before(edge: float, cells: list[tuple[float, int]]) -> list[tuple[float, int]]:
        distances, degrees = zip(*cells, strict=True)
        return list(zip(edge - np.array([0, *distances[:-1]]), degrees, strict=True))[::-1]

    # Each cell's upper end, and its degree.
    start, cells = edges[0], list[tuple[float, int]]()
    if not device.limits(axis):
        start, cells = start - outwards(start)[-1][0], before(start, outwards(start))
    for low, high in pairwise(edges):
        if (high - low) * metres[axis] < THINNEST * size:
            cells.append((high, 1))
            continue
        cells += [(low + far, each) for far, each in cells_from(low, (high - low) / 2)]
        cells += before(high, cells_from(high, (high - low) / 2))
    if not is_angle:
        cells += [(edges[-1] + far, each) for far, each in outwards(edges[-1])]

    ticks, degrees = [start], []
    for end, each in cells:
        count = ceil((end - ticks[-1]) / _WIDEST_ANGLE) if is_angle else 1
        ticks += list(np.linspace(ticks[-1], end, count + 1)[1:])
        degrees += [each] * count
    # A value at a point converges half as fast as an integral does.
    read = device.charted(*np.reshape([*device.probes, *device.line], (-1, 2)).T)[axis]
    raised = np.isin(np.arange(len(degrees)), np.searchsorted(ticks, read) - 1)
    return Axis(
        np.array(ticks),
        np.where(raised, degree + 2, degrees),
        edges[[0, -1]],
        1 if is_angle else size / 4,
    )
