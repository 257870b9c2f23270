"""What a step's error is measured against: how far each part of the state has moved so far."""

import math
from dataclasses import replace

import numpy as np

from ...aliases import Array, Comm
from .equations import StepEquations
from .states import State

# Just after a jump, the errors may be up to so many times larger. They will be small by the frame.
_EARLY = 50
# A quantity that hardly moves is judged against this share of what the field's change could give
# it, and a field that hardly changes against the second share of itself.
_OF_FULL_COUPLING, _OF_A_STILL_FIELD = 0.03, 1e-5
_FOR_NEWTON = 0.03  # of a step's tolerance


class Control:
    """The scales of one run, which grow with it.

    Attributes:
        tolerance: The relative error that one step may make.

    `drive_peaks` are the sizes of the levels and of the applied field. `conductances` is the
    diagonal of S, and `spacing` the time between frames.
    """

    def __init__(
        self,
        comm: Comm,
        equations: StepEquations,
        start: State,
        drive_peaks: tuple[Array, Array],
        conductances: Array,
        spacing: float,
    ) -> None:
        self._comm, self._equations, self._start = comm, equations, start
        self._levels, self._applied = drive_peaks
        self._conductances, self._spacing = conductances, spacing
        self._moved, self._field = self._sizes(start * 0), _OF_A_STILL_FIELD * equations.size
        self.tolerance = 0.0

    def accept(self, state: State) -> None:
        """Take in the state that the equations have last solved for."""
        self._moved, self._field = self._with(state), max(self._field, self._equations.change)

    def for_newton(self, change: float, since_jump: float) -> float:
        """The error that Newton's method may leave, in energy norm."""
        return _FOR_NEWTON * self.tolerance * max(self._field, change) * self._early(since_jump)

    def allowed(self, state: State, since_jump: float) -> Array:
        """The tolerance of each of this rank's entries, for PETSc's root mean square over them."""
        moved, field = self._with(state), max(self._field, self._equations.change)
        # While the drives are still far from their peaks, so is everything else.
        peaks = np.concatenate([self._levels, self._applied])
        drives = np.concatenate([moved.levels, moved.applied])
        reach = np.divide(drives, peaks, 0 * peaks, where=peaks > 0).max(initial=0)
        looser = max(self._early(since_jump), reach**-0.5 if reach else 1)
        weights = self._weights(moved, field) * (1 / looser)
        weights = replace(weights, levels=_inverse(self._levels), applied=_inverse(self._applied))
        own = weights.own_entries(self._comm)
        count = self._comm.allreduce(len(own))
        return np.asarray(self.tolerance / np.maximum(own * math.sqrt(count), 1e-100))

    def sizes_of(self, error: State, earlier: State | None) -> State:
        """The greatest size that each part of an error has had, with one number for all of x."""
        sizes = self._sizes(error)
        return sizes if earlier is None else State(*map(np.maximum, sizes.parts, earlier.parts))

    def relative(self, sizes: State) -> float:
        """The largest of such sizes, each over how far its own part has moved."""
        weights = self._weights(self._moved, self._field, np.ones(1))
        return max(
            float((a * b).max(initial=0)) for a, b in zip(sizes.parts, weights.parts, strict=True)
        )

    def _early(self, since_jump: float) -> float:
        return float(np.clip((self._spacing / since_jump) ** 0.75, 1, _EARLY))

    def _sizes(self, change: State) -> State:
        in_conductors = self._comm.allreduce(self._conductances @ change.x**2) ** 0.5
        return State(np.array([in_conductors]), *map(abs, change.parts[1:]))

    def _with(self, state: State) -> State:
        return self.sizes_of(state - self._start, self._moved)

    def _weights(self, moved: State, field: float, of_x: Array | None = None) -> State:
        """One over each part's scale. The field in the air follows the rest, and needs none."""
        least, network = _OF_FULL_COUPLING * field, self._equations.network
        roots = np.sqrt(abs(self._equations.responses.inductances))
        of_x = np.sqrt(self._conductances) if of_x is None else of_x
        capacitances = network.elements("capacitance")
        return replace(
            moved * 0,
            x=of_x * _inverse(np.maximum(moved.x, least * math.sqrt(self._spacing))),
            currents=_inverse(np.maximum(moved.currents, least * _inverse(roots))),
            linkages=_inverse(np.maximum(moved.linkages, least * roots)),
            capacitor_voltages=_inverse(
                np.maximum(moved.capacitor_voltages, least * _inverse(np.sqrt(capacitances)))
            ),
        )


def _inverse(values: Array) -> Array:
    """Zero where they are."""
    return np.asarray(np.divide(1, values, np.zeros_like(values), where=values > 0))
