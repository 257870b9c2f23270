"""Force and torque.

On currents in a body that is no more magnetic than its surroundings, the force is the integral of
J x B. On any other body it is found by virtual work: move the body rigidly, and let the medium
round it stretch by g times that motion. The change of co-energy is then the integral of -T grad g
over the medium, with T Maxwell's stress. Where the body touches another part, its force is the
limit of a vanishing gap.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial

import firedrake as fd
import numpy as np
import scipy.linalg

from ..aliases import Array
from ..errors import InputError
from ..fem.cells import at_corners, box_of
from ..fem.spaces import Space, lagrange_space
from ..fem.values import from_values, own_values, values_in_cells
from ..linear.poisson import harmonic_extension
from ..meshes.planes import SAME_ANGLE, Plane, nearest_on
from ..parallel import anywhere, global_max, global_min
from ..physics.problem import Problem
from .contact import Contact
from .fields import Fields
from .force_density import ForceDensity, current_at, pull
from .records import Quantity, Result, named
from .skin import Resolution

FORCE = Quantity(
    "forces/{0}/force", "N", row="force on {0}", column="force.{0}.{axis}", panel="force"
)
TORQUE = Quantity(
    "forces/{0}/torque", "N m", row="torque on {0}", column="torque.{0}.{axis}", panel="torque"
)
FORCE_SPREAD = Quantity("forces/{0}/force_spread", "N")
TORQUE_SPREAD = Quantity("forces/{0}/torque_spread", "N m")
MIRRORS = Quantity("forces/{0}/mirrors")

# g falls from 1 to 0 between two levels of a harmonic function. The cells at the corners of steel,
# where the field is least accurate, then move rigidly. Two such layers differ by the mesh's error.
_LAYERS = ((0.5, 0.8), (0.2, 0.5))
# Permeabilities that differ by less are one medium, as air and copper are.
SAME_MU = 1e-4


class Body:
    """A region whose force is wanted. Making one checks that it could move.

    Attributes:
        cells, medium: Masks of this rank's cells in it, and in the medium round it.
        dragged: A mask of the medium's cells that may carry a current.
        contact: The faces of other parts that it touches, or None.
        box: The least and the greatest coordinates of the whole of it.
        pivot: The point about which it is turned. It is on any mirrors that cut the body.
    """

    def __init__(self, problem: Problem, name: str) -> None:
        self._problem, self._name, self._mesh = problem, name, problem.domain.mesh
        if problem.model.is_in_plane:
            raise InputError(
                f"forces need a 3D mesh: with currents in the plane, the field in the air round "
                f"'{name}' is uniform, and has no net force. For currents across the plane, "
                'give model = "planar"'
            )
        self.cells, nodes = problem.domain.cells_of(name), lagrange_space(self._mesh, 1, None)
        moving = nodes.touched_by(self.cells)
        step = from_values(nodes.V, moving.astype(float))
        touching = values_in_cells(step).max(axis=1) > 0
        self.medium, self.medium_mu = self._medium_beside(touching)
        self.dragged = self.medium & (
            problem.sources.with_given_current | (problem.conductivity > 0)
        )
        self._mirrors, walled = self._mirrors_and_other_walls(nodes, moving)
        model, self.box = problem.model, problem.model.whole_box(box_of(self._mesh, self.cells))
        self.pivot = model.embedded(
            nearest_on(self._mirrors, model.flattened(self.box.mean(axis=0)))
        )

        comm, materials = self._mesh.comm, problem.materials
        contrast = np.where(
            materials.is_plain, abs(materials.mu_by_cell / self.medium_mu - 1), np.inf
        )
        self._contrast = global_max(comm, contrast[self.cells])
        self._is_driven = anywhere(comm, self.cells & problem.sources.driven)
        self._conducts = anywhere(comm, self.cells & (problem.conductivity > 0))

        free = nodes.on(self.medium).without(np.flatnonzero(moving | walled))
        free = free.off(~self.medium & ~self.cells)
        harmonic = harmonic_extension(
            problem.points, free, self.medium, step, f"the air round '{name}'"
        )
        self._layers = [from_values(nodes.V, np.interp(harmonic, ends, (0, 1))) for ends in _LAYERS]

        self.contact, others = None, ~self.medium & ~self.cells
        if anywhere(comm, touching & others):
            wetted = from_values(nodes.V, nodes.touched_by(self.medium).astype(float))
            at_nodes, mu = (at_corners(step), at_corners(wetted)), materials.mu_by_cell
            degree = problem.space.degree
            self.contact = Contact(problem.points, degree, others, *at_nodes, mu, self.medium_mu)

    @property
    def is_idle(self) -> bool:
        """Whether it is just like the medium, and so has no force on it."""
        return not (self._is_driven or self._conducts or self._contrast)

    def is_by_currents(self, skin: Resolution | None) -> bool:
        """Whether its force is found as J x B, and not by virtual work."""
        # A section's mesh adapts to the skin at little cost, in a transient too.
        adapts = self._problem.case.is_section and self._problem.case.accuracy is not None
        is_resolved = (
            adapts or not self._conducts or (skin is not None and skin.is_fine(self.cells))
        )
        return self._contrast < SAME_MU and is_resolved and (self._is_driven or self._conducts)

    @cached_property
    def on_currents(self) -> ForceDensity:
        points = self._problem.points
        return self._density(points.zeros(3), self.cells[: len(points.volumes), None, None])

    @cached_property
    def in_layers(self) -> list[ForceDensity]:
        """By virtual work, in the inner layer and in the outer."""
        return list(map(self._in_layer, self._layers))

    @cached_property
    def in_mean_layer(self) -> ForceDensity:
        inner, outer = self._layers
        mean = (own_values(inner) + own_values(outer)) / 2
        return self._in_layer(from_values(inner.function_space(), mean))

    def has_given_current(self, density: ForceDensity) -> bool:
        given = self._problem.sources.with_given_current[: len(density.cells)][density.cells]
        return anywhere(self._mesh.comm, given & density.w.any(axis=(1, 2)))

    def results(self, fields: Fields, skin: Resolution | None) -> Iterator[Result]:
        """The force, and the torque about the origin. In a harmonic run they are time means."""
        (force, torque), spreads = self._force_and_torque(fields, skin)
        body = (named(self._name),)
        planes = list(map(str, self._mirrors))
        share = f", the share of the part within {' and '.join(planes)}" if planes else ""
        yield Result(FORCE, force, body, share)
        yield Result(TORQUE, torque, body, ", about the origin")
        if spreads is not None:
            yield Result(FORCE_SPREAD, spreads[0], body)
            yield Result(TORQUE_SPREAD, spreads[1], body)
        if planes:
            yield Result(MIRRORS, planes, body)

    def _force_and_torque(
        self, fields: Fields, skin: Resolution | None
    ) -> tuple[Array, Array | None]:
        """The two as rows, and how far each is from a second estimate, if there is one."""
        if self.is_idle:
            return np.zeros((2, 3)), None
        points, by_currents = self._problem.points, self.is_by_currents(skin)
        B, current = points.of(*fields.B), cache(partial(current_at, points, fields))

        def total(density: ForceDensity) -> Array:
            J = current(self.has_given_current(density))
            return self.about_origin(density.total(density.of(B, J)))

        if by_currents and not self._is_driven:
            return total(self.on_currents), None
        across = 0 if self.contact is None else self._across_the_contact(fields, B, self.contact)
        inner, outer = (total(density) + across for density in self.in_layers)
        if not by_currents:
            return (inner + outer) / 2, np.linalg.norm(inner - outer, axis=1)
        found = total(self.on_currents)
        return found, np.linalg.norm(found - (inner + outer) / 2, axis=1)

    def _in_layer(self, g: fd.Function) -> ForceDensity:
        points, values = self._problem.points, at_corners(g)
        stretched = self.medium[: len(values)] & (np.ptp(values, axis=1) > 0)
        slope = stretched[:, None, None] * points.of(points.model.grad(g)) / self.medium_mu
        # The stress also counts the force on any currents in the medium that moves along.
        if not anywhere(points.comm, dragged := self.dragged[: len(values)] & values.any(axis=1)):
            return self._density(slope, np.zeros((len(values), 1, 1)))
        return self._density(slope, dragged[:, None, None] * -points.of(g))

    def _density(self, slope: Array, w: Array) -> ForceDensity:
        points, cells = self._problem.points, np.any(slope, (1, 2)) | np.any(w, (1, 2))
        arms = points.positions[cells] - self.pivot
        return ForceDensity(
            points, cells, slope[cells], w[cells], arms, self._problem.regime.time_mean
        )

    def _across_the_contact(self, fields: Fields, B: Array, contact: Contact) -> Array:
        B = contact.gap_field(B, self._problem.points.of(*fields.H))
        pulls = self._problem.regime.time_mean * pull(B, contact.slopes / self.medium_mu)
        return self.of_pulls(pulls, contact)

    def of_pulls(self, pulls: Array, contact: Contact) -> Array:
        """From a force at each of the contact's points: the force, and the torque."""
        torques = np.cross(contact.positions - self.pivot, pulls)
        return self.about_origin(np.concatenate([pulls, torques], axis=1).sum(axis=0))

    def about_origin(self, about_pivot: Array) -> Array:
        """From a force and a torque in one vector, the two as rows, less what mirrors cancel."""
        force, torque = np.split(self.along_mirrors @ about_pivot, 2)
        return np.array([force, torque + np.cross(self.pivot, force)])

    @cached_property
    def along_mirrors(self) -> Array:
        """The projection onto the shifts and turns that keep to the mirrors and to the model.

        The images cancel the force and the torque in the other directions.
        """
        model = self._problem.model
        if not self._mirrors:
            return np.diag(model.motions)
        normals = model.embedded(np.array([plane.normal for plane in self._mirrors]))
        across = np.concatenate([np.cross(normal, np.eye(3)) for normal in normals])
        bases = (scipy.linalg.null_space(rows, SAME_ANGLE) for rows in (normals, across))
        projector = scipy.linalg.block_diag(*(basis @ basis.T for basis in bases))
        return np.where(abs(projector) > 1e-12, projector, 0) * model.motions

    def _medium_beside(self, touching: Array) -> tuple[Array, float]:
        """A mask of all cells of the medium that the `touching` cells are in, and its mu.

        If they are not all of one, it is the device's own, with all that is as magnetic as that.
        """
        problem, comm = self._problem, self._mesh.comm
        mu, sigma, beside = (
            problem.materials.mu_by_cell,
            problem.conductivity,
            touching & ~self.cells,
        )
        passive = problem.materials.is_plain & ~problem.sources.driven & ~self.cells
        least, most = global_min(comm, mu[beside]), global_max(comm, mu[beside])
        if not anywhere(comm, beside):
            raise self._refusal("it fills its piece of the mesh. Put a region of air round it")
        # Among a geometry's solids, one that encloses another is a part that it touches.
        other = ~passive | (problem.parts.cells & problem.case.is_drawing)
        if anywhere(comm, beside & other) or most > (1 + SAME_MU) * least:
            is_alike = abs(mu / problem.parts.medium_mu - 1) <= SAME_MU
            return problem.materials.is_plain & is_alike & ~self.cells, problem.parts.medium_mu
        conducts_alike = np.isin(sigma, comm.allreduce(np.unique(sigma[beside]).tolist()))
        return passive & conducts_alike & (least <= mu) & (mu <= most), least

    def _mirrors_and_other_walls(self, nodes: Space, moving: Array) -> tuple[list[Plane], Array]:
        """The mirrors that cut the body, and a mask of this rank's own nodes on any other wall."""
        walls = self._problem.walls
        touched = walls.facets.of_cells(self.cells)
        mirrors = {plane: w.facets for plane, w in walls.mirrors.items() if touched[w.facets].any()}
        everywhere = np.ones_like(touched)
        others = ~np.any([self._problem.domain.axis, *mirrors.values()], axis=0)
        # A sheet with u x n = 0 inside the mesh is a wall too.
        held = ~lagrange_space(self._mesh, 1, self._problem.space.boundary).free
        sheets = held & ~walls.facets.nodes_on(nodes, everywhere)
        walled = walls.facets.nodes_on(nodes, others) | sheets
        normals = [plane.normal for plane in mirrors]
        is_pinned = bool(normals) and np.linalg.matrix_rank(normals, SAME_ANGLE) == 3
        if anywhere(self._mesh.comm, moving & walled) or is_pinned:
            raise self._refusal(
                "it touches the boundary, and not just in planes of symmetry along which it "
                "could move"
            )
        return list(mirrors), walled

    def _refusal(self, cause: str) -> InputError:
        subject = f"cannot find the force on '{self._name}', which is not surrounded by air"
        return InputError(f"{subject}: {cause}")
