"""The errors of the energy and the losses.

Their adjoints are made of the fields that were solved for, so most need no further solve.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..aliases import Array
from ..physics.circuits import Terminals
from ..quantities.energy import ENERGY, LOSS, REGION_ENERGY, TOTAL_LOSS, losses_without_eddies
from ..quantities.records import Result
from .circuit_errors import CircuitErrors
from .complementary import Gaps
from .estimates import Product, StepErrors
from .goals import Estimate
from .product_bars import estimate_of, exposed, real_terms
from .scales import disturbed_energy


def energy_estimates(
    errors: StepErrors, circuits: CircuitErrors, results: list[Result]
) -> Iterator[Estimate]:
    (result,) = (each for each in results if each.quantity == ENERGY)
    problem = errors.problem
    product = _of_energy_in_time(errors) if errors.regime.is_transient else _of_energy(errors)
    if circuits.changes_currents:
        H = errors.regime.time_mean * errors.law.H(errors.B).conj()
        product += circuits.through_currents(errors.slopes(H))
    estimate = exposed(errors, estimate_of(errors, result, product, 0), errors.total, errors.total)
    if (applied := errors.fields.applied) is not None:
        # The applied field's own energy grows with the air, and would hide any error.
        empty = problem.energy_when_empty(applied) - problem.energy_left_out(applied)
        change = float(abs(result.parts[""] + np.real(estimate.shift) - empty))
        scale = disturbed_energy(errors, problem.energy_when_empty(applied))
        estimate = replace(estimate, scale=scale, reference=change, background=empty)
    yield estimate
    shifts = problem.domain.sum_by_region((product.magnetic + product.electric).real / 2)
    for each in (each for each in results if each.quantity == REGION_ENERGY):
        yield Estimate(each, None, shift=shifts[each.of[0].name])


def _of_energy(errors: StepErrors) -> Product:
    """The mesh's energy is too low where currents drive the field, and too high where flux does.

    The adjoint is the field of the currents, less half of the whole field.
    """
    problem, whole = errors.problem, _with_conjugate_drives(errors)
    if problem.sources.density is None:
        driven = errors.of_currents({name: i.conjugate() for name, i in errors.currents.items()})
    elif errors.law.is_linear and problem.materials.remanence is None and problem.applied is None:
        driven = whole
    else:
        driven = errors.adjoint(errors.H.conj())
        if errors.regime.is_harmonic:
            driven += (errors.total.conj() + whole * -1) * -0.5
    product = errors.product(errors.total, driven + whole * -0.5)
    if errors.regime.is_harmonic:
        driven += (errors.total.conj() + whole * -1) * 0.5
    product = replace(product, drive=errors.drive_error(errors.total, driven))
    return product * errors.regime.time_mean


def _of_energy_in_time(errors: StepErrors) -> Product:
    """The field has a past, so its present currents do not give its adjoint."""
    product = errors.product(errors.total, errors.adjoint(errors.H))
    own_square = errors.product(errors.total, errors.total).magnetic
    return replace(product, magnetic=product.magnetic - own_square / 2)


def _with_conjugate_drives(errors: StepErrors) -> Gaps:
    changes = {name: current.conjugate() - current for name, current in errors.currents.items()}
    return errors.total + errors.of_currents(changes) if any(changes.values()) else errors.total


class LossErrors:
    """A loss is in solid metal, where the mesh changes it, or in a winding's given resistance."""

    def __init__(self, errors: StepErrors, circuits: CircuitErrors) -> None:
        self._errors, self._circuits, self._state = errors, circuits, errors.fields.coils
        problem = errors.problem
        self._without_eddies = losses_without_eddies(problem, self._state)
        self._shares = {name: problem.shares_of_loss(name) for name in self._without_eddies}

    def estimates(self, results: list[Result], reported: Terminals | None) -> Iterator[Estimate]:
        """The regions are shifted so that they still add up, and so that the `reported` currents
        and voltages deliver them."""
        errors, domain = self._errors, self._errors.problem.domain
        totals = [each for each in results if each.quantity == TOTAL_LOSS]
        if not totals or not (errors.rate or errors.complement.resistance_gaps):
            return
        (total,), everywhere = totals, np.ones(len(errors.points.volumes), bool)
        in_metal = self._of_all_metal()
        product = in_metal + self._through_currents(everywhere)
        shift = errors.shift(product).real
        remainder = 0.0
        if reported is not None and not errors.problem.has_loads_beside_coils:
            delivered = self._state.power(reported.voltages, reported.currents).sum()
            remainder = delivered - float(total.parts[""]) - shift
        size = errors.bar(product)
        yield Estimate(total, size, 0.0, partial(real_terms, product), shift=shift + remainder)

        per_watt = errors.shift(in_metal).real / (self._in_metal(total, everywhere) or 1)
        for result in (each for each in results if each.quantity == LOSS):
            cells = domain.cells_labelled(result.of[0].name)[: len(everywhere)]
            through = self._through_currents(cells)
            shift = per_watt * self._in_metal(result, cells) + errors.shift(through).real
            own = self._of_metal_in(cells, in_metal) + through
            size = errors.bar(own).real + abs(errors.shift(own).real - shift)
            shift += remainder * float(result.parts[""]) / (float(total.parts[""]) or 1)
            yield Estimate(result, size, 0.0, partial(real_terms, own), shift=shift)

    def _share(self, name: str, cells: Array) -> float:
        """Of a coil's loss, in the masked cells."""
        return float(self._errors.points.total(self._shares[name][cells]))

    def _in_metal(self, loss: Result, cells: Array) -> float:
        """The loss in the masked cells, less that of the windings of strands."""
        windings = self._errors.problem.windings
        stranded = {n: watts for n, watts in self._without_eddies.items() if windings[n].E is None}
        return float(loss.parts[""]) - sum(w * self._share(n, cells) for n, w in stranded.items())

    def _of_all_metal(self) -> Product:
        errors = self._errors
        if not errors.rate:
            return self._at_dc(lambda _: 1.0)
        if not errors.regime.is_harmonic:
            return self._by_adjoint(errors.complement.conducting)
        whole = _with_conjugate_drives(errors)
        product = errors.product(errors.total, whole * (errors.rate / 2))
        adjoint = (errors.total.conj() + whole * -1) * (-errors.rate / 2)
        return replace(product, drive=errors.drive_error(errors.total, adjoint))

    def _of_metal_in(self, cells: Array, of_all: Product) -> Product:
        errors, conducting = self._errors, self._errors.complement.conducting
        if not errors.rate:
            # How the metals of one coil share its current is as much in doubt as its resistance.
            return self._at_dc(lambda name: 1.0 * bool(self._share(name, cells)))
        if not errors.points.total(conducting & cells):
            return self._circuits.none
        return self._by_adjoint(cells) if errors.points.total(conducting & ~cells) else of_all

    def _by_adjoint(self, cells: Array) -> Product:
        errors = self._errors
        if not errors.points.total(cells):
            return self._circuits.none
        adjoint = errors.adjoint(0 * errors.B, self._change_with_field(cells))
        product = errors.product(errors.total, adjoint)
        # The loss is a square, so the error's own square counts too. In a transient that cancels
        # most of the other electric terms. Between phasors it need not, and is added to them.
        square = abs(errors.rate) * errors.electric_squares(errors.total) * cells
        square *= errors.regime.time_mean
        return replace(
            product, electric=product.electric + (-square if errors.regime.is_harmonic else square)
        )

    def _at_dc(self, weight_of: Callable[[str], float]) -> Product:
        state, circuits = self._state, self._circuits
        each = zip(state.currents.items(), circuits.resistances, strict=True)
        terms = (r * (i * i * weight_of(name)) for (name, i), r in each if r is not circuits.none)
        return sum(terms, circuits.none)

    def _change_with_field(self, cells: Array) -> Array:
        """The N of `StepErrors.adjoint`, for the eddy currents' loss in the masked cells."""
        errors = self._errors
        inside = cells[errors.complement.conducting, None, None]
        return np.asarray(
            -2 * errors.regime.time_mean * errors.rate * errors.total.J.conj() * inside
        )

    def _through_currents(self, cells: Array) -> Product:
        errors, state = self._errors, self._state
        if not self._circuits.changes_currents:
            return self._circuits.none
        shares = [self._share(n, cells) if n in self._shares else 0 for n in state.network.coils]
        slopes = state.network.resistances * state.terminals.currents.conj() * shares
        slopes = slopes * 2 * errors.regime.time_mean
        if errors.rate:
            slopes = slopes + errors.slopes(0 * errors.B, self._change_with_field(cells))
        return self._circuits.through_currents(slopes)
