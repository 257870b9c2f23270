"""All that a transient has at one time, and the polynomials in time through several such states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from firedrake.petsc import PETSc

from ...aliases import Array, Comm


@dataclass(frozen=True)
class State:
    """A rate of change, an error or a weight of each entry has the same shape.

    Attributes:
        x: This rank's free unknowns. All ranks have the whole of the other arrays.
        currents, linkages: Of the coils.
        impulses: The integral over time of a solid coil's weight, as `Coupling` has that.
        source_currents, capacitor_voltages: Of the circuits.
        levels: What the circuits' sources give.
        applied: The applied field's components, less those that are always zero.
        reactions: For each of those, the integral of H . curl of its lift, less that with no
            device.
    """

    x: Array
    currents: Array
    linkages: Array
    impulses: Array
    source_currents: Array
    capacitor_voltages: Array
    levels: Array
    applied: Array
    reactions: Array

    @classmethod
    def zeros(cls, *, unknowns: int, coils: int, circuits: int, axes: int) -> "State":
        return cls(
            x=np.zeros(unknowns),
            currents=np.zeros(coils),
            linkages=np.zeros(coils),
            impulses=np.zeros(coils),
            source_currents=np.zeros(circuits),
            capacitor_voltages=np.zeros(circuits),
            levels=np.zeros(circuits),
            applied=np.zeros(axes),
            reactions=np.zeros(axes),
        )

    def __add__(self, other: "State") -> "State":
        return State(*map(np.add, self.parts, other.parts))

    def __sub__(self, other: "State") -> "State":
        return State(*map(np.subtract, self.parts, other.parts))

    def __mul__(self, factor: float) -> "State":
        return State(*(factor * part for part in self.parts))

    @property
    def parts(self) -> list[Array]:
        return list(vars(self).values())

    def own_entries(self, comm: Comm) -> Array:
        """This rank's share of one vector of all entries, in which rank 0 has the shared ones."""
        return np.concatenate(self.parts if comm.rank == 0 else [self.x])

    def like(self, vector: PETSc.Vec, comm: Comm) -> "State":
        """The state of this shape that such a vector holds."""
        x, shared = np.split(vector.array_r.copy(), [len(self.x)])
        ends = np.cumsum([len(part) for part in self.parts[1:]])
        return State(x, *np.split(comm.bcast(shared), ends[:-1]))


def combined(weights: Sequence[float] | Array, states: Sequence[State]) -> State:
    terms = [state * weight for weight, state in zip(weights, states, strict=True)]
    return sum(terms[1:], terms[0])


def lagrange_weights(times: Sequence[float], at: float) -> tuple[Array, Array]:
    """Those of the values at these times in their polynomial at a time, and in its derivative."""
    span = float(np.ptp(times))
    inverse = np.linalg.inv(np.vander((np.array(times) - at) / span, increasing=True))
    return inverse[0], inverse[1] / span
