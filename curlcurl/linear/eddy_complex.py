"""The quick route to the eddy-current field: COCG on the complex system, checked by true residuals.

The preconditioned spectrum lies in one quadrant, where that of the real form is on both sides of
zero. So this takes a third to a half of MINRES's cycles. If the check fails, MINRES takes over.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from .cocg import cocg
from .eddy import EddyRoute
from .eddy_blocks import BlockPass, Blocks
from .eddy_system import parts
from .krylov import KspResult, Progress
from .reduced_basis import MOST_KEPT, ReducedBasis
from .set_up import SharedSetUp
from .strategies import Candidate, Load

# The error is taken to be at least so many times the preconditioned residual, and this many times
# the greatest such ratio that was seen. A factor's spectrum is far narrower than a cycle's.
_OVER_A_CYCLE, _OVER_A_FACTOR, _OVER_THE_SEEN = 50.0, 10.0, 3
# Shares of the error that is allowed: what COCG aims at, and what needs no more steps.
_AIM, _GOOD_ENOUGH = 0.2, 0.6
_MOST_ROUNDS = 3
_SLACK = 2.0  # a preconditioner serves the frequencies within this factor of its own


@dataclass(frozen=True)
class _System:
    """The system at one frequency. A vector holds the complex a, and then z."""

    blocks: Blocks
    block_pass: BlockPass

    def product(self, x: Array) -> Array:
        blocks, conduction = self.blocks, self.blocks.conduction
        image = np.zeros_like(x)
        of_a, of_z = np.split(image, [blocks.edges])
        for unit, part in ((1, x.real), (1j, x.imag)):
            a, z = np.split(part, [blocks.edges])
            rate = unit * 1j * blocks.omega
            of_a += unit * blocks.K(a) + rate * (blocks.S(a) + conduction.C(z))
            of_z += rate * (conduction.C_transposed(a) + conduction.Z(z))
        return image

    def precondition(self, residual: Array) -> Array:
        x = np.empty_like(residual)
        for part, target in ((residual.real, x.real), (residual.imag, x.imag)):
            of_a, of_z = np.split(part, [self.blocks.edges])
            target[:] = np.concatenate(self.block_pass(of_a, of_z / self.block_pass.omega))
        return x

    def load(self, closed: Array) -> Array:
        return np.pad(closed[0] + 1j * closed[1], (0, self.blocks.potentials))

    def norm(self, x: Array) -> float:
        a, z = np.split(x, [self.blocks.edges])
        squares = np.vdot(a, a).real + (abs(z * self.blocks.scale) ** 2).sum()
        return math.sqrt(self.blocks.comm.allreduce(squares))

    @property
    def mismatch(self) -> float:
        """The factor between the frequency and the preconditioner's."""
        ratio = self.blocks.omega / self.block_pass.omega
        return max(ratio, 1 / ratio)


class EddyCocg(EddyRoute):
    """The field is Galerkin's in a basis, which COCG extends until the residual is small enough.

    In a sweep the basis is kept, and most frequencies then need no step at all.
    """

    def __init__(self, shared: SharedSetUp) -> None:
        super().__init__(shared)
        self._basis: ReducedBasis | None = None
        self._amplification = _OVER_A_CYCLE if self._iterative else _OVER_A_FACTOR

    def applies(self) -> bool:
        return not any(name.startswith("ksp_") for name in self._shared.given)

    def solve(self, load: Load) -> Candidate:
        system, edges = self._at_frequency(), self._system.edges
        b, driven, discarded = self._cleaned(load)
        blocks, basis = system.blocks, self._basis_to_extend(system.blocks)
        right = system.load(blocks.closed_load(b, driven))
        allowed, steps = load.allowed_error or self._shared.promise, 0
        for rounds_left in reversed(range(_MOST_ROUNDS + 1)):
            weights = basis.solve(right[: blocks.edges], blocks.omega)
            *both, u = basis.combined(weights, (blocks.edges, blocks.potentials, edges.sizes[0]))
            x = np.concatenate(both)
            residual = right - system.product(x) if len(basis) else right
            start = residual, system.precondition(residual)
            # The gauge may shrink the field, and then enlarges its relative error.
            size = min(system.norm(x), math.sqrt(edges.comm.allreduce(np.vdot(u, u).real)))
            error = self._amplification * system.mismatch * system.norm(start[1])
            error = error and (error / size if size else math.inf)
            if error <= _GOOD_ENOUGH * allowed or not rounds_left:
                break
            correction, steps = self._correction(system, start, size, allowed, load, steps)
            basis.extend(blocks, correction[: blocks.edges], weights)

        if load.record is not None and not steps:
            load.record(Progress(0, system.norm(start[1])))
        if load.unclosed is not None:
            u += self._gauged(blocks.driven_field(driven))
        field, reason = edges.as_vector(u), "COCG stopped short of the tolerance"
        solved = KspResult(field, field, False, reason, steps, None, self._shared.given, 0, error)
        return Candidate(solved, self._paired(discarded))

    def roughly(self, load: Load, rtol: float) -> PETSc.Vec:
        system, driven = self._at_frequency(), self._driven(load)
        blocks = system.blocks
        right = system.load(blocks.closed_load(parts(load.vector), driven))
        start = right, system.precondition(right)

        def in_energy(residual: Array, preconditioned: Array) -> float:
            return math.sqrt(abs(blocks.comm.allreduce(np.vdot(residual, preconditioned))))

        goal = rtol * in_energy(*start)
        steps = system.product, system.precondition, start, in_energy
        a = cocg(blocks.comm, *steps, lambda _, size: size <= goal).x[: blocks.edges]
        return self._paired(blocks.field([a.real, a.imag], driven))

    def _at_frequency(self) -> _System:
        return _System(
            Blocks(self._system, self._set_up.conduction), self._set_up.block_pass(_SLACK)
        )

    def _basis_to_extend(self, blocks: Blocks) -> ReducedBasis:
        if self._basis is not None and len(self._basis) + 2 * _MOST_ROUNDS <= MOST_KEPT:
            return self._basis
        edges, curl_free = self._system.edges, self._curl_free

        def finish(a: Array, z: Array) -> Array:
            u = edges.as_vector(blocks.joined(a, z))
            curl_free.remove(u)
            return np.array(u.array_r)

        basis = ReducedBasis(edges.comm, finish)
        self._basis = basis if self._shared.remembers else None
        return basis

    def _correction(
        self,
        system: _System,
        start: tuple[Array, Array],
        size: float,
        allowed: float,
        load: Load,
        steps: int,
    ) -> tuple[Array, int]:
        """For a field of this size. Returns also the steps that the load has now taken in all."""
        goal = _AIM * allowed / (self._amplification * system.mismatch)
        count = itertools.count(steps)

        def is_enough(x: Array, residual: float) -> bool:
            if load.record is not None:
                load.record(Progress(next(count), residual))
            return residual <= goal * max(size, system.norm(x))

        steps_of = system.product, system.precondition, start, lambda _, each: system.norm(each)
        found = cocg(system.blocks.comm, *steps_of, is_enough)
        earlier, residual = found.checkpoint
        seen = system.norm(found.x - earlier) / residual / system.mismatch
        self._amplification = max(self._amplification, _OVER_THE_SEEN * seen)
        return found.x, steps + found.steps


class CocgFactor(EddyCocg):
    method = "direct"


class CocgMultigrid(EddyCocg):
    method = "multigrid"
    _iterative = True
