"""Whether the outer wall is near enough to change the results."""

from typing import Any

import firedrake as fd
import numpy as np

from ..case.values import MU_0
from ..errors import place
from ..meshes.walls import nearest_on
from ..parallel import anywhere
from ..physics.device import DeviceProblem
from ..physics.quadrature import cell_integrals
from ..physics.spaces import broken_space, sampled

_WALL_MATTERS = 0.01


def wall_notes(device: DeviceProblem, fields: list[Any], energy: float) -> list[str]:
    """`fields` are the parts of B, the real one first, whose energies sum to `energy`.

    Moving a wall by dn changes the energy by its density there times dn. For a dipole's field,
    moving it to infinity adds up to a third of the integral of that density times r . n.
    """
    mesh, walls = device.problem.domain.mesh, device.walls
    comm, dimension = mesh.comm, mesh.geometric_dimension
    if not anywhere(comm, device.parts):
        return []
    if device.applied is not None:
        fields = [fields[0] - device.applied.B, *fields[1:]]
        in_cells = cell_integrals(sum(fd.inner(B, B) for B in fields), mesh) / (2 * MU_0)
        energy = comm.allreduce(in_cells[~device.parts[: len(in_cells)]].sum())
    # A plane that cuts the device is there by design.
    touched = device.parts[walls.cells]
    mirrors = walls.planes(touched) or []
    outer = ~touched & ~walls.in_planes(mirrors)
    space = broken_space(mesh, 1, fields[0].ufl_shape)
    middles = (walls.at_corners(sampled(B, space)).mean(axis=1) for B in fields)
    density = sum((B**2).sum(axis=1) if B.ndim == 2 else B**2 for B in middles) / (2 * MU_0)
    reach = abs(((walls.centres - nearest_on(mirrors, device.centre)) * walls.normals).sum(axis=1))
    change = comm.allreduce((density * reach * walls.areas)[outer].sum()) / dimension
    if not change > _WALL_MATTERS * energy > 0:
        return []
    worst = np.flatnonzero(outer)[np.argsort(-np.asarray(density)[outer])[:1]]
    _, where = max(
        comm.allreduce([(np.asarray(density)[f], walls.centres[f].tolist()) for f in worst])
    )
    return [
        f"the outer wall is close enough to change the energy by about {change / energy:.0%}, "
        f"most of all near {place(np.round(where, 12))}. Unless that wall is real or a plane of "
        "symmetry, make the air larger"
    ]
