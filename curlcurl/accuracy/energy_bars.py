"""The errors of the energy, the losses, and the coils' linkages, inductances and impedances.

Their adjoints are made of the fields that were solved for, so most need no further solve.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..aliases import Array
from ..case.values import MU_0
from ..quantities.coils import IMPEDANCE, INDUCTANCE, LINKAGE
from ..quantities.energy import ENERGY, LOSS, REGION_ENERGY, TOTAL_LOSS
from ..quantities.records import Result
from .complementary import Gaps
from .estimates import Product, StepErrors
from .goals import Estimate


def energy_estimates(errors: StepErrors, results: list[Result]) -> Iterator[Estimate]:
    for result in results:
        if result.quantity == ENERGY:
            yield from _energy(errors, result, [r for r in results if r.quantity == REGION_ENERGY])
        elif result.quantity == TOTAL_LOSS:
            yield from _losses(errors, result, [r for r in results if r.quantity == LOSS])
        elif result.quantity == LINKAGE:
            yield _linkage(errors, result)
        elif result.quantity.path in (INDUCTANCE.path, IMPEDANCE.path):
            yield _matrix_entry(errors, result)


def _energy(errors: StepErrors, result: Result, by_region: list[Result]) -> Iterator[Estimate]:
    """The mesh's energy is too low where currents drive the field, and too high where flux does.

    The adjoint is the field of the currents, less half of the whole field.
    """
    problem, points, is_harmonic = errors.problem, errors.points, bool(errors.drive.frequency)
    whole = _with_conjugate_drives(errors)
    if problem.source is None:
        driven = errors.of_currents({name: i.conjugate() for name, i in errors.currents.items()})
    elif errors.law.is_linear and problem.materials.remanence is None and problem.applied is None:
        driven = whole
    else:
        driven = errors.adjoint(errors.H.conj())
        if is_harmonic:
            driven += (errors.total.conj() + whole * -1) * -0.5
    product = errors.product(errors.total, driven + whole * -0.5)
    if is_harmonic:
        driven += (errors.total.conj() + whole * -1) * 0.5
    product = replace(product, drive=errors.drive_error(errors.total, driven))
    product *= 0.5 if is_harmonic else 1
    estimate = _exposed(errors, _estimate(errors, result, product, 0.0), errors.total, errors.total)
    if problem.applied_B is not None:
        # The applied field's own energy grows with the air, and would hide any error.
        volumes, parts = points.volumes, problem.parts.cells[: len(points.volumes)]
        share = float(points.total(volumes[parts]) / points.total(volumes)) or 1
        empty = problem.energy_when_empty - problem.energy_left_out
        change = float(abs(result.parts[""] + np.real(estimate.shift) - empty))
        scale = share * problem.energy_when_empty
        estimate = replace(estimate, scale=scale, reference=change, background=empty)
    yield estimate
    shifts = problem.domain.sum_by_region((product.magnetic + product.electric).real / 2)
    yield from (Estimate(each, None, shift=shifts[each.of[0].name]) for each in by_region)


def _estimate(errors: StepErrors, result: Result, product: Product, scale: float) -> Estimate:
    size, shift = errors.bar(product), errors.shift(product)
    return Estimate(result, size, scale, lambda: product.cells, shift=shift)


def _exposed(errors: StepErrors, estimate: Estimate, first: Gaps, second: Gaps) -> Estimate:
    """For a static result that is a product of these fields. A magnetic part changes it by no more
    than they would hold in the part's place, if that were air."""
    points, value = errors.points, abs(complex(np.asarray(estimate.result.value)))
    if errors.drive.frequency or errors.problem.applied_B is not None or not value:
        return estimate

    def exposure(cells: Array) -> float:
        own = cells[: len(points.volumes)]
        squares = (points.total(points.products(each.B, each.B)[own]) for each in (first, second))
        return float(np.sqrt(np.prod(list(squares))) / MU_0 / value)

    return replace(estimate, exposure=exposure)


def _with_conjugate_drives(errors: StepErrors) -> Gaps:
    changes = {name: current.conjugate() - current for name, current in errors.currents.items()}
    return errors.total + errors.of_currents(changes) if any(changes.values()) else errors.total


