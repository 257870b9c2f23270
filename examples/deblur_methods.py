"""The deblurring methods. Each turns the blur into a solver for one channel."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr, lsqr

import minnorm
from blur import Array, Blur, rank_for

NORMAL_RTOL = 1e-5  # the paper's rule: |A r| <= 1e-5 |A b|
MAX_ITERATIONS = 20_000

Progress = Callable[[int], None]


@dataclass(frozen=True)
class Restored:
    plain: Array
    refined: Array | None
    iterations: int
    matvecs: int
    stopped_by_rule: bool = True
    untimed: float = 0.0  # seconds spent on a stopping test that the method would get for free


Solver = Callable[[Array, Progress], Restored]


def minres(blur: Blur, **settings: Any) -> Solver:
    def solve(b: Array, progress: Progress) -> Restored:
        result = minnorm.one_pass(
            blur,
            b,
            maxiter=MAX_ITERATIONS,
            callback=lambda step: progress(step.iteration),
            **settings,
        )
        by_rule = result.reason is minnorm.Reason.RULE_MET
        return Restored(result.x_minres, result.x, result.iterations, result.matvecs, by_rule)

    return solve


def qlp(blur: Blur) -> Solver:
    from qlp import qlp_solver

    def solve(b: Array, progress: Progress) -> Restored:
        target = NORMAL_RTOL * np.linalg.norm(blur @ b)
        untimed, met = 0.0, False

        def stop(iteration: int, x: Array) -> bool:
            """PETSc does not show its recurred |A r|, so it is computed here."""
            nonlocal untimed, met
            progress(iteration)
            start = time.perf_counter()
            met = bool(np.linalg.norm(blur @ (b - blur @ x)) <= target)
            untimed += time.perf_counter() - start
            return met

        x, iterations = qlp_solver(blur.matvec, b, stop)
        refined = minnorm.refine(x, b - blur @ x)
        return Restored(x, refined, iterations, iterations + 1, met, untimed)

    return solve


def least_squares(blur: Blur, name: str) -> Solver:
    def solve(b: Array, progress: Progress) -> Restored:
        watched = _WatchedBlur(blur, float(np.linalg.norm(b)), name == "lsmr", progress)
        never = {"atol": 0, "btol": 0, "conlim": 0}
        if name == "lsmr":
            x, _, iterations, *_ = lsmr(watched, b, maxiter=watched.limit, **never)
        else:
            x, _, iterations, *_ = lsqr(watched, b, iter_lim=watched.limit, **never)
        return Restored(x, None, iterations, watched.products, iterations < MAX_ITERATIONS)

    return solve


class _WatchedBlur(LinearOperator):
    """Stops SciPy's LSQR or LSMR by the paper's rule, which neither offers.

    Their products reveal the bidiagonalisation, and so |A r|. When that is small enough, `limit`,
    the array given to SciPy as its iteration limit, is lowered.
    """

    def __init__(self, blur: Blur, b_norm: float, is_lsmr: bool, progress: Progress) -> None:
        super().__init__(float, blur.shape)
        self.limit, self.products = np.array(MAX_ITERATIONS), 0
        self._blur, self._is_lsmr, self._progress = blur, is_lsmr, progress
        self._phi = b_norm
        self._inverse_squares = 1.0

    def _matvec(self, v: Array) -> Array:
        self.products += 1
        self._v, self._image = v.copy(), self._blur @ v
        return self._image.copy()

    def _rmatvec(self, u: Array) -> Array:
        self.products += 1
        image: Array = self._blur @ u
        if self.products == 1:
            self._rho = float(np.linalg.norm(image))
            self._first = self._rho * self._phi
            return image
        beta = u @ self._image
        alpha = np.linalg.norm(image - beta * self._v)
        cosine, sine = np.array([self._rho, beta]) / math.hypot(self._rho, beta)
        self._rho, self._phi = cosine * alpha, sine * self._phi
        reduction = abs(self._phi * self._rho / self._first)
        # LSMR is to LSQR as MINRES is to CG, whose residuals are related in this way.
        self._inverse_squares += reduction**-2
        self._progress(self.products // 2)
        if (self._inverse_squares**-0.5 if self._is_lsmr else reduction) <= NORMAL_RTOL:
            self.limit[...] = self.products // 2
        return image


def truncated_svd(blur: Blur, rank_ratio: float) -> Solver:
    bases = []
    for Z in blur.factors:
        values, vectors = np.linalg.eigh(Z)
        kept = slice(-rank_for(len(Z), rank_ratio), None)
        bases.append((vectors[:, kept] / values[kept], vectors[:, kept]))
    (left_scaled, left), (right_scaled, right) = bases

    def solve(b: Array, progress: Progress) -> Restored:
        coefficients = left.T @ b.reshape(blur.image_shape) @ right
        return Restored((left_scaled @ coefficients @ right_scaled.T).ravel(), None, 0, 0)

    return solve
