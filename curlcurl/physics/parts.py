"""Which cells are the device's parts, and which are the air, or other medium, round them."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..case.values import MU_0
from ..fem.cells import box_of
from ..fem.facets import OuterFacets
from ..fem.values import values_in_cells
from ..parallel import anywhere, global_max, global_min
from .materials import Materials

# Beyond these a material is a part, even if it fills the mesh: no fluid is so permeable, or
# conducts so well.
_MOST_MU_R_OF_A_MEDIUM, _MOST_CONDUCTIVITY_OF_A_MEDIUM = 10, 1e4
LIKE_VACUUM = 1e-3  # the difference of mu_r from 1
_SAME_EXTENT = 1e-6


@dataclass(frozen=True, eq=False)
class Parts:
    """`cells` masks this rank's cells that are not the medium, and `medium_mu` is that one's mu.

    Where nothing surrounds the parts, all cells are theirs, and `medium_mu` is vacuum's.
    """

    cells: Array
    medium_mu: float


def could_be_medium(materials: Materials, conductivity: Array) -> Array:
    """A mask of the cells of weak linear materials."""
    is_weak = materials.mu_by_cell / MU_0 <= _MOST_MU_R_OF_A_MEDIUM
    return np.asarray(
        materials.is_plain & is_weak & (conductivity <= _MOST_CONDUCTIVITY_OF_A_MEDIUM)
    )


def device_parts(
    materials: Materials, conductivity: Array, driven: Array, facets: OuterFacets
) -> Parts:
    """`driven` masks the cells with a coil or a source. `conductivity` is zero in a static run.

    The medium is a weak linear material on the boundary: one that spans the whole mesh, or else
    the one that is most like vacuum.
    """
    mesh, mu_r = materials.mesh, materials.mu_by_cell / MU_0
    eligible = could_be_medium(materials, conductivity) & ~driven
    outermost = facets.of_cells(np.column_stack([mu_r, conductivity]))[facets.of_cells(eligible)]
    kinds = sorted(
        np.unique(outermost, axis=0).tolist(), key=lambda kind: (kind[1], abs(kind[0] - 1))
    )

    def cells_of(mu: float, sigma: float) -> Array:
        return np.asarray(eligible & (mu_r == mu) & (conductivity == sigma))

    whole, reach = box_of(mesh), _SAME_EXTENT * facets.surface.diameter
    spanning = [kind for kind in kinds if abs(box_of(mesh, cells_of(*kind)) - whole).max() < reach]
    like_vacuum = [kind for kind in kinds if abs(kind[0] - 1) < LIKE_VACUUM]
    mu, sigma = [*spanning, *like_vacuum, (1, 0)][0]
    medium = cells_of(mu, sigma)
    if abs(mu - 1) < LIKE_VACUUM:
        medium |= cells_of(1, 0)
    if not anywhere(mesh.comm, ~medium):
        # A material that fills the mesh and surrounds nothing is itself the device.
        return Parts(~cells_of(1, 0), MU_0)
    return Parts(~medium, mu * MU_0)


def plain_parts(materials: Materials, driven: Array) -> Parts:
    """In any units: the medium is what has no source, and the mu of the mesh's last corner."""
    mesh, mu = materials.mesh, materials.mu_by_cell
    reach = values_in_cells(mesh.coordinates).sum(axis=2).max(axis=1, initial=-np.inf)
    medium_mu = global_min(mesh.comm, mu[reach == global_max(mesh.comm, reach)])
    return Parts(driven | (mu != medium_mu), medium_mu)
