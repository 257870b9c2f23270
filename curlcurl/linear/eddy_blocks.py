"""The eddy-current system on u = a + G z, its real form, and their preconditioner.

A vector of the real form holds a and z of the real part, and then those of the imaginary part.
"""

from collections.abc import Callable, Sequence

import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem import transfers
from ..timing import stage
from .eddy_system import EddySystem
from .factors import SingularFactor
from .multigrid import Approximation, Cycle, NodalSolver, algebraic
from .nullspace import ProjectionFailed
from .options import helper_ksp

_FACTORISED_UP_TO, _VERTICES_FACTORISED_UP_TO = 30_000, 200_000  # potentials
_CG = {"ksp_type": "cg", "ksp_rtol": 1e-13, "ksp_atol": 0, "ksp_max_it": 500}
_ONLY_ROUNDING = 1e-12


class Product:
    """A matrix or a solver, applied to this rank's values."""

    def __init__(
        self, apply: Callable[[PETSc.Vec, PETSc.Vec], None], source: PETSc.Vec, target: PETSc.Vec
    ) -> None:
        self._apply, self._source, self._target = apply, source, target

    @classmethod
    def of(cls, matrix: PETSc.Mat, transposed: bool = False) -> "Product":
        right, left = matrix.createVecs()
        return (
            cls(matrix.multTranspose, left, right) if transposed else cls(matrix.mult, right, left)
        )

    @classmethod
    def inverse(cls, matrix: PETSc.Mat, solver: Approximation) -> "Product":
        return cls(lambda load, x: solver.apply(None, load, x), *matrix.createVecs())

    def __call__(self, values: Array) -> Array:
        self._source.array_w[:] = values
        self._apply(self._source, self._target)
        return np.array(self._target.array_r)


class Conduction:
    """Z = G^T S G, the conductors' Laplacian, with C = E^T S G. No frequency changes them."""

    @stage("assemble")
    def __init__(self, system: EddySystem, iterative: bool, prefix: str) -> None:
        G, prefix = system.G, f"{prefix}conduction_"
        self.sizes = G.getSizes()[1]
        self.gradient, self._divergence = Product.of(G), Product.of(G, transposed=True)
        if not self.sizes[1]:
            self.diagonal, self.solver = np.zeros(0), None
            self.Z = self.approximate = self.solve = self.C_transposed = lambda _: np.zeros(0)
            self.C: Callable[[Array], Array] = lambda _: np.zeros(system.gauged.sizes[0])
            return
        currents = system.S.matMult(G)
        Z, C = G.transposeMatMult(currents), system.E.transposeMatMult(currents)
        self.diagonal = Z.getDiagonal().array_r.copy()
        self.Z, self.C, self.C_transposed = Product.of(Z), Product.of(C), Product.of(C, True)
        with stage("solve"):
            factorised = system.loops or not iterative or self.sizes[1] <= _FACTORISED_UP_TO
            self.solver = SingularFactor(Z, prefix) if factorised else _cycle(system, Z, prefix)
            self._ksp = helper_ksp(Z, f"{prefix}final_", _CG, self.solver)
        self.approximate = Product.inverse(Z, self.solver)
        self.solve = Product(self._solve, *Z.createVecs())

    def driven_by(self, b: PETSc.Vec) -> Array:
        """The y for which b - S G y has no curl-free part."""
        return np.asarray(self.solve(self._divergence(b.array_r)))

    def _solve(self, load: PETSc.Vec, z: PETSc.Vec) -> None:
        self._ksp.solve(load, z)
        if self._ksp.getConvergedReason() < 0:
            raise ProjectionFailed("the solve for the conductors' potential failed")


def _cycle(system: EddySystem, Z: PETSc.Mat, prefix: str) -> Approximation:
    spaces = system.conducting
    if spaces.lowest is spaces:
        return _on_vertices(Z.copy(), prefix)
    embedding = transfers.plain_embedding(spaces.lowest.grounded, spaces.grounded)
    coarse = None
    if spaces.lowest.grounded.size:
        coarse = _on_vertices(Z.ptap(embedding), f"{prefix}coarse_")
    return Cycle(Z, prefix, [embedding], coarse)


def _on_vertices(matrix: PETSc.Mat, prefix: str) -> Approximation:
    """One cycle of GAMG can double MINRES's steps, so it is for what is too large to factor."""
    if matrix.getSize()[0] <= _VERTICES_FACTORISED_UP_TO:
        return SingularFactor(matrix, prefix)
    return NodalSolver(matrix, prefix, algebraic(matrix.getComm()))


