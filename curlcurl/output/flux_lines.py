"""A section's flux lines: contours of its flux function, which follow the cells and not pixels."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.gathering import on_root_by_cell
from ..fem.models import Planar, Section
from ..parallel import global_max, global_min
from .plots import finite
from .raster import Raster, ranges

_MOST_LINES, _MOST_IN_A_HALF = 20, 14
_ROUND_STEPS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True)
class FluxLines:
    """`segments` x their ends x the picture's axes run along B. `flux` passes between two lines."""

    segments: Array
    flux: float


def flux_function(model: Section, A: Expression) -> Expression:
    """2 pi r A, which is the flux through the circle about z, or else A along z."""
    across = A[int(model.across.argmax())]
    return model.length * across if model.is_round else across


def flux_lines(model: Section, raster: Raster, function: fd.Function) -> FluxLines:
    """From the `flux_function`, in the raster's space. Only rank 0 gets the segments."""
    comm, corners = model.mesh.comm, raster.corners
    depth = model.depth if isinstance(model, Planar) else 1
    fluxes = depth * finite(raster.at_corners(function)[..., 0])
    is_known = np.isfinite(fluxes).all(axis=1)
    corners, fluxes = corners[is_known], fluxes[is_known]
    seen = fluxes[raster.view.contains(corners)]
    span = global_max(comm, seen) - global_min(comm, seen)
    if not span > 0:
        return FluxLines(np.zeros((0, 2, 2)), 0.0)
    step = _rounded_up(span / (_MOST_IN_A_HALF if model.is_round else _MOST_LINES))
    # A line at zero would run along the axis, and through the noise where the field is screened.
    segments = _contours(corners, model.handedness * fluxes / step - 0.5)
    return FluxLines(on_root_by_cell(comm, segments[raster.view.may_show(segments)]), step)


def _rounded_up(number: float) -> float:
    steps = 10 ** np.floor(np.log10(number)) * _ROUND_STEPS
    return float(steps[:-1][steps[:-1] >= number].min(initial=steps[-1]))


def _contours(corners: Array, heights: Array) -> Array:
    """Where the heights are whole numbers in these triangles, with higher ground on the left."""
    triangle, level = ranges(np.ceil(heights.min(axis=1)), np.ceil(heights.max(axis=1)) - 1)
    corners, heights = corners[triangle], heights[triangle] - level[:, None]
    is_above = heights > 0
    is_next_above, each, ends = np.roll(is_above, -1, axis=1), np.arange(len(level)), []
    for crosses in (is_above & ~is_next_above, ~is_above & is_next_above):
        start = crosses.argmax(axis=1)
        first, second = (each, start), (each, (start + 1) % 3)
        share = heights[first] / (heights[first] - heights[second])
        ends.append(corners[first] + share[:, None] * (corners[second] - corners[first]))
    segments = np.stack(ends, axis=1)
    is_clockwise = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    return np.where(is_clockwise[:, None, None], segments[:, ::-1], segments)
