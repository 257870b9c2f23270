"""What a step's error is measured against: how far each part of the state has moved so far."""

import math
from dataclasses import replace

import numpy as np

from ...aliases import Array, Comm
from ...case.schedule import Schedule
from .equations import OF_THE_FIELD, StepEquations
from .movement import Movement
from .states import State

# At order 2 the error of a run goes as that of one step to this power. The factor is 0.15 for a
# rise or a decay, and more where a wave goes on for long.
POWER, USUAL_FACTOR = 2 / 3, 0.6
# Just after a jump, the errors may be up to so many times larger. They will be small by the frame.
_EARLY = 50
# A quantity that hardly moves is judged against this share of what the field's change could give
# it, and a field that hardly changes against the second share of itself.
_OF_FULL_COUPLING, _OF_A_STILL_FIELD = 0.03, 1e-5
_STILL = 1e-3  # of a linkage over the run's length: a voltage is judged against no less
_FOR_NEWTON = 0.03  # of a step's tolerance
# A spike moves little, so a drive is under way once it has reached so many times its mean.
_UNDER_WAY = 10
# Until voltages are, errors are judged by this share of what the state will grow to with them.
_OF_WHAT_IS_TO_COME = 0.3


class Control:
    """The scales of one run, which follow it.

    Attributes:
        tolerance: The relative error that one step may make.
        absolute: The error that it may make beside that, in each entry's own unit.

    `conductances` is the diagonal of S.
    """

    def __init__(
        self,
        comm: Comm,
        equations: StepEquations,
        start: State,
        schedule: Schedule,
        conductances: Array,
        tolerance: float,
    ) -> None:
        self._comm, self._equations, self._start = comm, equations, start
        self._schedule, self._conductances = schedule, conductances
        self._spacing = schedule.frames[0]
        self._frames, self._no_sizes = set(schedule.frames), self._sizes(start * 0)
        self._still_field = _OF_A_STILL_FIELD * equations.size
        self._movement = Movement(len(self._now(start)), schedule.end)
        self.tolerance, self.absolute, self._own_tolerance = tolerance, 0.0, tolerance

    @property
    def aim(self) -> float:
        """About the relative error that the whole run will have."""
        return float(USUAL_FACTOR * (self.tolerance or self._own_tolerance) ** POWER)

    def accept(self, time: float, state: State) -> None:
        """Take in the state that the equations have last solved for."""
        self._movement.add(time, self._now(state), time in self._frames)

    def for_newton(self, change: float, since_jump: float) -> float:
        """The error that Newton's method may leave, in energy norm."""
        field = max(self._parted(self._movement.present)[1], change)
        return (
            _FOR_NEWTON * (self.tolerance or self._own_tolerance) * field * self._early(since_jump)
        )

    def allowed(self, state: State, since_jump: float) -> Array:
        """The tolerance of each of this rank's entries, for PETSc's root mean square over them."""
        now = self._now(state)
        moved, field = self._parted(np.maximum(self._movement.present, now))
        most = self._parted(np.maximum(self._movement.greatest, now))[0]
        # While the drives are still far from their peaks, so is everything else.
        schedule, drives = self._schedule, np.concatenate([most.levels, most.applied])
        peaks = np.minimum(schedule.swings, _UNDER_WAY * schedule.mean_swings)
        reach = (drives * _inverse(peaks)).max(initial=0)
        looser = max(self._early(since_jump), reach**-0.5 if reach else 1)
        if reach and not schedule.swings[schedule.is_differentiated].any():
            looser = max(looser, _OF_WHAT_IS_TO_COME / reach)
        weights = self._weights(moved, field) * (1 / looser)
        # A voltage counts by its area, which the schedule watches. Its noise needs no steps.
        of_drives = _inverse(schedule.swings) * schedule.is_differentiated
        levels, applied = np.split(of_drives, [len(moved.levels)])
        own = replace(weights, levels=levels, applied=applied).own_entries(self._comm)
        allowed = np.where(own > 0, self.absolute + self.tolerance * _inverse(own), 1e100)
        # No shorter step could lessen what the solves leave in a field that is still.
        noise = OF_THE_FIELD * self._equations.size / _OF_FULL_COUPLING
        least = _inverse(self._weights(moved * 0, noise).own_entries(self._comm))
        return np.asarray(np.maximum(allowed, least) / math.sqrt(self._comm.allreduce(len(own))))

    def sizes_of(self, error: State, earlier: State | None) -> State:
        """The greatest size that each part of an error has had, with one number for all of x."""
        sizes = self._sizes(error)
        return sizes if earlier is None else State(*map(np.maximum, sizes.parts, earlier.parts))

    def relative(self, sizes: State) -> float:
        """The largest of such sizes, each over how far its own part has moved."""
        weights = self._weights(*self._parted(self._movement.lasting), np.ones(1))
        return max(
            float((a * b).max(initial=0)) for a, b in zip(sizes.parts, weights.parts, strict=True)
        )

    def of_voltages(self, errors: Array, peaks: Array) -> float:
        """The largest of the coils' voltages' errors, each over its peak or what would be one.

        A given current has no error, though its slope has. Elsewhere `relative` covers them.
        """
        schedule = self._schedule
        paces = schedule.usual_slopes * schedule.is_differentiated * _inverse(schedule.swings)
        if not paces.any():
            return 0.0
        linkages = _inverse(self._weights(*self._parted(self._movement.lasting)).linkages)
        scales = np.maximum(peaks, linkages * max(paces.max(), _STILL / schedule.end))
        return float((errors * _inverse(scales)).max(initial=0))

    def _early(self, since_jump: float) -> float:
        return float(np.clip((self._spacing / since_jump) ** 0.75, 1, _EARLY))

    def _sizes(self, change: State) -> State:
        in_conductors = self._comm.allreduce(self._conductances @ change.x**2) ** 0.5
        return State(np.array([in_conductors]), *map(abs, change.parts[1:]))

    def _now(self, state: State) -> Array:
        """How far each part of the last solve's state has moved, and then the field."""
        return np.concatenate([*self._sizes(state - self._start).parts, [self._equations.change]])

    def _parted(self, sizes: Array) -> tuple[State, float]:
        *parts, field = np.split(sizes, np.cumsum([len(each) for each in self._no_sizes.parts]))
        return State(*parts), max(float(field[0]), self._still_field)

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
