"""The current of a coil, from the shape of its region alone.

Let h be the region's harmonic field: no curl, no divergence, tangent to the surface, and with a
circulation of 1 round the loop or from end to end. A solid conductor's current is sigma h, where h
is harmonic with the weight sigma. For any J with no divergence, the integral of J . h is the
current through every section, with no cut.
"""

from dataclasses import dataclass
from functools import cache

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.device import Coil
from ..errors import InputError
from ..fem import forms
from ..fem.aliases import Expression, FunctionSpace, Mesh
from ..fem.cells import cell_centres
from ..fem.domain import Domain
from ..fem.quadrature import cell_integrals, within
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space, edge_space
from ..fem.values import (
    assembled,
    by_cell,
    count_own_cells,
    from_values,
    own_cell_nodes,
    own_values,
    sampled,
)
from ..linear.poisson import Poisson
from ..meshes.groups import describe
from ..parallel import global_max, global_min
from .coil_ends import Ends
from .coil_loops import combined, loops_of, plainest
from .sense import CurrentElements, cosine_at_point, sense

# Each pass makes the current's size 1, and takes away the divergence that this brings. Many passes
# would even out a bulge in the coil too, by filling it with eddies.
_EVENING_PASSES = 2
# The standard deviation of |J| over its mean, beyond which a winding is not of one section.
_UNEVEN = 0.15
# Of the ampere-turns. What does not return is a whole multiple of them.
_UNRETURNED = 1e-6


@dataclass(frozen=True, kw_only=True)
class Winding:
    """A coil's current, for one ampere in each turn.

    Attributes:
        cells: A mask of this rank's cells that are in the coil.
        load: (J, v) for this rank's own nodes of the space of u, fixed ones too.
        density, E: J, and for a solid coil with a conductivity the electric field at DC, in a form
            that only `Currents` reads.
        mean_density: The mean of |J| over the coil.
        way_back: A mask of the air through which the current returns, if it does. `load` and
            `density` then include that.
        resistance: Of a solid coil with a conductivity, at DC.
    """

    turns: float
    cells: Array
    load: Array
    density: Array
    mean_density: float
    E: Array | None
    resistance: float | None
    is_open: bool = False
    notes: tuple[str, ...] = ()
    way_back: Array | None = None


@dataclass(frozen=True, kw_only=True)
class EdgeWinding(Winding):
    """`E` is at this rank's own nodes of the edge space.

    Attributes:
        nodes: Those of this rank's nodes of `current_space` at which `density` is given.
        circuit: A field with no curl in the coil, and a circulation of 1 along the current.
    """

    nodes: Array
    circuit: Expression


def current_space(edges: Space) -> FunctionSpace:
    return fd.VectorFunctionSpace(edges.V.mesh(), "DG", edges.degree - 1)


def wind(
    domain: Domain, edges: Space, name: str, coil: Coil, conductivity: Array, air: Array
) -> Winding:
    """Find the current of the coil in the region of this name. `conductivity` is by cell, and `air`
    masks the cells through which an open coil's current may return."""
    mesh, subject, cells = domain.mesh, f"the coil '{name}'", domain.cells_of(name)
    _require_one_piece(around := DeRhamSequence(edge_space(mesh, 1, None), on=cells), subject)
    ends = None if coil.from_ is None else Ends(domain, edges, cells, coil, subject)
    if ends is None:
        nodes = DeRhamSequence(edge_space(mesh, edges.degree, None), on=cells).grounded
        seeds = loops_of(around, cells, coil, subject)
    else:
        nodes, seeds = ends.potentials(), [ends.rise()]
    weight = _relative_conductivity(domain, cells, conductivity, subject) if coil.solid else 1
    inside = _Inside(edges, nodes, cells, weight, subject)
    if len(seeds) == 2:
        seeds = inside.along_the_direction_first(seeds, coil)
    J = inside.current(seeds, 0 if coil.solid else _EVENING_PASSES)

    scale = coil.turns / inside.product(J, inside.harmonic(seeds[0]))
    own, density = inside.sampled(J, cells)
    elements = _elements(mesh, cells, scale * density)
    sign = sense(elements, coil, subject) if ends is None else 1
    mean, spread = elements.density()
    notes: list[str] = []
    # A toroid's turns crowd on its inside.
    if spread > _UNEVEN * mean and not coil.solid and len(seeds) == 1:
        notes.append(
            f"the current density in {subject} varies by {spread / mean:.0%}, since its section "
            "does. No winding of strands could fill it evenly"
        )
    load, way_back, E, resistance = inside.load(J, cells), None, None, None
    if coil.solid and (most := global_max(mesh.comm, conductivity[cells])) > 0:
        E = inside.electric_field(J) * sign * scale / most
        resistance = float(mesh.comm.allreduce(E @ load) * sign * scale)
    if ends is not None and not ends.are_on_walls:
        way_back, back = air, ends.way_back(J, air)
        load = load + inside.load(back, air)
        nodes_in_air, density_in_air = inside.sampled(back, air)
        own, density = np.vstack([own, nodes_in_air]), np.vstack([density, density_in_air])
        notes.append(
            f"{subject} ends in the air, so its current returns through the air from end to end, "
            "as if that conducted. The results include that path. For real leads, draw them"
        )
    return EdgeWinding(
        turns=coil.turns,
        cells=cells,
        is_open=ends is not None,
        load=sign * scale * load,
        nodes=own,
        density=sign * scale * density,
        mean_density=mean,
        circuit=fd.Constant(sign) * seeds[0],
        notes=tuple(notes),
        way_back=way_back,
        E=E,
        resistance=resistance,
    )


