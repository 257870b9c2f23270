"""The solver of a step in time, (K + s S) u = b, which is singular in the air as K is.

It has the eddy-current system's split u = a + G z and its preconditioner, with the real rate s in
the place of j omega. Its solves are rough: they are the steps of a Newton's method, whose true
residuals give the verdict.
"""

from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import assembly
from ..fem.values import own_values
from .eddy_blocks import BlockPass, Blocks, Product
from .eddy_system import EddySystem
from .nullspace import ProjectionFailed
from .operators import CurlCurl, DampedCurlCurl
from .options import blamed_on_options, defaults, new_ksp, options_acted
from .set_up import SharedSetUp

_MINRES = {
    "ksp_type": "minres",
    "ksp_minres_radius": 1e300,
    "ksp_minres_nutol": 0,
    "ksp_max_it": 500,
}
_Stop = PETSc.KSP.ConvergedReason
_STOP_NAMES = {value: name for name, value in vars(_Stop).items() if name[0] in "CD"}
_REACHED = (_Stop.CONVERGED_RTOL, _Stop.CONVERGED_ATOL, _Stop.CONVERGED_HAPPY_BREAKDOWN)
_SLACK = 2.5  # a preconditioner serves the rates within this factor of its own
# With a preconditioner of the user's, a residual says less about the error, and must fall further.
_FURTHER_IF_STEERED = 1e-4
# The curl-free part that a field may keep, as a share of what it had gained.
_LEFT_IN_A_FIELD = 1e-5


class StepFailed(ArithmeticError):
    """A step's equations were not solved. The message says why."""


class StepSolver:
    """Arrays are of this rank's free unknowns. The user's -ksp_* options reach its MINRES.

    Attributes:
        history: The residuals of the last solve.
        options: The PETSc options that its solves use.
    """

    def __init__(self, shared: SharedSetUp, iterative: bool) -> None:
        assert isinstance(shared.system, EddySystem)
        self.system, self._shared, self._iterative = shared.system, shared, iterative
        self._set_up, self._most_steps = shared.eddy(iterative), 0
        self._context = _OnBlocks()
        self._operator: DampedCurlCurl | None = None
        self._is_steered = False
        self.history: list[float] = []
        self.options = {name: str(value) for name, value in _MINRES.items()} | shared.given

    @property
    def operator(self) -> DampedCurlCurl:
        return self.system.operator

    @property
    def rate(self) -> float:
        return self.operator.omega

    @property
    def negligible_rate(self) -> float:
        """One at which s S is a millionth of K, on any field with a curl."""
        most = max(self.system.edges.comm.allgather(self.operator.damping.max(initial=0)))
        return float(1e-6 * self.system.shift / (most or 1))

    @cached_property
    def conductances(self) -> Array:
        """The diagonal of S."""
        return np.array(self.system.S.getDiagonal().array_r)

    def update(self, rate: float, undamped: CurlCurl | None = None) -> None:
        """Change the rate, and perhaps K. Only what depends on them is made again."""
        if undamped is not None:
            self.system.relinearise(undamped)
        if abs(rate - self.rate) > 1e-9 * rate:
            self.system.operator = replace(self.operator, omega=rate)

    def take_most_steps(self) -> int:
        """The most that a solve has taken since this was last called."""
        most, self._most_steps = self._most_steps, 0
        return most

    @cached_property
    def damped(self) -> Product:
        """The product with S."""
        return Product.of(self.system.S)

    def loss(self, E: fd.Function) -> float:
        """The integral of sigma E . E."""
        own = self.system.damped_everywhere(E) @ own_values(E)
        return float(self.system.edges.comm.allreduce(own))

    def carried(self, load: Array) -> Array:
        """The load of the steady current in the conductors that closes this one's."""
        conduction = self._set_up.conduction
        potential = conduction.driven_by(self.system.edges.as_vector(load))
        return self.damped(conduction.gradient(potential))

    def gauged(self, x: Array) -> Array:
        """x less its curl-free part, which extrapolation in time would else let grow."""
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
        """For the sum of two loads, of which the first is orthogonal to all curl-free fields.

        The tolerances are for the residual in the preconditioner's metric, which is about the
        error's energy norm. The field has no gauge outside the conductors.
        """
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
        further = _FURTHER_IF_STEERED if self._is_steered else 1
        ksp.setTolerances(rtol=max(rtol * further, 1e-13), atol=atol * max(further, 0.01))
        ksp.setConvergenceHistory(ksp.getTolerances()[3] + 1, reset=True)
        with blamed_on_options():
            ksp.solve(b, x)
        stopped, steps = ksp.getConvergedReason(), ksp.getIterationNumber()
        self._most_steps = max(self._most_steps, steps)
        self.history = ksp.getConvergenceHistory().tolist()
        if must_converge and stopped not in _REACHED:
            raise StepFailed(f"PETSc's {ksp.getType()} stopped with {_STOP_NAMES[stopped]}")
        return np.array(x.array_r[: len(load)])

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
        self._is_steered = options_acted(prefix, comm)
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
