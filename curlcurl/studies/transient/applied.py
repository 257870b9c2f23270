"""An applied field that changes in time, as a sum of its components' lifts."""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from ...aliases import Array
from ...case.values import Vector
from ...fem.values import from_values, own_values
from ...linear.protocols import FieldSolver
from ...physics.problem import Problem
from ...physics.saturation import Saturation
from .states import State

Lifter = Callable[[fd.Function], fd.Function]


class AppliedLifts:
    """Arrays have a row for each of the `axes` along which the field is not always zero.

    `lifted` gives a potential the least norm that its values on the walls allow.

    Attributes:
        values, B: Each lift at this rank's own nodes, and its curl at the points of the steel.
        damped: S times each, at the free unknowns.
        linked: The flux that each coil links with each.
    """

    def __init__(
        self, problem: Problem, steel: Saturation, solver: FieldSolver, lifted: Lifter
    ) -> None:
        edges, self._steel, self._comm = problem.space, steel, problem.space.comm
        self.axes = np.flatnonzero(problem.applied_B or ())
        fields = [problem.applied_field(tuple(np.eye(3)[axis])) for axis in self.axes]
        lifts = [lifted(field.potential) for field in fields]

        def rows(arrays: list[Array], length: int) -> Array:
            return np.reshape(arrays, (len(lifts), length))

        self.values = rows([own_values(lift) for lift in lifts], len(edges.free))
        self.B = [steel.B(lift) for lift in lifts]
        damped = rows([solver.damped(lift) for lift in lifts], len(edges.free))
        self.damped = damped[:, edges.free]
        self._damping = self._comm.allreduce(damped @ self.values.T)
        loads = np.reshape([each.load for each in problem.windings.values()], (-1, len(edges.free)))
        self.linked = self._comm.allreduce(self.values @ loads.T)
        on_walls = [
            problem.meshed.load(each.B, problem.model.B, "the applied field") for each in fields
        ]
        self._on_walls = rows(on_walls, edges.sizes[0]) / problem.ambient_mu
        self._volume = float(problem.points.total(problem.points.volumes))
        self._edges, self._ambient_mu = edges, problem.ambient_mu

    def vector(self, applied: Array) -> Vector:
        B = np.zeros(3)
        B[self.axes] = applied
        return tuple(B.tolist())

    def nodal(self, x: Array, applied: Array) -> Array:
        """u at this rank's own nodes."""
        values = applied @ self.values
        values[self._edges.free] += x
        return np.asarray(values)

    def potential(self, x: Array, applied: Array) -> fd.Function:
        return from_values(self._edges.V, self.nodal(x, applied))

    def less_lifts(self, B: Array, applied: Array) -> Array:
        return np.asarray(B - sum(map(np.multiply, applied, self.B)))

    def reactions(self, B: Array, applied: Array) -> Array:
        """As `State` has them."""
        if not len(self.axes):
            return np.zeros(0)
        H = self._steel.points.H(B)
        products = np.array([self._steel.product(H, each) for each in self.B])
        return np.asarray(products - applied * self._volume / self._ambient_mu)

    def power(self, state: State, rate: State, weights: Array) -> float:
        """What enters through the walls, less what would with no device. `weights` are the
        coils'."""
        through_x = state.applied @ self._on_walls @ rate.x + rate.applied @ self.damped @ rate.x
        held = state.reactions + self._damping @ rate.applied - self.linked @ weights
        return float(self._comm.allreduce(through_x) + rate.applied @ held)