class _Inside:
    """Currents with no divergence within a coil's cells. A seed is a field with no curl there."""

    def __init__(
        self, edges: Space, nodes: Space, cells: Array, weight: Expression, subject: str
    ) -> None:
        self._edges, self._cells, self._weight, self._subject = edges, cells, weight, subject
        self._poisson, self._samples = Poisson(nodes, cells, subject, weight), current_space(edges)
        # With the Poisson problem's own rule, a load is orthogonal to the gradients to rounding.
        self._dx = forms.mass_measure(nodes.V)
        self.harmonic = cache(self._less_gradient)

    def current(self, seeds: list[Expression], passes: int) -> Expression:
        """Along the first seed's loop and not the others', evened out by this many passes."""
        J = self._only_along_first(self._weight * self.harmonic(seeds[0]), seeds)
        for _ in range(passes):
            values = own_values(sampled(J, self._samples))
            sizes = np.linalg.norm(values, axis=1, keepdims=True)
            unit = from_values(self._samples, np.divide(values, sizes, 0 * values, where=sizes > 0))
            J = self._only_along_first(self._less_gradient(unit), seeds)
        return J

    def along_the_direction_first(self, seeds: list[fd.Function], coil: Coil) -> list[fd.Function]:
        """The plainest two loops, in the order of how near they run to the coil's direction."""
        fields = list(map(self.harmonic, seeds))
        products = [[self.product(self._weight * a, b) for b in fields] for a in fields]
        seeds, mesh = combined(seeds, plainest(np.array(products))), self._edges.V.mesh()

        def nearness(order: list[fd.Function]) -> float:
            density = self.sampled(self.current(order, 0), self._cells)[1]
            return abs(cosine_at_point(_elements(mesh, self._cells, density), coil, self._subject))

        return max(seeds, seeds[::-1], key=nearness)

    def product(self, first: Expression, second: Expression) -> float:
        return float(fd.assemble(within(self._cells, fd.inner(first, second) * self._dx)))

    def load(self, J: Expression, cells: Array) -> Array:
        return assembled(within(cells, fd.inner(J, fd.TestFunction(self._edges.V)) * self._dx))

    def electric_field(self, J: Expression) -> Array:
        """A solid coil's current over its weight. That has no curl, and the edge space holds it."""
        values = own_values(sampled(J / self._weight, self._edges.V))
        return np.asarray(values * self._edges.touched_by(self._cells))

    def sampled(self, J: Expression, cells: Array) -> tuple[Array, Array]:
        """The nodes of `current_space` in this rank's own masked cells, and J there."""
        own = own_cell_nodes(self._samples)
        own = own[cells[: len(own)]]
        return own, own_values(sampled(J, self._samples))[own]

    def _less_gradient(self, field: Expression) -> Expression:
        return field - fd.grad(self._poisson.potential(field))

    def _only_along_first(self, J: Expression, seeds: list[Expression]) -> Expression:
        for other in map(self.harmonic, seeds[1:]):
            share = self.product(J, other) / self.product(self._weight * other, other)
            J = J - fd.Constant(share) * self._weight * other
        return J


def _relative_conductivity(
    domain: Domain, cells: Array, conductivity: Array, subject: str
) -> Expression:
    """What shares a solid coil's current out among its metals. It is 1 if they are all alike."""
    require_whole_conductivity(domain, cells, conductivity, subject)
    comm, given = domain.mesh.comm, conductivity[cells]
    least, most = global_min(comm, given), global_max(comm, given)
    return 1 if least == most else by_cell(domain.mesh, np.where(cells, conductivity / most, 1))


def require_whole_conductivity(
    domain: Domain, cells: Array, conductivity: Array, subject: str
) -> None:
    """A solid coil in the masked cells conducts everywhere, or nowhere."""
    comm, given = domain.mesh.comm, conductivity[cells]
    if global_min(comm, given) == 0 < global_max(comm, given):
        missing = describe(domain.regions, domain.markers_of(cells & (conductivity == 0)))
        raise InputError(
            f"{subject} is solid, and only a part of it has a conductivity. Give one to all of "
            f"{missing}, or leave what does not conduct out of the coil"
        )


def _require_one_piece(around: DeRhamSequence, subject: str) -> None:
    if (pieces := around.edges.comm.allreduce(len(around.skeleton.floating))) != 1:
        raise InputError(f"{subject} is in {pieces} pieces: make each a region and a coil")


def _elements(mesh: Mesh, cells: Array, density: Array) -> CurrentElements:
    """`density` is J at the nodes of each of this rank's own cells of the coil."""
    own = np.flatnonzero(cells[: count_own_cells(mesh)])
    centres = cell_centres(mesh)[own]
    volumes = cell_integrals(fd.Constant(1), mesh)[own]
    sizes = np.linalg.norm(density, axis=2).mean(axis=1)
    return CurrentElements(mesh.comm, centres, volumes, density.mean(axis=1), sizes)


def cut_off(edges: Space, windings: dict[str, Winding], conductors: Array | None) -> list[str]:
    """The coils whose current can return neither through the walls nor through these cells.

    A curl-free field with a circulation along a coil is a cut that its current cannot cross.
    """
    loops = DeRhamSequence(edges, off=conductors).loops() if windings else []
    loads = {name: edges.as_vector(w.load[edges.free] / w.turns) for name, w in windings.items()}
    return [n for n, b in loads.items() if any(abs(b.dot(loop)) > _UNRETURNED for loop in loops)]


def no_return(name: str, winding: Winding) -> InputError:
    """The error for a coil that is cut off."""
    cause = (
        "no wall with u x n = 0 joins its two ends. Add the boundaries between them to pec"
        if winding.is_open
        else "it circles a hole of the mesh, and no wall with u x n = 0 carries it back. Mesh the "
        "hole, or add its boundary to pec"
    )
    return InputError(f"the current of the coil '{name}' cannot return: {cause}")
