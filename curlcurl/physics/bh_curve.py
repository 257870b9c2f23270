"""A B-H curve: H as a rising function of B, with a continuous slope."""

import numpy as np
import scipy  # loads `interpolate` when first used, which spares a run without steel

from ..aliases import Array
from ..case.bh_tables import Table
from ..case.values import MU_0

# Of the continuation, in multiples of the last H. At the last, nothing is left of its decay.
_KNOTS_PAST_THE_END = np.arange(1, 161) / 4


class BHCurve:
    """Monotone cubics through the table's pairs of H and B, which start at the origin.

    Past `end`, the table's last B, the slope dB/dH decays to mu0 as exp(-H / last H). That leaves
    the saturation which the law of approach, M = Ms (1 - a / H), would give.
    """

    def __init__(self, table: Table | Array) -> None:
        H, B = np.array(table, float).T
        self.end = float(B[-1])
        chords = np.diff(H) / np.diff(B)
        slopes = scipy.interpolate.PchipInterpolator(B, H)(B, 1)
        # PCHIP may end with no slope, which would be an infinite permeability.
        slopes[0] = chords[0]
        slopes[-1] = np.clip(slopes[-1], chords[-1], max(chords[-1], min(2 * chords[-1], 1 / MU_0)))

        excess, decay = 1 / slopes[-1] - MU_0, np.exp(-_KNOTS_PAST_THE_END)
        further = B[-1] + H[-1] * (MU_0 * _KNOTS_PAST_THE_END + excess * (1 - decay))
        self._spline = scipy.interpolate.CubicHermiteSpline(
            np.append(B, further),
            np.append(H, H[-1] * (1 + _KNOTS_PAST_THE_END)),
            np.append(slopes, 1 / (MU_0 + excess * decay)),
        )
        last = self._spline.x[-1]
        self._spline.extend(np.array([[0], [0], [1 / MU_0], [self._spline(last)]]), [2 * last])
        self._integral = self._spline.antiderivative()

    def doubt(self, B: Array) -> Array:
        """How much the energy density could differ, with another continuation of the table.

        Past the end, the true slope lies between the table's last and that of vacuum.
        """
        range_of_slopes = max(1 / MU_0 - float(self._spline(self.end, 1)), 0)
        return np.asarray(range_of_slopes * np.maximum(B - self.end, 0) ** 2 / 2)

    def secant(self, B: Array) -> Array:
        """H / B."""
        return np.divide(self._spline(B), B, np.full_like(B, self._spline(0, 1)), where=B > 0)

    def slope(self, B: Array) -> Array:
        """dH / dB."""
        return np.asarray(self._spline(B, 1))

    def energy_density(self, B: Array) -> Array:
        """The integral of H dB."""
        return np.asarray(self._integral(B))
