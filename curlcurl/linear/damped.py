"""The solver of a step in time, (K + s S) u = b, which is singular in the air as K is.

It has the eddy-current system's split u = a + G z and its preconditioner, with the real rate s in
the place of j omega.
"""

from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array, Comm
from ..fem import assembly
from ..fem.values import own_values
from ..parallel import global_max
from .eddy_blocks import BlockPass, Blocks, Product
from .eddy_system import EddySystem
from .krylov import PLAIN_MINRES, STOP_NAMES
from .nullspace import ProjectionFailed
from .operators import CurlCurl, DampedCurlCurl
from .options import blamed_on_options, defaults, new_ksp, options_acted
from .set_up import SharedSetUp

_MINRES = PLAIN_MINRES | {"ksp_max_it": 500}
_Stop = PETSc.KSP.ConvergedReason
_REACHED = (_Stop.CONVERGED_RTOL, _Stop.CONVERGED_ATOL, _Stop.CONVERGED_HAPPY_BREAKDOWN)
_SLACK = 2.5  # a preconditioner serves the rates within this factor of its own
# With a preconditioner of the user's, a residual says less about the error, and must fall further.
_FURTHER_IF_STEERED = 1e-4
# The curl-free part that a field may keep, as a share of what it had gained.
_LEFT_IN_A_FIELD = 1e-5


class StepFailed(ArithmeticError):
    """A step's equations were not solved. The message says why."""


class Steps:
    """What each `Stepper` keeps of its solves."""

    def __init__(self, comm: Comm) -> None:
        self._comm, self._most_steps = comm, 0
        self._is_steered: bool | None = None
        self.history: list[float] = []
        self.options: dict[str, str] = {}

    @property
    def operator(self) -> DampedCurlCurl:
        raise NotImplementedError

    @property
    def shift(self) -> float:
        """About the least nonzero eigenvalue of K, with the mass."""
        raise NotImplementedError

    @property
    def negligible_rate(self) -> float:
        return 1e-6 * self.shift / (max(global_max(self._comm, self.operator.damping), 0) or 1)

    def take_most_steps(self) -> int:
        most, self._most_steps = self._most_steps, 0
        return most

    def tolerances(self, ksp: PETSc.KSP, rtol: float, atol: float) -> tuple[float, float]:
        """Those for this KSP, whose preconditioner is set up."""
        if self._is_steered is None:
            self._is_steered = options_acted(ksp.getOptionsPrefix() or "", self._comm)
        further = _FURTHER_IF_STEERED if self._is_steered else 1
        return max(rtol * further, 1e-13), atol * max(further, 0.01)

    def note(self, ksp: PETSc.KSP, must_converge: bool) -> None:
        """Take in how its solve has ended."""
        self._most_steps = max(self._most_steps, ksp.getIterationNumber())
        self.history = ksp.getConvergenceHistory().tolist()
        if must_converge and (stopped := ksp.getConvergedReason()) not in _REACHED:
            raise StepFailed(f"PETSc's {ksp.getType()} stopped with {STOP_NAMES[stopped]}")


