"""Solving with the null space known, so that a preconditioner changes only the speed.

The null space is found by probing. From a random z subtract a y with A y = A z, by any
preconditioner, and then the null vectors known so far. What is left is a new one, or nothing.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .answer import Answer
from .guard import Guard
from .in_range import close_residual
from .recurrence import minres
from .system import IndefinitePreconditioner, Residual, System, Vector, rounding_error
from .tolerance import Tolerance, ratio
from .truncation import Gap, dropped_part

_MOST_CYCLES, _MOST_BLOWN_UP = 16, 50
# The image of a null vector is within this many rounding errors.
_NULL_MARGIN = 30
# A pass stops this far above the rounding in its right-hand side.
_ABOVE_ROUNDING = 2
# So few steps, each solved this roughly, may underestimate the condition number by this margin.
_POWER_STEPS, _INVERSE_STEPS, _ROUGH, _FEW_STEPS_MARGIN = 10, 3, 1e-2, 50


class Unsettled(ArithmeticError):
    """A probe became neither a null vector nor nothing."""


class NullSpace:
    """`basis` has orthonormal rows. With a `gap`, they span all that is below its cut."""

    def __init__(self, system: System, gap: Gap | None) -> None:
        self._system, self._gap = system, gap
        self.basis = np.zeros((0, len(sample := system.random())), sample.dtype)
        self._a_norm = system.norm(system.product(sample)) / system.norm(sample)
        # The largest error that a pass has shown per unit of residual, and the basis's own.
        self._gain = self._tilt = 0.0
        if gap is None and system.preconditioner is not None:
            self._take_what_M_blows_up()

    def complete(self, limit: int) -> bool:
        """Add all null vectors that are missing. False if there are more than `limit` in all."""
        traces = []
        while True:
            z = self._system.random()
            if (n := self._null_part(z)) is None:
                return True
            # z . n has the number of missing vectors as its mean.
            traces.append(np.vdot(z, n).real)
            if len(self.basis) >= limit or (len(traces) > 2 and min(traces) > 2 * limit):
                return False
            self._append(n)

    def adopt(self, vector: Vector) -> float:
        """Add the null vector that this unit vector stands for. Returns how far apart they are."""
        missing, n = _without(vector, self.basis), self._null_part(vector)
        if n is None:
            return self._system.norm(missing)
        self._append(n)
        return self._system.norm(n - missing)

    def solve(self, b: Vector, tolerance: Tolerance) -> tuple[Answer, int]:
        """And the steps of the first pass."""
        system = self._deflated(self.basis)
        reachable = self._in_range(self._in_range(b, self.basis), self.basis)
        outside = system.norm(b - reachable)
        consistent = outside <= system.eps**0.75 * system.norm(b)
        if system.norm(reachable) <= _NULL_MARGIN * system.eps * outside:
            return Answer(0 * b, 0 * b, 0.0, consistent, residual=b), 0
        guard = _pass(system, system.measure(reachable), tolerance.aim, 0.0)
        gain = max(guard.last.gain, self._gain)
        closed = close_residual(system, reachable, guard.last.x, gain, tolerance)
        self._system.iterations_left = system.iterations_left
        x = _without(closed.x, self.basis)

        # A tilted basis leaves some of the range in what it takes from b.
        inverse = gain * math.sqrt(system.preconditioner_norm or 1)
        error = closed.error + self._tilt * (1 + ratio(inverse * outside, system.norm(x)))
        # A singular M hides a part of the residual from that estimate.
        residual = reachable - system.product(x)
        error = max(error, ratio(system.norm(residual), self._a_norm * system.norm(x)))
        return Answer(
            x, closed.x, error, consistent, residual + b - reachable
        ), guard.last.iteration

    def is_clear_of(self, rcond: float) -> bool:
        """Whether the other eigenvalues are well above the cut, by power and inverse iteration."""
        system, rough = self._system, Tolerance(_ROUGH, _ROUGH)
        top = bottom = system.random()
        for _ in range(_POWER_STEPS):
            top = system.product(top / (system.norm(top) or 1))
        for _ in range(_INVERSE_STEPS):
            answer, _ = self.solve(bottom / (system.norm(bottom) or 1), rough)
            if not answer.error <= rough.accept:
                return False
            bottom = answer.x
        return _FEW_STEPS_MARGIN * rcond * system.norm(top) * system.norm(bottom) < 1

    def _append(self, n: Vector) -> None:
        n = _without(n, self.basis)
        self.basis = np.vstack([self.basis, n / self._system.norm(n)])

    def _take_what_M_blows_up(self) -> None:
        """A multigrid built on a singular A inverts an eigenvalue that is only rounding. That
        ruins every pass, but it also shows the null vector, which can then be kept out of M."""
        system, suspects = self._system, self.basis
        while len(suspects) < min(_MOST_BLOWN_UP, suspects.shape[1]):
            m = self._deflated(suspects).lift(system.random())
            size = system.norm(m)
            if not system.norm(system.product(m)) < system.eps**0.5 * self._a_norm * size:
                break
            m = _without(m, suspects)
            suspects = np.vstack([suspects, m / system.norm(m)])
        for suspect in suspects:
            # It may be a small eigenvalue's, which an exact M blows up rightly.
            with contextlib.suppress(Unsettled):
                if (n := self._null_part(suspect, suspects)) is not None:
                    self._append(n)

    def _null_part(self, z: Vector, shunned: Vector | None = None) -> Vector | None:
        """Less the known null vectors. None if that is nothing beside entries of order one."""
        system, nothing = self._system, self._system.eps ** (1 / 3)
        if self._gap is not None:
            return self._dropped_part(z, self._gap, nothing)
        z, at_floor = _without(z, self.basis), False
        for _ in range(_MOST_CYCLES):
            if (size := system.norm(z)) <= nothing:
                return None
            image = system.product(z)
            is_null = system.norm(image) <= _NULL_MARGIN * system.eps * self._a_norm * size
            if is_null and (at_floor or not system.norm(image)):
                return z
            y, at_floor, left = self._strip(z, image, self.basis if shunned is None else shunned)
            z, at_floor = _without(z - y, self.basis), at_floor or is_null
            if at_floor and system.norm(z) > size / 2:
                self._tilt = max(self._tilt, left / size)
        raise Unsettled

    def _strip(self, z: Vector, image: Vector, shunned: Vector) -> tuple[Vector, bool, float]:
        """A y with A y near A z, whether it is as near as rounding allows, and its error then."""
        system = self._deflated(shunned)
        noise = rounding_error(self._system.product, z, image)
        floor = _ABOVE_ROUNDING * system.measure(self._in_range(noise, shunned)).norm
        w = system.measure(self._in_range(image, shunned))
        guard = _pass(system, w, 0.0, max(floor, system.eps**0.5 * w.norm))
        self._system.iterations_left = system.iterations_left
        if guard.last.phi < w.norm / 2:
            self._gain = max(self._gain, guard.last.gain)
        return guard.last.x, guard.last.phi <= floor, self._gain * floor

    def _dropped_part(self, z: Vector, gap: Gap, nothing: float) -> Vector | None:
        plain = replace(self._system, preconditioner=None)
        for _ in range(2):
            z = _without(dropped_part(plain, z, gap), self.basis)
            self._system.iterations_left = plain.iterations_left
            if plain.norm(z) <= nothing:
                return None
        if plain.norm(plain.product(z)) > gap.cut * plain.norm(z):
            raise Unsettled
        self._tilt = _NULL_MARGIN * plain.eps * gap.largest / (gap.kept - gap.dropped)
        return z

    def _deflated(self, basis: Vector) -> System:
        system, M = self._system, self._system.preconditioner
        if len(basis) == 0:
            return replace(system, can_clean=False)

        def product(x: Vector) -> Vector:
            return self._in_range(system.product(x), basis)

        lift: Callable[[Vector], Vector] | None = None
        if M is not None:
            lift = lambda z: _without(M(_without(z, basis)), basis)  # noqa: E731
        return replace(system, product=product, preconditioner=lift, can_clean=False)

    def _in_range(self, b: Vector, basis: Vector) -> Vector:
        return _without(b, basis.conj() if self._system.complex_symmetric else basis)


def _without(x: Vector, basis: Vector) -> Vector:
    return x - (basis @ x.conj()).conj() @ basis if len(basis) else x


def _pass(system: System, b: Residual, rtol: float, floor: float) -> Guard:
    """A preconditioner that turns out not quite definite ends the pass, and not the solve."""
    guard = Guard(system, b.vector, b.norm, rtol, floor=floor, patient=True)
    with contextlib.suppress(IndefinitePreconditioner):
        for step in minres(system, b) if b.norm > floor else ():
            if guard.observe(step.x, step.phi, step.length):
                break
    return guard
