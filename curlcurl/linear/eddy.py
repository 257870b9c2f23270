"""MINRES's routes to the eddy-current field, through the real form of its complex-symmetric system.

    [ K        -omega S ] [ Re u ]   [  Re b ]
    [ -omega S -K       ] [ Im u ] = [ -Im b ]

That is symmetric, and has the same pseudo-inverse solution. Preconditioned by K + omega S on each
part, its nonzero eigenvalues are between 0.7 and 1 in size, whatever the mesh or the frequency.
"""

from dataclasses import replace

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly
from .eddy_blocks import Blocks, BothParts, RealForm
from .eddy_set_up import EddySetUp
from .eddy_system import EddySystem, parts
from .krylov import Krylov
from .nullspace import CurlFree
from .strategies import CONSISTENT, Candidate, Load, Strategy, cleaned, require_nothing_escaped

# An odd number keeps the preconditioner definite, even where the cycle overshoots this range.
_CYCLES, _CYCLE_SPECTRUM = 3, (0.22, 1.0)


class EddyRoute(Strategy):
    """What all routes do to a load and to a field. Their vectors hold complex values as pairs of
    real ones, and their arrays have a row for the real part and one for the imaginary."""

    _system: EddySystem
    _iterative = False

    @property
    def _curl_free(self) -> CurlFree:
        return self._shared.curl_free(self._iterative)

    @property
    def _set_up(self) -> EddySetUp:
        return self._shared.eddy(self._iterative)

    def _cleaned(self, load: Load) -> tuple[Array, Array, Array]:
        """The load less its curl-free part, the potential by which it goes on through the
        conductors, and that part as a field."""
        b, conduction = parts(load.vector).copy(), self._set_up.conduction
        discarded, driven = np.zeros_like(b), np.zeros((2, conduction.sizes[0]))
        for place, part in enumerate(() if load.unclosed is None else parts(load.unclosed)):
            closed, removed = cleaned(self._system.edges.as_vector(part), self._curl_free)
            b[place] += closed.array_r - part
            discarded[place], driven[place] = removed.array_r, conduction.driven_by(closed)
        return b, driven, discarded

    def _driven(self, load: Load) -> Array:
        """That potential, for a load that has no curl-free part."""
        conduction = self._set_up.conduction
        driven = np.zeros((2, conduction.sizes[0]))
        for place, part in enumerate(() if load.unclosed is None else parts(load.unclosed)):
            driven[place] = conduction.driven_by(self._system.edges.as_vector(part))
        return driven

    def _gauged(self, rows: list[Array]) -> Array:
        """The complex field, less its curl-free part."""
        u = [self._system.edges.as_vector(part) for part in rows]
        for part in u:
            self._curl_free.remove(part)
        return np.asarray(u[0].array_r + 1j * u[1].array_r)

    def _paired(self, rows: Array | list[Array]) -> PETSc.Vec:
        return self._system.edges.as_vector(rows[0] + 1j * rows[1])


class Eddy(EddyRoute):
    """The routes through MINRES."""

    _most_steps = 1000
    _weights: tuple[float, ...] = (1.0,)

    def solve(self, load: Load) -> Candidate:
        krylov, blocks = self._krylov, self._blocks
        b, driven, discarded = self._cleaned(load)
        solved = krylov.solve(blocks.right_hand_side(b, driven), load.record)
        require_nothing_escaped(solved, self._shared.given)
        x = self._system.edges.as_vector(self._gauged(self._field(solved.x, driven)))
        growth = solved.x.norm() / (x.norm() or 1)
        return Candidate(replace(solved, x=x, plain=x), self._paired(discarded), growth)

    def roughly(self, load: Load, rtol: float) -> PETSc.Vec:
        krylov, driven = self._krylov, self._driven(load)
        x = krylov.roughly(self._blocks.right_hand_side(parts(load.vector), driven), rtol)
        return self._paired(self._field(x, driven))

    def _field(self, x: PETSc.Vec, driven: Array) -> list[Array]:
        return self._blocks.field([a for a, _ in self._blocks.split(x.array_r)], driven)

    def _make_krylov(self) -> Krylov:
        prefix, comm = self._shared.prefix, self._system.edges.comm
        self._blocks = blocks = Blocks(self._system, self._set_up.conduction)
        A = assembly.shell(blocks.sizes, RealForm(blocks), comm)
        context = BothParts(blocks, self._set_up.block_pass(), self._weights)
        options = CONSISTENT | {"ksp_max_it": self._most_steps}
        # The user's -pc_* options are for K + omega S.
        return Krylov(A, prefix, options, context=context, pc_prefix=f"{prefix}parts_")


class EddyFactor(Eddy):
    method = "direct"


class EddyCustom(Eddy):
    """The route under a -pc_type of the user's that is no factorisation."""

    method = "custom"
    _most_steps = 100_000


class EddyMultigrid(Eddy):
    """On an indefinite system, MINRES's steps grow as the condition number, and not as its root.
    So the cycle is first accelerated by Chebyshev's iteration."""

    method = "multigrid"
    _iterative = True
    _weights = tuple(np.reciprocal(np.polynomial.Chebyshev.basis(_CYCLES, _CYCLE_SPECTRUM).roots()))
