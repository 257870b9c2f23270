"""The reference solver's steel, circuits and time, which know nothing of its grid."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from closed_forms import MU_0, Array
from section_devices import Device


class Steel:
    """Monotone cubics through a table that ends with the slope of vacuum, which then goes on."""

    def __init__(self, table: Array) -> None:
        self.curve = PchipInterpolator(table[:, 1], table[:, 0])
        self.integral = self.curve.antiderivative()

    def __call__(self, B: Array) -> tuple[Array, Array, Array]:
        """H, its slope and its integral."""
        within = np.minimum(B, self.curve.x[-1])
        H, beyond = self.curve(within), B - within
        stored = self.integral(within) + H * beyond + beyond**2 / (2 * MU_0)
        return H + beyond / MU_0, self.curve(within, 1), stored


def coil_currents(device: Device, Z: Array, induced: Array, s: complex) -> Array:
    """By Kirchhoff's laws, for coils whose voltages are Z I + induced."""
    unit, rows, sides = np.eye(len(Z)), [], []
    for supply in device.supplies.values():
        places = [list(device.coils).index(name) for name in supply.coils]
        signed = np.array(list(supply.coils.values()))[:, None] * unit[places]
        if supply.is_parallel:
            current, voltage = signed.sum(axis=0), signed[0]
            rows += list((signed[1:] - signed[0]) @ Z)
            sides += list((signed[0] - signed[1:]) @ induced)
        else:
            current, voltage = signed[0], signed.sum(axis=0)
            rows += list(signed[1:] - signed[0])
            sides += [0] * (len(signed) - 1)
        extra = supply.resistance + s * supply.inductance
        extra += 1 / (s * supply.capacitance) if supply.capacitance else 0
        rows.append(voltage @ Z + extra * current if supply.by_voltage else current)
        sides.append(supply.level - supply.by_voltage * voltage @ induced)
    return np.linalg.solve(rows, sides) if rows else np.zeros(0)


def hyperbola(end: float, frames: int, count: int) -> tuple[Array, Array]:
    """Points s and weights w, for which Re sum w F(s) exp(s t) inverts a Laplace transform F.

    This is Weideman and Trefethen's contour. With four frames, each point quarters the error.
    """
    angle = 1.09
    spread = (np.pi - 2 * angle) * frames / (4 * angle - np.pi) + 1
    step = np.arccosh(spread / np.sin(angle)) / count
    scale = np.pi * (4 * angle - np.pi) / (step * end)
    places = 1j * step * (np.arange(count) + 0.5) - angle
    return scale * (1 + np.sin(places)), step * scale * np.cos(places) / np.pi
