"""The current of a coil, from the shape of its region alone.

Let h be the region's harmonic field: no curl, no divergence, tangent to the surface, and with a
circulation of 1 round the loop or from end to end. A solid conductor's current is sigma h, where h
is harmonic with the weight sigma. For any J with no divergence, the integral of J . h is the
current through every section, with no cut.
"""

from dataclasses import dataclass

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
from ..fem.sequence import Sequence
from ..fem.spaces import Space, edge_space, lagrange_space
from ..fem.transfers import reference_gradient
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
from ..meshes.groups import describe, find
from ..parallel import anywhere, global_max, global_min
from .sense import CurrentElements, sense

# Each pass makes the current's size 1, and takes away the divergence that this brings. Many passes
# would even out a bulge in the coil too, by filling it with eddies.
_EVENING_PASSES = 2
# The standard deviation of |J| over its mean, beyond which a winding is not of one section.
_UNEVEN = 0.15
# Of the ampere-turns. What does not return is a whole multiple of them.
_UNRETURNED = 1e-6


@dataclass(frozen=True)
class Winding:
    """A coil's current, for one ampere in each turn.

    Attributes:
        cells: A mask of this rank's cells that are in the coil.
        load: (J, v) for this rank's own nodes of the edge space, fixed ones too.
        nodes, density: Those of this rank's nodes of `current_space` in the coil, and J there.
        mean_density: The mean of |J| over the coil.
        circuit: A field with no curl in the coil, and a circulation of 1 along the current.
    """

    turns: float
    cells: Array
    is_open: bool
    load: Array
    nodes: Array
    density: Array
    mean_density: float
    circuit: Expression
    notes: tuple[str, ...]


def current_space(edges: Space) -> FunctionSpace:
    return fd.VectorFunctionSpace(edges.V.mesh(), "DG", edges.degree - 1)


def wind(domain: Domain, edges: Space, name: str, coil: Coil, conductivity: Array) -> Winding:
    """Find the current of the coil in the region of this name. `conductivity` is by cell."""
    mesh, subject = domain.mesh, f"the coil '{name}'"
    cells, is_open = domain.cells_of(name), coil.from_ is not None
    _require_one_piece(around := Sequence(edge_space(mesh, 1, None), on=cells), subject)
    if is_open:
        nodes, seed = _from_end_to_end(domain, edges, cells, coil, subject)
    else:
        nodes = Sequence(edge_space(mesh, edges.degree, None), on=cells).grounded
        seed = _round_the_loop(around, subject)
    weight = _relative_conductivity(domain, cells, conductivity, subject) if coil.solid else 1
    poisson, samples = Poisson(nodes, cells, subject, weight), current_space(edges)
    own = own_cell_nodes(samples)[cells[: count_own_cells(mesh)]]

    h = seed - fd.grad(poisson.potential(seed))
    J = weight * h
    for _ in range(0 if coil.solid else _EVENING_PASSES):
        values = own_values(sampled(J, samples))
        sizes = np.linalg.norm(values, axis=1, keepdims=True)
        unit = from_values(samples, np.divide(values, sizes, 0 * values, where=sizes > 0))
        J = unit - fd.grad(poisson.potential(unit))

    # With the Poisson problem's own rule, the load is orthogonal to the gradients to rounding.
    dx = forms.mass_measure(nodes.V)
    load = assembled(within(cells, fd.inner(J, fd.TestFunction(edges.V)) * dx))
    scale = coil.turns / fd.assemble(within(cells, fd.inner(J, h) * dx))
    density = scale * own_values(sampled(J, samples))[own]
    elements = _elements(mesh, cells, density)
    sign = 1 if is_open else sense(elements, coil, subject)
    mean, spread = elements.density()
    notes: tuple[str, ...] = ()
    if spread > _UNEVEN * mean and not coil.solid:
        notes = (
            f"the current density in {subject} varies by {spread / mean:.0%}, since its section "
            "does. No winding of strands could fill it evenly",
        )
    load, circuit = sign * scale * load, fd.Constant(sign) * seed
    return Winding(coil.turns, cells, is_open, load, own, sign * density, mean, circuit, notes)


def _relative_conductivity(
    domain: Domain, cells: Array, conductivity: Array, subject: str
) -> Expression:
    """What shares a solid coil's current out among its metals. It is 1 if they are all alike."""
    comm, given = domain.mesh.comm, conductivity[cells]
    least, most = global_min(comm, given), global_max(comm, given)
    if least == most:
        return 1
    if least == 0:
        missing = describe(domain.regions, domain.markers_of(cells & (conductivity == 0)))
        raise InputError(
            f"{subject} is solid, and only a part of it has a conductivity. Give one to all of "
            f"{missing}, or leave what does not conduct out of the coil"
        )
    return by_cell(domain.mesh, conductivity / most)


