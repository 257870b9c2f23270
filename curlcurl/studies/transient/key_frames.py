"""What a run keeps of its steps and its frames, for the error bars."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...quantities.energy import ENERGY
from ...quantities.fields import Fields
from ...quantities.measuring import Measurement, Meter
from .device import TransientDevice
from .integrator import Moment
from .movement import Movement
from .states import State

# A change in the field that is under this share of another cannot stand for it.
_TOO_SMALL = 0.5


@dataclass(frozen=True)
class Change:
    """A frame's fields less those `since` which they have changed, times a factor."""

    since: Fields
    factor: float = 1.0
    has_source: bool = False


@dataclass(frozen=True)
class KeyFrame:
    """A frame at which the mesh's error may be largest.

    Attributes:
        pace: The rate of the one long step that stands for all that led to it.
        own_pace: How quickly the field changes then, with no allowance for a jump just before.
        before: The step before, if the last step says more than the change since the start does.
    """

    measurement: Measurement
    now: Moment
    pace: float
    own_pace: float
    before: Moment | None


class Frames:
    """`start` is the state before the time 0.

    Attributes:
        key_frames: By what is greatest in each, with that greatest value.
        corrected: The numbers of each frame, with the estimated error of the steps taken away.
        shortest_step: Of those that end at a frame.
    """

    def __init__(self, device: TransientDevice, start: State, end: float) -> None:
        self.device, self._start = device, start
        self.key_frames: dict[str, tuple[float, KeyFrame]] = {}
        self.corrected: list[Measurement] = []
        self.shortest_step = math.inf
        self._before = self._now = self._furthest = Moment.still(start)
        self._last_energy, self._changes = 0.0, Movement(1, end)

    def add_step(self, now: Moment, is_frame: bool) -> None:
        """Take in the moment that the device's equations have last solved for."""
        self._before, self._now = self._now, now
        change = np.array([self.device.equations.change])
        if change > self._changes.greatest:
            self._furthest = now
        self._changes.add(now.time, change, is_frame)

    def add_frame(self, fields: Fields, measurement: Measurement, last_jump: float | None) -> None:
        """The last step is a frame. Keep it if it has the most of something so far."""
        device, now, energy = self.device, self._now, measurement.number(ENERGY) or 0.0
        B, change = device.steel.B(fields.u[0]), device.equations.change
        changing = device.steel.B(device.lifts.potential(now.rate.x, 0 * now.rate.applied))
        speed = device.equations.norm(changing, B)
        own_pace = speed / (self._changes.present.item() or 1)
        # After a jump, the mesh's error falls as the time to the power of minus the degree.
        power = 1 if last_jump is None else device.edges.degree
        pace = max(own_pace, power / (now.time - (last_jump or 0)))
        is_of_the_past = device.has_memory and change >= _TOO_SMALL * speed / pace
        frame = KeyFrame(measurement, now, pace, own_pace, None if is_of_the_past else self._before)

        assert fields.loss_by_cell is not None
        loss = device.edges.comm.allreduce(float(fields.loss_by_cell.sum()))
        merits = {"first": -now.time, "energy": abs(energy)}
        merits["loss"] = loss if device.has_conductors else speed
        merits["power"] = abs(energy - self._last_energy) * bool(self.key_frames)
        for kind, merit in merits.items():
            if kind not in self.key_frames or merit > self.key_frames[kind][0]:
                self.key_frames[kind] = merit, frame
        self._last_energy = energy
        self.shortest_step = min(self.shortest_step, now.time - self._before.time)

    def between(self, meter: Meter) -> Measurement | None:
        """The numbers of a field that has changed by the mean, held still, if no frame has one."""
        changes, verdict = self._changes, self.corrected[-1].verdict
        if changes.at_frames >= _TOO_SMALL * changes.mean:
            return None
        share = (changes.mean / changes.greatest).item()
        state = self._start + (self._furthest.state - self._start) * share
        return meter.briefly(self._furthest.time, self.device.fields(state, state * 0), verdict, [])

    def change(self, frame: KeyFrame, like: Fields) -> Change | None:
        """That which gives the frame its voltages, at its pace. None if it is the whole field."""
        device, start = self.device, self._start
        if (before := frame.before) is not None:
            factor = 1 / (frame.pace * (frame.now.time - before.time))
            return Change(device.fields(before.state, before.rate, like), factor)
        if not device.edges.comm.allreduce(any(part.any() for part in start.parts)):
            return None
        fields = device.fields(start, self._steady_rate, like)
        return Change(fields, has_source=not device.starts_steady)

    @cached_property
    def _steady_rate(self) -> State:
        return self.device.steady_rate(self._start)
