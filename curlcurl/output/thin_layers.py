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

_FAINT = 0.05  # of the field's peak
# A layer is thin if the field falls to half within so many pixels. It is then drawn so wide.
_THIN, _WIDE = 3, 5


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
    dots = on_root_by_cell(comm, dots[((dots[:, :2] >= 0) & (dots[:, :2] <= raster.shape)).all(1)])
    columns, rows = np.minimum(dots[:, :2].astype(int), raster.shape - 1).T
    highest, lowest = np.zeros((2, *raster.shape[::-1]))
    np.maximum.at(highest, (rows, columns), dots[:, 2])
    np.minimum.at(lowest, (rows, columns), dots[:, 2])
    return _larger(highest, lowest)


def widened(image: Image, peaks: Array) -> Image:
    """The image is of a scalar."""
    values, filters = image.values[..., 0], scipy.ndimage
    broad = filters.grey_opening(np.fmax(abs(values), abs(peaks)), _THIN)
    thin = np.where(abs(peaks) > np.maximum(2 * broad, 2 * _FAINT * abs(peaks).max()), peaks, 0)
    if not thin.any():
        return image
    wide = _larger(filters.maximum_filter(thin, _WIDE), filters.minimum_filter(thin, _WIDE))
    return replace(image, values=_larger(wide, values)[..., None], is_widened=True)


def _larger(first: Array, second: Array) -> Array:
    return np.where(abs(first) > abs(second), first, second)
