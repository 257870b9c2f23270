"""Curved edges that enclose the area that their curves do, in the worker's process.

Gmsh puts an edge's middle node on the curve. The parabola then lies to one side of it, by an amount
that the mesh alone does not show unless the curve is a circle.
"""

from types import ModuleType

import numpy as np

from ..aliases import Array

_LINE_OF_THREE_NODES = 8  # Gmsh's number for it
_PARTS_OF_AN_EDGE = 8


def keep_areas(gmsh: ModuleType) -> None:
    """Move the middle nodes of a flat, second-order mesh across their edges."""
    model = gmsh.model
    for _, curve in model.getEntities(1):
        nodes, _, parameters = model.mesh.getNodes(1, curve, False, True)
        edges = model.mesh.getElementsByType(_LINE_OF_THREE_NODES, curve)[0]
        is_whole = len(parameters) == 2 * len(edges) - 1
        if not is_whole or model.getType(1, curve) in ("Line", "Discrete curve"):
            continue
        (start,), (end,) = model.getParametrizationBounds(1, curve)
        order = np.argsort(parameters)
        corners = np.array([start, *parameters[order[1::2]], end])
        steps = np.linspace(corners[:-1], corners[1:], 2 * _PARTS_OF_AN_EDGE + 1, axis=1)
        along = _points(gmsh, curve, steps)
        middles = _points(gmsh, curve, parameters[order[::2]])
        chords = along[:, -1] - along[:, 0]
        missed = _area(along) - _area(np.stack([along[:, 0], middles, along[:, -1]], axis=1))
        middles -= 1.5j * missed / np.where(chords == 0, np.inf, chords.conj())
        for node, middle in zip(nodes[order[::2]], middles, strict=True):
            (*_, height), parameter, *_ = model.mesh.getNode(node)
            model.mesh.setNode(node, [middle.real, middle.imag, height], parameter)


def _points(gmsh: ModuleType, curve: int, parameters: Array) -> Array:
    """As x + iy."""
    x, y, _ = np.reshape(gmsh.model.getValue(1, curve, parameters.ravel()), (-1, 3)).T
    return np.asarray(x + 1j * y).reshape(parameters.shape)


def _area(along: Array) -> Array:
    """Between each row's chord and its chain of parabolas, positive if that lies to the right."""
    along = along - along[:, :1]
    starts, middles, ends = along[:, :-1:2], along[:, 1::2], along[:, 2::2]
    bulges = ((middles - starts).conj() * (ends - starts)).imag
    return np.asarray(((starts.conj() * ends).imag / 2 + 2 / 3 * bulges).sum(axis=1))
