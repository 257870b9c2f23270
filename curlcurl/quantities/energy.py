"""The magnetic energy, and the losses."""

from collections.abc import Iterator

import numpy as np

from ..aliases import Array
from ..geometry.parts import AIR
from ..physics.problem import Problem
from .coils import CoilState
from .fields import Fields
from .records import Quantity, Result, named

ENERGY = Quantity("energy", "J", True, "magnetic energy", "energy", "energy")
REGION_ENERGY = Quantity("energy_by_region/{0}", "J", True, "  in {0}")
LOSS = Quantity("losses/{0}", "W", True, "loss in {0}", "loss.{0}", "loss")
TOTAL_LOSS = Quantity("total_loss", "W", True, "total loss", "total_loss", "loss")
# Of a transient, since its start.
DELIVERED, STORED, LOST = (
    Quantity(f"energy_balance/{key}", "J", True, f"energy {key}", f"energy_{key}", "balance")
    for key in ("delivered", "stored", "lost")
)
MISMATCH = Quantity("energy_balance/mismatch")


def energies(problem: Problem, fields: Fields) -> Iterator[Result]:
    by_cell, left_out = fields.energy_by_cell, problem.energy_left_out(fields.applied)
    if left_out and problem.model.is_section:
        by_cell, left_out = _less_the_applied_field(problem, fields)
    yield Result(ENERGY, float(problem.points.total(by_cell)) - left_out)
    by_region = problem.domain.sum_by_region(by_cell)
    if left_out:
        by_region[AIR] -= left_out
    is_shown = len(by_region) > 1 and not problem.is_device
    for name, energy in by_region.items():
        yield Result(REGION_ENERGY, energy, (named(name),), is_shown=is_shown)


def _less_the_applied_field(problem: Problem, fields: Fields) -> tuple[Array, float]:
    """The same two terms for a section, whose air is so large that rounding would be all that they
    leave. There only the square of the parts' own field counts, since its flux adds up to zero."""
    points, applied = problem.points, np.array(fields.applied)
    is_plain = problem.materials.is_plain & (problem.materials.mu_by_cell == problem.ambient_mu)
    in_air = (problem.domain.cells_labelled(AIR) & is_plain)[: len(points.volumes)]
    own, per_square = (
        points.of(*fields.B) - applied,
        problem.regime.time_mean / (2 * problem.ambient_mu),
    )
    squares = per_square * points.products(own, own.conj()).real
    in_parts = per_square * points.products(applied + 2 * own.real, applied + 0 * own.real)
    return np.where(in_air, squares, fields.energy_by_cell), float(points.total(in_parts[~in_air]))


def losses(problem: Problem, fields: Fields) -> Iterator[Result]:
    """The loss in each region that has a conductor or a resistive coil in it, and the total.

    Regions may overlap. The total counts each cell once.
    """
    if fields.loss_by_cell is None and not fields.coils.network.resistances.any():
        return
    by_cell = np.zeros(len(fields.energy_by_cell))
    lossy = problem.conductivity[: len(by_cell)] > 0
    if fields.loss_by_cell is not None:
        by_cell += fields.loss_by_cell
    for name, loss in losses_without_eddies(problem, fields.coils).items():
        by_cell += loss * problem.shares_of_loss(name)
        lossy |= problem.windings[name].cells[: len(by_cell)]
    conducts = problem.domain.sum_by_region(lossy)
    for name, loss in problem.domain.sum_by_region(by_cell).items():
        if conducts[name]:
            yield Result(LOSS, loss, (named(name),))
    total = problem.space.comm.allreduce(float(by_cell.sum()))
    yield Result(TOTAL_LOSS, total, is_shown=sum(map(bool, conducts.values())) > 1)


def losses_without_eddies(problem: Problem, state: CoilState) -> dict[str, float]:
    """Those of the coils that have a resistance, and no eddy currents."""
    each = zip(state.network.coils, state.network.resistances, state.dc_losses, strict=True)
    return {name: loss for name, ohms, loss in each if ohms and name not in problem.solid}
