"""Rows of x, y, z from the curvilinear coordinates that some formats allow. Angles are degrees."""

import numpy as np
from scipy.special import cosdg, sindg

from ...aliases import Array


def from_cylindrical(radius: Array, azimuth: Array, z: Array) -> Array:
    return np.column_stack([radius * cosdg(azimuth), radius * sindg(azimuth), z])


def from_spherical(radius: Array, polar: Array, azimuth: Array) -> Array:
    """The polar angle is measured from the z axis."""
    return from_cylindrical(radius * sindg(polar), azimuth, radius * cosdg(polar))
