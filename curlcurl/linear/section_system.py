"""The matrices of a section, on its free unknowns followed by the floating conductors' fluxes."""

from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.assembly import CellSum
from ..fem.cells import box_of
from ..fem.pieces import pieces_of, sums_by_piece
from ..fem.spaces import Space
from ..timing import stage
from .eddy_blocks import Product
from .floating import Floating
from .operators import CurlCurl


class SectionSystem:
    """K, the damping S, and the mass. The operator may be replaced.

    Attributes:
        sizes: Of the matrices' rows on this rank, and on all.
    """

    def __init__(self, space: Space, operator: CurlCurl, floating: Floating) -> None:
        self.space, self.operator, self.floating = space, operator, floating
        self.points = points = floating.points
        self._sum = CellSum(space, floating.count, floating.labels)
        self._potentials = points.basis(space.V, points.model.A)
        self._coefficient: object = None
        self._K: PETSc.Mat | None = None
        self.sizes = self.K.getSizes()[0]
        self._stiffness = Product.of(self.K)

    @property
    @stage("assemble")
    def K(self) -> PETSc.Mat:
        """A new operator overwrites the same matrix."""
        if self._K is None or self._coefficient is not self.operator.coefficient:
            self._coefficient = self.operator.coefficient
            curls, values = self.points.curls(self.space.V), self.points.of(self._coefficient)
            self._K = self._sum.matrix(curls.cell_matrices(values), self._K)
        return self._K

    @cached_property
    @stage("assemble")
    def S(self) -> PETSc.Mat:
        points, floating = self.points, self.floating
        sigma = floating.sigma[:, None, None] + points.zeros(1)
        matrices = self._potentials.cell_matrices(sigma)
        if floating.count:
            direct = sigma * points.model.across / points.lengths[..., None]
            matrices = np.pad(matrices, ((0, 0), (0, 1), (0, 1)))
            matrices[:, -1, :-1] = matrices[:, :-1, -1] = -self._potentials.cell_loads(direct)
            matrices[:, -1, -1] = floating.cell_conductances
        return self._sum.matrix(matrices, self.K.duplicate())

    @cached_property
    def mass(self) -> PETSc.Mat:
        matrices = self._potentials.cell_matrices(self.points.zeros(1) + 1)
        return self._sum.matrix(matrices, self.K.duplicate())

    @property
    def shift(self) -> float:
        """About the least nonzero eigenvalue of K, with the mass."""
        return self.operator.least / self._diameter_squared

    def curled(self, x: Array) -> Array:
        """K x."""
        _ = self.K  # which brings it up to date
        return self._stiffness(x)

    @cached_property
    def damping(self) -> Product:
        """The product with S."""
        return Product.of(self.S)

    def definite(self, rate: float, into: PETSc.Mat | None) -> PETSc.Mat:
        """K + rate S, with some of the mass where that would be singular."""
        same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
        matrix = self.K.copy(into, same)
        if rate:
            matrix.axpy(rate, self.S, same)
        if self.is_singular:
            matrix.axpy(self.shift, self.mass, same)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        return matrix

    def padded(self, values: Array) -> Array:
        """From the free unknowns to the matrices' rows."""
        return np.concatenate([values, np.zeros(self.sizes[0] - len(values))])

    def damped(self, x: Array) -> Array:
        """S x at the free unknowns, with the fluxes that x gives the floating conductors."""
        whole = self.padded(x)
        if self.floating.count:
            whole[len(x) :] = -self.damping(whole)[len(x) :] / self.diagonal_of_S[len(x) :]
        return self.damping(whole)[: len(x)]

    def damped_everywhere(self, u: fd.Function) -> Array:
        """The same at all of this rank's own nodes."""
        J = self.floating.sigma[:, None, None] * self._potentials.of(u)
        return self._potentials.load(self.floating.balanced(J))

    @cached_property
    def diagonal_of_S(self) -> Array:
        return np.array(self.S.getDiagonal().array_r)

    @property
    def is_singular(self) -> bool:
        return bool(self._constants)

    def split(self, load: Array) -> tuple[Array, Array]:
        """A real load less the uniform currents that no wall carries back, and those as fields."""
        uniform = np.zeros_like(load)
        for constant, its_load in self._constants:
            amperes, area = self.space.comm.allreduce(np.array([load, its_load]) @ constant)
            load, uniform = load - amperes / area * its_load, uniform + amperes / area * constant
        return load, uniform

    @cached_property
    def _constants(self) -> list[tuple[Array, Array]]:
        """The null space: a field of 1 in each piece of a long device's mesh that no wall holds.
        Each comes with its load."""
        space, points = self.space, self.points
        if points.model.is_round:
            return []
        count, labels = pieces_of(points.mesh, np.ones(len(points.volumes), bool))
        is_held = np.any(space.numbers[space.cells[: len(labels)]] < 0, axis=1)
        found = []
        for piece in np.flatnonzero(sums_by_piece(points.mesh, count, labels, is_held) == 0):
            inside = (labels == piece)[:, None, None]
            load = self._potentials.load(inside * points.model.across + points.zeros(3))
            nodes = space.touched_by(np.flatnonzero(inside))
            found.append((nodes[space.free].astype(float), load[space.free]))
        return found

    @cached_property
    def _diameter_squared(self) -> float:
        return float((np.ptp(box_of(self.points.mesh), axis=0) ** 2).sum())
