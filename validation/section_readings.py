"""The fields of the reference solver, and the forces, fluxes and probes that are read from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from closed_forms import MU_0, Array
from section_devices import Device, Part
from tensor_elements import Axis, Grid, size_of


@dataclass(frozen=True)
class State:
    """`applied` is the factor on the applied field. The rates are of change in time."""

    u: Array
    applied: Any
    currents: Array
    u_rate: Array
    applied_rate: Any


class Chart:
    """The geometry at some points of a device's chart.

    Attributes:
        stretch: The length of a unit step in the second coordinate.
        lengths: Of a filament of current.
        lever, curl: What takes u to the potential, and u's jet to B.
    """

    def __init__(self, device: Device, p: Array, q: Array) -> None:
        self.p, self.q, ones = p, q, np.ones_like(p)
        self.places = x, y = device.placed(p, q)
        self.outwards = self.places / np.hypot(x, y)
        self.stretch = p if device.is_polar else ones
        cos, sin = self.outwards if device.is_polar else device.placed(ones, 0)
        self.gradient = np.array(
            [[0 * p, cos, -sin / self.stretch], [0 * p, sin, cos / self.stretch]]
        )
        self.applied_B = np.multiply.outer(device.applied, ones)
        if device.depth is None:
            self.lengths, self.lever, self.applied_A = 2 * np.pi * x, x, device.applied[1] * x / 2
            self.curl = np.array([-x * self.gradient[1], x * self.gradient[0]])
            self.curl[1, 0] = 2
        else:
            self.lengths, self.lever = device.depth * ones, ones
            self.applied_A = device.applied[0] * y - device.applied[1] * x
            self.curl = np.array([self.gradient[1], -self.gradient[0]])

    def fields(self, jet: Array, applied: complex) -> tuple[Array, Array]:
        """A and B."""
        B = np.einsum("ia...,a...->i...", self.curl, jet)
        return self.lever * jet[0] + applied * self.applied_A, B + applied * self.applied_B

    def within(self, part: Part) -> Array:
        masks = [
            (a < self.p) & (self.p < b) & (c < self.q) & (self.q < d)
            for (a, b), (c, d) in part.boxes
        ]
        return np.asarray(np.any(masks, axis=0))


def readings(
    device: Device, grid: Grid, chart: Chart, state: State, weights: Array, B: Array
) -> dict[str, Any]:
    """`weights` are the points' volumes, halved for the mean of a wave."""

    def fields_at(x: Array, y: Array) -> tuple[Array, Array]:
        p, q = device.charted(x, y)
        return Chart(device, p, q).fields(grid.jet_at(state.u, p, q), state.applied)

    found = _forces(device, grid, chart, weights, B) if device.body else {}
    for path, points in ("probes/{}/B", device.probes), ("lines/line/B/{}", device.line):
        if points:
            values = device.embedded(fields_at(*np.transpose(points))[1].T)
            found |= {path.format(number): value for number, value in enumerate(values)}
    if device.line:
        found["line_peaks/line"] = np.linalg.norm(values, axis=1).max()
    if device.window is not None:
        # Round the rim, by a rule that grows finer with the grid.
        count = 3 * len(grid.p.nodes) if device.is_round else 1
        gauss, shares = np.polynomial.legendre.leggauss(2)
        along = (np.arange(count)[:, None] + (1 + gauss) / 2).ravel() / count
        (corner, first, second), flux = device.window, 0
        for side in first, second, -first, -second:
            x, y, z = (corner + along[:, None] * side).T
            if device.is_round:
                r = np.hypot(x, y)
                values = fields_at(r, z)[0] * (x * side[1] - y * side[0]) / r
            else:
                values = fields_at(x, y)[0] * side[2]
            flux, corner = flux + values @ np.tile(shares, count) / (2 * count), corner + side
        found["fluxes/window"] = flux
    return found


def _forces(device: Device, grid: Grid, chart: Chart, weights: Array, B: Array) -> dict[str, Any]:
    """By Maxwell's stress, averaged over the air round the body."""
    (f, df), (g, dg) = (_fading(device, *each) for each in enumerate(grid.axes))
    slope = chart.gradient[:, 1] * np.outer(df, g) + chart.gradient[:, 2] * np.outer(f, dg)
    pull = (B * (B.conj() * slope).sum(axis=0)).real
    terms = ((abs(B) ** 2).sum(axis=0) * slope / 2 - pull) * weights / MU_0
    force, (x, y) = terms.sum(axis=(1, 2)), chart.places
    if device.is_round:
        return {"forces/body/force": np.array([0, 0, force[1]])}
    torque = (x * terms[1] - y * terms[0]).sum()
    return {
        "forces/body/force": device.embedded(force),
        "forces/body/torque": np.array([0, 0, torque]),
    }


def _fading(device: Device, number: int, axis: Axis) -> tuple[Array, Array]:
    """A function that is 1 on the body and 0 at the next edges, and its slope."""
    ends = [end for name in device.body for box in device.parts[name].boxes for end in box[number]]
    edges, values = device.edges(number), np.ones(len(axis.ticks))
    for end, sign in (min(ends), -1), (max(ends), 1):
        if end not in device.limits(number):
            distances = sign * (edges - end)
            room = min(distances[distances > 0], default=size_of(device))
            values *= np.interp(sign * (axis.ticks - end) / room, (0.2, 0.8), (1, 0))
    slopes = np.diff(values) / np.diff(axis.ticks)
    return np.interp(axis.points, axis.ticks, values), slopes[axis.cells_of(axis.points)]
