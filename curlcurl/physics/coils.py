"""The current of a coil, from the shape of its region alone.

Let h be the region's harmonic field: no curl, no divergence, tangent to the surface, and with a
circulation of 1 round the loop or from end to end. A solid conductor's current is along h. For any
J with no divergence, the integral of J . h is the current through every section, with no cut.
"""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np

from ..case.device import Coil
from ..errors import InputError
from ..linear.poisson import Poisson
from ..linear.sequence import Sequence
from ..linear.transfers import reference_gradient
from ..meshes.domain import Domain
from ..meshes.groups import find
from ..parallel import anywhere, global_min
from . import forms
from .coefficients import region_cells
from .quadrature import cell_integrals, within
from .sense import CurrentElements, sense
from .spaces import Array, Space, edge_space, from_values, lagrange_space, sampled

# Each pass makes the current's size 1, and takes away the divergence that this brings. Many passes
# would even out a bulge in the coil too, by filling it with eddies.
_EVENING_PASSES = 2
# The standard deviation of |J| over its mean, beyond which a winding is not of one section.
_UNEVEN = 0.15


@dataclass(frozen=True)
class Winding:
    """All is for one ampere a turn. `load` is for the edge space's own nodes, fixed ones too.

    `density` is J at the nodes of `current_space` that `nodes` picks, and `mean_density` its size.
    """

    turns: float
    cells: Array
    is_open: bool
    load: Array
    nodes: Array
    density: Array
    mean_density: float
    notes: tuple[str, ...]


def current_space(edges: Space) -> Any:
    return fd.VectorFunctionSpace(edges.V.mesh(), "DG", edges.degree - 1)


def wind(domain: Domain, edges: Space, name: str, coil: Coil) -> Winding:
    mesh, subject = domain.mesh, f"the coil '{name}'"
    cells, is_open = region_cells(domain, name), coil.from_ is not None
    _require_one_piece(around := Sequence(edge_space(mesh, 1, None), on=cells), subject)
    if is_open:
        nodes, seed = _from_end_to_end(domain, edges, cells, coil, subject)
    else:
        nodes = Sequence(edge_space(mesh, edges.degree, None), on=cells).grounded
        seed = _round_the_loop(around, subject)
    poisson, samples = Poisson(nodes, cells, subject), current_space(edges)
    own = samples.cell_node_map().values[cells[: mesh.cell_set.size]].ravel()

    h = J = seed - fd.grad(poisson.potential(seed))
    for _ in range(0 if coil.solid else _EVENING_PASSES):
        values = sampled(J, samples).dat.data_ro
        sizes = np.linalg.norm(values, axis=1, keepdims=True)
        unit = from_values(samples, np.divide(values, sizes, 0 * values, where=sizes > 0))
        J = unit - fd.grad(poisson.potential(unit))

    # With the Poisson problem's own rule, the load is orthogonal to the gradients to rounding.
    dx = forms.mass_measure(nodes.V)
    load = fd.assemble(within(cells, fd.inner(J, fd.TestFunction(edges.V)) * dx)).dat.data_ro
    scale = coil.turns / fd.assemble(within(cells, fd.inner(J, h) * dx))
    density = scale * sampled(J, samples).dat.data_ro[own]
    elements = _elements(mesh, cells, density.reshape(-1, samples.cell_node_map().arity, len(J)))
    sign = 1 if is_open else sense(elements, coil, subject)
    mean, spread = elements.density()
    notes: tuple[str, ...] = ()
    if spread > _UNEVEN * mean and not coil.solid:
        notes = (
            f"the current density in {subject} varies by {spread / mean:.0%}, since its section "
            "does. No winding of strands could fill it evenly",
        )
    return Winding(
        coil.turns, cells, is_open, sign * scale * load, own, sign * density, mean, notes
    )


def _require_one_piece(around: Sequence, subject: str) -> None:
    if (pieces := around.edges.comm.allreduce(len(around.skeleton.floating))) != 1:
        raise InputError(f"{subject} is in {pieces} pieces: make each a region and a coil")


def _round_the_loop(around: Sequence, subject: str) -> Any:
    """A field with no curl in the coil, and a circulation of 1."""
    count = around.count_loops()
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
) -> tuple[Space, Any]:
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
    mesh, markers = domain.mesh, find(domain.boundaries, name, "boundary")
    end = edge_space(mesh, edges.degree, markers)
    facets = end.V.finat_element.entity_closure_dofs()[mesh.geometric_dimension - 1].values()
    fixed = end.numbers[end.cells[cells]] < 0
    if not anywhere(mesh.comm, [fixed[:, nodes].all(axis=1) for nodes in facets]):
        raise InputError(f"{subject} does not end on the boundary '{name}'")
    if anywhere(mesh.comm, edges.on(cells).free & ~end.free):
        raise InputError(
            f"{subject} ends on '{name}', where its current cannot return: add that boundary to pec"
        )
    return markers


def _elements(mesh: Any, cells: Array, density: Array) -> CurrentElements:
    own = cells[: mesh.cell_set.size]
    nodes = mesh.coordinates.cell_node_map().values[own]
    centres = mesh.coordinates.dat.data_ro_with_halos[nodes].mean(axis=1)
    volumes = cell_integrals(fd.Constant(1), mesh)[own]
    sizes = np.linalg.norm(density, axis=2).mean(axis=1)
    return CurrentElements(mesh.comm, centres, volumes, density.mean(axis=1), sizes)
