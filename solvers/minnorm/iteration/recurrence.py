"""The MINRES recurrence: the Lanczos or Saunders process and the QR factors of its tridiagonal.

This is Algorithms 1 and 2 of Liu, Milzarek and Roosta (arXiv:2309.17096) in all four variants;
`System` supplies the conjugations and M. The names are the paper's.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .system import Residual, System, Vector


@dataclass(frozen=True)
class Column:
    """Column t of R, its reflector (c, s), and the direction d_t. The A d_t are M-orthonormal."""

    direction: Vector
    gamma: float
    delta: complex
    epsilon: float
    epsilon_next: float
    c: complex
    s: float
    slope: float  # |A r| / |r| at the MINRES iterate before this step
    basis_next: Vector  # z_{t+1} / beta_{t+1}


@dataclass(frozen=True)
class Step:
    """The MINRES iterate after one more column, and its recurred residual norm."""

    x: Vector
    phi: float
    length: float  # |x_t - x_{t-1}|
    column: Column


def columns(system: System, start: Residual) -> Iterator[Column]:
    """One column per product with A, until the space or the iteration budget is exhausted."""
    if start.norm == 0:
        return
    v = start.vector / start.norm
    w = v if start.lifted is start.vector else start.lifted / start.norm
    v_old = d = d_old = np.zeros_like(v)
    c: complex = -1.0
    delta_next: complex = 0.0
    beta = s = epsilon_next = 0.0
    while system.iterations_left > 0:
        system.iterations_left -= 1
        q: Vector = system.product(w) - beta * v_old
        alpha = system.pair(w, q)
        if not system.complex_symmetric:
            alpha = alpha.real
        q -= alpha * v
        z = system.measure(q)
        if not math.isfinite(z.norm):
            raise FloatingPointError("a product with A or M gave NaN or infinity")
        beta_next = 0.0 if system.is_unresolved(z, margin=4) else z.norm
        system.operator_norm = max(system.operator_norm, math.hypot(beta, abs(alpha), beta_next))
        negligible = 4 * system.eps * system.operator_norm

        delta = c.conjugate() * delta_next + s * alpha
        pivot = s * delta_next - c * alpha
        epsilon, epsilon_next, delta_next = epsilon_next, s * beta_next, -c * beta_next
        gamma = math.hypot(abs(pivot), beta_next)
        if gamma <= negligible:
            return
        c, s = pivot / gamma, beta_next / gamma
        direction = w - delta * d
        direction -= epsilon * d_old
        direction /= gamma
        d_old, d = d, direction

        exhausted = beta_next <= negligible
        v_old, v = v, q / (beta_next or 1.0)
        slope = math.hypot(abs(pivot), abs(delta_next))
        yield Column(d, gamma, delta, epsilon, epsilon_next, c, s, slope, v)
        if exhausted:
            return
        w = v if z.lifted is q else z.lifted / beta_next
        beta = beta_next


def minres(system: System, b: Residual) -> Iterator[Step]:
    """The iterates that minimise the M norm of b - A x. Each is a new array."""
    x, phi = np.zeros_like(b.vector), b.norm
    for column in columns(system, b):
        update = (column.c.conjugate() * phi) * column.direction
        length = system.norm(update)
        update += x
        x, phi = update, column.s * phi
        yield Step(x, phi, length, column)


def next_residual(r: Vector, step: Step) -> Vector:
    """The paper's r-check recurrence: b - A x_t without a product, up to a part in null(M)."""
    column = step.column
    return column.s**2 * r - (step.phi * column.c.conjugate()) * column.basis_next
