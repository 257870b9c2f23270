"""The loops of a closed coil, as fields with no curl in it and a circulation of 1 round them."""

from itertools import combinations

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.device import Coil
from ..errors import InputError
from ..fem.sequence import DeRhamSequence
from ..fem.sides import RegionSurface
from ..fem.transfers import reference_gradient
from ..fem.values import from_values, own_values

_ROUNDING = 1e-6


def loops_of(around: DeRhamSequence, cells: Array, coil: Coil, subject: str) -> list[fd.Function]:
    """One, or two for a hollow ring: round the ring, and round its section."""
    count, mesh = around.count_loops(), around.edges.V.mesh()
    if count == 0 and mesh.geometric_dimension == 2:
        raise InputError(
            f"{subject} is no loop, and on a 2D mesh currents run in the plane. For a current "
            "across it, mesh a thin 3D slice, and give from and to: the slice's two faces. For "
            "one in the plane, give from and to: the boundaries at its ends"
        )
    if count == 0:
        raise InputError(
            f"{subject} is no loop, so no current can run round it. If it is open, or cut by "
            "planes of symmetry, give from and to: the boundaries at its ends, or a point on each"
        )
    is_hollow_ring = count == 2 and RegionSurface(mesh, cells).count_shells() == 2
    if is_hollow_ring and coil.point is None:
        raise InputError(
            f"{subject} is a hollow ring, so its current could run round the ring or round its "
            "section, as on a toroid. Say which, by point and direction in place of axis"
        )
    if count != 1 and not is_hollow_ring:
        raise InputError(
            f"{subject} has several loops ({count}), so its current could take more than one "
            "path. Split it into regions of one loop each, or fill its holes"
        )
    loops = [around.edges.function(loop) for loop in around.loops()]
    unit = reference_gradient(around.nodes, around.edges).max()
    return combined(loops, unit * np.linalg.inv(_single_circuits(loops)).T)


def combined(fields: list[fd.Function], weights: Array) -> list[fd.Function]:
    """A sum of the fields for each row of weights."""
    values = np.array([own_values(field) for field in fields])
    return [from_values(fields[0].function_space(), row @ values) for row in weights]


def plainest(products: Array) -> Array:
    """Rows of whole numbers that make two loops as near to orthogonal as they can be, given the
    products of their harmonic fields. That takes any twist out of them (Lagrange's reduction)."""
    first, second = np.eye(2)
    while True:
        first, second = sorted((first, second), key=lambda row: row @ products @ row)
        if not (twists := np.rint((first @ products @ second) / (first @ products @ first))):
            return np.array([first, second])
        second = second - twists * first


def _single_circuits(loops: list[fd.Function]) -> Array:
    """The fields' circulations along as many circuits, of which all others are whole multiples.

    The fields are zero on a spanning tree, so each other edge has those along some circuit.
    """
    values = np.column_stack([own_values(loop) for loop in loops])
    values = values[abs(values).max(axis=1) > _ROUNDING]
    _, once = np.unique(values.round(6) + 0.0, axis=0, return_index=True)
    circuits = np.concatenate(loops[0].comm.allgather(values[once]))
    sets = np.array(list(combinations(circuits, len(loops))))
    sizes = abs(np.linalg.det(sets))
    return np.asarray(sets[np.where(sizes > _ROUNDING, sizes, np.inf).argmin()])
