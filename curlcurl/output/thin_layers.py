"""Keeping in sight a skin, or a foil, that is thinner than the pixels."""

from dataclasses import replace

import firedrake as fd
import numpy as np
import scipy  # loads `ndimage` when first used

from ..aliases import Array
from ..fem.gathering import on_root_by_cell
from ..parallel import global_max
from .plots import finite
from .raster import Image, Raster, along

_FAINT, _STRONG = 0.03, 0.15  # of the field's peak
_PIXELS_WIDE = 5  # a layer is thin if the field falls to half within these
_MORE_THAN_CORNERS = 60  # pixels


def peaks_of(raster: Raster, field: fd.Function) -> Array:
    """Rank 0 gets each pixel's value of the greatest size, where that is not faint.

    The field has only one component that is not zero.
    """
    comm, values = field.comm, np.nan_to_num(finite(raster.at_corners(field).sum(axis=2)))
    is_strong = abs(values).max(axis=1) > _FAINT * global_max(comm, abs(values))
    corners = np.dstack([raster.in_pixels(raster.corners[is_strong]), values[is_strong]])
    sides = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 3)
    lengths = abs(sides[:, 1, :2] - sides[:, 0, :2]).max(axis=1)
    dots = along(sides, lengths.clip(max=raster.shape.max()))
    is_seen = ((dots[:, :2] > -0.5) & (dots[:, :2] < raster.shape + 0.5)).all(axis=1)
    dots = on_root_by_cell(comm, dots[is_seen])
    columns, rows = np.minimum(dots[:, :2].astype(int), raster.shape - 1).T
    highest, lowest = np.zeros((2, *raster.shape[::-1]))
    np.maximum.at(highest, (rows, columns), dots[:, 2])
    np.minimum.at(lowest, (rows, columns), dots[:, 2])
    return _larger(highest, lowest)


def widened(image: Image, peaks: Array) -> Image:
    """The image of a scalar. If it has a thin layer, each pixel gets the largest value near it."""
    values, filters = np.nan_to_num(_larger(peaks, image.values[..., 0])), scipy.ndimage
    broad = filters.grey_opening(abs(values), _PIXELS_WIDE)
    is_thin = abs(values) > np.maximum(2 * broad, _STRONG * abs(values).max())
    if is_thin.sum() < _MORE_THAN_CORNERS:
        return image
    highest = filters.maximum_filter(values, _PIXELS_WIDE)
    wide = _larger(highest, filters.minimum_filter(values, _PIXELS_WIDE))
    wide[np.isnan(image.values[..., 0])] = np.nan
    return replace(image, values=wide[..., None], is_widened=True)


def _larger(first: Array, second: Array) -> Array:
    return np.where(abs(first) > abs(second), first, second)
