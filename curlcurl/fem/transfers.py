"""The maps between spaces: the discrete gradient, and those of the multigrid cycles.

Each is the same small matrix in every cell, found once on the reference cell.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
from FIAT import create_quadrature
from firedrake.petsc import PETSc

from ..aliases import Array
from ..timing import stage
from .assembly import from_rows
from .spaces import Space

# An entry this near a whole number is one, so that zeros are not stored and signs cancel exactly.
_WHOLE = 1e-11


def gradient(nodes: Space, edges: Space) -> PETSc.Mat:
    """The discrete gradient G."""
    return _in_every_cell(edges, nodes, reference_gradient(nodes, edges))


def gauged(edges: Space, nodes: Space) -> Space:
    """With one unknown fixed at zero for each potential that is not at a vertex.

    Every field has the same curl as one of these, so the matrix needs only their rows.
    """
    return edges.without(edges.cells[:, _gauge(edges, nodes)[0]].ravel())


def gauged_on_edges(edges: Space, nodes: Space, but: Array) -> Space:
    """Like `gauged`, for the potentials of the edges alone, and not in the masked cells.

    The unknowns that this fixes are moments that a field of degree 1 does not have.
    """
    sides = edges.V.finat_element.entity_dofs()[1].values()
    local = [each for each in _gauge(edges, nodes)[0] if any(each in side for side in sides)]
    fewer = edges.without(edges.cells[:, local].ravel())
    return replace(edges, free=fewer.free | edges.on(but).free)


def plain_embedding(coarse: Space, fine: Space) -> PETSc.Mat:
    """From potentials or fields of degree 1 to the same ones at a higher degree."""
    return _in_every_cell(fine, coarse, _reference_embedding(coarse, fine))


@stage("assemble")
def inclusion(part: Space, whole: Space) -> PETSc.Mat:
    """The matrix that pads the unknowns of a subspace with zeros, to those of the whole."""
    numbers = part.numbers[: len(whole.free)][whole.free, None]
    return from_rows(whole, part, numbers, np.ones(numbers.shape))


def edge_embedding(coarse: Space, fine: Space, nodes: Space) -> PETSc.Mat:
    """From fields of degree 1 to those with the same curl in the gauge of `gauged`."""
    same = _reference_embedding(coarse, fine)
    fixed, potentials = _gauge(fine, nodes)
    gradients = reference_gradient(nodes, fine)[:, potentials]
    same -= gradients @ np.linalg.solve(gradients[fixed], same[fixed])
    return _in_every_cell(fine, coarse, _snapped(same))


@stage("assemble")
def component_embeddings(nodes: Space, edges: Space) -> list[PETSc.Mat]:
    """At degree 1: from each component of a nodal vector field to its circulations."""
    ends = edge_ends(nodes, edges)[np.flatnonzero(edges.free)]
    tail, head = nodes.positions[ends.T]
    halves = (head - tail) * reference_gradient(nodes, edges).max() / 2
    numbers = nodes.numbers[ends]
    return [from_rows(edges, nodes, numbers, np.column_stack([half, half])) for half in halves.T]


def edge_ends(nodes: Space, edges: Space) -> Array:
    """At degree 1: the tail and the head of each of this rank's edges, halo included."""
    local = np.argsort(reference_gradient(nodes, edges), axis=1)[:, [0, -1]]
    ends = np.empty((len(edges.numbers), 2), nodes.cells.dtype)
    for edge, corners in zip(edges.cells.T, local, strict=True):
        ends[edge] = nodes.cells[:, corners]
    return ends


def reference_gradient(nodes: Space, edges: Space) -> Array:
    table = _tabulated(nodes, edges, order=1)
    axes = np.eye(len(next(iter(table))), dtype=int)
    return _in_basis(edges, np.stack([table[tuple(axis)] for axis in axes], axis=1))


def _reference_embedding(coarse: Space, fine: Space) -> Array:
    return _in_basis(fine, *_tabulated(coarse, fine).values())


def _gauge(edges: Space, nodes: Space) -> tuple[list[int], list[int]]:
    """The local unknowns to fix, and the local potentials that can bring them to zero."""
    G = reference_gradient(nodes, edges)
    of_edges, of_nodes = (each.V.finat_element.entity_dofs() for each in (edges, nodes))
    fixed: list[int] = []
    potentials: list[int] = []
    for dimension in range(1, len(of_nodes)):
        if not (count := len(of_nodes[dimension][0])):
            continue
        # Cells that share an edge or a face must agree, so all of a kind take the first's choice.
        block = G[np.ix_(of_edges[dimension][0], of_nodes[dimension][0])]
        chosen = scipy.linalg.qr(block.T, pivoting=True)[2][:count]
        for entity, own in of_edges[dimension].items():
            fixed += [own[position] for position in chosen]
            potentials += of_nodes[dimension][entity]
    return fixed, potentials


def _tabulated(space: Space, finest: Space, order: int = 0) -> dict[tuple[int, ...], Array]:
    """The basis and its derivatives, at enough points to tell apart the fields of `finest`."""
    element = space.V.finat_element.fiat_equivalent
    points = create_quadrature(element.get_reference_element(), 2 * finest.degree).get_points()
    return dict(element.tabulate(order, points))


def _in_basis(space: Space, values: Array) -> Array:
    """A column of coefficients for each of these tabulated fields."""
    (basis,) = _tabulated(space, space).values()
    known, wanted = (each.reshape(len(each), -1).T for each in (basis, values))
    return _snapped(scipy.linalg.lstsq(known, wanted)[0])


def _snapped(values: Array) -> Array:
    return np.where(abs(values - np.rint(values)) < _WHOLE, np.rint(values), values)


def _homes(space: Space) -> tuple[Array, Array]:
    """For each free unknown of this rank, a cell that has it, and its place there."""
    cells = space.cells
    place = np.empty(len(space.numbers), int)
    place[cells.ravel()] = np.arange(cells.size)
    return np.divmod(place[: len(space.free)][space.free], cells.shape[1])


@stage("assemble")
def _in_every_cell(rows: Space, columns: Space, reference: Array) -> PETSc.Mat:
    cell, local = _homes(rows)
    return from_rows(rows, columns, columns.numbers[columns.cells][cell], reference[local])