def _losses(errors: StepErrors, total: Result, by_region: list[Result]) -> Iterator[Estimate]:
    """The regions are shifted in proportion to their losses, so that they still add up."""
    omega, whole = errors.drive.omega, _with_conjugate_drives(errors)
    product = errors.product(errors.total, whole * (0.5j * omega))
    adjoint = (errors.total.conj() + whole * -1) * (omega / 2j)
    product = replace(product, drive=errors.drive_error(errors.total, adjoint))
    yield replace(_estimate(errors, total, product, 0.0), cells=partial(_real_terms, product))

    change = errors.shift(product).real / (float(total.parts[""]) or 1)
    for result in by_region:
        own, shift = _of_one_region(errors, result) or product, change * float(result.parts[""])
        size = errors.bar(own).real + abs(errors.shift(own).real - shift)
        yield Estimate(result, size, 0.0, partial(_real_terms, own), shift=shift)


def _of_one_region(errors: StepErrors, loss: Result) -> Product | None:
    """The error of a region's loss, or None if no other cells conduct."""
    domain, complement, omega = errors.problem.domain, errors.complement, errors.drive.omega
    conducting = complement.conducting
    cells = domain.cells_labelled(loss.of[0].name)[: len(conducting)]
    if not errors.points.total(conducting & ~cells):
        return None
    N = omega**2 * complement.sigma * errors.total.u.conj() * cells[conducting, None, None]
    product = errors.product(errors.total, errors.adjoint(0 * errors.B, N))
    # The loss is a square, so the error's own square counts too.
    square = omega * errors.electric_squares(errors.total) * cells / 2
    return replace(product, electric=product.electric - square)


def _linkage(errors: StepErrors, result: Result) -> Estimate:
    name, points = result.of[0].name, errors.points
    response = errors.per_ampere[name]
    product = errors.product(errors.total, response)
    if name in errors.problem.unconfined:
        own = errors.drive_error(response, errors.total)
    else:
        linked = points.total(points.products(errors.complement.coil(name).J, errors.u))
        own = (linked - np.asarray(result.value)).item()
    product = replace(product, drive=product.drive + own)
    scale = _norm(errors, response) * _norm(errors, errors.total)
    return _exposed(errors, _estimate(errors, result, product, scale), response, errors.total)


def _matrix_entry(errors: StepErrors, result: Result) -> Estimate:
    first, second = (errors.per_ampere[subject.name] for subject in result.of)
    product = errors.product(first, second)
    product = replace(product, drive=product.drive + errors.drive_error(second, first))
    scale = _norm(errors, first) * _norm(errors, second)
    if result.quantity.path == IMPEDANCE.path:
        product *= 1j * errors.drive.omega
        estimate = _estimate(errors, result, product, errors.drive.omega * scale)
        if first is not second:
            return estimate
        # The reactance is judged with the inductance, so the cells are those of the resistance.
        return replace(estimate, cells=lambda: _real_terms(product), by_parts=True)
    if not errors.law.is_linear:
        changes = _changes_of_tangent(errors, first.B, second.B)
        more = (abs(errors.points.total(changes)) + errors.points.total(abs(changes))) / 2
        product = replace(
            product, drive=abs(product.drive) + more, cells=product.cells + abs(changes)
        )
    return _exposed(errors, _estimate(errors, result, product, scale), first, second)


def _changes_of_tangent(errors: StepErrors, first: Array, second: Array) -> Array:
    """What each cell would add to an incremental inductance, about the complementary field."""
    other = errors.law.about(errors.B - errors.B_gap)
    return errors.points.products(first, other.over_mu(second) - errors.law.over_mu(second))


def _real_terms(product: Product) -> Array:
    return np.asarray(abs(product.magnetic.real) + abs(product.electric.real))


def _norm(errors: StepErrors, field: Gaps) -> float:
    """The root of twice the field's energy."""
    squares = errors.points.products(field.B.conj(), errors.law.over_mu(field.B))
    return float(abs(errors.points.total(squares)) ** 0.5)
