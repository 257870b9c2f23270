"""Whether the outer wall, or a hole in the mesh, is near enough to change the results.

A wall carries the current or the magnetic charge that ends the field there. In open space that
would be gone. Its strength is the jump of the field at the wall: of the tangential H if the wall is
in pec, and of the normal B if not.
"""

from collections.abc import Iterator
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.values import MU_0
from ..errors import place
from ..fem.cells import at_corners, box_of
from ..fem.spaces import broken_space
from ..fem.values import by_cell
from ..meshes.planes import nearest_on
from ..parallel import anywhere, global_max
from ..physics.applied import as_constant
from ..physics.problem import Problem
from ..physics.wall_notes import where
from ..physics.walls import Kind
from .fields import Fields
from .readings import Reader, Readings

# The shares by which a wall may change the energy, and the field where it is asked for. At a
# line's weak points more is allowed, while that is little beside its peak.
_OF_THE_ENERGY, _OF_THE_FIELD, _OF_A_WEAK_FIELD = 0.01, 0.02, 0.1
_MOST_POINTS = 200  # of a line or a rim
_MOST_LISTED = 3


class WallEffect:
    """The effect of the walls on the fields of one step."""

    def __init__(self, problem: Problem, fields: Fields) -> None:
        self._problem, self._fields, self._walls = problem, fields, problem.walls
        self._surface, self._mu = self._walls.surface, problem.parts.medium_mu
        self._cavities = self._walls.of_kind(Kind.CAVITY)
        self._outer = ~self._walls.of_kind(Kind.MIRROR) & ~self._cavities & ~problem.domain.axis
        self._areas = self._surface.areas * problem.model.lengths(self._surface.centres)
        shape = fields.B[0].ufl_shape
        self._space = broken_space(problem.domain.mesh, 1, shape)
        self._B = [problem.points.sampled(B, self._space) for B in fields.B]

    def notes(self, reader: Reader, readings: Readings, regions: dict[str, Array]) -> list[str]:
        """`regions` masks the cells of each coil and body whose results are wanted, by its name."""
        if (
            not anywhere(self._problem.space.comm, self._problem.parts.cells)
            and not self._cavities.any()
        ):
            return []
        return [*self._of_the_outer_wall(reader, readings, regions), *self._of_cavities()]

    def _of_the_outer_wall(
        self, reader: Reader, readings: Readings, regions: dict[str, Array]
    ) -> Iterator[str]:
        if not self._jumps[self._outer].any():
            return
        surface = self._surface
        centre = nearest_on(list(self._walls.mirrors), self._problem.centre)
        reach = abs(((surface.centres - centre) * surface.normals).sum(axis=1))
        if (share := self._share_of_energy(self._outer, reach)) > _OF_THE_ENERGY:
            changed = f"the energy by about {share:.0%}"
        elif shares := dict(
            [*self._changes_in_regions(regions), *self._changes_at_points(reader, readings)]
        ):
            worst = sorted(shares, key=lambda name: -round(shares[name], 6))[:_MOST_LISTED]
            changed = ", and ".join(f"B {name} by about {shares[name]:.0%}" for name in worst)
        else:
            return
        jumps = self._jumps * self._outer
        facet = surface.last(jumps > 0.999 * jumps.max())
        (wall,) = (wall for wall in self._walls.pieces if wall.facets[facet])
        text = (
            f"the outer wall is close enough to change {changed}, most of all near "
            f"{surface.place(surface.centres[facet])}. Unless that wall is real, "
            "make the air larger"
        )
        # Opposite a mirror, a second one would make the device an endless row.
        facing = (surface.normals[facet] @ plane.normal < -0.9 for plane in self._walls.mirrors)
        if wall.could_mirror and not any(facing):
            text += f". If it is a plane of symmetry, set {self._walls.setting(add=wall.plane)}"
        yield text

    def _of_cavities(self) -> Iterator[str]:
        """A hole whose condition the user has not chosen may be air that was left unmeshed."""
        if not self._problem.meshed.is_walled and self._problem.space.boundary is not None:
            return
        for wall in (wall for wall in self._walls.pieces if wall.kind is Kind.CAVITY):
            # A flat hole turns the flux aside nearly as a ball of its own width does.
            radius = np.ptp(self._surface.corners[wall.facets], axis=(0, 1)).max() / 2
            share = self._share_of_energy(wall.facets, radius)
            if share > _OF_THE_ENERGY:
                yield (
                    f"the mesh has a hole {where(self._problem, wall)}, which acts as "
                    f"{'a perfect conductor' if wall.in_pec else 'perfect iron'} and changes the "
                    f"energy by about {min(share, 1):.0%}. If it is air, fill it with cells. If it "
                    "is meant, give pec as a list of boundaries"
                )

    @cached_property
    def _jumps(self) -> Array:
        """The jump of the field at each outer facet, as a B in the medium, in size."""
        fields, held, B0 = self._fields, self._walls.held, self._fields.applied or (0, 0, 0)
        normals = self._problem.model.embedded(self._surface.normals)
        normals = np.pad(normals, ((0, 0), (0, 3 - normals.shape[1])))
        B = self._at_facets(self._B)
        mu_H = B.copy()
        if (bare := self._walls.touched & held & ~self._walls.of_kind(Kind.MIRROR)).any():
            H = self._at_facets(
                [self._problem.points.sampled(part, self._space) for part in fields.H]
            )
            mu_H[bare] = self._mu * H[bare]
        # Beyond the outer wall the applied field goes on. In a cavity there is no field at all.
        beyond = np.outer(self._outer, B0)
        along = np.linalg.norm(np.cross(mu_H - beyond, normals), axis=1)
        return np.where(held, along, abs(((B - beyond) * normals).sum(axis=1)))

    def _at_facets(self, parts: list[fd.Function]) -> Array:
        """A field's complex values in the middle of each outer facet, with three components."""
        means = [self._walls.facets.at_corners(part).mean(axis=1) for part in parts]
        values = sum(unit * mean for unit, mean in zip((1 + 0j, 1j), means, strict=False))
        return np.asarray(values if np.ndim(values) == 2 else np.outer(values, (0, 0, 1)))

    def _share_of_energy(self, facets: Array, reach: Array | float) -> float:
        """By how much of the device's energy the masked facets change it. `reach` is their r . n.

        Moving a wall by dn changes the energy by its density there times dn. For a dipole's field,
        moving it away for good adds up to a third of the integral of that density times r . n.
        """
        change = (self._jumps**2 / (2 * self._mu) * reach * self._areas)[facets].sum()
        return float(change / self._problem.model.decay / self._energy) if self._energy > 0 else 0.0

    @cached_property
    def _energy(self) -> float:
        """That of the peak field. In an applied field, that of the device's disturbance of it."""
        problem, B = self._problem, self._fields.B
        comm = problem.space.comm
        if (applied := self._fields.applied) is None:
            return float(
                comm.allreduce(self._fields.energy_by_cell.sum()) / problem.regime.time_mean
            )
        disturbance = (B[0] - as_constant(applied, problem.model.components), *B[1:])
        squares = problem.points.integrals(sum(fd.inner(b, b) for b in disturbance))
        counted = ~problem.parts.cells[: len(squares)] | (not anywhere(comm, ~problem.parts.cells))
        # Less than a millionth of the applied field is no disturbance.
        least = 1e-12 * comm.allreduce(self._fields.energy_by_cell.sum())
        return float(max(comm.allreduce(squares[counted].sum()) / (2 * MU_0), least))

    @cached_property
    def _typical(self) -> Array:
        """The mean of |B| over the corners of each of this rank's own cells.

        It is no less than any applied field, since a wall changes that, and all that it drives in
        proportion.
        """
        corners = np.stack([at_corners(part) for part in self._B], axis=-1)
        sizes = np.sqrt((corners**2).sum(axis=tuple(range(2, corners.ndim))))
        least = max(float(np.linalg.norm(self._fields.applied or 0)), np.finfo(float).tiny)
        return np.asarray(sizes.mean(axis=1).clip(least))

    def _changes_in_regions(self, regions: dict[str, Array]) -> Iterator[tuple[str, float]]:
        """The regions in which the outer wall changes B by too much, each with that share."""
        comm, typical = self._problem.space.comm, self._typical
        for name, cells in regions.items():
            centre = self._problem.model.embedded(
                box_of(self._problem.domain.mesh, cells).mean(axis=0)
            )
            strongest = global_max(comm, typical[cells[: len(typical)]])
            if (share := self._change_at(centre[None])[0] / strongest) > _OF_THE_FIELD:
                yield f"at '{name}'", share

    def _changes_at_points(self, reader: Reader, readings: Readings) -> Iterator[tuple[str, float]]:
        """The probes, lines and fluxes whose B the outer wall changes too much, with shares."""
        if reader.located is None:
            return
        # Where B passes through zero, its size round about is the measure.
        round_about = reader.located.values(by_cell(self._problem.domain.mesh, self._typical))
        sizes = np.maximum(readings.sizes, round_about)
        for point, size in zip(reader.probes, sizes, strict=False):
            if (share := self._change_at(np.array([point]))[0] / size) > _OF_THE_FIELD:
                yield f"at the probe {place(point)}", share
        for name, line in reader.lines.items():
            few = _few_of(line)
            changes = self._change_at(reader.points[few])
            share = (changes / sizes[few]).max()
            if share > _OF_A_WEAK_FIELD or changes.max() > _OF_THE_FIELD * sizes[line].max():
                yield f"on the line '{name}'", share
        for name, rim in reader.rims.items():
            sides = np.array(self._problem.case.fluxes[name].sides)
            area = np.sqrt(np.linalg.det(sides @ sides.T))
            size = max(readings.fluxes[name] / area, sizes[rim].mean())
            change = self._change_at(reader.points[_few_of(rim)]).mean()
            if change > _OF_THE_FIELD * size:
                yield f"through the flux '{name}'", change / size

    def _change_at(self, points: Array) -> Array:
        """About how much the outer wall changes B at these points.

        The wall's own field is smooth inside it, so it is near the mean of the jumps over the
        angles under which a point sees the facets.
        """
        surface, outer = self._surface, self._outer
        offsets = surface.centres[outer] - self._problem.model.flattened(points)[:, None]
        distances = np.hypot(np.linalg.norm(offsets, axis=2), surface.sizes[outer] / 2)
        heights = abs((offsets * surface.normals[outer]).sum(axis=2)) + surface.sizes[outer] / 4
        angles = self._areas[outer] * heights / distances**self._problem.model.decay
        return np.asarray(angles @ self._jumps[outer] / angles.sum(axis=1))


def _few_of(points: slice) -> Array:
    """The numbers of a few of these points, evenly chosen and with both ends."""
    count = min(points.stop - points.start, _MOST_POINTS)
    return np.linspace(points.start, points.stop - 1, count).round().astype(int)
