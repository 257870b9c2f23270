"""rcond: eigenvalues up to that share of the largest count as zero, though they are not.

MINRES would go on to invert them. So the Lanczos process gives a tridiagonal T, f(T) is taken with
f = 1 / lambda above the cut and zero below, and a second run of the process turns that into
f(A) b. The error is g(A) times the next Lanczos vector, with g a known sum of divided differences
of f, so its size follows from T. A first run on a random vector finds the gap round the cut.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import scipy.linalg

from .answer import Answer
from .residuals import resolve
from .system import Residual, System, Vector
from .tolerance import Tolerance, ratio

Function = Callable[[Vector], Vector]

# An eigenvalue within this factor of the cut leaves no gap.
GAP = 2
# T's eigenvectors take the square of this many numbers.
_MOST_STEPS = 6000
_STEPS_BETWEEN_LOOKS = 1.2  # as a factor
# A random vector has a part of order one along each eigenvector. It is followed down to this.
_NO_EIGENVECTOR = 1e-3
_GRID_POINTS = 60
# Rounding makes the process exact for an A that is off by this many eps.
_BACKWARD_ERROR = 4


@dataclass(frozen=True)
class Gap:
    """Bounds on the eigenvalues' sizes: none lies between `dropped` and `kept`."""

    cut: float
    dropped: float
    kept: float
    largest: float

    @property
    def is_wide(self) -> bool:
        return self.dropped <= self.cut / GAP and self.kept >= self.cut * GAP

    @property
    def grid(self) -> Vector:
        sizes = np.geomspace(min(self.kept, self.largest), self.largest, _GRID_POINTS)
        sizes = np.concatenate([np.linspace(0, self.dropped, _GRID_POINTS // 4), sizes])
        return np.concatenate([sizes, -sizes])


def find_gap(system: System, rcond: float) -> Gap | None:
    """None if the steps ran out."""
    start = resolve(system, system.random())
    unit = ratio(start.norm, system.norm(start.vector))
    for ritz in _ritz_pairs(system, start):
        largest = float(abs(ritz.values).max())
        cut = rcond * largest
        if largest == 0:
            return Gap(0.0, 0.0, math.inf, 1.0)
        # Only here does an eigenvalue change sides, so this is all that must be resolved.
        everywhere = Gap(cut, cut / GAP, cut * GAP, max(largest, cut * GAP)).grid
        error = ritz.error(partial(_is_kept, cut=cut), everywhere)
        seen = abs(ritz.values[abs(ritz.weights) > _NO_EIGENVECTOR * unit])
        gap = Gap(
            cut, seen[seen <= cut].max(initial=0), seen[seen > cut].min(initial=np.inf), largest
        )
        settled = ritz.is_settled(cut / GAP, cut * GAP, _NO_EIGENVECTOR * unit)
        if error <= _NO_EIGENVECTOR * unit or settled:
            return gap
    return None


def truncated(system: System, b: Vector, gap: Gap, tolerance: Tolerance) -> Answer:
    def inverse(values: Vector) -> Vector:
        return np.divide(1, values, out=0 * values, where=abs(values) > gap.cut)

    x, error, dropped = _applied(system, b, inverse, gap, tolerance.aim, power=1)
    return Answer(x, x, error, consistent=dropped <= system.eps**0.5)


def dropped_part(system: System, z: Vector, gap: Gap) -> Vector:
    """The part of the solution-space vector z along the eigenvectors below the cut. M is none."""
    kept, _, _ = _applied(
        system, system.lift(z), partial(_is_kept, cut=gap.cut), gap, system.eps, power=0
    )
    return z - kept


def _is_kept(values: Vector, cut: float) -> Vector:
    return 1.0 * (abs(values) > cut)


def _applied(
    system: System, b: Vector, f: Function, gap: Gap, aim: float, power: int
) -> tuple[Vector, float, float]:
    """f(A) b for an f like 1 / lambda^power, its relative error, and the share of b dropped."""
    start, best = resolve(system, b), None
    for ritz in _ritz_pairs(system, start):
        size = float(np.linalg.norm(f(ritz.values) * ritz.weights))
        dropped = float(np.linalg.norm(ritz.weights[abs(ritz.values) <= gap.cut]))
        # Rounding turns the eigenvectors across the gap, and moves the eigenvalues.
        turn = _BACKWARD_ERROR * system.eps * gap.largest / (gap.kept - gap.dropped)
        noise = turn * (size + dropped / gap.kept**power)
        # With nothing kept, the error is relative to b / |A|.
        size = size if size > noise else start.norm / gap.largest**power
        left = ritz.error(f, gap.grid)
        best = ritz, ratio(left + noise, size), dropped / start.norm
        if left <= max(aim * size, noise):
            break
    if best is None:
        return 0 * b, math.inf if start.norm else 0.0, 0.0
    ritz, error, share = best
    coefficients = ritz.vectors @ (f(ritz.values) * ritz.weights)
    x = 0 * b
    for coefficient, (w, _, _) in zip(coefficients.tolist(), _lanczos(system, start), strict=False):
        x += coefficient * w
    return x, error, share


@dataclass(frozen=True)
class _Ritz:
    """T's eigenvalues and eigenvectors, the start's part along each, and each one's residual."""

    values: Vector
    vectors: Vector
    weights: Vector
    residuals: Vector

    def error(self, f: Function, grid: Vector) -> float:
        """Of f(A) times the start, if A's eigenvalues are among those of the grid."""
        apart = grid[:, None] - self.values
        slopes = (f(grid)[:, None] - f(self.values)) / np.where(apart == 0, np.inf, apart)
        return float(abs(slopes @ (self.weights * self.residuals)).max())

    def is_settled(self, low: float, high: float, least_weight: float) -> bool:
        """Whether an eigenvalue is known to have a size between these."""
        sizes, margins = abs(self.values), abs(self.residuals)
        inside = (sizes - margins > low) & (sizes + margins < high)
        return bool((inside & (abs(self.weights) > least_weight)).any())


def _ritz_pairs(system: System, start: Residual) -> Iterator[_Ritz]:
    """At ever longer intervals. Half of the steps that are left are kept for the second run."""
    diagonal, below, look_at = [], [], 1
    limit = min(system.iterations_left // 2, _MOST_STEPS)
    for _, alpha, beta in islice(_lanczos(system, start), limit):
        diagonal.append(alpha)
        below.append(beta)
        if len(diagonal) >= min(look_at, limit) or beta == 0:
            look_at = math.ceil(_STEPS_BETWEEN_LOOKS * len(diagonal))
            values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, below[:-1])
            yield _Ritz(values, vectors, start.norm * vectors[0], beta * vectors[-1])


def _lanczos(system: System, start: Residual) -> Iterator[tuple[Vector, float, float]]:
    """Each basis vector of the solution space, with its entries of T.

    The real part of alpha also serves a complex-symmetric A: x -> A conj(x) is symmetric over the
    reals, and has the singular values of A with both signs.
    """
    v_old, z, beta = 0 * start.vector, start, 0.0
    while z.norm and system.iterations_left > 0:
        system.iterations_left -= 1
        v, w = z.vector / z.norm, z.lifted / z.norm
        q = system.product(w) - beta * v_old
        alpha = system.pair(w, q).real
        v_old, z = v, system.measure(q - alpha * v)
        beta = 0.0 if system.is_unresolved(z, margin=4) else z.norm
        yield w, alpha, beta
        if beta == 0:
            return
