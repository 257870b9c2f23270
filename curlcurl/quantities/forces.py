"""Force and torque by virtual work.

Move a body rigidly, and let the air round it stretch, by g times that motion. The change of
co-energy is the integral of -T grad g over the air, with T Maxwell's stress. For a body with
only eddy currents that is the integral of J x B, which is the better where they are weak.
"""

from typing import Any

import firedrake as fd
import numpy as np
import scipy.linalg

from ..case.values import MU_0
from ..errors import InputError
from ..linear.poisson import Poisson
from ..meshes.domain import box_of
from ..meshes.groups import describe
from ..meshes.walls import Plane, nearest_on
from ..parallel import anywhere
from ..physics import forms
from ..physics.coefficients import region_cells, source_cells
from ..physics.device import DeviceProblem, held_facets
from ..physics.quadrature import integral, within
from ..physics.spaces import Array, Space, from_values, lagrange_space, summed
from .skin import Skin

# g falls from 1 to 0 between two levels of a harmonic function. The cells at the corners of steel,
# where the field is least accurate, then move rigidly. Two such layers differ by the mesh's error.
_LAYERS = ((0.5, 0.8), (0.2, 0.5))


class Body:
    """Making it is the check that the region is surrounded by air."""

    def __init__(self, device: DeviceProblem, name: str) -> None:
        domain = device.problem.domain
        self._mesh = mesh = domain.mesh
        if mesh.geometric_dimension == 2:
            raise InputError(
                f"forces need a 3D mesh: with currents in the plane, the field in the air round "
                f"'{name}' is uniform, and has no net force"
            )
        self._subject = f"cannot find the force on '{name}', which is not surrounded by air"
        cells, nodes = region_cells(domain, name), lagrange_space(mesh, 1, None)
        moving = nodes.touched_by(cells)
        others = device.parts & ~cells
        self._refuse_neighbours(device, nodes, moving, others)
        self._mirrors = self._mirror_planes(device, cells)
        walled = self._walled(device, nodes)
        if anywhere(mesh.comm, moving & walled):
            raise InputError(f"{self._subject}: it touches a boundary that is no plane of symmetry")

        self._pivot = nearest_on(self._mirrors, box_of(mesh, cells).mean(axis=0))
        driven = [device.materials.is_magnetic, *(each.cells for each in device.windings.values())]
        driven += [] if device.source is None else [source_cells(domain, device.source)]
        self._cells, self._is_passive = cells, not anywhere(mesh.comm, cells & np.any(driven, 0))

        air = ~device.parts & ~cells
        free = nodes.on(air).without(np.flatnonzero(moving | walled)).off(others)
        step = from_values(nodes.V, moving.astype(float))
        fall = Poisson(free, air, f"the air round '{name}'").potential(fd.grad(step))
        harmonic = step.dat.data_ro - fall.dat.data_ro
        self._layers = [from_values(nodes.V, np.interp(harmonic, ends, (0, 1))) for ends in _LAYERS]

    def results(self, B: list[Any], J: list[Any], skin: Skin | None) -> dict[str, Any]:
        """From the parts of B and of any eddy current. With two parts, they are time means."""
        if self._is_passive and skin is None:
            both = [np.zeros((2, 3))]
        elif self._is_passive and skin is not None and skin.is_well_resolved(self._cells):
            lorentz = sum(fd.cross(*pair) for pair in zip(J, B, strict=True))
            both = [self._total(lorentz, self._cells) / len(B)]
        else:
            stress = sum(forms.maxwell_stress(part, 1 / MU_0) for part in B)
            both = [self._total(-stress * fd.grad(g), _varies(g)) / len(B) for g in self._layers]
        force, torque = np.mean(both, axis=0) + 0.0
        found: dict[str, Any] = {"force": force.tolist(), "torque": torque.tolist()}
        if len(both) > 1:
            spreads = np.linalg.norm(both[0] - both[1], axis=1).tolist()
            found |= dict(zip(("force_spread", "torque_spread"), spreads, strict=True))
        return found | ({"mirrors": list(map(str, self._mirrors))} if self._mirrors else {})

    def _total(self, density: Any, cells: Array) -> Array:
        """Rows of the force and of the torque about the origin."""
        mesh = self._mesh
        arm = fd.SpatialCoordinate(mesh) - fd.Constant(self._pivot)
        both = fd.as_vector([*density, *fd.cross(arm, density)])
        each = fd.TestFunction(fd.VectorFunctionSpace(mesh, "DG", 0, dim=6))
        shares = fd.assemble(within(cells, integral(fd.inner(both, each), mesh))).dat.data_ro
        force, torque = np.split(self._along_mirrors() @ mesh.comm.allreduce(shares.sum(axis=0)), 2)
        return np.array([force, torque + np.cross(self._pivot, force)])

    def _along_mirrors(self) -> Array:
        """Projects onto the shifts and turns that keep to them. The images cancel the others."""
        if not self._mirrors:
            return np.eye(6)
        normals = np.array([plane.normal for plane in self._mirrors])
        across = np.concatenate([np.cross(normal, np.eye(3)) for normal in normals])
        bases = (scipy.linalg.null_space(rows, 1e-3) for rows in (normals, across))
        projector = scipy.linalg.block_diag(*(basis @ basis.T for basis in bases))
        return np.where(abs(projector) > 1e-12, projector, 0)

    def _refuse_neighbours(
        self, device: DeviceProblem, nodes: Space, moving: Array, others: Array
    ) -> None:
        domain = device.problem.domain
        marked = from_values(nodes.V, moving.astype(float)).dat.data_ro_with_halos
        touching = others & marked[nodes.cells].any(axis=1)
        if markers := nodes.comm.allreduce(np.unique(domain.cell_markers[touching]).tolist()):
            raise InputError(
                f"{self._subject}: it touches {describe(domain.regions, markers)}, where there is "
                "a current or a material. Leave a gap of air, or ask for a region that holds both"
            )

    def _mirror_planes(self, device: DeviceProblem, cells: Array) -> list[Plane]:
        walls = device.walls
        touched = cells[walls.cells]
        planes, held = walls.planes(touched), held_facets(device.problem.edges, walls)
        planes = planes if all(walls.is_mirror(plane, held) for plane in planes or ()) else None
        if device.applied is not None:
            lopsided = device.applied.breaks_mirror(walls, held)
            planes = None if anywhere(self._mesh.comm, touched & lopsided) else planes
        normals = [plane.normal for plane in planes or ()]
        if planes is None or (normals and np.linalg.matrix_rank(normals, 1e-3) == 3):
            raise InputError(
                f"{self._subject}: it touches the boundary, and not just in planes of symmetry "
                "along which it could move"
            )
        return planes

    def _walled(self, device: DeviceProblem, nodes: Space) -> Array:
        """This rank's own nodes on an inner sheet with u x n = 0, or a wall that is no mirror."""
        facets, walls = device.walls.nodes(nodes.V), device.walls

        def on(chosen: Array) -> Array:
            return summed(nodes.V, np.bincount(chosen.ravel(), minlength=len(nodes.numbers))) > 0

        held = ~lagrange_space(self._mesh, 1, device.problem.edges.boundary).free
        return np.asarray(on(facets[~walls.in_planes(self._mirrors)]) | (held & ~on(facets)))


def _varies(g: Any) -> Array:
    """A mask of the cells in which it does."""
    return np.asarray(
        np.ptp(g.dat.data_ro_with_halos[g.cell_node_map().values_with_halo], axis=1) > 0
    )
