"""Making a Laplacian definite, on a mesh of any number of pieces."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from firedrake.petsc import PETSc
from scipy.sparse.csgraph import connected_components


def ground(L: Any) -> None:
    """Tie one node to zero in each piece where no boundary fixes the potential.

    A right-hand side in the range of L keeps its solution, up to a constant in each such piece.
    """
    comm = L.getComm().tompi4py()
    diagonal, ones = L.getDiagonal(), L.createVecRight()
    ones.set(1)
    next_to_fixed = np.abs((L * ones).array_r) > 1e-8 * diagonal.array_r
    piece, count = _pieces(L, comm)

    fixed = np.zeros(count, int)
    fixed[piece[next_to_fixed]] = 1
    owner = np.full(count, comm.size)
    owner[piece] = comm.rank
    floating = comm.allreduce(fixed) == 0
    mine = comm.allreduce(owner, np.minimum) == comm.rank
    present, first_node = np.unique(piece, return_index=True)
    diagonal.array[first_node[(floating & mine)[present]]] *= 2
    L.setDiagonal(diagonal)


def _pieces(L: Any, comm: Any) -> tuple[Any, int]:
    """The connected piece of each of this rank's rows. Only links between parts are gathered."""
    start, end = L.getOwnershipRange()
    pointers, columns, _ = L.getValuesCSR()
    rows = np.repeat(np.arange(end - start), np.diff(pointers))
    local = (columns >= start) & (columns < end)
    parts, part = _components(rows[local], columns[local] - start, end - start)
    part = part + (comm.exscan(parts) or 0)

    labels = L.createVecRight()
    labels.array_w[:] = part
    remote = PETSc.IS().createGeneral(columns[~local], comm=comm)
    neighbour = labels.getSubVector(remote)
    links = np.unique([part[rows[~local]], neighbour.array_r.astype(int)], axis=1)
    labels.restoreSubVector(remote, neighbour)
    first, second = np.concatenate(comm.allgather(links), axis=1)
    count, piece = _components(first, second, comm.allreduce(parts))
    return piece[part], count


def _components(first: Any, second: Any, size: int) -> tuple[int, Any]:
    graph = sp.csr_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    return int(count), labels
