"""The field of each coil's load under a step's operator, kept up to date as that changes."""

import numpy as np

from ...aliases import Array
from ...linear.protocols import Stepper
from ...physics.conductors import Coupling
from ...physics.problem import Problem
from ...physics.saturation import Saturation

# The error that a response may have, as a share of what is left where the coils' fields cancel.
_FOR_NEWTON, _FOR_BARS, _LEAST_ERROR = 0.02, 1e-4, 1e-10
_MOST_ROUNDS = 4


class Responses:
    """They serve as the columns of a Jacobian, so their errors only slow Newton's method.

    `is_free` masks the coils whose weight depends on the field. The others' fields are found once.

    Attributes:
        loads, fields: A row for each coil, at this rank's free unknowns.
    """

    def __init__(
        self, problem: Problem, steel: Saturation, solver: Stepper, is_free: Array
    ) -> None:
        edges, self._solver, self._comm = problem.space, solver, problem.space.comm
        self._edges, self._steel = edges, steel
        loads = [each.load[edges.free] for each in problem.windings.values()]
        self.loads = np.reshape(loads, (len(loads), edges.sizes[0]))
        self.fields = np.zeros_like(self.loads)
        self.is_fed_back = np.array(
            [name in problem.sources.fed_back for name in problem.windings], bool
        )
        self._conductances = problem.conductances
        self._is_free = is_free | (self._conductances > 0)
        self._operator: object = None
        self._coupling = Coupling(0, np.zeros((len(loads), len(loads))), self._conductances)

    def linked(self, x: Array) -> Array:
        return np.asarray(self._comm.allreduce(self.loads @ x))

    def coupling(self, for_bars: bool = False) -> Coupling:
        """For the solver's present operator. Error bars need all the fields, and more exactly."""
        if self._operator is not self._solver.operator or for_bars:
            chosen = np.flatnonzero(self._is_free | for_bars | (self._operator is None))
            self._operator, share = self._solver.operator, _FOR_BARS if for_bars else _FOR_NEWTON
            for _ in range(_MOST_ROUNDS):
                error = max(share * self.cancellation, _LEAST_ERROR)
                for coil in chosen.tolist():
                    self._improve(coil, error)
                linkages = self.linked(self.fields.T)
                self._coupling = Coupling(self._solver.operator.omega, linkages, self._conductances)
                if error <= max(2 * share * self.cancellation, _LEAST_ERROR):
                    break
        return self._coupling

    @property
    def inductances(self) -> Array:
        """About each coil's own."""
        return np.asarray(self._coupling.inductance.diagonal())

    @property
    def cancellation(self) -> float:
        """The least share of the free coils' fields that a difference of them may be.

        It is small between coils on one core, and in a solid coil whose skin is thin.
        """
        coupling, free = self._coupling, np.flatnonzero(self._is_free)
        own = coupling.linkages.diagonal()[free]
        if not (len(free) and own.all()):
            return 1.0
        scaled = coupling.linkages[np.ix_(free, free)] / np.sqrt(abs(np.outer(own, own)))
        leakage = np.linalg.svd(scaled, compute_uv=False)[-1]
        return float(min(leakage, abs(1 - coupling.rate * self._conductances[free] * own).min()))

    def _improve(self, coil: int, error: float) -> None:
        load, field = self.loads[coil], self.fields[coil]
        curled = self._steel.change_of_load(self._edges.function(self._edges.as_vector(field)))
        damped = self._solver.operator.omega * self._solver.damped(field)
        size = abs(self._comm.allreduce(load @ field)) ** 0.5
        if self.is_fed_back[coil]:
            closed, in_conductors = -curled, load - damped
        else:
            closed, in_conductors = load - curled, -damped
        field += self._solver.solve(closed, in_conductors, error * (not size), error * size)