class StepSolver(Steps):
    """A `Stepper` for edge fields."""

    def __init__(self, shared: SharedSetUp, iterative: bool) -> None:
        assert isinstance(shared.system, EddySystem)
        super().__init__(shared.system.edges.comm)
        self.system, self._shared, self._iterative = shared.system, shared, iterative
        self._set_up, self._context = shared.eddy(iterative), _OnBlocks()
        self._operator: DampedCurlCurl | None = None
        self.options = {name: str(value) for name, value in _MINRES.items()} | shared.given

    @property
    def operator(self) -> DampedCurlCurl:
        return self.system.operator

    @property
    def rate(self) -> float:
        return self.operator.omega

    @property
    def shift(self) -> float:
        return self.system.shift

    @cached_property
    def conductances(self) -> Array:
        return np.array(self.system.S.getDiagonal().array_r)

    def update(self, rate: float, undamped: CurlCurl | None = None) -> None:
        if undamped is not None:
            self.system.relinearise(undamped)
        if abs(rate - self.rate) > 1e-9 * rate:
            self.system.operator = replace(self.operator, omega=rate)

    def damped(self, x: Array) -> Array:
        return self._damping(x)

    def loss(self, E: fd.Function) -> float:
        own = self.system.damped_everywhere(E) @ own_values(E)
        return float(self.system.edges.comm.allreduce(own))

    def carried(self, load: Array) -> Array:
        conduction = self._set_up.conduction
        potential = conduction.driven_by(self.system.edges.as_vector(load))
        return self.damped(conduction.gradient(potential))

    def gauged(self, x: Array) -> Array:
        vector = self.system.edges.as_vector(x.copy())
        try:
            self._shared.curl_free(self._iterative).remove(vector, _LEFT_IN_A_FIELD)
        except ProjectionFailed as failure:
            raise StepFailed(str(failure)) from None
        return np.array(vector.array_r)

    def solve(
        self,
        closed: Array,
        in_conductors: Array | None,
        rtol: float,
        atol: float,
        must_converge: bool = True,
    ) -> Array:
        if self._operator is not self.operator:
            self._operator, self._context.block_pass = self.operator, None  # frees the old one
            self._context.blocks = Blocks(self.system, self._set_up.conduction)
            self._context.block_pass = self._set_up.block_pass(_SLACK)
        blocks, conduction = self._context.blocks, self._set_up.conduction
        try:
            driven = np.zeros(blocks.potentials)
            if in_conductors is not None:
                driven = conduction.driven_by(self.system.edges.as_vector(in_conductors))
                closed = closed + in_conductors
            load = blocks.closed_load(closed[None], driven[None])[0]
            a = self._minres(load, rtol, atol, must_converge)
            return blocks.joined(a, blocks.potential_of(a) + driven / self.rate)
        except ProjectionFailed as failure:
            raise StepFailed(str(failure)) from None

    def _minres(self, load: Array, rtol: float, atol: float, must_converge: bool) -> Array:
        ksp = self._ksp
        b, x = ksp.getOperators()[0].createVecs()
        b.array_w[:] = np.pad(load, (0, self._context.blocks.potentials))
        ksp.setTolerances(*self.tolerances(ksp, rtol, atol))
        ksp.setConvergenceHistory(ksp.getTolerances()[3] + 1, reset=True)
        with blamed_on_options():
            ksp.solve(b, x)
        self.note(ksp, must_converge)
        return np.array(x.array_r[: len(load)])

    @cached_property
    def _damping(self) -> Product:
        return Product.of(self.system.S)

    @cached_property
    def _ksp(self) -> PETSc.KSP:
        comm, prefix = self.system.edges.comm, self._shared.prefix
        sizes = tuple(size // 2 for size in self._context.blocks.sizes)
        ksp = new_ksp(
            assembly.shell(sizes, self._context, comm), prefix, context=_Inverse(self._context)
        )
        # The user's -pc_* options are for K + s S.
        ksp.getPC().setOptionsPrefix(f"{prefix}blocks_")
        with blamed_on_options(), defaults(_MINRES, prefix):
            ksp.setFromOptions()
            ksp.setErrorIfNotConverged(False)
        return ksp


class _OnBlocks:
    """The system on a vector that holds a, and then z."""

    blocks: Blocks
    block_pass: BlockPass | None

    def mult(self, shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        blocks, conduction = self.blocks, self.blocks.conduction
        a, z = np.split(x.array_r, [blocks.edges])
        of_a = blocks.K(a) + blocks.omega * (blocks.S(a) + conduction.C(z))
        of_z = blocks.omega * (conduction.C_transposed(a) + conduction.Z(z))
        y.array_w[:] = np.concatenate([of_a, of_z])


class _Inverse:
    def __init__(self, system: _OnBlocks) -> None:
        self._system = system

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        block_pass = self._system.block_pass
        assert block_pass is not None
        of_a, of_z = np.split(load.array_r, [self._system.blocks.edges])
        x.array_w[:] = np.concatenate(block_pass(of_a, of_z / block_pass.omega))

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        if self._system.block_pass is not None:
            self._system.block_pass.view(pc, viewer)
