"""Force and torque.

On currents in a body that is no more magnetic than its surroundings, the force is the integral of
J x B. On any other body it is found by virtual work: move the body rigidly, and let the medium
round it stretch by g times that motion. The change of co-energy is then the integral of -T grad g
over the medium, with T Maxwell's stress. Where the body touches another part, its force is the
limit of a vanishing gap.
"""

from collections.abc import Iterator
from functools import cached_property

import firedrake as fd
import numpy as np
import scipy.linalg

from ..aliases import Array
from ..errors import InputError
from ..fem.aliases import Expression
from ..fem.cells import at_corners, box_of
from ..fem.quadrature import integral, within
from ..fem.spaces import Space, lagrange_space
from ..fem.values import assembled, from_values, own_values, values_in_cells
from ..linear.poisson import Poisson
from ..meshes.planes import SAME_ANGLE, Plane, nearest_on
from ..parallel import anywhere, global_max, global_min
from ..physics.forms import maxwell_stress
from ..physics.problem import Problem
from .contact import Contact
from .fields import Fields, Phasor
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
        pivot: The point about which it is turned. It is on any mirrors that cut the body.
    """

    def __init__(self, problem: Problem, name: str) -> None:
        self._problem, self._name, self._mesh = problem, name, problem.domain.mesh
        if self._mesh.geometric_dimension == 2:
            raise InputError(
                f"forces need a 3D mesh: with currents in the plane, the field in the air round "
                f"'{name}' is uniform, and has no net force"
            )
        self.cells, nodes = problem.domain.cells_of(name), lagrange_space(self._mesh, 1, None)
        moving = nodes.touched_by(self.cells)
        step = from_values(nodes.V, moving.astype(float))
        touching = values_in_cells(step).max(axis=1) > 0
        self.medium, self.medium_mu = self._medium_beside(touching)
        self.dragged = self.medium & (problem.with_given_current | (problem.conductivity > 0))
        self._mirrors, walled = self._mirrors_and_other_walls(nodes, moving)
        self.pivot = nearest_on(self._mirrors, box_of(self._mesh, self.cells).mean(axis=0))

        comm, materials = self._mesh.comm, problem.materials
        contrast = np.where(
            materials.is_plain, abs(materials.mu_by_cell / self.medium_mu - 1), np.inf
        )
        self._contrast = global_max(comm, contrast[self.cells])
        self._is_driven = anywhere(comm, self.cells & problem.driven)
        self._conducts = anywhere(comm, self.cells & (problem.conductivity > 0))

        free = nodes.on(self.medium).without(np.flatnonzero(moving | walled))
        free = free.off(~self.medium & ~self.cells)
        fall = Poisson(free, self.medium, f"the air round '{name}'").potential(fd.grad(step))
        harmonic = own_values(step) - own_values(fall)
        self._layers = [from_values(nodes.V, np.interp(harmonic, ends, (0, 1))) for ends in _LAYERS]

        self.contact, others = None, ~self.medium & ~self.cells
        if anywhere(comm, touching & others):
            wetted = from_values(nodes.V, nodes.touched_by(self.medium).astype(float))
            at_nodes, mu = (at_corners(step), at_corners(wetted)), materials.mu_by_cell
            degree = problem.edges.degree
            self.contact = Contact(problem.points, degree, others, *at_nodes, mu, self.medium_mu)

    @property
    def is_idle(self) -> bool:
        """Whether it is just like the medium, and so has no force on it."""
        return not (self._is_driven or self._conducts or self._contrast)

    def is_by_currents(self, skin: Resolution | None) -> bool:
        """Whether its force is found as J x B, and not by virtual work."""
        is_resolved = not self._conducts or (skin is not None and skin.is_fine(self.cells))
        return self._contrast < SAME_MU and is_resolved and (self._is_driven or self._conducts)

    @cached_property
    def layer(self) -> fd.Function:
        """The g whose virtual work is the force: the mean of the two layers'."""
        inner, outer = self._layers
        return from_values(inner.function_space(), (own_values(inner) + own_values(outer)) / 2)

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
        by_currents = self.is_by_currents(skin)
        if by_currents and not self._is_driven:
            return self._total(_lorentz(fields.J, fields.B), self.cells), None
        across = 0 if self.contact is None else self._across_the_contact(fields, self.contact)
        inner, outer = (self._virtual_work(fields, g) + across for g in self._layers)
        if not by_currents:
            return (inner + outer) / 2, np.linalg.norm(inner - outer, axis=1)
        density = self._on_currents(fields, self.cells)
        found = self._total(density, self.cells)
        return found, np.linalg.norm(found - (inner + outer) / 2, axis=1)

    def _virtual_work(self, fields: Fields, g: fd.Function) -> Array:
        values, reluctivity = values_in_cells(g), fd.Constant(1 / self.medium_mu)
        stress = sum(maxwell_stress(part, reluctivity) for part in fields.B) / len(fields.B)
        work = self._total(-stress * fd.grad(g), self.medium & (np.ptp(values, axis=1) > 0))
        # The stress also counts the force on any currents in the medium that moves along.
        if anywhere(self._mesh.comm, dragged := self.dragged & values.any(axis=1)):
            work -= self._total(g * self._on_currents(fields, dragged), dragged)
        return work

    def _on_currents(self, fields: Fields, cells: Array) -> Expression:
        """J x B, for the kinds of current that the masked cells have."""
        problem, comm, terms = self._problem, self._mesh.comm, []
        if anywhere(comm, cells & problem.with_given_current):
            terms.append(_lorentz(fields.source, fields.B))
            if problem.source is not None:
                terms.append(-_lorentz((fields.discarded_source,), fields.B))
        if anywhere(comm, cells & (problem.conductivity > 0)):
            terms.append(_lorentz(fields.J, fields.B))
        return sum(terms[1:], terms[0])

    def _across_the_contact(self, fields: Fields, contact: Contact) -> Array:
        points = self._problem.points
        B = contact.gap_field(points.of(*fields.B), points.of(*fields.H))
        return self.of_pulls(pull(B, contact.slopes / self.medium_mu) / len(fields.B), contact)

    def of_pulls(self, pulls: Array, contact: Contact) -> Array:
        """From a force at each of the contact's points: the force, and the torque."""
        torques = np.cross(contact.positions - self.pivot, pulls)
        return self.about_origin(np.concatenate([pulls, torques], axis=1).sum(axis=0))

    def _total(self, density: Expression, cells: Array) -> Array:
        """From a force density in the masked cells: the force, and the torque about the origin."""
        mesh = self._mesh
        arm = fd.SpatialCoordinate(mesh) - fd.Constant(self.pivot)
        both = fd.as_vector([*density, *fd.cross(arm, density)])
        each = fd.TestFunction(fd.VectorFunctionSpace(mesh, "DG", 0, dim=6))
        shares = assembled(within(cells, integral(fd.inner(both, each), mesh)))
        return self.about_origin(mesh.comm.allreduce(shares.sum(axis=0)))

    def about_origin(self, about_pivot: Array) -> Array:
        """From a force and a torque in one vector, the two as rows, less what mirrors cancel."""
        force, torque = np.split(self.along_mirrors @ about_pivot, 2)
        return np.array([force, torque + np.cross(self.pivot, force)])

    @cached_property
    def along_mirrors(self) -> Array:
        """The projection onto the shifts and turns that keep to the mirrors.

        The images cancel the force and the torque in the other directions.
        """
        if not self._mirrors:
            return np.eye(6)
        normals = np.array([plane.normal for plane in self._mirrors])
        across = np.concatenate([np.cross(normal, np.eye(3)) for normal in normals])
        bases = (scipy.linalg.null_space(rows, SAME_ANGLE) for rows in (normals, across))
        projector = scipy.linalg.block_diag(*(basis @ basis.T for basis in bases))
        return np.where(abs(projector) > 1e-12, projector, 0)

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
        passive = problem.materials.is_plain & ~problem.driven & ~self.cells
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
        others = ~np.any([~everywhere, *mirrors.values()], axis=0)
        # A sheet with u x n = 0 inside the mesh is a wall too.
        held = ~lagrange_space(self._mesh, 1, self._problem.edges.boundary).free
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


def dot(first: Array, second: Array) -> Array:
    """Of vectors along the last axis, which is kept."""
    return np.asarray(np.einsum("...i,...i->...", first, second)[..., None])


def pull(B: Array, slope: Array) -> Array:
    """-T slope, for the stress T of this field where mu is 1."""
    return np.asarray((slope * dot(B, B.conj()) / 2 - B * dot(B.conj(), slope)).real)


def _lorentz(J: Phasor, B: Phasor) -> Expression:
    """J x B, or for phasors its time mean. J may lack its imaginary part."""
    return sum(fd.cross(*pair) for pair in zip(J, B, strict=False)) / len(B)
