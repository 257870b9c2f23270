"""A section's parts as flat shapes, with the places for their names, currents and magnetisation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..aliases import Array
from ..case.groups import folded
from ..fem.cells import box_of
from ..fem.domain import Domain
from ..fem.gathering import on_root_by_cell
from ..fem.models import Section
from ..fem.pieces import pieces_of
from ..fem.values import by_cell
from ..meshes.rows import point_tree
from ..physics.problem import Problem
from ..physics.section_coils import SectionWinding
from .fields import Nodes
from .outlines import outlines
from .raster import Raster, along
from .view import View

_DOTS_ACROSS = 1000  # of the outlines, over the parts' size
_BEYOND_ROUNDING = 0.01  # of the parts' size, or outlines on their box would have gaps
_MOST_SPOTS, _SPOTS_APART = 12, 3  # in a piece, and in its half widths
_DEEP_ENOUGH = 0.6  # of the greatest depth
_PULL_OF_THE_MIDDLE = 0.1


@dataclass(frozen=True)
class Piece:
    """A connected piece of a part.

    Attributes:
        spots: Places that are well inside it, of which the first is the best.
        depth: How far that one is from the outline.
        remanence: At each spot, in the picture's axes.
        current: 1 if a coil's positive current comes out of the page, -1 if it goes in, or 0.
    """

    spots: Array
    depth: float
    remanence: Array
    current: int


@dataclass(frozen=True)
class Shape:
    label: str
    triangles: Array
    pieces: list[Piece]


@dataclass(frozen=True)
class Shapes:
    """`edges` are segments of the outlines, and `dots` are dense on them. Only rank 0 has any."""

    parts: list[Shape]
    edges: Array
    dots: KDTree
    box: Array


def shapes_of(domain: Domain, names: list[str], problem: Problem | None) -> Shapes:
    """Without a `problem` there are no currents and no magnets."""
    mesh, points = domain.mesh, domain.points(3)
    comm, own = mesh.comm, slice(len(points.volumes))
    numbers = np.zeros(len(domain.cell_markers), int)
    for number, name in enumerate(names, 1):
        numbers[domain.cells_labelled(name)] = number
    box, nodes = box_of(mesh, numbers > 0), Nodes(points, 2)
    size = np.ptp(box, axis=0).max()
    view = View(box + np.outer([-1, 1], _BEYOND_ROUNDING * size))
    raster = Raster(mesh, nodes.coordinates, view, is_fine=True)
    owners = np.rint(raster.at_corners(nodes.sample(by_cell(mesh, numbers)))[:, 0, 0])
    triangles, owners = (on_root_by_cell(comm, each) for each in (raster.corners, owners))
    edges = outlines(mesh, numbers, view)
    edges = edges[view.may_show(edges)]
    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1) / size
    dots = point_tree(along(edges, _DOTS_ACROSS * lengths))

    remanence = points.zeros(3)
    if problem is not None and problem.materials.remanence is not None:
        remanence = points.of(problem.materials.remanence)
    currents, labels = np.zeros(len(numbers), int), list(names)
    for coil, side, sign in _sides(problem) if problem else ():
        currents[side] = sign
        for number in set(comm.allreduce(np.unique(numbers[side]).tolist())) - {0}:
            labels[number - 1] += f" ({coil})" * (folded(coil) != folded(names[number - 1]))
    of_cells = numbers[own], pieces_of(mesh, numbers > 0, numbers)[1], currents[own]
    at_points = points.coordinates, remanence[..., domain.model.axes], points.weights
    numbers, pieces, currents, places, remanence, weights = (
        on_root_by_cell(comm, each) for each in (*of_cells, *at_points)
    )

    def pieces_in(cells: Array) -> Iterator[Piece]:
        for piece in (pieces == each for each in np.unique(pieces[cells])):
            inside = places[piece].reshape(-1, 2)
            depths = dots.query(inside)[0]
            chosen = _spots(inside, depths, weights[piece].ravel())
            magnet = remanence[piece].reshape(-1, 2)[chosen]
            yield Piece(inside[chosen], depths[chosen[0]], magnet, int(currents[piece][0]))

    parts = [
        Shape(label, triangles[owners == number], list(pieces_in(numbers == number)))
        for number, label in enumerate(labels, 1)
    ]
    return Shapes([part for part in parts if part.pieces], edges, dots, box)


def _sides(problem: Problem) -> Iterator[tuple[str, Array, int]]:
    """The coil's name, a mask of the cells, and 1 if the current comes out of the page."""
    for name, winding in problem.windings.items():
        assert isinstance(winding, SectionWinding) and isinstance(problem.model, Section)
        for cells, sign in winding.sides:
            yield name, cells, sign * round(problem.model.handedness)


def _spots(places: Array, depths: Array, weights: Array) -> list[int]:
    """The deepest place near the middle, and then deep ones that are far from all before."""
    off_centre = np.linalg.norm(places - np.average(places, 0, weights), axis=1)
    pull = min(_PULL_OF_THE_MIDDLE, 2 * depths.max() / off_centre.max())
    chosen = [int((depths - pull * off_centre).argmax())]
    apart = np.where(depths > _DEEP_ENOUGH * depths.max(), np.inf, 0)
    while len(chosen) < _MOST_SPOTS:
        apart = np.minimum(apart, np.linalg.norm(places - places[chosen[-1]], axis=1))
        if apart.max() < _SPOTS_APART * depths.max():
            break
        chosen.append(int(apart.argmax()))
    return chosen
