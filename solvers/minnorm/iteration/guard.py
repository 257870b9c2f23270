"""The guard: stops a MINRES pass before its iterate explodes, and remembers the best one.

It sees only the iterates and the recurred residual norms phi_t, which is all that PETSc's KSP
shows. Two quantities come from them, both free of the scales of A and b:

- The stall, sqrt(c_t^2 + c_{t+1}^2) with c_t^2 = 1 - (phi_t / phi_{t-1})^2, bounds
  |A r_t| / (|A| |r_t|). It dips to about sqrt(eps) as r becomes a null vector, then rises again
  while x explodes.
- The gain, the sum of |x_t - x_{t-1}| / phi_{t-1}, is how far x has moved per unit of residual.
  It overestimates |A^+| by a modest factor, so gain * |r| estimates the error.
"""

import math
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from .recurrence import minres
from .system import Residual, System, Vector, rounding_error
from .tolerance import ratio

# A step that multiplies the gain by this much may be the start of an explosion.
_JUMP = 100
_JUMPS_KEPT = 5
# phi_t / phi_{t-1} is rounded, so a decrease below this many eps says nothing.
_LEAST_DECREASE = 16
# A step that keeps this share of the residual has stalled.
_STALLED = 0.9
# One sample of a rounding error can fall short of the typical one by about this factor.
_SAMPLE_MARGIN = 2
# With eps times the condition number at this level, x has no right digit.
_NO_DIGIT = 0.1
# The gain only creeps while the residual settles, so this much growth is the explosion.
_PAST_THE_DIP = 4
# The recurred residual stops short of rtol, to leave room for the true one.
_RECURRED_SHARE = 0.5


class Verdict(Enum):
    SOLVED = auto()
    SINGULAR = auto()


@dataclass(frozen=True)
class Snapshot:
    x: Vector
    phi: float
    gain: float
    iteration: int


class Guard:
    """Watches one pass on A x = b.

    The pass is SOLVED once phi reaches `floor` or rounding, or the error estimate is within rtol.
    A pass that corrects an earlier solution gives that solution's `base_norm` and `known_gain`.
    A patient guard takes dips for small eigenvalues, and gives up only on a matrix that is
    singular to working precision.
    """

    def __init__(
        self,
        system: System,
        b: Vector,
        b_norm: float,
        rtol: float,
        *,
        base_norm: float = 0.0,
        known_gain: float = 0.0,
        floor: float = 0.0,
        patient: bool = False,
    ) -> None:
        self._system, self._rtol, self._patient = system, rtol, patient
        self._base_norm, self._known_gain, self.floor = base_norm, known_gain, floor
        self.start = Snapshot(np.zeros_like(b), b_norm, 0.0, 0)
        self.last = self._calmest = self.start
        self._least_stall = math.inf
        self._before_jumps: deque[Snapshot] = deque(maxlen=_JUMPS_KEPT)
        self._decrease = 1.0
        self._noise_unknown = system.preconditioner is not None
        self.verdict: Verdict | None = None

    def observe(self, x: Vector, phi: float, length: float) -> Verdict | None:
        """Take the next iterate, which must not change later, and its distance from the last."""
        previous = self.last
        if not (math.isfinite(length) and math.isfinite(phi)) or previous.phi == 0:
            self.verdict = Verdict.SINGULAR
            return self.verdict
        sine = min(phi / previous.phi, 1.0)
        decrease = (1 - sine) * (1 + sine)
        stall = math.sqrt(decrease + self._decrease)
        self._decrease = decrease
        if stall < self._least_stall:
            self._least_stall, self._calmest = stall, previous
        step_gain = length / previous.phi
        # Near a breakdown the explosion takes a step or two, with no dip before it.
        if step_gain > _JUMP * previous.gain:
            self._before_jumps.append(previous)
        system = self._system
        if length and decrease > _LEAST_DECREASE * system.eps:
            system.stiffness = max(system.stiffness, math.sqrt(decrease) / step_gain)
        self.last = Snapshot(x, phi, previous.gain + step_gain, previous.iteration + 1)

        small = phi < system.eps ** (1 / 3) * self.start.phi
        if self._noise_unknown and small and sine > _STALLED:
            self._measure_noise(x)
        if self._is_singular(stall):
            self.verdict = Verdict.SINGULAR
        elif self._is_solved():
            self.verdict = Verdict.SOLVED
        return self.verdict

    def candidates(self) -> list[Snapshot]:
        """The iterates that may be the best, latest first; true residuals must choose."""
        kept = {s.iteration: s for s in (self.last, self._calmest, *self._before_jumps, self.start)}
        return [kept[iteration] for iteration in sorted(kept, reverse=True)]

    def rounding_level(self, x_norm: float) -> float:
        return self._system.eps * (self.start.phi + self._system.stiffness * x_norm)

    def _measure_noise(self, x: Vector) -> None:
        """A small residual that stalls may be rounding, which M can amplify far beyond eps."""
        system, self._noise_unknown = self._system, False
        noise = system.measure(rounding_error(system.product, x, system.product(x))).norm
        per_length = _SAMPLE_MARGIN * noise / (system.eps * system.norm(x))
        system.stiffness = max(system.stiffness, per_length)

    def _is_singular(self, stall: float) -> bool:
        eps, gain = self._system.eps, self.last.gain
        if eps * gain * self._system.stiffness > _NO_DIGIT:
            return True
        if self._patient:
            return False
        dipped = self._least_stall < eps ** (1 / 3)
        rose_again = gain > _PAST_THE_DIP * self._calmest.gain
        return stall**2 <= _LEAST_DECREASE * eps or (dipped and rose_again)

    def _is_solved(self) -> bool:
        phi, x_norm = self.last.phi, self._system.norm(self.last.x)
        if phi <= max(self.floor, self.rounding_level(x_norm)):
            return True
        # A small eigenvalue shows only once the residual is below its share of b, so even a loose
        # rtol looks this deep.
        if not self._base_norm and phi > math.sqrt(self._system.eps) * self.start.phi:
            return False
        gain = max(self.last.gain, self._known_gain)
        return ratio(gain * phi, max(x_norm, self._base_norm)) <= _RECURRED_SHARE * self._rtol


def run_guarded(system: System, b: Residual, rtol: float, **settings: Any) -> Guard:
    """One MINRES pass on A x = b under a `Guard` with these settings, which holds the outcome."""
    guard = Guard(system, b.vector, b.norm, rtol, **settings)
    for step in minres(system, b):
        if guard.observe(step.x, step.phi, step.length):
            break
    return guard
