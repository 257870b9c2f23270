"""The spaces round an edge space, and all that follows from the mesh and its boundary alone."""

from functools import cached_property

import numpy as np
import scipy.linalg
from firedrake.petsc import PETSc

from ..aliases import Array
from ..meshes.topology import Entities, Skeleton, is_one_shell
from ..timing import stage
from . import transfers
from .spaces import Space, edge_space, nodal_space


class DeRhamSequence:
    """Potentials and edge fields at one degree. Each part is made when first needed.

    Given a mask of cells, the potentials and the loops are those `on` these cells alone, or those
    that vanish there and live `off` them. The edge space stays whole.
    """

    def __init__(self, edges: Space, *, on: Array | None = None, off: Array | None = None) -> None:
        self.edges, self._on, self._off = edges, on, off
        self._is_walled = edges.boundary == "on_boundary" and on is None and off is None
        self._loops: Array | None = None

    @cached_property
    def nodes(self) -> Space:
        with stage("assemble"):
            return self._restricted(nodal_space(self.edges))

    @cached_property
    def lowest(self) -> "DeRhamSequence":
        """The sequence of degree 1 on the same cells, with the same boundary condition."""
        if self.edges.degree == 1:
            return self
        with stage("assemble"):
            edges = edge_space(self.edges.V.mesh(), 1, self.edges.boundary)
            return DeRhamSequence(edges, on=self._on, off=self._off)

    @cached_property
    def gauged(self) -> Space:
        """The edge fields less the gradients that degree 1 does not have."""
        return self.edges if self.lowest is self else transfers.gauged(self.edges, self.nodes)

    @cached_property
    def embedding(self) -> PETSc.Mat:
        """From the edge fields of degree 1 to the gauged ones."""
        return transfers.edge_embedding(self.lowest.edges, self.gauged, self.nodes)

    @cached_property
    def grounded(self) -> Space:
        """The potentials, with one vertex fixed in each piece that no boundary holds."""
        return self.nodes if self._is_walled else self.ground(self.nodes)

    def ground(self, nodes: Space) -> Space:
        """Potentials of any degree, with the vertices fixed that `grounded` has."""
        lowest = self.lowest
        cell, corner = np.nonzero(np.isin(_by_entity(lowest.nodes, 0), lowest.skeleton.floating))
        return nodes.without(_by_entity(nodes, 0)[cell, corner])

    @cached_property
    def skeleton(self) -> Skeleton:
        """Of a sequence of degree 1, whose unknowns are the vertices and edges."""
        mesh = self.edges.V.mesh()
        cell = self.edges.V.finat_element.cell
        edges_of = np.array(cell.get_connectivity()[2, 1])
        cells = slice(None) if self._on is None else self._on
        faces = _by_entity(self.edges, 1)[cells][:, edges_of].reshape(-1, edges_of.shape[1])
        if len(edges_of) > 1:
            points = mesh.cell_closure[cells, -1 - len(edges_of) : -1].ravel()
            once = np.full(points.max(initial=0) + 1, -1)
            once[points] = np.arange(len(points))
            faces = faces[once[once >= 0]]
        vertices, edges = _entities(self.nodes), _entities(self._restricted(self.edges))
        return Skeleton(vertices, edges, self._ends, faces, self.circuit[edges_of[0]])

    @cached_property
    def circuit(self) -> Array:
        """At degree 1: the sign with which each edge of a cell runs round its first face."""
        G = transfers.reference_gradient(self.nodes, self.edges)
        sides = list(self.edges.V.finat_element.cell.get_connectivity()[2, 1][0])
        signs = np.zeros(len(G))
        signs[sides] = np.sign(scipy.linalg.null_space(G[sides].T)[:, 0])
        return signs

    @stage("assemble")
    def count_loops(self, limit: float = np.inf) -> int | None:
        """How many curl-free fields are no gradients, or None if there are over `limit`."""
        lowest = self.lowest
        if lowest._loops is None:
            none = np.zeros((len(lowest._ends), 0))
            lowest._loops = none if lowest._is_closed_box() else lowest.skeleton.loops(limit)
        if lowest._loops is None or lowest._loops.shape[1] > limit:
            return None
        return int(lowest._loops.shape[1])

    @stage("assemble")
    def loops(self) -> list[PETSc.Vec]:
        """Curl-free fields that, with the gradients, span all."""
        self.count_loops()
        lowest = self.lowest
        assert lowest._loops is not None
        free = np.flatnonzero(lowest.edges.free)
        fields = [lowest.edges.as_vector(column[free]) for column in lowest._loops.T]
        if lowest is self or not fields:
            return fields
        embedding = transfers.edge_embedding(lowest.edges, self.edges, self.nodes)
        return [embedding * field for field in fields]

    def _restricted(self, space: Space) -> Space:
        if self._on is not None:
            return space.on(self._on)
        return space if self._off is None else space.off(self._off)

    def _is_closed_box(self) -> bool:
        """With u x n = 0 all round, only a second shell of the boundary brings a harmonic field."""
        if not self._is_walled:
            return False
        walls = self._ends[np.flatnonzero(~self.edges.free)]
        return is_one_shell(self.edges.comm, _entities(self.nodes).numbers[walls])

    @cached_property
    def _ends(self) -> Array:
        return transfers.edge_ends(self.nodes, self.edges)


def _by_entity(space: Space, dimension: int) -> Array:
    """For each cell, the first node of each of its vertices or edges."""
    local = space.V.finat_element.entity_dofs()[dimension]
    return space.cells[:, [local[entity][0] for entity in sorted(local)]]


def _entities(space: Space) -> Entities:
    numbers = space.V.dof_dset.lgmap.indices
    return Entities(space.comm, numbers, len(space.free), space.numbers < 0)
