"""How the mesh's errors pass through the circuits.

At given currents, the mesh makes an error in each coil's voltage. The circuits answer it as they
would a small source in series with the coil, and the currents that this drives change every result.
"""

from dataclasses import astuple, replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..physics.circuits import Terminals
from .estimates import MARGIN, Product, StepErrors


class CircuitErrors:
    """The errors of one step's coils. Lists and arrays are in the order of the coils."""

    def __init__(self, errors: StepErrors) -> None:
        self._errors, self._state = errors, errors.fields.coils
        self._names = self._state.network.coils
        self._entries: dict[tuple[str, str], Product] = {}
        nothing = np.zeros(len(errors.points.volumes))
        self.none = Product(nothing, nothing, 0, nothing)

    @cached_property
    def resistances(self) -> list[Product]:
        """Of the DC resistances. Only a solid coil's has an error."""
        gaps = self._errors.complement.resistance_gaps
        return [
            replace(self.none, electric=gaps[name], cells=gaps[name]) if name in gaps else self.none
            for name in self._names
        ]

    def inductance(self, first: str, second: str) -> Product:
        """Of an entry of the matrix."""
        errors, pair = self._errors, (min(first, second), max(first, second))
        if pair not in self._entries:
            one, other = (errors.per_ampere[name] for name in pair)
            product = errors.product(one, other)
            product = replace(product, drive=product.drive + errors.drive_error(other, one))
            self._entries[pair] = self._less_resistance(product, first, first == second)
        return self._entries[pair]

    @cached_property
    def linkages(self) -> list[Product]:
        """At given currents."""
        return [self._linkage(place, name) for place, name in enumerate(self._names)]

    @cached_property
    def voltages(self) -> list[Product]:
        """At given currents."""
        each = zip(self.resistances, self._state.terminals.currents, self.linkages, strict=True)
        return [ohms * current + flux * self._errors.rate for ohms, current, flux in each]

    @cached_property
    def mean_inductance(self) -> Array:
        """The matrix that is reported, with which the reported currents and voltages agree."""
        assert self._state.inductance is not None
        shifts = [[self._shift(self.inductance(a, b)) for b in self._names] for a in self._names]
        return np.asarray(self._state.inductance + np.array(shifts))

    @cached_property
    def responses(self) -> Terminals:
        """Each array has a column for one volt more in each coil."""
        network, rate = self._state.network, self._errors.rate
        impedance = np.diag(network.resistances + [self._shift(each) for each in self.resistances])
        impedance = impedance + rate * self.mean_inductance if rate else impedance
        no_sources = np.zeros(len(network.circuits))
        columns = [network.solve(rate, impedance, v, no_sources) for v in np.eye(len(impedance))]
        return Terminals(*map(np.column_stack, zip(*map(astuple, columns), strict=True)))

    @cached_property
    def changes_currents(self) -> bool:
        """Whether any current has an error."""
        has_errors = self._errors.rate or self._errors.complement.resistance_gaps
        return bool(self._state.network.is_free.any() and has_errors)

    def of_voltages(self, weights: Array) -> Product:
        """The error of the sum of the coils' voltages at given currents, with these weights."""
        terms = (each * w for each, w in zip(self.voltages, weights, strict=True) if w)
        product = sum(terms, self.none)
        # Between coupled coils the terms cancel, and their bounds would not.
        return replace(product, cells=abs(product.magnetic) + abs(product.electric))

    def through_currents(self, slopes: Array) -> Product:
        """The error of a result that changes with each coil's current by these slopes."""
        if not self.changes_currents:
            return self.none
        return self.of_voltages(slopes @ self.responses.currents)

    def sizes_through_currents(self, slopes: Array) -> Array:
        """The same for many results whose values are the solve's own, as a bar for each. The last
        axis of `slopes` is that of the coils."""
        points, weights = self._errors.points, slopes @ self.responses.currents
        terms = np.array([each.magnetic + each.electric for each in self.voltages])
        rows = weights.reshape(-1, len(terms))
        spreads = points.comm.allreduce(np.array([abs(row @ terms).sum() for row in rows])) / 2
        shifts = abs(rows @ points.total(terms.T)) / 2
        drives = abs(rows @ np.array([each.drive for each in self.voltages]))
        return np.asarray(shifts + MARGIN * (spreads + drives)).reshape(weights.shape[:-1])

    def _linkage(self, place: int, name: str) -> Product:
        errors, points = self._errors, self._errors.points
        response = errors.per_ampere[name]
        product = errors.product(errors.total, response)
        if name in errors.problem.unconfined:
            own = errors.drive_error(response, errors.total)
        else:
            linked = points.total(points.products(errors.complement.coil(name).J, errors.u))
            own = (linked - self._state.linkages[place]).item()
        product = replace(product, drive=product.drive + own)
        return self._less_resistance(product, name, errors.currents[name])

    def _less_resistance(self, product: Product, name: str, current: complex) -> Product:
        """With eddy currents, a solid coil's terms include the error of its DC resistance."""
        if name not in self._errors.problem.solid:
            return product
        of_resistance = self.resistances[self._names.index(name)].electric
        electric = product.electric - of_resistance * current / self._errors.rate
        return replace(product, electric=electric, cells=abs(product.magnetic) + abs(electric))

    def _shift(self, product: Product) -> complex:
        return self._errors.regime.as_own(np.asarray(self._errors.shift(product))).item()
