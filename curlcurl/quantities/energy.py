"""The magnetic energy, and the losses."""

from typing import Any

from ..meshes.domain import Domain
from ..physics.spaces import Array
from .regions import by_region


def energies(domain: Domain, by_cell: Array) -> dict[str, Any]:
    """In all, and by region, as the attributes of a `Solution`."""
    total = domain.mesh.comm.allreduce(float(by_cell.sum()))
    return {"energy": total, "energy_by_region": by_region(domain, by_cell)}


def losses(domain: Domain, by_cell: Array, conductivity: Array) -> dict[str, float]:
    """Of the regions that have a conductor in them."""
    conducts = by_region(domain, conductivity[: len(by_cell)])
    return {name: loss for name, loss in by_region(domain, by_cell).items() if conducts[name]}
