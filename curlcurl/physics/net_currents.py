"""A long device in open space whose currents do not add up to zero.

Its field falls only as 1 / distance, so the energy, and the flux that a lone conductor links, have
no limit. Fields, forces and losses do.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..case.settings import PLANAR
from ..errors import InputError
from ..fem.section_points import SectionPoints
from .circuits import Network
from .problem import Problem
from .section_coils import SectionWinding

_CANCELLED = 1e-9  # of the currents' sizes
_LOOKS_IN_A_FRAME = 37


@dataclass(frozen=True)
class NetCurrents:
    """`amperes` is the greatest sum of all currents, at any step.

    Attributes:
        coils, circuits: The names of those whose own currents do not cancel.
        is_applied: Whether there is an applied field, whose flux has no limit either.
    """

    amperes: float = 0.0
    coils: frozenset[str] = frozenset()
    circuits: frozenset[str] = frozenset()
    is_applied: bool = False

    def notes(self) -> Iterator[str]:
        cure = 'Draw the return too, and give one coil both, such as sides = ["go", "-return"]'
        if self.amperes:
            yield (
                f"the currents add up to {self.amperes:.4g} A, which returns far away. Fields, "
                "forces and losses are given. The energy, and a lone conductor's linkage, voltage "
                f"and inductance, have no limit and are not. u is counted from a far wall. {cure}"
            )
        elif self.coils:
            yield (
                f"the coil '{min(self.coils)}' has no return of its own, so no inductance is given"
                + ", and in an applied field no linkage or voltage" * self.is_applied
                + '. For those of a loop, give one coil both conductors: sides = ["go", "-return"]'
            )


def net_currents(problem: Problem) -> NetCurrents:
    """It refuses a circuit in which a voltage would drive a net current."""
    case = problem.case
    if case.model != PLANAR or not case.is_in_open_space:
        return NetCurrents()
    windings = [each for each in problem.windings.values() if isinstance(each, SectionWinding)]
    turns, (of_source, its_size) = np.array([w.net_turns for w in windings]), _of_source(problem)
    amperes, circuits = 0.0, set()
    for drive in case.drives():
        network = problem.network(drive)
        nets = _of_circuits(network, turns, case.regime.has_eddy_currents)
        circuits |= {name for name, net in zip(drive.circuits, nets, strict=False) if net}
        terms = _source_currents(problem, network, nets) * nets
        sums, sizes = abs(terms.sum(axis=1) + of_source), abs(terms).sum(axis=1) + its_size
        amperes = max(amperes, float((sums * (sums > _CANCELLED * sizes.max())).max()))
    coils = frozenset(name for name, net in zip(problem.windings, turns, strict=True) if net)
    return NetCurrents(amperes, coils, frozenset(circuits), problem.applied_B is not None)


def _of_circuits(network: Network, turns: Array, is_induced: bool) -> Array:
    """The net current of each circuit, for one ampere from its source."""
    nets = []
    for subject, paths, by_voltage in zip(
        network.subjects, network.paths, network.by_voltage, strict=True
    ):
        each = np.array([path @ turns for path in paths])
        each *= abs(each) > _CANCELLED * abs(turns).max()
        if np.ptp(each) > _CANCELLED * abs(turns).max() or (by_voltage and each[0] and is_induced):
            raise InputError(
                f"{subject} has no way back for its current, so in open space its inductance has "
                "no limit. Draw the return too, and put both in one circuit, or give one coil both "
                '(sides = ["go", "-return"]). Conductors that are only joined at their ends are a '
                "parallel circuit with current = 0"
            )
        nets.append(each[0])
    return np.array(nets)


def _source_currents(problem: Problem, network: Network, nets: Array) -> Array:
    """A row for each of some times. Those of circuits with no net current do not matter."""
    if (time := problem.case.time) is None:
        if problem.regime.has_eddy_currents:
            return network.levels[None]
        return network.at_dc(network.levels.real).source_currents[None]
    times = np.linspace(0, time.end, _LOOKS_IN_A_FRAME * time.frames + 1)[1:]
    levels = np.zeros((len(times), len(nets)))
    for place, level in enumerate(network.sources.values()):
        if nets[place]:
            levels[:, place] = level(times) if callable(level) else level
    return np.nan_to_num(levels)


def _of_source(problem: Problem) -> tuple[float, float]:
    """Its amperes, and those of its size."""
    if problem.sources.density is None:
        return 0.0, 0.0
    points = problem.points
    assert isinstance(points, SectionPoints)
    terms = (points.of(problem.sources.density)[..., 2] * points.areas).ravel()
    return float(points.total(terms)), float(points.total(abs(terms)))
