"""Refusing a problem that cannot fit, before anything large is allocated."""

from mpi4py import MPI

from ..aliases import Comm
from ..errors import InputError
from ..machine import memory_bytes

BYTES_PER_RANK = 450e6
# For each unknown in 3D, by degree. At degree 1 most of it is the mesh, and later the matrix.
_MULTIGRID_BYTES = {1: 2500, 2: 1250, 3: 1250, 4: 1700, 5: 2500, 6: 4500}
# What a device adds for each unknown.
SATURATING_BYTES, HARMONIC_BYTES, BYTES_PER_COIL = 1500, 1900, 100
BYTES_PER_KEPT_FIELD = 18
# What the error bars add for each unknown above degree 1.
BAR_BYTES, BAR_BYTES_PER_COIL = 2200, 200
_PARALLEL_OVERHEAD = 1.4  # halos, and the whole mesh on rank 0 before it is distributed


def count_dofs(cell: str, cells: int, degree: int) -> int:
    """About how many unknowns a mesh has, if its boundary is small beside its inside."""
    k = degree
    per_cell = {
        "triangle": 1.5 * k + k * (k - 1),
        "quadrilateral": 2 * k * k,
        "tetrahedron": 1.25 * k + 2 * k * (k - 1) + k * (k - 1) * (k - 2) / 2,
    }
    return int(per_cell[cell] * cells)


def estimate_bytes(cell: str, dofs: int, degree: int, method: str) -> float:
    """The memory of all ranks beyond BYTES_PER_RANK, by the model in docs/performance.md."""
    if cell != "tetrahedron":
        return dofs * (1200 if method in ("tree", "multigrid") else 1700)
    if method == "multigrid":
        return dofs * _MULTIGRID_BYTES[degree]
    # The whole of A, B and A + s B, and for "direct" the factor.
    return dofs * 3000 * (1 + degree) / 2 + (60 * dofs ** (4 / 3) if method == "direct" else 0)


class MemoryBudget:
    """The memory of the machines that the ranks run on. Only making one needs all the ranks."""

    def __init__(self, comm: Comm, is_ignored: bool) -> None:
        node = comm.Split_type(MPI.COMM_TYPE_SHARED)
        machines = comm.allgather((node.Get_size() / comm.size, memory_bytes()))
        node.Free()
        self._ranks, self._is_ignored = comm.size, is_ignored
        self._share, self._limit = max(machines, key=lambda pair: pair[0] / pair[1])

    def on_all_ranks(self, needed: float) -> float:
        """The bytes of a whole run, from the result of `estimate_bytes`."""
        overhead = _PARALLEL_OVERHEAD if self._ranks > 1 else 1
        return self._ranks * BYTES_PER_RANK + needed * overhead

    def holds(self, needed: float) -> bool:
        """Whether a problem with this `estimate_bytes` fits the machine that has least."""
        return self._is_ignored or self.on_all_ranks(needed) * self._share <= self._limit

    def require(self, needed: float, dofs: int, has_bars: bool = False) -> None:
        """Refuse a problem that does not fit."""
        if not self.holds(needed):
            here = self.on_all_ranks(needed) * self._share
            raise InputError(
                f"about {dofs:,} unknowns need an estimated {here / 1e9:,.1f} GB of memory on this "
                f"machine, which has {self._limit / 1e9:.1f} GB. Use a coarser mesh or more "
                f"machines, {'--no-error-bars, ' * has_bars}or --ignore-memory to try anyway"
            )
