"""The ends of an open coil, and the way back for its current if they are in the air."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.device import Coil
from ..errors import InputError, place
from ..fem import forms
from ..fem.aliases import Expression
from ..fem.domain import Domain
from ..fem.quadrature import within
from ..fem.sequence import DeRhamSequence
from ..fem.sides import RegionSurface
from ..fem.spaces import Boundary, Space, edge_space, lagrange_space, nodal_space
from ..fem.values import assembled, from_values
from ..linear.poisson import Poisson
from ..meshes.creases import creases
from ..meshes.groups import find
from ..meshes.nearest import distances_to
from ..parallel import anywhere, global_max

# A point this much nearer to one face than to the next is plainly meant for it.
_PLAINLY_NEARER = 0.99
_UNRETURNED = 1e-7  # of the largest current at a node


@dataclass(frozen=True)
class End:
    """`boundary` fixes the nodes on it. `is_inside` says that it is on no wall."""

    label: str
    boundary: Boundary
    is_inside: bool


class Ends:
    """Making them checks that a current can run from the first to the second."""

    def __init__(
        self, domain: Domain, edges: Space, cells: Array, coil: Coil, subject: str
    ) -> None:
        self._domain, self._edges, self._cells, self._subject = domain, edges, cells, subject
        self._ends = inlet, outlet = self._end(coil.from_), self._end(coil.to)
        mesh = domain.mesh
        first, self._last = (lagrange_space(mesh, edges.degree, e.boundary) for e in self._ends)
        if anywhere(mesh.comm, first.touched_by(cells) & ~first.free & ~self._last.free):
            raise InputError(
                f"the ends of {subject}, {inlet.label} and {outlet.label}, meet: give each end a "
                "boundary or a face of its own"
            )
        paths = DeRhamSequence(edge_space(mesh, 1, self._on_either), on=cells)
        if not coil.solid and paths.count_loops() != 1:
            raise InputError(
                f"{subject} has several paths from {inlet.label} to {outlet.label}, which a "
                "winding cannot have. Split it, or set solid = true to let the current divide"
            )

    @property
    def are_on_walls(self) -> bool:
        return not any(end.is_inside for end in self._ends)

    def potentials(self) -> Space:
        """Those in the coil that vanish at both ends."""
        return self._last.with_boundary(self._on_either).on(self._cells)

    def rise(self) -> Expression:
        """The gradient of a potential that rises by 1 from the first end to the second."""
        return fd.grad(from_values(self._last.V, np.where(self._last.free, 0.0, 1.0)))

    def way_back(self, J: Expression, air: Array) -> Expression:
        """The current in the masked air that closes the coil's, as if the air conducted evenly."""
        edges, mesh = self._edges, self._domain.mesh
        walls = None if all(end.is_inside for end in self._ends) else edges.boundary
        nodes = DeRhamSequence(edges.with_boundary(walls), on=air).grounded
        poisson = Poisson(nodes, air, f"the air round {self._subject}")
        back = -fd.grad(poisson.potential(J, self._cells))

        slope, dx = fd.grad(fd.TestFunction(nodes.V)), forms.mass_measure(nodes.V)
        out, home = (
            assembled(within(cells, fd.inner(current, slope) * dx))[nodal_space(edges).free]
            for cells, current in ((self._cells, J), (air, back))
        )
        if global_max(mesh.comm, abs(out + home)) > _UNRETURNED * global_max(mesh.comm, abs(out)):
            raise InputError(
                f"the current of {self._subject} cannot return: no air joins the whole of its two "
                f"ends, {' and '.join(end.label for end in self._ends)}. If an end touches another "
                "part, leave a gap there, or make that part of the coil"
            )
        return back

    def _on_either(self, space: Space) -> Array:
        first, last = (space.with_boundary(end.boundary).free for end in self._ends)
        return np.asarray(~(first & last))

    def _end(self, given: object) -> End:
        edges, cells, comm = self._edges, self._cells, self._edges.comm
        if isinstance(given, tuple):
            label, boundary = self._nearest_face(np.array(given))
        else:
            label, boundary = f"'{given}'", find(self._domain.boundaries, str(given), "boundary")
        end = edges.with_boundary(boundary)
        if not anywhere(comm, (end.numbers[end.cells[cells]] < 0)[:, end.side_nodes].all(axis=2)):
            raise InputError(f"{self._subject} does not end on the boundary {label}")
        loose = edges.on(cells).free & ~end.free
        is_inside = anywhere(comm, loose & edges.with_boundary("on_boundary").free)
        if anywhere(comm, loose) and not is_inside:
            raise InputError(
                f"{self._subject} ends on {label}, where its current cannot return. Add that wall "
                "to pec, or close the loop and give its axis"
            )
        return End(label, boundary, is_inside)

    def _nearest_face(self, point: Array) -> tuple[str, Boundary]:
        """A face reaches as far as the coil's surface is smooth."""
        surface = RegionSurface(self._domain.mesh, self._cells)
        if len(point) != (dimension := surface.corners.shape[2]):
            raise InputError(f"the ends of {self._subject} must have {dimension} coordinates")
        faces, distances = creases(surface.corners).faces, distances_to(surface.corners, point)
        chosen = faces == faces[distances.argmin()]
        size = np.ptp(surface.corners, axis=(0, 1)).max()
        if distances.min() > size:
            raise InputError(
                f"the point {place(point)} is far from {self._subject}, which is round "
                f"{place(surface.corners.mean(axis=(0, 1)))}. Points are in metres, after scale"
            )
        if distances.min() + 1e-9 * size >= _PLAINLY_NEARER * distances[~chosen].min(
            initial=np.inf
        ):
            raise InputError(
                f"the point {place(point)} is as near to one face of {self._subject} as to "
                "another: give one in the middle of the end"
            )
        return f"the face nearest to {place(point)}", lambda space: surface.nodes_on(space, chosen)
