"""How far to go along Newton's step. The field minimises a convex energy, at DC and in time."""

import scipy  # loads `optimize` when first used, which spares a run without steel

from ..aliases import Array
from ..physics.saturation import Saturation

# A whole step is taken if it leaves no more than this share of the energy's slope.
_FLAT_ENOUGH = 0.02
_LONGEST_STEP = 16.0


def step_length(steel: Saturation, B: Array, change: Array, start: float, rise: float = 0) -> float:
    """Where the energy is least along a `change` of B.

    `start` is its slope at B, and `rise` is what all but the steel add to that over a whole step.
    """
    H = steel.points.H(B)

    def slope(length: float) -> float:
        of_steel = steel.product(steel.points.H(B + length * change) - H, change)
        return start + length * rise + of_steel

    low, high, end = 0.0, 1.0, slope(1)
    if start < 0 and abs(end) > -_FLAT_ENOUGH * start:
        while end < 0 and high < _LONGEST_STEP:
            low, high, end = high, 2 * high, slope(2 * high)
        if end > 0:
            high = scipy.optimize.brentq(slope, low, high, xtol=1e-300, rtol=1e-2)
    return high
