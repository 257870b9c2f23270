"""Fields with a known form, in SI units. Nothing here uses curlcurl."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb, ellipe, ellipk, ive, j0, j1, jn_zeros, jv, struve

Array = NDArray[Any]

MU_0 = 4e-7 * np.pi


@dataclass(frozen=True)
class Ring:
    """A current spread evenly over a rectangle that is turned about an axis."""

    inner: float
    outer: float
    bottom: float
    top: float

    def axial_field(self, z: Any) -> Any:
        """For one ampere-turn."""

        def up_to(end: Any) -> Any:
            outer, inner = (radius + np.hypot(radius, end) for radius in (self.outer, self.inner))
            return end * np.log(outer / inner)

        section = (self.outer - self.inner) * (self.top - self.bottom)
        return MU_0 * (up_to(self.top - z) - up_to(self.bottom - z)) / (2 * section)

    def moved(self, by: float) -> "Ring":
        return Ring(self.inner, self.outer, self.bottom + by, self.top + by)

    def filaments(self, count: int) -> tuple[Array, Array, Array]:
        """Radii, heights and shares of the current, by Gauss's rule."""
        nodes, weights = np.polynomial.legendre.leggauss(count)
        radii = np.interp(nodes, (-1, 1), (self.inner, self.outer))
        heights = np.interp(nodes, (-1, 1), (self.bottom, self.top))
        return radii.repeat(count), np.tile(heights, count), np.outer(weights, weights).ravel() / 4


def mutual_inductance(first: Ring, second: Ring) -> float:
    """For one turn each, by Maxwell's formula. With unlike rules, it serves a ring with itself."""
    (a, z, shares), (b, w, others) = first.filaments(40), second.filaments(41)
    m = 4 * np.outer(a, b) / (np.add.outer(a, b) ** 2 + np.subtract.outer(z, w) ** 2)
    pairs = MU_0 * np.sqrt(np.outer(a, b) / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))
    return float(shares @ pairs @ others)


def axial_force(first: Ring, second: Ring) -> float:
    """On the second, for one ampere-turn in each."""
    step = 1e-4 * first.outer
    above, below = (mutual_inductance(first, second.moved(by)) for by in (step, -step))
    return (above - below) / (2 * step)


def magnet_axial_field(remanence: float, radius: float, bottom: float, top: float, z: Any) -> Any:
    """Of a cylinder with mu_r = 1, which is a sheet of current."""
    upper, lower = ((end - z) / np.hypot(end - z, radius) for end in (top, bottom))
    return remanence * (upper - lower) / 2


def shell_shielding(mu_r: float, inner: float, outer: float) -> float:
    """The field within a permeable spherical shell, over the one applied."""
    return 9 * mu_r / ((2 * mu_r + 1) * (mu_r + 2) - 2 * (inner / outer) ** 3 * (mu_r - 1) ** 2)


def conducting_shell(
    inner: float, outer: float, sigma: float, omega: float
) -> tuple[complex, float]:
    """The field in the cavity and the mean loss, in a field of 1 T.

    The potential is f(r) sin(theta) round the axis, with f and its slope continuous. It is c r / 2
    in the cavity, r / 2 + m / r^2 outside, and a sum of two waves in the metal.
    """
    k = np.sqrt(1j * omega * MU_0 * sigma)

    def waves(r: float) -> Array:
        K = np.array([k, -k])
        value, slope = 1 / r - 1 / (K * r**2), K / r - 2 / r**2 + 2 / (K * r**3)
        return np.asarray(np.array([value, slope]) * np.exp(K * (r - inner)))

    matrix = np.zeros((4, 4), complex)
    matrix[:2, :2], matrix[2:, :2] = waves(inner), waves(outer)
    matrix[:2, 2], matrix[2:, 3] = (-inner / 2, -0.5), (-(outer**-2), 2 * outer**-3)
    *_, cavity, dipole = np.linalg.solve(matrix, [0, 0, outer / 2, 0.5])
    return complex(cavity), float(-2 * np.pi * omega * dipole.imag / MU_0)


def wire_impedance(radius_over_depth: Any) -> Any:
    """Within a long round wire, over its DC resistance (Kelvin, 1889)."""
    x = (1 + 1j) * np.asarray(radius_over_depth)
    return x / 2 * ive(0, x) / ive(1, x)


def two_wires_impedance(distance_over_radius: float, radius_over_depth: float) -> complex:
    """Of a pair of round wires, go and return, over their DC resistance.

    Outside a wire the potential is a line current's and a sum of multipoles. Each multipole answers
    the term of its order in the other wire's potential.
    """
    n, x = np.arange(1, 61), (1 + 1j) * radius_over_depth
    answers = -ive(n + 1, x) / ive(n - 1, x)
    powers = distance_over_radius ** -np.add.outer(n, n).astype(float)
    translation = comb(np.add.outer(n, n) - 1, n[:, None]) * powers
    of_the_line = distance_over_radius ** -n.astype(float) / n
    multipoles = np.linalg.solve(
        np.eye(len(n)) + answers[:, None] * translation, -answers * of_the_line
    )
    outside = np.log(distance_over_radius) - multipoles @ (n * of_the_line)
    return complex(wire_impedance(radius_over_depth) + 1j * radius_over_depth**2 * outside)


def coil_over_plate(coil: Ring, thickness: float, sigma: float, omega: float) -> complex:
    """The impedance of one turn above an endless plate whose top is at z = 0, by the integral of
    Dodd and Deeds, J. Appl. Phys. 39, 2829 (1968)."""
    a, step = np.linspace(0, 400 / coil.outer, 40_001, retstep=True)
    a = a[1:] - step / 2

    def moment(x: Array) -> Array:
        """The integral of x J1(x)."""
        return np.asarray(np.pi / 2 * x * (j1(x) * struve(0, x) - j0(x) * struve(1, x)))

    height, width = coil.top - coil.bottom, coil.outer - coil.inner
    weight = (moment(a * coil.outer) - moment(a * coil.inner)) ** 2 / a**6
    b = np.sqrt(a**2 + 1j * omega * MU_0 * sigma)
    decay = np.exp(-2 * b * thickness)
    reflection = (a**2 - b**2) * (1 - decay) / ((a + b) ** 2 - (a - b) ** 2 * decay)
    in_air = 2 * (a * height + np.expm1(-a * height))
    of_plate = (np.exp(-a * coil.bottom) - np.exp(-a * coil.top)) ** 2 * reflection
    integral = (weight * (in_air + of_plate)).sum() * step
    return complex(1j * omega * np.pi * MU_0 * integral / (height * width) ** 2)


def soaking_cylinder(tau: float, times: Array) -> tuple[Array, Array]:
    """After a step of the field along a long cylinder, for which tau is mu sigma radius^2: its flux
    over the final one, and its loss over 4 pi H^2 / sigma."""
    roots = jn_zeros(0, 400)
    decays = np.exp(-np.outer(times, roots**2) / tau)
    return 1 - decays @ (4 / roots**2), (decays**2).sum(axis=1)


def conducting_cylinder(
    radius: float, sigma: float, mu_r: float, omega: float, r: Any
) -> tuple[Any, float]:
    """H along a long cylinder's axis, and the mean loss in a metre, for 1 A/m at its surface."""
    k = np.sqrt(-1j * omega * MU_0 * mu_r * sigma)
    surface_current = k * jv(1, k * radius) / jv(0, k * radius)
    return jv(0, k * r) / jv(0, k * radius), float(-np.pi * radius * surface_current.real / sigma)
