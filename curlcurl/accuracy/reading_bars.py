"""The errors of the probes, the lines and the fluxes.

An error that is made far away shows as a smooth difference between the two fields, and one that is
made on the spot as the gaps' size there. So these bars need no adjoint. To adapt the mesh, one
adjoint serves all the readings together.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from ..aliases import Array
from ..quantities.fluxes import areas_in_cells
from ..quantities.readings import AT_A_PROBE, FLUX, LINE_PEAK, Reader
from ..quantities.records import Result, named
from .circuit_errors import CircuitErrors
from .complementary import Gaps
from .estimates import StepErrors
from .goals import Estimate
from .scales import field_round

# The weights of: the two fields' difference, their gap's size nearby, and the recovery's misfit.
_OF_DIFFERENCE, _OF_GAP, _OF_MISFIT = 1.5, 0.5, 1.0
# In a flux the first is the same, and this is for the gaps in the cells that the section cuts.
_OF_GAPS_IN_A_SECTION = 2.0
_ENOUGH_TO_ADAPT = 1e-2  # the tolerance of an adjoint that sets no bar
# In 2D a phasor B is one number with a bar for each part, and its error may lie in either.
_EITHER_PART = 1 + 1j
_BESIDE = 1e-4  # of a section's size


class ReadingErrors:
    """The errors of all that a `Reader` reads at one step.

    `accuracy` is the one that was asked for, if any.
    """

    def __init__(
        self, errors: StepErrors, circuits: CircuitErrors, reader: Reader, accuracy: float | None
    ) -> None:
        self._circuits = circuits
        self._errors, self._reader, self._points = errors, reader, errors.points
        self._accuracy = accuracy or 0.0
        self._cells = cache(self._adjoint_cells)
        self._load = np.zeros_like(errors.B)
        # What the urgent bars owe to errors on the spot, by cell, and to those far away.
        self._nearby, self._far = np.zeros(len(errors.B)), 0.0

    def estimates(self, results: list[Result]) -> Iterator[Estimate]:
        for result in results:
            if result.quantity == FLUX:
                yield self._flux(result)
            elif result.quantity == AT_A_PROBE["B"]:
                number = int(result.of[0].key)
                yield self._at_points(result, slice(number, number + 1))
            elif result.quantity == AT_A_PROBE["H"]:
                yield Estimate(result, _EITHER_PART * self._H_bars[int(result.of[0].key)])
            elif result.quantity == AT_A_PROBE["J"]:
                yield Estimate(result, self._J_bars[int(result.of[0].key)])
        for name, line in self._reader.lines.items():
            peak = float(np.linalg.norm(self._B[line], axis=1).max())
            yield self._at_points(Result(LINE_PEAK, peak, (named(name),)), line)

    @cached_property
    def B_bars(self) -> Array:
        """At the probes, and then at the lines' points."""
        return self._bars(self._errors.B, self._errors.B_gap, lambda field: field.B)

    @cached_property
    def _H_bars(self) -> Array:
        errors, law = self._errors, self._errors.law
        return self._bars(law.H(errors.B), errors.total.H_gap, lambda field: law.over_mu(field.B))

    @cached_property
    def _J_bars(self) -> Array:
        total, everywhere = self._errors.total, self._errors.complement.everywhere
        J, gap = everywhere(total.J), everywhere(total.J_gap)
        return self._bars(J, gap, lambda field: everywhere(field.J))

    def _bars(self, field: Array, gap: Array, same_of: Callable[[Gaps], Array]) -> Array:
        """`same_of` gives the same kind of field for a coil's ampere."""
        recovery = self._reader.recovery
        difference = np.linalg.norm(recovery.values(gap), axis=1)
        local = _OF_GAP * recovery.sizes(gap) + _OF_MISFIT * recovery.misfits(field - gap)
        if self._points.model.is_section:
            # At a high degree the fit's own error leads, and is greatest at a material's edge.
            missed = self._reader.finer_recovery.values(field - gap) - recovery.values(field - gap)
            difference += np.linalg.norm(missed, axis=1)
        bars = _OF_DIFFERENCE * difference + local
        if self._circuits.changes_currents:
            slopes = [recovery.values(same_of(each)) for each in self._errors.per_ampere.values()]
            sizes = self._circuits.sizes_through_currents(np.stack(slopes, axis=-1))
            bars += np.linalg.norm(sizes, axis=1)
        return np.asarray(bars)

    @cached_property
    def _B(self) -> Array:
        return self._reader.recovery.values(self._errors.B)

    def _at_points(self, result: Result, some: slice) -> Estimate:
        """For the largest B at these points."""
        peak = float(np.linalg.norm(self._B[some], axis=1).max())
        bars = self.B_bars[some]
        scale = peak
        if peak <= bars.max():
            scale = field_round(self._errors, self._reader.points[some][bars.argmax()])
        self._add_points(some, max(scale, peak))
        return Estimate(result, _EITHER_PART * float(bars.max()), scale, self._cells)

    def _add_points(self, some: slice, scale: float) -> None:
        """Add to the adjoint's load, by how far each point is from the accuracy."""
        if not (self._accuracy and scale):
            return
        recovery, vectors = self._reader.recovery, np.zeros_like(self._B)
        gaps = recovery.values(self._errors.B_gap)[some].conj()
        lengths = np.linalg.norm(gaps, axis=1, keepdims=True)
        weights = self._urgency(self.B_bars[some, None] / scale)
        vectors[some] = np.divide(gaps, lengths, 0 * gaps, where=lengths > 0) * weights / scale
        self._load += recovery.spread(vectors / max(weights.sum(), 1) ** 0.5)

        far = _OF_DIFFERENCE * lengths
        shares = np.zeros((len(vectors), 1))
        shares[some] = (self.B_bars[some, None] - far) * weights / scale / max(weights.sum(), 1)
        self._nearby += self._points.products(recovery.spread(shares), self._points.zeros(1) + 1)
        self._far += float((far * weights).sum() / scale / max(weights.sum(), 1))

    def _flux(self, result: Result) -> Estimate:
        points, errors = self._points, self._errors
        section = errors.problem.case.fluxes[result.of[0].name]
        corner, sides = np.array(section.corner), np.array(section.sides)
        areas, vectors = areas_in_cells(points.model, corner, sides)
        M = (vectors / points.volumes[:, None])[:, None] + points.zeros(1)
        gaps = points.products(M, errors.B_gap)
        squares = points.products(errors.B_gap, errors.B_gap.conj()).real
        # The errors of the cells along the rim add up as random ones do.
        local = float(points.total(areas**2 * squares / points.volumes)) ** 0.5
        difference = complex(points.total(gaps))
        either = _OF_GAPS_IN_A_SECTION * local
        if self._circuits.changes_currents:
            either += float(self._circuits.sizes_through_currents(errors.slopes(M)))
        size: complex = _OF_DIFFERENCE * abs(difference.real) + either
        if errors.regime.is_harmonic:
            # Eddy currents turn the phase of an error, from one part into the other.
            size += 1j * (_OF_DIFFERENCE * abs(difference.imag) + either)
            size += (1 + 1j) * abs(difference) / 2
        flux = complex(np.asarray(result.value))
        against = abs(flux) if abs(flux) > abs(size) else self._flux_scale(corner, sides)
        if self._accuracy and against:
            self._load += M * np.copysign(self._urgency(abs(size) / against) / against, flux.real)
            self._far += float(self._urgency(abs(size) / against)) * abs(size) / against
        return Estimate(result, size, against, self._cells)

    def _flux_scale(self, corner: Array, sides: Array) -> float:
        """The integral of |B| over the section. On the face of iron, that of the weaker side."""
        points, B = self._points, self._errors.B
        fields = np.sqrt(points.products(B, B.conj()).real / points.volumes)
        area, offsets = np.sqrt(np.linalg.det(sides @ sides.T)), [0 * corner]
        if len(corner) == 3:
            offsets = [sign * _BESIDE * np.cross(*sides) / np.sqrt(area) for sign in (1, -1)]
        both = (areas_in_cells(points.model, corner + offset, sides)[0] for offset in offsets)
        sums = (points.total(np.column_stack([areas * fields, areas])) for areas in both)
        return float(area * min((flux / found for flux, found in sums if found), default=0))

    def _urgency(self, shares: Array | float) -> Array:
        """1 for what misses the accuracy, and less the further within it."""
        return np.asarray(np.minimum(shares / self._accuracy, 1) ** 2)

    def _adjoint_cells(self) -> Array:
        errors = self._errors
        far = errors.product(errors.total, errors.adjoint(self._load, None, _ENOUGH_TO_ADAPT)).cells
        return np.asarray(self._nearby + far * self._far / (self._points.total(far) or 1))
