"""Which way a closed coil's current runs, from an axis or from a point with a direction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from ..aliases import Array, Comm
from ..case.device import Coil
from ..errors import InputError, place
from ..parallel import extent

# A direction that is further than about 75 degrees from the coil's says too little.
LEAST_COSINE = 0.25
# Seen along the axis, the current must enclose this share of the square on the coil's diameter,
# and the area that it encloses in the other sense may be this share of the first.
_LEAST_AREA, _MOST_CONTRARY = 1e-3, 0.1
_GRID = 48
_GIVE_A_POINT = (
    "In its place give a point of the coil and the current's direction there, "
    "such as point = [{}], direction = [{}]"
)


@dataclass(frozen=True)
class CurrentElements:
    """For each of this rank's own cells of a coil: its centre, volume, mean J and mean |J|."""

    comm: Comm
    centres: Array
    volumes: Array
    J: Array
    sizes: Array

    def integral(self, values: Array) -> Any:
        return self.comm.allreduce(self.volumes @ values)

    def density(self) -> tuple[float, float]:
        """The mean of |J|, and its standard deviation."""
        sizes, volume = self.sizes, self.integral(np.ones(len(self.J)))
        mean = self.integral(sizes) / volume
        return mean, (self.integral((sizes - mean) ** 2) / volume) ** 0.5

    def nearest(self, point: Array) -> tuple[Array, float, Array]:
        """The centre, the size and the J of the cell nearest to the point."""
        distances = np.linalg.norm(self.centres - point, axis=1)
        own = [
            (distances[i], self.centres[i], self.volumes[i], self.J[i])
            for i in distances.argsort()[:1]
        ]
        _, centre, volume, J = min(self.comm.allreduce(own), key=lambda cell: cell[0])
        return centre, volume ** (1 / len(point)), J


def sense(elements: CurrentElements, coil: Coil, subject: str) -> int:
    """1 if the current runs as the user has said, and -1 if against that."""
    dimension = elements.centres.shape[1]
    if coil.axis is not None:
        if len(coil.axis) != 3 or (dimension == 2 and any(coil.axis[:2])):
            plane = ", and on a 2D mesh be [0, 0, 1] or [0, 0, -1]" * (dimension == 2)
            raise InputError(f"the axis of {subject} must have 3 components{plane}")
        return _about_axis(elements, _unit(np.array(coil.axis)), subject)
    if abs(cosine := cosine_at_point(elements, coil, subject)) < LEAST_COSINE:
        point = np.array(coil.point)
        raise InputError(
            f"the direction of {subject} is ambiguous: at {place(point)} the coil runs across it, "
            f"along {place(_unit(elements.nearest(point)[2]).round(2) + 0.0)}"
        )
    return 1 if cosine > 0 else -1


def cosine_at_point(elements: CurrentElements, coil: Coil, subject: str) -> float:
    """Between the current at the coil's point, and the direction that it should have there."""
    point, direction = np.array(coil.point), np.array(coil.direction)
    if {len(point), len(direction)} != {dimension := elements.centres.shape[1]}:
        raise InputError(f"the point and direction of {subject} must have {dimension} components")
    centre, size, J = elements.nearest(point)
    if np.linalg.norm(centre - point) > 3 * size:
        raise InputError(
            f"the point {place(point)} is not in {subject}, whose nearest cell is at "
            f"{place(centre)}. Points are in metres, after scale"
        )
    return float(_unit(J) @ _unit(direction))


def _about_axis(elements: CurrentElements, axis: Array, subject: str) -> int:
    padding = (0, 0), (0, 3 - elements.centres.shape[1])
    centres, J = np.pad(elements.centres, padding), np.pad(elements.J, padding)
    box = extent(elements.comm, centres)
    centres -= box.mean(axis=0)
    moment = elements.integral(np.cross(centres, J)) / 2
    clockwise, anticlockwise, area = _enclosed(elements, centres, J, axis)
    length = np.linalg.norm(np.ptp(box, axis=0))
    # Of a ring, the integral of |J| is the current times about this length.
    least = _LEAST_AREA * area * elements.integral(elements.sizes) / (np.pi * length)
    if min(clockwise, anticlockwise) > _MOST_CONTRARY * max(clockwise, anticlockwise):
        cause = "seen along it, the current runs both ways round, as in a saddle or figure of eight"
    elif abs(_unit(moment) @ axis) < LEAST_COSINE or abs(moment @ axis) < least:
        cause = "it lies nearly in the plane of the coil, or along a saddle"
    else:
        return 1 if moment @ axis > 0 else -1
    point, _, along = elements.nearest(box[1, : elements.centres.shape[1]])
    example = (place(values)[1:-1] for values in (point, _unit(along).round(2) + 0.0))
    raise InputError(
        f"the axis of {subject} is ambiguous: {cause}. {_GIVE_A_POINT.format(*example)}"
    )


def _enclosed(
    elements: CurrentElements, centres: Array, J: Array, axis: Array
) -> tuple[float, float, float]:
    """Seen along the axis: current times the area enclosed each way, and the diameter squared."""
    first = scipy.linalg.null_space(axis[None])[:, 0]
    plane = first + 1j * np.cross(axis, first)
    places, currents = centres @ plane, (J @ plane) * elements.volumes
    low, high = extent(elements.comm, np.column_stack([places.real, places.imag]))
    xs, ys = np.linspace(low, high, _GRID).T
    blur = elements.volumes ** (2 / elements.centres.shape[1])

    def winding(point: complex) -> float:
        """The current round a point: the rate at which each element turns about it."""
        offsets = places - point
        return float(((currents * offsets.conj()).imag / (abs(offsets) ** 2 + blur)).sum())

    around = elements.comm.allreduce(np.array([winding(x + 1j * y) for x in xs for y in ys]))
    around *= (high - low).prod() / (2 * np.pi * _GRID**2)
    return -around[around < 0].sum(), around[around > 0].sum(), ((high - low) ** 2).sum()


def _unit(vector: Array) -> Array:
    scaled = vector / (abs(vector).max() or 1)
    return np.asarray(scaled / (np.linalg.norm(scaled) or 1))
