"""From what is found in a section's mesh to what is drawn. A round device has both its halves."""

import numpy as np

from ..aliases import Array
from ..fem.domain import ON_THE_AXIS
from ..fem.models import Section
from .raster import Image


def shown_image(model: Section, image: Image, is_across: bool) -> Image:
    """A vector that `is_across` the plane becomes its size, with the sign of a current."""
    values = image.values @ model.across[:, None] if is_across else image.values
    (left, right, bottom, top), (first, second) = image.extent, model.axes
    if model.is_round:
        turned = values * [-1, -1, 1] if values.shape[2] == 3 else values
        values, left = np.concatenate([turned[:, ::-1], values], axis=1), -right
    return Image(values, (left, right, bottom, top), (first, second))


def both_halves(model: Section, segments: Array) -> Array:
    """Of segments x their ends x coordinates. Those on the axis are no edge of anything."""
    if not model.is_round:
        return segments
    radii = segments[..., 0].max(axis=1)
    segments = segments[radii > ON_THE_AXIS * radii.max(initial=0)]
    return np.concatenate([segments, segments * [-1, 1]])
