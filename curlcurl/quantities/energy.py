"""The magnetic energy, and the losses."""

from collections.abc import Iterator

from ..geometry.parts import AIR
from ..physics.problem import Problem
from .fields import Fields
from .records import Quantity, Result, named

ENERGY = Quantity("energy", "J", True, "magnetic energy", "energy", "energy")
REGION_ENERGY = Quantity("energy_by_region/{0}", "J", True, "  in {0}")
LOSS = Quantity("losses/{0}", "W", True, "loss in {0}", "loss.{0}", "loss")
TOTAL_LOSS = Quantity("total_loss", "W", True, "total loss", "total_loss", "loss")


def energies(problem: Problem, fields: Fields) -> Iterator[Result]:
    total = problem.edges.comm.allreduce(float(fields.energy_by_cell.sum()))
    yield Result(ENERGY, total - problem.energy_left_out)
    by_region = problem.domain.sum_by_region(fields.energy_by_cell)
    if problem.energy_left_out:
        by_region[AIR] -= problem.energy_left_out
    is_shown = len(by_region) > 1 and not problem.is_device
    for name, energy in by_region.items():
        yield Result(REGION_ENERGY, energy, (named(name),), is_shown=is_shown)


def losses(problem: Problem, fields: Fields) -> Iterator[Result]:
    """The loss in each region that has a conductor in it, and the total.

    Regions may overlap. The total counts each cell once.
    """
    if (by_cell := fields.loss_by_cell) is None:
        return
    conducts = problem.domain.sum_by_region(problem.conductivity[: len(by_cell)])
    for name, loss in problem.domain.sum_by_region(by_cell).items():
        if conducts[name]:
            yield Result(LOSS, loss, (named(name),))
    total = problem.edges.comm.allreduce(float(by_cell.sum()))
    yield Result(TOTAL_LOSS, total, is_shown=sum(map(bool, conducts.values())) > 1)
