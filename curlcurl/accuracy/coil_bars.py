"""The errors of the coils' and the circuits' results.

Their adjoints are made of the fields that were solved for, so they need no further solve.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..physics.circuits import Terminals
from ..quantities import coils
from ..quantities.records import Result
from .circuit_errors import CircuitErrors
from .estimates import Product, StepErrors
from .goals import Estimate
from .product_bars import estimate_of, exposed, real_terms
from .scales import overlap

# The results that are entries of `Terminals`.
_TERMINALS = {
    coils.CURRENT.path: "currents",
    coils.VOLTAGE.path: "voltages",
    coils.CIRCUIT_CURRENT.path: "source_currents",
    coils.CIRCUIT_VOLTAGE.path: "source_voltages",
}


class CoilErrors:
    def __init__(self, errors: StepErrors, circuits: CircuitErrors) -> None:
        self._errors, self._circuits, self._state = errors, circuits, errors.fields.coils

    def estimates(self, results: list[Result]) -> Iterator[Estimate]:
        """A result that was given, or follows from what was, gets none."""
        kinds = {
            coils.LINKAGE.path: self._linkage,
            coils.INDUCTANCE.path: self._inductance,
            coils.IMPEDANCE.path: self._impedance,
            coils.RESISTANCE.path: self._resistance,
            coils.CIRCUIT_LOSS.path: self._resistor_loss,
            coils.POWER.path: self._power,
            **dict.fromkeys(_TERMINALS, self._terminal),
        }
        for result in results:
            if result.quantity.path in kinds and (found := kinds[result.quantity.path](result)):
                yield found

    @cached_property
    def mean_terminals(self) -> Terminals:
        """Those that are reported. They keep Kirchhoff's laws with the reported impedances."""
        shifts = np.array([self._errors.shift(each) for each in self._circuits.voltages])
        shifts = self._errors.regime.as_own(shifts)
        own, responses = vars(self._state.terminals), vars(self._circuits.responses)
        return Terminals(**{key: own[key] + responses[key] @ shifts for key in own})

    def _place(self, result: Result) -> int:
        """Among the coils, or for a circuit's result among the circuits."""
        is_circuit = result.quantity.path.startswith("circuits")
        names = self._errors.problem.case.circuits if is_circuit else self._state.network.coils
        return list(names or ()).index(result.of[0].name)

    def _of_voltages(self, result: Result, weights: Array) -> Estimate | None:
        """For a result that changes by the errors of the coils' voltages, with these weights."""
        errors, circuits = self._errors, self._circuits
        if not (errors.rate or errors.complement.resistance_gaps) or not weights.any():
            return None
        product = circuits.of_voltages(weights)
        if not errors.points.total(product.cells):
            return None
        estimate = estimate_of(errors, result, product, float(abs(weights) @ self._voltage_scales))
        # Near a resonance, a circuit magnifies what the facets lose, as it does any error.
        rate, linkages = errors.rate, self._state.linkages
        of_solid = self._state.terminals.currents * self._solid_resistances
        lost, value = abs(weights @ (rate * linkages + of_solid)), np.abs(result.value)
        return replace(estimate, gain=max(float(lost / value), 1) if value else 1)

    @cached_property
    def _solid_resistances(self) -> Array:
        return np.array([each.resistance or 0 for each in self._errors.problem.windings.values()])

    @cached_property
    def _voltage_scales(self) -> Array:
        """What each coil's voltage would be, if none of its terms cancelled."""
        resistive = self._solid_resistances * abs(self._state.terminals.currents)
        return np.asarray(abs(self._errors.rate) * self._linkage_scales + resistive)

    @cached_property
    def _linkage_scales(self) -> Array:
        errors = self._errors
        responses = errors.per_ampere.values()
        return np.array([overlap(errors, each.B, errors.total.B) for each in responses])

    def _terminal(self, result: Result) -> Estimate | None:
        responses = getattr(self._circuits.responses, _TERMINALS[result.quantity.path])
        return self._of_voltages(result, responses[self._place(result)])

    def _resistor_loss(self, result: Result) -> Estimate | None:
        place, state = self._place(result), self._state
        current = state.terminals.source_currents[place]
        slope = state.network.circuits[place].resistance * current.conjugate()
        slope *= 2 * state.regime.time_mean
        estimate = self._of_voltages(
            result, slope * self._circuits.responses.source_currents[place]
        )
        mean = replace(state, terminals=self.mean_terminals).resistor_losses[place]
        return estimate and replace(estimate, shift=mean - state.resistor_losses[place])

    def _power(self, result: Result) -> Estimate | None:
        own, responses = self._state.terminals, self._circuits.responses
        weights = own.source_voltages.conj() @ responses.source_currents
        weights = weights + own.source_currents.conj() @ responses.source_voltages
        estimate = self._of_voltages(result, self._state.regime.time_mean * weights)
        # It is the sum of the losses, which are judged themselves.
        return estimate and replace(estimate, scale=None, cells=None, gain=1)

    def _resistance(self, result: Result) -> Estimate | None:
        product = self._circuits.resistances[self._place(result)]
        is_given = product is self._circuits.none
        return None if is_given else estimate_of(self._errors, result, product, 0.0)

    def _linkage(self, result: Result) -> Estimate:
        errors, circuits, place = self._errors, self._circuits, self._place(result)
        product, response = circuits.linkages[place], errors.per_ampere[result.of[0].name]
        if circuits.changes_currents:
            product += circuits.through_currents(circuits.mean_inductance[place])
            product = replace(product, cells=abs(product.magnetic) + abs(product.electric))
        estimate = estimate_of(errors, result, product, float(self._linkage_scales[place]))
        return exposed(errors, estimate, response, errors.total)

    def _entry(self, result: Result) -> tuple[Product, float]:
        """The error of an inductance, and its scale."""
        names = [subject.name for subject in result.of]
        first, second = (self._errors.per_ampere[name].B for name in names)
        return self._circuits.inductance(*names), overlap(self._errors, first, second)

    def _impedance(self, result: Result) -> Estimate:
        errors, (product, scale) = self._errors, self._entry(result)
        product, scale = product * errors.rate, scale * abs(errors.rate)
        if result.of[0] != result.of[1]:
            return estimate_of(errors, result, product, scale)
        product += self._circuits.resistances[self._place(result)]
        estimate = estimate_of(errors, result, product, scale)
        # The reactance is judged with the inductance, so the cells are those of the resistance.
        return replace(estimate, cells=lambda: real_terms(product), by_parts=True)

    def _inductance(self, result: Result) -> Estimate:
        errors, (product, scale) = self._errors, self._entry(result)
        first, second = (errors.per_ampere[subject.name] for subject in result.of)
        if not errors.law.is_linear:
            changes = self._changes_of_tangent(first.B, second.B)
            more = (abs(errors.points.total(changes)) + errors.points.total(abs(changes))) / 2
            product = replace(
                product, drive=abs(product.drive) + more, cells=product.cells + abs(changes)
            )
        return exposed(errors, estimate_of(errors, result, product, scale), first, second)

    def _changes_of_tangent(self, first: Array, second: Array) -> Array:
        """What each cell would add to an incremental inductance, about the complementary field."""
        errors = self._errors
        other = errors.law.about(errors.B - errors.B_gap)
        return errors.points.products(first, other.over_mu(second) - errors.law.over_mu(second))