def _require_one_piece(around: Sequence, subject: str) -> None:
    if (pieces := around.edges.comm.allreduce(len(around.skeleton.floating))) != 1:
        raise InputError(f"{subject} is in {pieces} pieces: make each a region and a coil")


def _round_the_loop(around: Sequence, subject: str) -> fd.Function:
    """A field with no curl in the coil, and a circulation of 1."""
    count = around.count_loops()
    if count == 0 and around.edges.V.mesh().geometric_dimension == 2:
        raise InputError(
            f"{subject} is no loop, and on a 2D mesh currents run in the plane. For a current "
            "across it, mesh a thin 3D slice, and give from and to: the slice's two faces. For "
            "one in the plane, give from and to: the boundaries at its ends"
        )
    if count == 0:
        raise InputError(
            f"{subject} is no loop, so no current can run round it. If it is open, or cut by "
            "planes of symmetry, give from and to: the boundaries at its ends"
        )
    if count != 1:
        raise InputError(
            f"{subject} has several loops ({count}), so its current could take more than one "
            "path. Split it into regions of one loop each, or fill its holes"
        )
    (loop,) = around.loops()
    # The field is zero on a spanning tree, so each other edge has a whole number of circulations.
    values = abs(loop.array_r)
    loop.scale(1 / global_min(around.edges.comm, values[values > 1e-6]))
    loop.scale(reference_gradient(around.nodes, around.edges).max())
    return around.edges.function(loop)


def _from_end_to_end(
    domain: Domain, edges: Space, cells: Array, coil: Coil, subject: str
) -> tuple[Space, Expression]:
    """The potentials that vanish at both ends, and the gradient of one that rises by 1 between."""
    mesh = domain.mesh
    inlet, outlet = (
        _end(domain, edges, cells, str(name), subject) for name in (coil.from_, coil.to)
    )
    first, last = (lagrange_space(mesh, edges.degree, end) for end in (inlet, outlet))
    if anywhere(mesh.comm, first.touched_by(cells) & ~first.free & ~last.free):
        raise InputError(
            f"the ends of {subject}, '{coil.from_}' and '{coil.to}', meet: give each end a "
            "boundary of its own"
        )
    ends = tuple(sorted({*inlet, *outlet}))
    if not coil.solid and Sequence(edge_space(mesh, 1, ends), on=cells).count_loops() != 1:
        raise InputError(
            f"{subject} has several paths from '{coil.from_}' to '{coil.to}', which a winding "
            "cannot have. Split it, or set solid = true to let the current divide"
        )
    rise = from_values(last.V, np.where(last.free, 0.0, 1.0))
    return lagrange_space(mesh, edges.degree, ends).on(cells), fd.grad(rise)


def _end(domain: Domain, edges: Space, cells: Array, name: str, subject: str) -> tuple[int, ...]:
    """The markers of the boundary of this name, once it is known that the coil can end on it."""
    mesh, markers = domain.mesh, find(domain.boundaries, name, "boundary")
    end = edge_space(mesh, edges.degree, markers)
    fixed = end.numbers[end.cells[cells]] < 0
    if not anywhere(mesh.comm, fixed[:, end.side_nodes].all(axis=2)):
        raise InputError(f"{subject} does not end on the boundary '{name}'")
    if anywhere(mesh.comm, edges.on(cells).free & ~end.free):
        raise InputError(
            f"{subject} ends on '{name}', where its current cannot return. If that is a wall, "
            "add it to pec. If it is in the air, draw the coil's leads on to a wall, or close the "
            "loop and give its axis"
        )
    return markers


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
    loops = Sequence(edges, off=conductors).loops() if windings else []
    loads = {name: edges.as_vector(w.load[edges.free] / w.turns) for name, w in windings.items()}
    return [n for n, b in loads.items() if any(abs(b.dot(loop)) > _UNRETURNED for loop in loops)]


def no_return(name: str, winding: Winding) -> InputError:
    """The error for a coil that is cut off."""
    cause = (
        "no wall with u x n = 0 joins its two ends. Add the boundaries between them to pec. If it "
        "ends in the air, draw its leads on to a wall, or close the loop and give its axis"
        if winding.is_open
        else "it circles a hole of the mesh, and no wall with u x n = 0 carries it back. Mesh the "
        "hole, or add its boundary to pec"
    )
    return InputError(f"the current of the coil '{name}' cannot return: {cause}")
