"""What a round or a long device is made of, for the trials. Nothing here uses curlcurl.

A part is made of boxes in the device's chart. That is (x, y), or (r, z) if the device is round.
In a polar chart it is the distance from the origin and the angle from the first axis.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closed_forms import MU_0, Array

# The least and the greatest of each coordinate.
Box = tuple[tuple[float, float], tuple[float, float]]
Point = tuple[float, float]


@dataclass(frozen=True)
class Part:
    """`curve` has rows of H and B. `radial` is a remanence that points away from z."""

    boxes: list[Box]
    mu_r: float = 1
    curve: Array | None = None
    remanence: Point = (0, 0)
    radial: float = 0
    conductivity: float = 0

    @property
    def is_magnetic(self) -> bool:
        return self.mu_r != 1 or self.curve is not None or any(self.remanence) or bool(self.radial)


@dataclass(frozen=True)
class Winding:
    """`sides` has the sign of the current in each part. Sides that conduct make it solid."""

    sides: dict[str, int]
    turns: int = 1
    resistance: float = 0


@dataclass(frozen=True)
class Supply:
    """A source of current or of voltage, and the coils that it drives, each with its sign."""

    coils: dict[str, int]
    level: complex
    by_voltage: bool = False
    is_parallel: bool = False
    resistance: float = 0
    inductance: float = 0
    capacitance: float = 0

    @property
    def is_circuit(self) -> bool:
        return len(self.coils) > 1 or any((self.resistance, self.inductance, self.capacitance))


@dataclass(frozen=True)
class Device:
    """Points and vectors are in the plane of the section, in metres.

    Attributes:
        depth: None if the device is round.
        turn: Of the chart about the origin.
        body: The parts whose force is wanted. The box round them holds no other.
        line: Its points, which are evenly spaced.
        window: The corner and the sides of a flux, in the device's own space.
        end, frames: Of a transient. Its drives rise as 1 - exp(-t / rise), or with 0 at once.
    """

    parts: dict[str, Part]
    depth: float | None = None
    is_polar: bool = False
    turn: float = 0
    coils: dict[str, Winding] = field(default_factory=dict)
    supplies: dict[str, Supply] = field(default_factory=dict)
    applied: Point = (0, 0)
    frequency: float = 0
    end: float = 0
    frames: int = 4
    rise: float = 0
    body: tuple[str, ...] = ()
    probes: list[Point] = field(default_factory=list)
    line: list[Point] = field(default_factory=list)
    window: Array | None = None

    @property
    def is_round(self) -> bool:
        return self.depth is None

    @property
    def saturates(self) -> bool:
        return any(part.curve is not None for part in self.parts.values())

    @property
    def has_net_current(self) -> bool:
        return not self.is_round and any(sum(each.sides.values()) for each in self.coils.values())

    @property
    def body_touches(self) -> bool:
        own = [box for name in self.body for box in self.parts[name].boxes]
        others = [box for part in self.parts.values() for box in part.boxes if box not in own]
        return any(touch(box, other) for box in own for other in others)

    @property
    def skin_depth(self) -> float:
        """The least of any part. In a transient it is that at the first frame."""
        omega = 2 * self.frames / self.end if self.end else 2 * np.pi * self.frequency
        damping = omega * MU_0 * max(part.mu_r * part.conductivity for part in self.parts.values())
        return float(np.sqrt(2 / damping)) if damping else np.inf

    def is_solid(self, coil: str) -> bool:
        return all(self.parts[side].conductivity for side in self.coils[coil].sides)

    def embedded(self, vector: Any) -> Array:
        """In the device's own space."""
        return np.insert(np.asarray(vector), 1 if self.is_round else 2, 0, axis=-1)

    def placed(self, p: Any, q: Any) -> Array:
        """From the chart to the plane."""
        z = (p * np.exp(1j * q) if self.is_polar else p + 1j * q) * np.exp(1j * self.turn)
        return np.array([z.real, z.imag])

    def charted(self, x: Any, y: Any) -> tuple[Array, Array]:
        z = (x + 1j * y) * np.exp(-1j * self.turn)
        if not self.is_polar:
            return z.real, z.imag
        return abs(z), np.angle(z) if self.is_round else np.angle(z) % (2 * np.pi)

    def limits(self, axis: int) -> list[float]:
        """Where the chart ends along this axis, if it does."""
        if not self.is_polar:
            return [0.0] if self.is_round and axis == 0 else []
        if axis == 0:
            return [0.0]
        return [-np.pi / 2, np.pi / 2] if self.is_round else [0.0, 2 * np.pi]

    def edges(self, axis: int) -> Array:
        """The coordinates at which a part or the chart ends."""
        ends = [end for part in self.parts.values() for box in part.boxes for end in box[axis]]
        return np.unique([*ends, *self.limits(axis)])


def touch(first: Box, second: Box) -> bool:
    return all(a[0] <= b[1] and b[0] <= a[1] for a, b in zip(first, second, strict=True))
