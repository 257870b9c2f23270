"""How well the mesh resolves the skin depth."""

import numpy as np

from ..meshes.domain import corner_nodes
from ..meshes.groups import describe
from ..physics.device import DeviceProblem
from ..physics.spaces import Array

# A cell's thickness, in skin depths for each degree. Up to the first the loss is within a few
# percent, and up to the second J and B are accurate point by point.
_RESOLVED, _WELL_RESOLVED = 0.6, 0.25


class Skin:
    """`losses` are by cell, and weigh the cells: one that carries no current may be large."""

    def __init__(self, device: DeviceProblem, omega: float, losses: Array) -> None:
        self._device, self._degree = device, device.problem.edges.degree
        mesh, mu = device.problem.domain.mesh, device.materials.mu.field
        self._comm, self._cells = mesh.comm, np.flatnonzero(losses > 0)
        self._losses = losses[self._cells]
        mu = mu.dat.data_ro[mu.cell_node_map().values[self._cells, 0]]
        self._depths = np.sqrt(2 / (omega * mu * device.conductivity[self._cells]))
        nodes = corner_nodes(mesh.coordinates)[self._cells]
        self._thicknesses = _thickness(mesh.coordinates.dat.data_ro_with_halos[nodes])

    def is_well_resolved(self, cells: Array) -> bool:
        depth, thickness = self._means(cells)
        return thickness <= _WELL_RESOLVED * self._degree * depth

    def notes(self) -> list[str]:
        domain, choice, notes = self._device.problem.domain, self._device.materials.choice, []
        for material in sorted(set(self._comm.allreduce(np.unique(choice[self._cells]).tolist()))):
            depth, thickness = self._means(choice == material)
            if thickness > (limit := _RESOLVED * self._degree * depth):
                markers = np.unique(domain.cell_markers[choice == material]).tolist()
                notes.append(
                    f"the mesh does not resolve the skin depth of {depth:.3g} m in "
                    f"{describe(domain.regions, self._comm.allreduce(markers))}, where the cells "
                    f"that carry the current are {thickness:.3g} m thick. At degree "
                    f"{self._degree} they should be under {limit:.2g} m"
                )
        return notes

    def _means(self, cells: Array) -> tuple[float, float]:
        """Of the skin depth and the thickness, over the masked cells."""
        weights = self._losses * cells[self._cells]
        sums = np.array([weights @ self._depths, weights @ self._thicknesses, weights.sum()])
        depth, thickness, total = self._comm.allreduce(sums).tolist()
        return depth / (total or 1), thickness / (total or 1)


def _thickness(corners: Array) -> Array:
    """The least width of each cell, so that a flat one in a boundary layer counts as thin."""
    centred = corners - corners.mean(axis=1, keepdims=True)
    thinnest = np.linalg.svd(centred, full_matrices=False)[2][:, -1]
    return np.asarray(np.ptp(np.einsum("cpi,ci->cp", centred, thinnest), axis=1))
