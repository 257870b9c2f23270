"""The holes of a mesh, from how its vertices, edges and faces are joined. It needs no geometry.

A field with no curl that is no gradient has a circulation round some loop. Counting pieces gives
the number of such fields only if the boundary condition is the same everywhere, so here they are
constructed. Less a gradient, such a field is zero on a spanning forest. Then each face with one
unknown edge determines that edge. Where no face is left to do so, an edge gets a value of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ..aliases import Array, Comm
from .graphs import components, spanning_forest

# Circulations are small whole numbers, or means of a few, so rounding is far below this.
_ZERO = 1e-8


@dataclass(frozen=True)
class Entities:
    """This rank's vertices or edges: the first `own` are its own, and the rest its halo."""

    comm: Comm
    numbers: Array
    own: int
    fixed: Array

    def sum_shared(self, values: Array) -> Array:
        """Given rows for the entities in `shared`, their sums over the ranks that have them."""
        everyones = np.zeros((len(self._border), *values.shape[1:]))
        places = np.searchsorted(self._border, self.numbers[self.shared])
        everyones[places] = values
        total = np.empty_like(everyones)
        self.comm.Allreduce(everyones, total)
        return np.asarray(total[places])

    @cached_property
    def shared(self) -> Array:
        return np.flatnonzero(np.isin(self.numbers, self._border))

    @cached_property
    def _border(self) -> Array:
        return np.unique(np.concatenate(self.comm.allgather(self.numbers[self.own :])))


@dataclass(frozen=True)
class Skeleton:
    """`ends` are each edge's tail and head. Round each of `faces`, edges run with `signs`."""

    vertices: Entities
    edges: Entities
    ends: Array
    faces: Array
    signs: Array

    @property
    def floating(self) -> Array:
        """One vertex of each piece that has no fixed one, on the rank that owns it."""
        return self._forest[1]

    def loops(self, limit: float = np.inf) -> Array | None:
        """A basis of the fields with no curl, less gradients: their values on this rank's edges.

        None if there seem to be more than `limit`.
        """
        known = self.edges.fixed.copy()
        known[self._forest[0]] = True
        sweep = _Sweep(self, known)
        while sweep.spread():
            if sweep.count >= limit:
                return None
            sweep.free_an_edge()
        values = sweep.values[:, : sweep.count]
        if sweep.count == 0:
            return values
        # The faces that determined nothing may rule out some combinations.
        curls = self._curl @ sp.csr_array(values)
        gram = self.edges.comm.allreduce((curls.T @ curls).toarray())
        if gram.max() < _ZERO:
            return values
        sizes, combinations = scipy.linalg.eigh(gram)
        return np.asarray(values @ combinations[:, sizes < _ZERO])

    @cached_property
    def _curl(self) -> sp.csr_array:
        count, sides = self.faces.shape
        entries = np.tile(self.signs, count), self.faces.ravel(), sides * np.arange(count + 1)
        return sp.csr_array(entries, shape=(count, len(self.ends)))

    @cached_property
    def _forest(self) -> tuple[Array, Array]:
        """Its edges and its roots on this rank. All fixed vertices count as one, the ground."""
        vertices, comm = self.vertices, self.vertices.comm
        size = len(vertices.numbers) + 1
        node = np.where(vertices.fixed, 0, np.arange(1, size))
        candidates = np.flatnonzero(~self.edges.fixed[: self.edges.own])
        ends = node[self.ends[candidates]]
        inner = (ends <= vertices.own).all(axis=1)
        tree, root = spanning_forest(ends[inner], size)

        # Each rank's trees are the nodes of a small graph, which every rank spans alike.
        tree_of = np.append(-1, vertices.numbers)[root]
        owned = np.where(vertices.shared < vertices.own, tree_of[vertices.shared + 1], 0)
        tree_of[vertices.shared + 1] = vertices.sum_shared(owned)
        pairs, first = np.unique(tree_of[ends[~inner]], axis=0, return_index=True)
        everyones = comm.allgather(pairs)
        names, links = np.unique(np.concatenate(everyones), return_inverse=True)
        chosen, joined_to = spanning_forest(links.reshape(-1, 2), len(names))
        chosen -= sum(len(each) for each in everyones[: comm.rank])
        bridges = candidates[~inner][first[chosen[(chosen >= 0) & (chosen < len(pairs))]]]

        roots = np.flatnonzero((root[1:] == node)[: vertices.own] & (node > 0)[: vertices.own])
        attached = np.isin(vertices.numbers[roots], names[joined_to != np.arange(len(names))])
        return np.concatenate([candidates[inner][tree], bridges]), roots[~attached]


def is_one_shell(comm: Comm, edges: Array) -> bool:
    """Whether these edges, as pairs of global vertex numbers, hang together over all ranks."""
    pairs = np.concatenate(comm.allgather(edges))
    names, ends = np.unique(pairs, return_inverse=True)
    return components(ends.reshape(-1, 2), len(names))[0] == 1


class _Sweep:
    """The values of the known edges, a column for each edge that was given a value of its own."""

    def __init__(self, skeleton: Skeleton, known: Array) -> None:
        self._skeleton, self._edges = skeleton, skeleton.edges
        self._faces_at = skeleton._curl.T.tocsr()
        self._known = known
        self._unknown_sides = (~known[skeleton.faces.T]).sum(axis=0)
        self._ready = np.flatnonzero(self._unknown_sides == 1)
        self.values, self.count = np.zeros((len(known), 0)), 0

    def spread(self) -> bool:
        """Determine all the edges that faces can, and say whether any is left."""
        while True:
            self._share()
            if not self._edges.comm.allreduce(len(self._ready)):
                return bool(self._edges.comm.allreduce(int((~self._known).sum())))
            while len(self._ready):
                self._close_faces()

    def free_an_edge(self) -> None:
        if self.count == self.values.shape[1]:
            self.values = np.pad(self.values, ((0, 0), (0, self.count // 2 + 1)))
        # Where a face has just two unknown edges, the sweep can go on at once.
        sides = self._skeleton.faces[self._unknown_sides == 2][:1].ravel()
        choices = sides[~self._known[sides]] if len(sides) else np.flatnonzero(~self._known)
        promise = self._edges.comm.allgather(bool(len(sides)) + bool(len(choices)))
        if self._edges.comm.rank == np.argmax(promise):
            self.values[choices[0], self.count] = 1
            self._learn(choices[:1])
        self.count += 1

    def _close_faces(self) -> None:
        faces, signs = self._skeleton.faces[self._ready], self._skeleton.signs
        place = self._known[faces].argmin(axis=1)
        edges, first = np.unique(faces[np.arange(len(faces)), place], return_index=True)
        if self.count:
            self.values[edges] = -signs[place[first], None] * (signs @ self.values[faces[first]])
        self._ready = self._ready[:0]
        self._learn(edges)

    def _learn(self, edges: Array) -> None:
        self._known[edges] = True
        touched = self._faces_at[edges].indices
        np.subtract.at(self._unknown_sides, touched, 1)
        faces = np.concatenate([self._ready, touched])
        self._ready = faces[self._unknown_sides[faces] == 1]

    def _share(self) -> None:
        """Two ranks may reach an edge by different faces. For a true field the results agree."""
        shared = self._edges.shared
        sums = self._edges.sum_shared(np.column_stack([self._known[shared], self.values[shared]]))
        self.values[shared] = sums[:, 1:] / np.maximum(sums[:, :1], 1)
        self._learn(shared[(sums[:, 0] > 0) & ~self._known[shared]])