class Blocks:
    """The system at one frequency. It holds z times `scale`.

    At a low frequency z weighs little, and the solve determines it only roughly. So the error
    estimate is told to weigh it as little, and z is found anew from a at the end.
    """

    def __init__(self, system: EddySystem, conduction: Conduction) -> None:
        gauged = system.gauged
        self.conduction, self.omega = conduction, system.operator.omega
        self.edges, self.potentials = gauged.sizes[0], conduction.sizes[0]
        self.sizes = tuple(2 * (a + z) for a, z in zip(gauged.sizes, conduction.sizes, strict=True))
        self.comm, self.kept = gauged.comm, gauged.free[system.edges.free]
        self.K, self.S = Product.of(system.K), Product.of(system.conductance(gauged))
        typical = np.exp(
            self.comm.allreduce(np.log(system.K.getDiagonal().array_r).sum()) / gauged.size
        )
        self.scale = np.sqrt(np.minimum(self.omega * conduction.diagonal / typical, 1))

    def split(self, x: Array) -> list[tuple[Array, Array]]:
        """a and z of each part, as views."""
        return [(part[: self.edges], part[self.edges :]) for part in x.reshape(2, len(x) // 2)]

    def closed_load(self, b: Array, driven: Array) -> Array:
        """The load for a: b, less the current that the potential `driven` carries on in the
        conductors. Each has a row for the real part and one for the imaginary.

        Left to the iteration, that potential would dwarf a at a low frequency.
        """
        whole = b[:, self.kept]
        closed = whole - [self.conduction.C(part) for part in driven]
        left, given = (self.comm.allreduce((each**2).sum()) for each in (closed, whole))
        return np.asarray(closed * (left > _ONLY_ROUNDING**2 * given))

    def right_hand_side(self, b: Array, driven: Array) -> PETSc.Vec:
        """That load in the real form."""
        rows = np.hstack([self.closed_load(b, driven), 0 * driven]) * [[1], [-1]]
        return PETSc.Vec().createWithArray(rows.ravel(), self.sizes, comm=self.comm)

    def potential_of(self, a: Array) -> Array:
        """The z for which the current of a + G z has no divergence."""
        return np.asarray(-self.conduction.solve(self.conduction.C_transposed(a)))

    def joined(self, a: Array, z: Array) -> Array:
        """a + G z."""
        u = self.conduction.gradient(z)
        u[self.kept] += a
        return u

    def driven_field(self, driven: Array) -> list[Array]:
        """The parts of the u whose current is that of the potential `driven`."""
        return [self.conduction.gradient(part / self.omega) for part in (driven[1], -driven[0])]

    def field(self, parts: list[Array], driven: Array) -> list[Array]:
        """The parts of u, from those of a. z is the one for which j omega G^T S u is G^T b."""
        pairs = zip(parts, self.driven_field(driven), strict=True)
        return [self.joined(a, self.potential_of(a)) + more for a, more in pairs]


class RealForm:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks

    def mult(self, shell: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        blocks, conduction, omega = self._blocks, self._blocks.conduction, self._blocks.omega
        given = blocks.split(x.array_r)
        rows = zip((1, -1), given, given[::-1], blocks.split(y.array_w), strict=True)
        for sign, (own, _), (a, scaled), (of_a, of_z) in rows:
            z = scaled / blocks.scale
            of_a[:] = sign * blocks.K(own) - omega * (blocks.S(a) + conduction.C(z))
            of_z[:] = -omega * (conduction.C_transposed(a) + conduction.Z(z)) / blocks.scale


class BlockPass:
    """Approximates the inverse of K + omega S on a + G z: it solves for z, for a, and for z again.

    `matrix` is K + omega S on a, and `solver` its preconditioner.
    """

    def __init__(
        self, matrix: PETSc.Mat, solver: Approximation, conduction: Conduction, omega: float
    ) -> None:
        self.omega, self.product = omega, Product.of(matrix)
        self._solver, self._conduction = solver, conduction
        self._approximate = Product.inverse(matrix, solver)

    def __call__(self, of_a: Array, of_z: Array) -> tuple[Array, Array]:
        """The load on z comes divided by omega."""
        conduction = self._conduction
        z = conduction.approximate(of_z)
        a = self._approximate(of_a - self.omega * conduction.C(z))
        return a, z + conduction.approximate(of_z - conduction.C_transposed(a) - conduction.Z(z))

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("the solver for K + omega S, then that for the conductors\n")
        for solver in (self._solver, self._conduction.solver):
            if solver is not None:
                solver.view(pc, viewer)


class BothParts:
    """The real form's preconditioner: on each part, a pass for each of the `weights`."""

    def __init__(self, blocks: Blocks, block_pass: BlockPass, weights: Sequence[float]) -> None:
        self._blocks, self._pass, self._weights = blocks, block_pass, weights

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        blocks, conduction, omega = self._blocks, self._blocks.conduction, self._blocks.omega
        parts = zip(blocks.split(load.array_r), blocks.split(x.array_w), strict=True)
        for (of_a, scaled), (a, z) in parts:
            left_a, left_z = of_a.copy(), scaled * blocks.scale / omega
            a[:] = z[:] = 0
            for count, weight in enumerate(self._weights, 1):
                da, dz = (weight * step for step in self._pass(left_a, left_z))
                a += da
                z += dz
                if count < len(self._weights):
                    left_a -= self._pass.product(da) + omega * conduction.C(dz)
                    left_z -= conduction.C_transposed(da) + conduction.Z(dz)
            z *= blocks.scale

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("on each part:\n")
        self._pass.view(pc, viewer)
