"""Finishing an inconsistent system: b = A x + n + e, with n in the null space.

The evidence is that A n is at rounding level, that e is small, and that x is orthogonal to n.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ..refinement import project, refine_if_safe
from .answer import Answer
from .guard import run_guarded
from .in_range import MAX_CYCLES, close_residual
from .range_pass import Correction, range_pass
from .residuals import Checked, resolve
from .spectrum import Sensitivity, Spectrum
from .system import Residual, System, Vector, rounding_error
from .tolerance import Tolerance, ratio

# A pass's gain exceeds |A^+| by about the logarithm of its residual reduction.
_GAIN_EXCESS = 5
_STEPS_PER_EXCESS = 10  # a short pass has less of it
# Norms seen in a Krylov space, and single samples of rounding, are low by up to this factor.
_UNDERESTIMATE = 3
# The image of a true null vector scatters up to this many sampled rounding errors. Single
# precision has too few digits for the wider margin.
_NULL_MARGIN_DOUBLE, _NULL_MARGIN_SINGLE = 100, 10
# Not even a loose rtol calls an eigenvalue zero above this share of |A|.
_LARGEST_ZERO = 1e-11
# The error is a sum of the drift, the closing residual and the range part of n. These are their
# shares of the tolerance. A drift is mended early, since that is cheap beside a failure.
_SHARE, _RANGE_SHARE, _DRIFT_SHARE_OF_ACCEPT = 1 / 4, 1 / 8, 1 / 20
# A bound above this share of the tolerance is worth a pass to measure it, to a tenth.
_WORTH_MEASURING, _MEASURED_TO = 1 / 2, 1 / 10
# A pass cannot take A n below its rounding error, so it stops a little above.
_ABOVE_NOISE = 1.5
# At rounding level, so sudden a rise of the estimate of |A^+|^2 comes from the null space.
_TURNED_TO_NULL = 30
# A cycle that does not halve A n has reached rounding.
_PROGRESS = 0.5


class NullSplit:
    """Purifies the residual of a MINRES iterate into n, moving what leaves it into x."""

    def __init__(self, system: System, b: Vector, start: Checked, tolerance: Tolerance) -> None:
        self._system, self._b, self._tolerance = system, b, tolerance
        self._gain = start.snapshot.gain
        self._plain = self._x = start.snapshot.x
        self._n, self._normal = start.r, start.normal
        refined = refine_if_safe(system, self._x, self._n, self._gain)
        self._x_norm = system.size(refined)

        # The pass's gain is to the Euclidean norm; n shows how that compares with M's own.
        once = self._gain / min(_GAIN_EXCESS, 1 + start.snapshot.iteration / _STEPS_PER_EXCESS)
        self._reached = reached = system.measure(b - self._n.vector).norm
        once = max(once, system.norm(refined) / reached if reached else 0)
        scaled = ratio(once * self._n.norm, system.norm(self._n.lifted))
        self._sensitivity = Sensitivity(once, once * scaled)

        # With M or S, the rounding error of A M n can be far above eps |A| |n|, so measure it.
        sample = rounding_error(self._image, self._n.vector, self._normal.vector)
        self._noise_slope = max(
            resolve(system, sample).norm / self._n.norm, system.eps * system.operator_norm / 2
        )
        noise_per_length = ratio(self._noise_slope * self._n.norm, system.norm(self._n.lifted))
        system.stiffness = max(system.stiffness, noise_per_length / system.eps)
        # A vector is null when its image is near that rounding error. A loose rtol looks less deep.
        margin = _NULL_MARGIN_DOUBLE if system.eps < 1e-10 else _NULL_MARGIN_SINGLE
        self._rounding_slope = margin * self._noise_slope
        range_share = min(reached / self._n.norm, 1)
        self._null_slope = max(
            self._rounding_slope,
            min(tolerance.aim**2, _LARGEST_ZERO) * range_share * system.operator_norm,
        )

    def solve(self, spectrum: Spectrum) -> Answer:
        system, tolerance = self._system, self._tolerance
        self._purify()
        is_small = self._n.norm <= math.sqrt(system.eps) * self._reached
        probed = spectrum.sensitivity if self._is_null() or is_small else None
        if probed is not None and probed.twice > self._sensitivity.twice:
            self._sensitivity |= probed
            self._purify()
        n, gain = self._n, max(self._gain, _UNDERESTIMATE * self._sensitivity.once)
        is_null = probed is not None and self._is_null()
        if probed is not None and is_small and not is_null:
            closed = close_residual(system, self._b, self._x, gain, tolerance)
            return replace(closed, x_minres=self._plain)
        if not is_null:
            x = refine_if_safe(system, self._x, n, gain)
            return Answer(x, self._plain, math.inf, consistent=False)
        if not system.norm(self._x):
            return self._zero()

        x = project(self._x, n.vector, n.lifted, system.pair)
        null_noise = self._noise_slope * n.norm
        range_error = self._reach(self._sensitivity) * max(self._normal.norm, null_noise)
        if ratio(range_error, self._x_norm) > _WORTH_MEASURING * tolerance.accept:
            range_error, null_noise = self._measure_errors(range_error, null_noise)
        # Rounding also drifts x along null vectors other than n, where no residual shows it.
        drift = ratio(_GAIN_EXCESS * self._sensitivity.twice * null_noise, self._x_norm)
        if drift > max(_SHARE * tolerance.aim, _DRIFT_SHARE_OF_ACCEPT * tolerance.accept):
            x, drift = self._remove_drift(x, drift)

        # Projecting out a large null part leaves A n times its size in the residual.
        share = Tolerance(_SHARE * max(tolerance.aim, drift), _SHARE * tolerance.accept)
        closed = close_residual(system, self._b - n.vector, x, gain, share)
        x = project(closed.x, n.vector, n.lifted, system.pair)
        error = closed.error + drift + ratio(range_error, system.size(x))
        return Answer(x, self._plain, error, consistent=False)

    def _is_null(self) -> bool:
        return self._n.norm > 0 and self._normal.norm <= self._null_slope * self._n.norm

    def _zero(self) -> Answer:
        """b is a null vector. With no x to compare with, its error is relative to b / |A|."""
        system, n = self._system, self._n
        hidden = self._sensitivity.twice * max(self._normal.norm, self._noise_slope * n.norm)
        size = max(ratio(system.norm(n.lifted), system.operator_norm), system.base_norm)
        error = ratio(hidden, size) if hidden else 0.0
        return Answer(self._x, self._plain, error, consistent=False, residual=self._b)

    def _image(self, z: Vector) -> Vector:
        return self._system.product(self._system.lift(z))

    def _reach(self, sensitivity: Sensitivity) -> float:
        """The error in x per unit of A n: through A^+ twice, and by tilting the projection."""
        return sensitivity.twice + ratio(sensitivity.scaled * self._x_norm, self._n.norm)

    def _wanted(self, seen: Sensitivity) -> float:
        reach = self._reach(self._sensitivity | seen)
        allowed = _RANGE_SHARE * self._tolerance.aim * self._x_norm
        accurate = ratio(allowed, reach) if reach else math.inf
        return min(accurate, _SHARE * self._null_slope * self._n.norm)

    def _target(self, seen: Sensitivity) -> float:
        return max(self._wanted(seen), _ABOVE_NOISE * self._noise_slope * self._n.norm)

    def _correct(self, normal: Residual, target: Callable[[Sensitivity], float]) -> Correction:
        best = Correction(0 * normal.vector, normal.norm, Sensitivity())
        known = self._sensitivity
        for correction in range_pass(self._system, normal):
            if best.remaining > self._rounding_slope * self._n.norm:
                known |= correction.seen
            elif correction.seen.twice > _TURNED_TO_NULL * known.twice > 0:
                break  # it has turned to the null space, whose eigenvalues rounding has spread
            best = correction
            if best.remaining <= target(best.seen):
                break
        return best

    def _purify(self) -> None:
        system = self._system
        for _ in range(MAX_CYCLES):
            if self._normal.norm <= _UNDERESTIMATE * self._target(Sensitivity()):
                return
            correction = self._correct(self._normal, self._target)
            self._sensitivity |= correction.seen
            # Updating n, not recomputing b - A x, keeps the rounding of A x out of a small n.
            n = resolve(system, self._n.vector - system.product(correction.d))
            normal = resolve(system, system.product(n.lifted))
            reduction = ratio(normal.norm, self._normal.norm)
            if reduction < 1:
                self._x, self._n, self._normal = self._x + correction.d, n, normal
                self._x_norm = system.size(project(self._x, n.vector, n.lifted, system.pair))
            if reduction > _PROGRESS:
                return

    def _measure_errors(self, range_error: float, null_noise: float) -> tuple[float, float]:
        """Sharpen the two bounds, which take all the rounding in A n for the worst direction.

        A pass on a fresh sample of that rounding shows its effect on x, and what the pass cannot
        remove is its share in the null space.
        """
        system, n = self._system, self._n
        sample = self._normal.vector + rounding_error(self._image, n.vector, self._normal.vector)
        normal = resolve(system, sample)
        if normal.norm < _SHARE * null_noise:
            return range_error, null_noise
        trial = self._correct(normal, lambda _: _MEASURED_TO * self._wanted(Sensitivity()))
        tilt = ratio(resolve(system, system.product(trial.d)).norm * self._x_norm, n.norm)
        measured = _UNDERESTIMATE * (system.norm(trial.d) + tilt)
        measured += self._reach(self._sensitivity) * trial.remaining
        return min(range_error, measured), min(null_noise, trial.remaining)

    def _remove_drift(self, x: Vector, drift: float) -> tuple[Vector, float]:
        """Solve A y = A x afresh: a consistent system, whose iterates have no null part to grow."""
        system = self._system
        image = resolve(system, system.product(x))
        guard = run_guarded(system, image, _SHARE * self._tolerance.aim)
        fresh = guard.last
        left = ratio(fresh.gain * max(fresh.phi, guard.rounding_level(self._x_norm)), self._x_norm)
        return (fresh.x, left) if left < drift and fresh.iteration else (x, drift)
