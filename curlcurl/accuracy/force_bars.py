"""The errors of a body's force and torque.

The two fields give two forces and torques, whose differences show the error in every direction.
One adjoint, for the motion along the force, shows how much of it cancels in those by chance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..quantities.force_density import current_at, dot, pull
from ..quantities.forces import Body
from ..quantities.records import WIDE, Result
from .circuit_errors import CircuitErrors
from .estimates import StepErrors
from .goals import Estimate
from .scales import pull_from_outside

# A torque is judged against no less than this share of the force times the longest arm. For a body
# that is turned about its own middle, that arm is at most so many of its radii.
_LEAST_TORQUE, _MOST_RADII = 0.1, 5
# In a thin gap no terms cancel, and the truth is near the complementary field's force, or past it.
_MARGIN = 1.4
# What the cells miss at a step in iron, over their variance, as found at degree 2 against
# axisymmetric solves. Other angles and permeabilities change it by up to the share that follows.
_MISSED_OVER_VARIANCE, _DOUBT_OF_THE_MISSED = 20, 0.7
# At degree 1 a cell has no variance, and the truth is this many spreads away.
_SPREADS_AT_A_STEP = 4


@dataclass(frozen=True)
class _Spread:
    """From the adjoint for a motion: half the sum of its terms' sizes, and the cells' shares.

    `of_circuits` is what the errors of the coils' currents add.
    """

    size: float
    cells: Array
    of_circuits: float


def force_estimates(
    errors: StepErrors,
    circuits: CircuitErrors,
    body: Body,
    by_currents: bool,
    force: Result,
    torque: Result,
) -> Iterator[Estimate]:
    """`by_currents` says whether the force was found as J x B, or else by virtual work."""
    if body.is_idle:
        yield from (Estimate(result, 0.0, 0.0) for result in (force, torque))
        return
    density = _ForceErrors(errors, circuits, body, by_currents)
    radius = float(np.linalg.norm(body.box[1] - body.box[0]) / 2)
    arm = float(np.linalg.norm(body.pivot)) + radius
    # Over the arm, a torque compares with a force.
    units, differences = np.array([1, arm]), density.differences()
    values = np.array([force.parts[""], torque.parts[""]]) / units[:, None]
    differences /= units[:, None]
    # With eddy currents the two forces need not lie on either side, so the solve's value stands.
    is_mean = not errors.rate
    shifts = -differences / 2 * is_mean
    tails = density.unresolved() / units[:, None]
    # A section's cells can shrink until little is missed, so there it only widens the bar.
    is_added = not errors.problem.model.is_section
    shifts += tails * is_added
    values += shifts
    sizes = np.linalg.norm(values, axis=1)

    def bar_of(kind: int, spread: _Spread) -> float:
        """Along the value, the truth is within the spread of the mean of the two fields'."""
        along = abs(differences[kind] @ values[kind]) / (sizes[kind] or 1)
        across = max(differences[kind] @ differences[kind] - along**2, 0) ** 0.5
        offset = _MARGIN * along / 2
        own = np.hypot(max(spread.size, offset) + offset * (not is_mean), across)
        missed = (_DOUBT_OF_THE_MISSED if is_added else 1) * np.linalg.norm(tails[kind])
        return float(np.hypot(own, missed) + spread.of_circuits)

    def spread_of(kind: int) -> _Spread:
        wrench = np.zeros((2, 3))
        wrench[kind] = values[kind] / (sizes[kind] or 1) / units[kind]
        return density.spread(*wrench)

    spreads = [spread_of(int(sizes.argmax()))] * 2
    lesser = 1 - int(sizes.argmax())
    # The lesser of the two borrows the other's spread, unless its own adjoint could matter.
    narrow = (errors.problem.case.accuracy or WIDE) * sizes[lesser]
    if narrow < bar_of(lesser, spreads[lesser]) < sizes[lesser]:
        spreads[lesser] = spread_of(lesser)
    bars = [bar_of(kind, spread) for kind, spread in enumerate(spreads)]

    def about_pivot(rows: Array) -> float:
        return float(np.linalg.norm(arm * rows[1] - np.cross(body.pivot, rows[0])))

    own_torque = about_pivot(values)
    is_turned = own_torque > about_pivot(differences) + radius * bars[0]
    one_side = density.gross / 2 if sizes[0] > bars[0] else density.net_pull_at_most(radius)
    scales, lever = [max(one_side, sizes[0])] * 2, 1.0
    if is_turned:
        # Far from the origin, the force's error over the long arm could hide this torque.
        lever = min(_MOST_RADII * radius / arm, 1)
        scales[1] = max(own_torque / arm, lever * sizes[0])
    references = sizes[0], max(sizes[1], _LEAST_TORQUE * lever * sizes[0])
    for kind, result in enumerate((force, torque)):
        if result is torque and errors.problem.model.is_round:
            yield Estimate(torque, 0.0, 0.0)
            continue
        reference = references[kind] if sizes[kind] > bars[kind] else sizes[kind]
        yield Estimate(
            result,
            units[kind] * bars[kind] * bool(sizes[kind] or differences[kind].any()),
            units[kind] * scales[kind],
            spreads[kind].cells.copy,
            units[kind] * reference,
            shift=units[kind] * shifts[kind],
        )


