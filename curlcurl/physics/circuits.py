"""Kirchhoff's laws for the coils and their circuits, as small dense algebra.

A coil's voltage is R I + s times its flux linkage. The rate s stands for the derivative in time:
it is j omega for a phasor, 0 at DC, and positive in a step in time. A coil with a drive of its own
is a circuit of one.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from ..aliases import Array
from ..case.circuits import Circuit
from ..case.device import Drive
from ..errors import InputError

# A loop whose impedance is below this share of its terms' sizes has none, to rounding.
_CANCELLED = 1e-10
_ELEMENTS = ("resistance", "inductance", "capacitance")


@dataclass(frozen=True)
class Terminals:
    """The currents and voltages of the coils, and of the source of each circuit."""

    currents: Array
    voltages: Array
    source_currents: Array
    source_voltages: Array


class Network:
    """The circuits of one drive. `solid` has the DC resistances of the solid coils.

    Attributes:
        coils: Their names, in the order of all arrays.
        circuits: The user's own, and then one for each coil that is in none.
        resistances: Of the coils. One that is not known is zero.
        by_voltage: Which circuits' sources give a voltage, and not a current.
        subjects, paths: What a message calls each circuit, and its ways as `_paths_of` has them.
    """

    def __init__(self, drive: Drive, solid: dict[str, float]) -> None:
        self.coils, self.circuits = list(drive.coils), list(drive.circuits.values())
        self._keys = [f"circuits.{name}" for name in drive.circuits]
        self.subjects = [f"the circuit '{name}'" for name in drive.circuits]
        for name, coil in drive.coils.items():
            if coil.current is not None or coil.voltage is not None:
                source = {key: getattr(coil, key) for key in ("current", "voltage", "phase")}
                self.circuits.append(Circuit(series=(name,), **source))
                self._keys.append(f"coils.{name}")
                self.subjects.append(f"the coil '{name}'")
        self.resistances = np.array(
            [solid.get(name, coil.resistance or 0.0) for name, coil in drive.coils.items()]
        )
        self.by_voltage = np.array([each.voltage is not None for each in self.circuits], bool)
        self.paths = [self._paths_of(each) for each in self.circuits]
        shape = len(self.circuits), len(self.coils)
        self._firsts = np.reshape([paths[0] for paths in self.paths], shape).T

    @property
    def sources(self) -> dict[str, Any]:
        """What each circuit's source gives, by its key in the case file."""
        kinds = ["voltage" if each else "current" for each in self.by_voltage]
        each = zip(self._keys, self.circuits, kinds, strict=True)
        return {f"{key}.{kind}": getattr(circuit, kind) for key, circuit, kind in each}

    @property
    def levels(self) -> Array:
        """The same as phasors, if they are numbers."""
        pairs = zip(self.sources.values(), self.circuits, strict=True)
        return np.array([level * _phasor(circuit.phase) for level, circuit in pairs], complex)

    def elements(self, key: str) -> Array:
        """Each circuit's resistance, inductance or capacitance. What it has not is zero."""
        return np.array([getattr(each, key) or 0.0 for each in self.circuits])

    def solve(
        self,
        rate: complex,
        impedance: Array,
        induced: Array,
        levels: Array,
        held: Array | float = 0,
    ) -> Terminals:
        """For coils whose voltages are `impedance` times their currents, plus `induced`.

        `held` is a further voltage across each circuit's own elements.
        """
        is_blocked = (self.elements("capacitance") > 0) & (rate == 0)
        for subject in np.array(self.subjects)[is_blocked & ~self.by_voltage & (levels != 0)]:
            raise InputError(
                f"{subject} has no solution: a direct current cannot pass its capacitor"
            )
        own = self._own_impedances(rate)
        loops, through = self._loops(self.by_voltage & ~is_blocked)
        firsts = self._firsts

        given = np.where(self.by_voltage, 0, levels)
        excess = loops.T @ (impedance @ firsts @ given + induced) + through.T @ (held - levels)
        matrix = loops.T @ impedance @ loops + through.T @ (own[:, None] * through)
        sizes = abs(loops).T @ abs(impedance) @ abs(loops) + np.diag(through.T @ abs(own))
        free = -self._inverse(matrix, sizes, loops, rate) @ excess

        currents, of_sources = firsts @ given + loops @ free, given + through @ free
        voltages = impedance @ currents + induced
        return self.completed(currents, voltages, of_sources, own * of_sources + held, levels)

    def completed(
        self, currents: Array, voltages: Array, of_sources: Array, of_elements: Array, levels: Array
    ) -> Terminals:
        """With the sources' voltages. `of_elements` is the voltage across each circuit's own."""
        across = np.where(self.by_voltage, levels, self._firsts.T @ voltages + of_elements)
        is_bare = ~np.any([self.elements(key) for key in _ELEMENTS], axis=0)
        for place in np.flatnonzero(self.by_voltage & is_bare):
            # A coil that is straight across a source has its voltage exactly.
            for path in (path for path in self.paths[place] if np.count_nonzero(path) == 1):
                voltages = np.where(path, path * across[place], voltages)
        return Terminals(currents, voltages, of_sources, across)

    def at_dc(self, levels: Array) -> Terminals:
        return self.solve(0, np.diag(self.resistances), np.zeros(len(self.coils)), levels)

    @property
    def is_free(self) -> Array:
        """Which coils' currents depend on the field."""
        return np.asarray(self._loops(self.by_voltage)[0].any(axis=1))

    def _paths_of(self, circuit: Circuit) -> list[Array]:
        """The ways from one of the source's terminals to the other, as a sign for each coil."""
        units = np.eye(len(self.coils))
        signed = [
            sign * units[self.coils.index(name)] for name, sign in circuit.members(self.coils)
        ]
        return signed if circuit.parallel else [np.sum(signed, axis=0)]

    def _loops(self, is_closed: Array) -> tuple[Array, Array]:
        """A column for each current that is not given: its signs in the coils and in the sources.

        One passes through each source that `is_closed`, and the others circle in parallel coils.
        """
        loops, units = [], np.eye(len(self.circuits))
        for unit, (first, *others), closes in zip(units, self.paths, is_closed, strict=True):
            loops += [np.append(first, unit)] if closes else []
            loops += [np.append(path - first, 0 * unit) for path in others]
        both = np.reshape(loops, (len(loops), len(self.coils) + len(units))).T
        return both[: len(self.coils)], both[len(self.coils) :]

    def _own_impedances(self, rate: complex) -> Array:
        admittances = rate * self.elements("capacitance")
        of_capacitors = np.divide(1, admittances, 0 * admittances, where=admittances != 0)
        return np.asarray(
            self.elements("resistance") + rate * self.elements("inductance") + of_capacitors
        )

    def _inverse(self, matrix: Array, sizes: Array, loops: Array, rate: complex) -> Array:
        if not len(matrix):
            return matrix
        scales = np.sqrt(np.where(sizes.diagonal() > 0, sizes.diagonal(), 1))
        scaled = matrix / np.outer(scales, scales)
        _, singular, directions = scipy.linalg.svd(scaled)
        if singular[-1] > _CANCELLED:
            return np.asarray(np.linalg.inv(scaled) / np.outer(scales, scales))
        coil = abs(loops[:, abs(directions[-1]).argmax()]).argmax()
        place = next(n for n, paths in enumerate(self.paths) if np.any(paths, axis=0)[coil])
        raise InputError(f"{self.subjects[place]} has no solution: {self._cause(place, rate)}")

    def _cause(self, place: int, rate: complex) -> str:
        circuit = self.circuits[place]
        if rate:
            return "its impedance is zero, as at a resonance with no loss. Give it a resistance"
        if circuit.parallel and len(circuit.parallel) > 1:
            return "at DC, coils in parallel share the current by their resistance. Give them one"
        return "at DC a voltage needs a resistance. Give it one, or give a current or a frequency"


def _phasor(degrees: float) -> complex:
    """exp(j angle), which is exact at the quarter turns."""
    quarters, rest = divmod(degrees, 90)
    return (1, 1j, -1, -1j)[int(quarters) % 4] * cmath.exp(1j * math.radians(rest))
