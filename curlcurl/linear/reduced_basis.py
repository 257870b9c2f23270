"""The span of earlier eddy-current fields, in which Galerkin's method finds those of other loads
and other frequencies.

With the conductors' potential z eliminated, the system for a is (K + j omega T) a = b, where K and
T are real and the same at every frequency. So the basis is real, and serves a whole sweep.
"""

from collections.abc import Callable

import numpy as np

from ..aliases import Array, Comm
from .eddy_blocks import Blocks

MOST_KEPT = 120  # fields
_NEGLIGIBLE = 1e-12  # of a field, in the norm of its energy


class ReducedBasis:
    """Each member is kept as its a, its z, and its u in the gauge that `finish` gives it."""

    def __init__(self, comm: Comm, finish: Callable[[Array, Array], Array]) -> None:
        self._comm, self._finish = comm, finish
        self._members: list[tuple[Array, Array, Array]] = []
        self._K, self._T = np.zeros((0, 0)), np.zeros((0, 0))

    def __len__(self) -> int:
        return len(self._members)

    def solve(self, b: Array, omega: float) -> Array:
        """The members' weights."""
        matrix = self._K + 1j * omega * self._T
        scales = np.sqrt(abs(matrix.diagonal()))
        load = self._products(b.real) + 1j * self._products(b.imag)
        return np.asarray(
            np.linalg.solve(matrix / np.outer(scales, scales), load / scales) / scales
        )

    def combined(self, weights: Array, sizes: tuple[int, int, int]) -> list[Array]:
        """a, z and u, which have these sizes."""
        sums = [np.zeros(size, complex) for size in sizes]
        for weight, member in zip(weights, self._members, strict=True):
            for total, part in zip(sums, member, strict=True):
                total += weight * part
        return sums

    def extend(self, blocks: Blocks, correction: Array, weights: Array) -> None:
        """Add what is new in a correction of the a that has these weights."""
        beside = float((weights.conj() @ self._energies(blocks) @ weights).real)
        for part in (correction.real, correction.imag):
            beside = max(beside, self._add(blocks, np.array(part), beside))

    def _add(self, blocks: Blocks, a: Array, beside: float) -> float:
        """Returns the energy of what was new in a. Far less than `beside` is not added."""
        z = blocks.potential_of(a)
        if self._members:
            _, K_row, T_row = self._rows(blocks, a, z)
            weights = np.linalg.solve(self._energies(blocks), K_row + blocks.omega * T_row)
            for weight, (member, _, _) in zip(weights, self._members, strict=True):
                a -= weight * member
            # Found from the members', z and u would have their errors, which may be all of a.
            z = blocks.potential_of(a)
        (K, T), K_row, T_row = self._rows(blocks, a, z)
        if (energy := K + blocks.omega * T) > _NEGLIGIBLE**2 * beside:
            size = energy**0.5
            self._members.append((a / size, z / size, self._finish(a / size, z / size)))
            self._K = _bordered(self._K, K_row / size, K / energy)
            self._T = _bordered(self._T, T_row / size, T / energy)
        return energy

    def _rows(self, blocks: Blocks, a: Array, z: Array) -> tuple[Array, Array, Array]:
        """A field's products with itself in K and in T, and those with the members in each."""
        curled, damped = blocks.K(a), blocks.S(a) + blocks.conduction.C(z)
        own = self._comm.allreduce(np.array([a @ curled, a @ damped]))
        return own, self._products(curled), self._products(damped)

    def _energies(self, blocks: Blocks) -> Array:
        return np.asarray(self._K + blocks.omega * self._T)

    def _products(self, load: Array) -> Array:
        load = np.ascontiguousarray(load)
        return np.asarray(self._comm.allreduce(np.array([a @ load for a, _, _ in self._members])))


def _bordered(matrix: Array, row: Array, corner: float) -> Array:
    return np.block([[matrix, row[:, None]], [row[None], np.array([[corner]])]])
