"""Devices made of boxes, on meshes that are exactly symmetric about the planes x, y, z = 0."""

from itertools import pairwise, product

import numpy as np

import curlcurl
from geometry import block, write_msh2


def mirrored(ticks):
    """The ticks from 0 upwards, with their images."""
    return [-tick for tick in ticks[:0:-1]] + list(ticks)


def boxes(folder, ticks, regions, boundaries=None, holes=()):
    """A grid with these `ticks` along each axis, cut into tetrahedra.

    A box is three pairs of limits. `regions` gives each name's boxes, and a later name wins; the
    rest is "air". `boundaries` gives a box round the facets of each. `holes` have no cells.
    """
    corners, pattern = block(1)
    tetrahedra = []
    for spans in product(*map(pairwise, ticks)):
        # Each box is cut from its corner nearest the origin, so that its images are cut alike.
        near, far = np.array([sorted(span, key=abs) for span in spans], float).T
        tetrahedra.append(np.where(corners, far, near)[pattern])
    tetrahedra = np.concatenate(tetrahedra)
    tetrahedra = tetrahedra[~within(tetrahedra.mean(axis=1), holes)]
    points, cells = np.unique(tetrahedra.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    cells, tags = cells.reshape(-1, 4), np.ones(len(tetrahedra), int)
    for tag, members in enumerate(regions.values(), 2):
        tags[within(tetrahedra.mean(axis=1), members)] = tag
    names = [(3, tag, name) for tag, name in enumerate(["air", *regions], 1) if tag in tags]
    elements = [(4, tag, cell) for tag, cell in zip(tags, cells, strict=True)]

    sides = np.sort(cells[:, [0, 1, 2, 0, 1, 3, 0, 2, 3, 1, 2, 3]].reshape(-1, 3), axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    outer = sides[counts == 1]
    for tag, (name, members) in enumerate((boundaries or {}).items(), 1):
        names.append((2, tag, name))
        elements += [(2, tag, side) for side in outer[within(points[outer].mean(axis=1), members)]]
    return curlcurl.load_mesh(write_msh2(folder / "boxes.msh", points, elements, names))


def within(points, members):
    limits = np.array(members, float).reshape(-1, 1, 3, 2)
    inside = (limits[..., 0] - 1e-9 <= points) & (points <= limits[..., 1] + 1e-9)
    return inside.all(axis=2).any(axis=0)
