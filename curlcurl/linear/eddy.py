"""The routes to the eddy-current field, through the real form of its complex-symmetric system.

    [ K        -omega S ] [ Re u ]   [  Re b ]
    [ -omega S -K       ] [ Im u ] = [ -Im b ]

That is symmetric, and has the same pseudo-inverse solution. Preconditioned by K + omega S on each
part, its nonzero eigenvalues are between 0.7 and 1 in size, whatever the mesh or the frequency.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly
from .eddy_blocks import Blocks, BothParts, Conduction, RealForm
from .eddy_system import EddySystem, parts
from .factors import SingularFactor
from .krylov import Krylov
from .multigrid import Approximation, EdgeCycles
from .nullspace import CurlFree
from .options import defaults
from .strategies import CONSISTENT, Candidate, Load, Strategy, cleaned, require_nothing_escaped

# An odd number keeps the preconditioner definite, even where the cycle overshoots this range.
_CYCLES, _CYCLE_SPECTRUM = 3, (0.22, 1.0)


class Eddy(Strategy):
    """The routes' common solve. Its vectors hold complex values as pairs of real ones."""

    _system: EddySystem
    _iterative, _most_steps = False, 1000
    _weights: tuple[float, ...] = (1.0,)

    def solve(self, load: Load) -> Candidate:
        system, krylov, blocks = self._system, self._krylov, self._blocks
        b = parts(load.vector).copy()
        discarded, driven = np.zeros_like(b), np.zeros((2, blocks.potentials))
        for place, part in enumerate(() if load.unclosed is None else parts(load.unclosed)):
            closed, removed = cleaned(system.edges.as_vector(part), self._curl_free)
            b[place] += closed.array_r - part
            discarded[place], driven[place] = removed.array_r, blocks.conduction.driven_by(closed)

        solved = krylov.solve(blocks.right_hand_side(b, driven), load.record)
        require_nothing_escaped(solved, self._shared.given)
        u = [system.edges.as_vector(part) for part in blocks.field(solved.x, driven)]
        for part in u:
            self._curl_free.remove(part)
        x = self._paired([part.array_r for part in u])
        growth = solved.x.norm() / (x.norm() or 1)
        return Candidate(replace(solved, x=x, plain=x), self._paired(discarded), growth)

    def roughly(self, load: Load, rtol: float) -> PETSc.Vec:
        krylov, blocks = self._krylov, self._blocks
        driven = np.zeros((2, blocks.potentials))
        for place, part in enumerate(() if load.unclosed is None else parts(load.unclosed)):
            driven[place] = blocks.conduction.driven_by(self._system.edges.as_vector(part))
        x = krylov.roughly(blocks.right_hand_side(parts(load.vector), driven), rtol)
        return self._paired(blocks.field(x, driven))

    @property
    def _curl_free(self) -> CurlFree:
        return self._shared.curl_free(self._iterative)

    @cached_property
    def _conduction(self) -> Conduction:
        return Conduction(self._system, self._iterative, self._shared.prefix)

    def _paired(self, rows: Array | list[Array]) -> PETSc.Vec:
        return self._system.edges.as_vector(rows[0] + 1j * rows[1])

    def _make_krylov(self) -> Krylov:
        prefix, comm = self._shared.prefix, self._system.edges.comm
        self._blocks = blocks = Blocks(self._system, self._conduction)
        A = assembly.shell(blocks.sizes, RealForm(blocks), comm)
        context = BothParts(blocks, self._block_solver(), self._weights)
        options = CONSISTENT | {"ksp_max_it": self._most_steps}
        # The user's -pc_* options are for K + omega S.
        return Krylov(A, prefix, options, context=context, pc_prefix=f"{prefix}parts_")

    def _block_solver(self) -> Approximation:
        P = self._system.stiffness(self._system.gauged)
        return SingularFactor(P, self._shared.prefix)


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

    @cached_property
    def _cycles(self) -> EdgeCycles:
        return EdgeCycles(self._system, self._shared.prefix)

    def _block_solver(self) -> Approximation:
        # Beside the sweeps at a higher degree, one more at degree 1 costs little.
        with defaults({"coarse_smoother_pc_sor_its": 2}, self._shared.prefix):
            return self._cycles.make()