class _ForceErrors:
    """The body's force in the solved field and in the complementary one."""

    def __init__(
        self, errors: StepErrors, circuits: CircuitErrors, body: Body, by_currents: bool
    ) -> None:
        self._circuits = circuits
        self._errors, self._body, self._points = errors, body, errors.points
        self._density = density = body.on_currents if by_currents else body.in_mean_layer
        self._J, self._J_gap = self._currents(by_currents or body.has_given_current(density))
        self._time_mean, self._own = density.time_mean, density.of(errors.B, self._J)
        self.gross = density.gross(self._own)
        self._contact = None if by_currents else body.contact
        if (contact := self._contact) is not None:
            H = errors.law.H(errors.B)
            fields = (errors.B, H), (errors.B - errors.B_gap, H - errors.total.H_gap)
            self._in_gap = [contact.gap_field(*each) for each in fields]
            self._gap_slope = self._time_mean * contact.slopes / body.medium_mu
            self.gross += np.linalg.norm(pull(self._in_gap[0], self._gap_slope), axis=1).sum()

    def net_pull_at_most(self, radius: float) -> float:
        """The scale of the force on the body, which has this radius: the pull on one side of it.

        Most of the stress round a weakly magnetic body, or round a magnet far from all else, is
        that of a field which exerts no force on it.
        """
        errors, points, body = self._errors, self._points, self._body
        inside = body.cells[: len(errors.B)]

        def integral(field: Array) -> float:
            sizes = np.linalg.norm(field[inside], axis=2) * points.weights[inside]
            return float(points.total(sizes.ravel()))

        J, _ = self._currents(with_driven=True)
        moment = integral(errors.B / body.medium_mu - errors.law.H(errors.B))
        contrast = min(body.medium_mu * moment / (integral(errors.B) or 1), 1)
        lorentz = self._time_mean * integral(np.cross(J, errors.B.conj()).real)
        on_one_side = min(self.gross, contrast * self.gross + lorentz) / 2
        moment = self._time_mean * (moment + radius * integral(J))
        return min(on_one_side, pull_from_outside(errors, body.cells, moment, radius))

    def differences(self) -> Array:
        """The force, and the torque about the origin, less those of the complementary field."""
        errors, density, body = self._errors, self._density, self._body
        complementary = density.of(errors.B - errors.B_gap, self._J - self._J_gap)
        found = body.about_origin(density.total(self._own - complementary))
        if self._contact is not None:
            own, other = (pull(B, self._gap_slope) for B in self._in_gap)
            found += body.of_pulls(own - other, self._contact)
        return found

    def unresolved(self) -> Array:
        """The force and the torque that the cells miss at the rim of a contact between irons.

        At a step, B there goes as the distance to the power -1/3, so that a good part of its square
        is within the last cell, however small. That part is a multiple of the variance of B there.
        """
        if (contact := self._contact) is None:
            return np.zeros((2, 3))
        pulls = pull(contact.unevenness_at_the_rim(self._in_gap[0]), self._gap_slope)
        factor = _MISSED_OVER_VARIANCE * 2 / self._errors.problem.space.degree
        return factor * self._body.of_pulls(pulls, contact)

    def spread(self, shift: Array, turn: Array) -> _Spread:
        """For the work of a small shift and turn about the origin."""
        errors, body, density = self._errors, self._body, self._density
        about_pivot = np.concatenate([shift + np.cross(turn, body.pivot), turn])
        shift, turn = np.split(body.along_mirrors @ about_pivot, 2)
        motion = shift + np.cross(turn, density.arms)
        # A force is a square, so its exact change is the linear one about the mean field.
        B = self._time_mean * (errors.B - errors.B_gap / 2)[density.cells].conj()
        J = self._time_mean * (self._J - self._J_gap / 2)[density.cells].conj()
        M, per_current = np.zeros((2, *errors.B.shape), errors.B.dtype)
        M[density.cells] = _change_of_pull(B, density.slope, motion) + density.w * np.cross(
            motion, J
        )
        per_current[density.cells] = density.w * np.cross(B, motion)
        if (contact := self._contact) is not None:
            mean = (self._in_gap[0] + self._in_gap[1]).conj() / 2
            there = shift + np.cross(turn, contact.positions - body.pivot)
            of_B, of_H = contact.spread(_change_of_pull(mean, self._gap_slope, there))
            M = M + of_B + errors.law.over_mu(of_H)
        N, conducting = None, errors.complement.conducting
        if errors.rate:
            N = -errors.rate * errors.complement.sigma * per_current[conducting]
        product = errors.product(errors.total, errors.adjoint(M, N))
        size = errors.spread(product).real
        if contact is not None and contact.rim.any() and errors.problem.space.degree == 1:
            size *= _SPREADS_AT_A_STEP
        if not self._circuits.changes_currents:
            return _Spread(size, product.cells, 0.0)
        densities = map(errors.complement.coil_density, errors.currents)
        own = [self._points.total(self._points.products(per_current, each)) for each in densities]
        through = self._circuits.through_currents(errors.slopes(M, N) + own)
        of_circuits = errors.bar(through).real + abs(errors.shift(through).real)
        return _Spread(size, product.cells + through.cells, of_circuits)

    def _currents(self, with_driven: bool) -> tuple[Array, Array]:
        """The current density, and how far it is from the complementary field's."""
        errors, points, complement = self._errors, self._points, self._errors.complement
        J, gap = current_at(points, errors.fields, with_driven), np.zeros_like(errors.B)
        if errors.fields.J:
            gap[complement.conducting] = errors.total.J_gap
        if with_driven:
            for name in sorted(errors.currents.keys() - errors.problem.unconfined):
                gap += errors.currents[name] * (
                    complement.coil_density(name) - complement.coil(name).J
                )
        return J, gap


def _change_of_pull(B: Array, slope: Array, motion: Array) -> Array:
    """The derivative in B of the pull's work in this motion."""
    return np.asarray(B * dot(motion, slope) - motion * dot(B, slope) - slope * dot(B, motion))
