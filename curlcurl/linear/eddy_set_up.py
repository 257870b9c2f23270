"""The preconditioner of the eddy-current system, which all the routes to its field share."""

from functools import cached_property

from .eddy_blocks import BlockPass, Conduction
from .eddy_system import EddySystem
from .factors import SingularFactor
from .multigrid import Approximation, EdgeCycles
from .options import defaults


class EddySetUp:
    """`iterative` says whether K + omega S gets a multigrid cycle, or else a factorisation."""

    def __init__(self, system: EddySystem, iterative: bool, prefix: str) -> None:
        self._system, self._iterative, self._prefix = system, iterative, prefix
        self._made: tuple[object, BlockPass] | None = None

    @cached_property
    def conduction(self) -> Conduction:
        return Conduction(self._system, self._iterative, self._prefix)

    def block_pass(self, slack: float = 1.0) -> BlockPass:
        """The last one serves if K is the same, and omega is within this factor of its own."""
        system, omega = self._system, self._system.operator.omega
        if self._made is not None and self._made[0] is system.undamped:
            last = self._made[1]
            if last.omega / slack <= omega <= last.omega * slack:
                return last
            del last
        self._made = None  # frees the old one first
        made = BlockPass(system.stiffness(system.gauged), self._solver(), self.conduction, omega)
        self._made = system.undamped, made
        return made

    @cached_property
    def _cycles(self) -> EdgeCycles:
        return EdgeCycles(self._system, self._prefix)

    def _solver(self) -> Approximation:
        if not self._iterative:
            return SingularFactor(self._system.stiffness(self._system.gauged), self._prefix)
        # Beside the sweeps at a higher degree, one more at degree 1 costs little.
        with defaults({"coarse_smoother_pc_sor_its": 2}, self._prefix):
            return self._cycles.make()
