"""From what is found in a section's mesh to what is drawn. A round device has both its halves."""

from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..fem.domain import ON_THE_AXIS
from ..fem.models import Section
from .raster import Image


def across(model: Section, image: Image) -> Image:
    """From a vector that crosses the plane to its size, with the sign of a current."""
    is_vector = image.values.shape[2] == 3
    return replace(image, values=image.values @ model.across[:, None]) if is_vector else image


def whole_image(model: Section, image: Image) -> Image:
    """In the device's axes."""
    values, (left, right, bottom, top), (first, second) = image.values, image.extent, model.axes
    if model.is_round:
        turned = values * [-1, -1, 1] if values.shape[2] == 3 else values
        values, left = np.concatenate([turned[:, ::-1], values], axis=1), -right
    return replace(image, values=values, extent=(left, right, bottom, top), axes=(first, second))


def both_halves(model: Section, segments: Array) -> Array:
    """Of segments x their ends x coordinates."""
    if not model.is_round:
        return segments
    segments = off_the_axis(segments)
    return np.concatenate([segments, segments * [-1, 1]])


def off_the_axis(segments: Array) -> Array:
    """The axis bounds the mesh, but no part."""
    radii = segments[..., 0].max(axis=1)
    return np.asarray(segments[radii > ON_THE_AXIS * radii.max(initial=0)])
