"""Refusing a problem that cannot fit, before anything large is allocated."""

import contextlib
from pathlib import Path
from typing import Any

import psutil
from mpi4py import MPI

from ..errors import InputError

BYTES_PER_RANK = 450e6
# For each unknown in 3D, by degree. At degree 1 most of it is the mesh, and later the matrix.
_MULTIGRID_BYTES = {1: 2500, 2: 1250, 3: 1250, 4: 1700, 5: 2500, 6: 4500}
# What a device adds for each unknown.
SATURATING_BYTES, HARMONIC_BYTES, BYTES_PER_COIL = 1500, 1900, 100
_PARALLEL_OVERHEAD = 1.4  # halos, and the whole mesh on rank 0 before it is distributed


def count_dofs(cell: str, cells: int, degree: int) -> int:
    """For a mesh whose boundary is small beside its inside."""
    k = degree
    per_cell = {
        "triangle": 1.5 * k + k * (k - 1),
        "quadrilateral": 2 * k * k,
        "tetrahedron": 1.25 * k + 2 * k * (k - 1) + k * (k - 1) * (k - 2) / 2,
    }
    return int(per_cell[cell] * cells)


def estimate_bytes(cell: str, dofs: int, degree: int, method: str) -> float:
    """Over all ranks, beyond BYTES_PER_RANK. The model is explained in docs/performance.md."""
    if cell != "tetrahedron":
        return dofs * (1200 if method in ("tree", "multigrid") else 1700)
    if method == "multigrid":
        return dofs * _MULTIGRID_BYTES[degree]
    # The whole of A, B and A + s B, and for "direct" the factor.
    return dofs * 3000 * (1 + degree) / 2 + (60 * dofs ** (4 / 3) if method == "direct" else 0)


def on_all_ranks(comm: Any, needed: float) -> float:
    """From the result of `estimate_bytes`."""
    return float(comm.size * BYTES_PER_RANK + needed * (_PARALLEL_OVERHEAD if comm.size > 1 else 1))


def require_memory(comm: Any, needed: float, dofs: int) -> None:
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    here = on_all_ranks(comm, needed) * node.size / comm.size
    node.Free()
    here, limit = max(comm.allgather((here, _limit())), key=lambda pair: pair[0] / pair[1])
    if here > limit:
        raise InputError(
            f"about {dofs:,} unknowns need an estimated {here / 1e9:,.1f} GB of memory on this "
            f"machine, which has {limit / 1e9:.1f} GB. Use a coarser mesh or more machines, "
            "or --ignore-memory to try anyway"
        )


def _limit() -> float:
    limits = [psutil.virtual_memory().total]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return float(min(limits))
