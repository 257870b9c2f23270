"""Undirected graphs on one rank, each given by its edges as rows of two nodes, and its size."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..aliases import Array


def components(ends: Array, size: int) -> tuple[int, Array]:
    """The number of connected components, and the component of each node."""
    count, labels = connected_components(_graph(ends, size), directed=False)
    return int(count), labels


def linked_rows(nodes: Array) -> Array:
    """A number for each row of nodes, shared by the rows that common nodes link together."""
    numbers = np.unique(nodes, return_inverse=True)[1].reshape(nodes.shape)
    ends = np.column_stack([numbers[:, :-1].ravel(), numbers[:, 1:].ravel()])
    return np.asarray(components(ends, numbers.max(initial=0) + 1)[1][numbers[:, 0]])


def breadth_first(ends: Array, size: int, roots: Array) -> tuple[Array, Array]:
    """The nodes that these roots reach, nearest first, and the edge by which each is reached."""
    rooted = np.vstack([ends, np.column_stack([roots, np.full(len(roots), size)])])
    order, parent = breadth_first_order(_graph(rooted, size + 1), size, directed=False)
    edge_to_parent = np.full(size + 1, -1)
    for child, other in (ends.T, ends.T[::-1]):
        links = np.flatnonzero(parent[child] == other)
        edge_to_parent[child[links]] = links
    reached = order[edge_to_parent[order] >= 0]
    return reached, edge_to_parent[reached]


def spanning_forest(ends: Array, size: int) -> tuple[Array, Array]:
    """Its edges, and each node's root, which is the lowest node of its tree."""
    _, labels = components(ends, size)
    roots = np.unique(labels, return_index=True)[1]
    return breadth_first(ends, size, roots)[1], roots[labels]


def _graph(ends: Array, size: int) -> sp.csr_array:
    return sp.csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))
