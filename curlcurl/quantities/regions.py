"""Sums over the cells of each region."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..meshes.domain import Domain


def by_region(domain: Domain, by_cell: NDArray[Any]) -> dict[str, float]:
    """Cells that are in no region count as "untagged"."""
    comm, markers = domain.mesh.comm, domain.cell_markers[: len(by_cell)]
    sums: dict[str, float] = {}
    for label, members in [*((g.label, g.markers) for g in domain.regions), ("untagged", (0,))]:
        inside = np.isin(markers, members)
        if comm.allreduce(int(inside.sum())):
            sums[label] = sums.get(label, 0.0) + comm.allreduce(float(by_cell[inside].sum()))
    return sums
