"""What a result is judged against while it cannot be told from zero.

A result that is zero by symmetry is a sum of terms that cancel, and its scale is the size of those
terms. A result that is merely weak must not pass for such a zero. So no scale counts a field that
has no part in the result: a magnet's own field in the force on it, or the field outside a shield.
"""

from itertools import pairwise

import numpy as np

from ..aliases import Array, Comm
from ..fem.cells import at_corners, box_of
from ..meshes.rows import point_tree
from ..parallel import anywhere, global_min
from ..quantities.forces import SAME_MU
from .estimates import StepErrors

# A probe's surroundings reach half way to the parts, and at least this share of the parts' radius.
_LEAST_REACH = 0.2
# Where there is no field at all, as outside a toroid, the scale is this share of the parts' H. Eddy
# currents can screen far more than iron does, so with those it is the second.
_FIELD_FREE, _BEHIND_A_SCREEN = 1e-3, 1e-6
_ROUND_THE_PARTS = 2  # of their diameter
# Surfaces round a body, by the ratio of their distances from it and from the other parts.
_RATIOS = 2.0 ** np.arange(-6, 7)


def acting_cells(errors: StepErrors) -> Array:
    """A mask of this rank's own cells that change the field at this step."""
    problem, materials = errors.problem, errors.problem.materials
    contrast = abs(materials.mu_by_cell / problem.parts.medium_mu - 1)
    acting = ~materials.is_plain | (contrast > SAME_MU) | (problem.conductivity > 0)
    acting |= problem.sources.driven & ~problem.sources.coil_cells(lambda _: True)
    for name, current in errors.currents.items():
        acting |= problem.windings[name].cells & bool(current)
    return np.asarray(acting & problem.parts.cells)[: len(errors.B)]


def overlap(errors: StepErrors, first: Array, second: Array) -> float:
    """The integral of |B| of one field times |H| of another: their coupling, if none cancelled."""
    problem, points = errors.problem, errors.points
    sizes = _sizes(first) * _sizes(errors.law.over_mu(second))
    if problem.case.is_section and problem.case.is_in_open_space:
        # Beside an applied field or a net current, that would grow with the air.
        box = problem.model.whole_box(box_of(points.mesh, problem.parts.cells))
        distances = np.linalg.norm(points.coordinates - problem.centre, axis=2)
        sizes *= distances < _ROUND_THE_PARTS * np.linalg.norm(box[1] - box[0])
    return float(points.total((sizes * points.weights).ravel()))


def disturbed_energy(errors: StepErrors, empty: float) -> float:
    """The sizes of what the parts' cells add to the energy of an applied field, which has `empty`
    in the whole mesh."""
    points, acting = errors.points, acting_cells(errors)
    own = empty * points.volumes / points.total(points.volumes)
    if anywhere(points.comm, acting):
        return float(points.total(abs(errors.fields.energy_by_cell - own)[acting]))
    in_parts = float(points.total(own[errors.problem.parts.cells[: len(own)]]))
    return SAME_MU * (in_parts or empty)


def field_round(errors: StepErrors, place: Array) -> float:
    """The median of |B| round a point, within its material."""
    points, problem, comm = errors.points, errors.problem, errors.points.comm
    sizes, own = _sizes(errors.B), slice(len(errors.B))
    parts = problem.parts.cells
    if not (problem.is_device and anywhere(comm, parts)):
        parts = np.ones_like(parts)
    weights = points.weights * parts[own, None]
    usual_B, usual_H = (
        _rms(comm, each, weights) for each in (sizes, _sizes(errors.law.H(errors.B)))
    )
    box = problem.model.whole_box(box_of(points.mesh, parts))
    radius = np.linalg.norm(box[1] - box[0]) / 2

    distances = np.linalg.norm(points.coordinates - problem.model.flattened(place), axis=2)
    nearest, choice = global_min(comm, distances), problem.materials.choice[own]
    material = global_min(comm, choice[(distances == nearest).any(axis=1)].astype(float))
    reach = max(global_min(comm, distances[parts[own]]) / 2, _LEAST_REACH * radius, 2 * nearest)
    near = (distances <= reach) & (choice == material)[:, None]
    median = _median(comm, sizes[near], points.weights[near])
    # Away from the parts, their field falls as a dipole's does.
    offset = problem.model.flattened(place - box.mean(axis=0))
    falling = (radius / max(float(np.linalg.norm(offset)), radius)) ** problem.model.decay
    share = _BEHIND_A_SCREEN if anywhere(comm, problem.conductivity) else _FIELD_FREE
    mu = global_min(comm, points.of(problem.materials.mu.field)[near])
    return float(min(max(median, share * falling * min(mu * usual_H, usual_B)), usual_B))


def pull_from_outside(errors: StepErrors, body: Array, moment: float, radius: float) -> float:
    """The most that other parts could pull at the masked body. Infinite if they touch it.

    A body that is alone has no force on it, and an applied field only turns its `moment`.
    """
    body = body[: len(errors.B)]
    if anywhere(errors.points.comm, others := acting_cells(errors) & ~body):
        return _least_stress_between(errors, body, others)
    return float(np.linalg.norm(errors.fields.applied or 0)) * moment / radius or np.inf


def _least_stress_between(errors: StepErrors, body: Array, others: Array) -> float:
    """The force is Maxwell's stress on any surface between the two. This is the least integral of
    the stress's size, over a row of such surfaces, each spread over the layer up to the next."""
    points, comm = errors.points, errors.points.comm
    corners = at_corners(points.mesh.coordinates)
    places, numbers = np.unique(corners.reshape(-1, corners.shape[2]), axis=0, return_inverse=True)
    numbers = numbers.reshape(corners.shape[:2])

    def distances_from(cells: Array) -> Array:
        theirs = np.concatenate(comm.allgather(places[np.unique(numbers[cells])]))
        return np.asarray(point_tree(theirs).query(places)[0])

    near, far = distances_from(body), distances_from(others)
    if anywhere(comm, near + far == 0):
        return np.inf
    shares, bounds = near / (near + far), _RATIOS / (1 + _RATIOS)
    B = errors.B - np.array(errors.fields.applied or 0)  # a uniform field pulls at nothing
    energies = errors.regime.time_mean * points.products(B, B.conj()).real
    energies /= 2 * errors.problem.parts.medium_mu
    to_slope = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    stresses = []
    for layer in pairwise(bounds):
        g = np.interp(shares, layer, (0, 1))[numbers]
        slopes = np.einsum("cij,cj->ci", to_slope, g[:, 1:] - g[:, :1])
        stresses.append(float(points.total(energies * np.linalg.norm(slopes, axis=1))))
    return min(stresses)


def _sizes(field: Array) -> Array:
    return np.asarray(np.linalg.norm(field, axis=2))


def _rms(comm: Comm, values: Array, weights: Array) -> float:
    return float(
        np.sqrt(comm.allreduce((values**2 * weights).sum()) / comm.allreduce(weights.sum()))
    )


def _median(comm: Comm, values: Array, weights: Array) -> float:
    values, weights = (np.concatenate(comm.allgather(each)) for each in (values, weights))
    order = np.argsort(values)
    below = np.cumsum(abs(weights[order]))
    return float(values[order[np.searchsorted(below, below[-1] / 2)]])
