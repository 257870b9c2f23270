"""The account of the energy: what the drives have delivered, against what is stored and lost.

Each is found by itself, so their balance is a check on the steps.
"""

from collections.abc import Iterator

import numpy as np

from ...case.courses import GAUSS_POINTS
from ...quantities.energy import DELIVERED, LOST, MISMATCH, STORED
from ...quantities.records import Result
from .device import TransientDevice
from .integrator import Moment
from .states import State, combined, lagrange_weights

# Of the first field's energy. Changes that are smaller are the solver's error.
_NO_CHANGE = 1e-6


class EnergyAccount:
    """`energy` is that of the first state's field."""

    def __init__(self, device: TransientDevice, start: State, energy: float) -> None:
        self._device, self._time, self._state = device, 0.0, start
        self._first, self._totals = device.stored_energy(start), np.zeros(2)
        self._largest, self._worst = _NO_CHANGE * energy, 0.0

    @property
    def mismatch(self) -> float:
        """The greatest at any frame, over the greatest that any of the three energies has been."""
        return self._worst / (self._largest or 1)

    def add(self, moment: Moment) -> None:
        device, length = self._device, moment.time - self._time
        if moment.nodes:
            times, states = zip(*moment.nodes, strict=True)
            for point in GAUSS_POINTS:
                weights = lagrange_weights(times, self._time + point * length)
                self._totals += length / 2 * device.powers(*(combined(w, states) for w in weights))
        else:
            # A jump in a current takes an impulse of voltage, which delivers just what is needed.
            lost = length * device.powers(moment.state, moment.rate)[1]
            stored = device.stored_energy(moment.state) - device.stored_energy(self._state)
            self._totals += stored + lost, lost
        self._time, self._state = moment.time, moment.state
        self._largest = max(self._largest, *abs(self._totals))

    def results(self) -> Iterator[Result]:
        """Up to the last moment."""
        (delivered, lost), stored = (
            self._totals,
            self._device.stored_energy(self._state) - self._first,
        )
        self._largest = max(self._largest, abs(stored))
        self._worst = max(self._worst, abs(delivered - stored - lost))
        yield from map(Result, (DELIVERED, STORED, LOST), (delivered, stored, lost))
        yield Result(MISMATCH, self.mismatch)
