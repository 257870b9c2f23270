"""Where a mesh's nodes go when its parts move, so that the sizes at them can go along."""

import numpy as np

from ..aliases import Array
from ..case.moves import Move
from ..geometry.parts import Model, Part
from ..meshes.cleaning import CleanMesh
from ..meshes.groups import find
from ..meshes.rows import point_tree

_AT_REST = 1e-9  # of the air's size


def followed_points(mesh: CleanMesh, old: Model, new: Model) -> Array:
    """Each node follows the parts and the walls by the inverse square of its distance to them."""
    points, size = mesh.points, np.ptp(old.walls, axis=0).max()
    to_walls = np.minimum(points - old.walls[0], old.walls[1] - points).min(axis=1)
    distances, targets = [to_walls], [_stretched(points, old.walls, new.walls)]
    resting, later = np.zeros(len(points), bool), {part.name: part for part in new.parts}
    for part in old.parts:
        cells = np.isin(mesh.cell_markers, find(mesh.regions, part.name, "region"))
        nodes = np.unique(mesh.cells[cells])
        target = _carried(points, part, later.get(part.name, part))
        if abs(target - points)[nodes].max() < _AT_REST * size:
            resting[nodes] = True
        else:
            distances.append(point_tree(points[nodes]).query(points)[0])
            targets.append(target)
    if resting.any():
        distances.append(point_tree(points[resting]).query(points)[0])
        targets.append(points)
    weights = np.maximum(distances, _AT_REST * size) ** -2.0
    return np.asarray(np.einsum("pn,pni->ni", weights / weights.sum(axis=0), targets))


def _carried(points: Array, old: Part, new: Part) -> Array:
    """Of a change in the part's shape, only that of its box is known."""
    unmoved = (old.move or Move()).undone(points)
    return (new.move or Move()).applied(_stretched(unmoved, old.unmoved_box, new.unmoved_box))


def _stretched(points: Array, old: Array, new: Array) -> Array:
    return np.asarray(new[0] + (points - old[0]) * np.ptp(new, axis=0) / np.ptp(old, axis=0))
