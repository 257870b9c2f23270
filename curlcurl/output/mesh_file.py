"""Saving a mesh in Gmsh's format 2.2, with its groups and its curvature."""

from pathlib import Path

import numpy as np

from ..aliases import Array
from ..meshes.cleaning import CleanMesh
from ..meshes.curved import edges_of
from ..meshes.groups import Groups
from ..text import printable

# meshio's names, by the dimension and the number of nodes.
_KINDS = {
    (1, 2): "line",
    (1, 3): "line3",
    (2, 3): "triangle",
    (2, 4): "quad",
    (2, 6): "triangle6",
    (3, 4): "tetra",
    (3, 10): "tetra10",
}


def write_mesh(path: Path, mesh: CleanMesh, scale: float) -> None:
    """The coordinates are divided by `scale`, so that the same case can use the file."""
    import meshio  # which takes longer than a small solve, and most runs do not need

    dimension = mesh.points.shape[1]
    points, cells, facets = _with_middles(mesh)
    blocks, tags, names = [], [], dict[str, Array]()
    for level, nodes, markers, groups in (
        (dimension - 1, facets, mesh.facet_markers, mesh.boundaries),
        (dimension, cells, mesh.cell_markers, mesh.regions),
    ):
        members, numbers = _by_group(markers, groups)
        if len(members):
            blocks.append((_KINDS[level, nodes.shape[1]], nodes[members]))
            tags.append(numbers)
        names |= {_Name(printable(g.name)): np.array([g.number, level]) for g in groups if g.name}
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    points = np.pad(points / scale, ((0, 0), (0, 3 - dimension)))
    meshio.Mesh(points, blocks, cell_data=data, field_data=names).write(
        path, "gmsh22", binary=False
    )


class _Name(str):
    """A key that equals no other, since a region and a boundary may share a name."""

    __hash__, __eq__ = object.__hash__, object.__eq__


def _by_group(markers: Array, groups: Groups) -> tuple[Array, Array]:
    """The elements, each once for every group that it is in, and those groups' numbers."""
    members = {0: np.flatnonzero(markers == 0)}
    members |= {group.number: np.flatnonzero(np.isin(markers, group.markers)) for group in groups}
    numbers = np.repeat(list(members), [len(each) for each in members.values()])
    return np.concatenate(list(members.values())), numbers


def _with_middles(mesh: CleanMesh) -> tuple[Array, Array, Array]:
    """The points, cells and facets, at second order if the mesh is curved."""
    if mesh.bends is None:
        return mesh.points, mesh.cells, mesh.facets
    count = len(mesh.points)

    def keys(elements: Array) -> Array:
        ends = elements.astype(np.int64)[:, edges_of(elements.shape[1])]
        return np.asarray(ends.min(axis=2) * count + ends.max(axis=2))

    edges = np.unique(keys(mesh.cells))
    middles = (mesh.points[edges // count] + mesh.points[edges % count]) / 2
    middles[np.searchsorted(edges, keys(mesh.bends.edges)[:, 0])] += mesh.bends.shifts
    cells, facets = (
        np.hstack([each, count + np.searchsorted(edges, keys(each))])
        for each in (mesh.cells, mesh.facets)
    )
    return np.vstack([mesh.points, middles]), cells, facets
