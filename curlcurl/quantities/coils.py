"""The currents and voltages of coils and circuits, and the matrices of inductance and impedance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..case.regime import Regime
from ..physics.circuits import Network, Terminals
from ..physics.problem import Problem
from .records import Quantity, Result, Subject, named

TURNS = Quantity("coils/{0}/turns")
CURRENT = Quantity("coils/{0}/current{part}", "A", False, "current in {0}", "current{part}.{0}")
VOLTAGE = Quantity("coils/{0}/voltage{part}", "V", True, "voltage across {0}", "voltage{part}.{0}")
RESISTANCE = Quantity("coils/{0}/resistance", "ohm", True, "DC resistance of {0}", "resistance.{0}")
CIRCUIT_CURRENT = Quantity(
    "circuits/{0}/current{part}", "A", False, "current of {0}", "circuit.{0}.current{part}"
)
CIRCUIT_VOLTAGE = Quantity(
    "circuits/{0}/voltage{part}", "V", True, "voltage of {0}", "circuit.{0}.voltage{part}"
)
CIRCUIT_LOSS = Quantity(
    "circuits/{0}/loss", "W", True, "loss in the resistor of {0}", "circuit.{0}.loss", "loss"
)
POWER = Quantity("power", "W", True, "power from the sources", "power")
LINKAGE = Quantity(
    "coils/{0}/flux_linkage{part}",
    "Wb",
    per_depth=True,
    row="flux linkage of {0}",
    column="flux_linkage{part}.{0}",
    panel="flux linkage",
)
# The imaginary part of each is the real part of the other, times or over omega.
INDUCTANCE = Quantity(
    "inductance/matrix{part}/{0}/{1}",
    "H",
    per_depth=True,
    row="inductance of {0}",
    column="inductance{part}.{0}.{1}",
    panel="inductance",
    plots_imaginary=False,
)
IMPEDANCE = Quantity(
    "impedance/matrix{part}/{0}/{1}",
    "ohm",
    per_depth=True,
    row="impedance of {0}",
    column="impedance{part}.{0}.{1}",
    panel="resistance",
    plots_imaginary=False,
)


@dataclass(frozen=True)
class CoilState:
    """The coils and their circuits at one step. The arrays are in the order of the coils.

    Attributes:
        rate: What stands for the derivative in time: j omega, or 0 at DC. In a transient it is
            positive, and the `inductance` is for that rate.
        inductance: None if it was not reached. Where steel saturates, it is incremental.
        weights: As in `Coupling`, if a solid coil has eddy currents.
    """

    network: Network
    rate: complex
    terminals: Terminals
    linkages: Array
    inductance: Array | None
    weights: Array | None = None

    @property
    def regime(self) -> Regime:
        if self.rate.imag:
            return Regime.HARMONIC
        return Regime.TRANSIENT if self.rate else Regime.STATIC

    @property
    def currents(self) -> dict[str, complex]:
        return dict(zip(self.network.coils, self.terminals.currents.tolist(), strict=True))

    def power(self, voltages: Array, currents: Array) -> Array:
        """For phasors, the mean over a period."""
        return np.asarray(self.regime.time_mean * (voltages * currents.conj()).real)

    @property
    def resistor_losses(self) -> Array:
        """In each circuit's own resistor."""
        currents = self.terminals.source_currents
        return self.power(self.network.elements("resistance") * currents, currents)

    @property
    def dc_losses(self) -> Array:
        """What each coil's current would lose in its DC resistance."""
        currents = self.terminals.currents
        return self.power(self.network.resistances * currents, currents)


def coil_results(problem: Problem, state: CoilState) -> Iterator[Result]:
    network, terminals = state.network, state.terminals
    # With only currents in ideal windings, the voltages and the power repeat other results.
    has_circuits = bool(problem.case.circuits or network.is_free.any() or network.resistances.any())
    in_time = problem.regime.is_transient
    for place, (name, winding) in enumerate(problem.windings.items()):
        coil, given = (named(name),), (problem.case.coils or {})[name]
        yield Result(TURNS, winding.turns, coil)
        current = _plotted(CURRENT, "current", given.current is None or in_time)
        yield Result(current, terminals.currents[place], coil)
        if winding.resistance or not given.solid:
            voltage = _plotted(
                VOLTAGE, "voltage", in_time or (has_circuits and given.voltage is None)
            )
            is_shown = bool(state.rate or network.resistances[place])
            yield Result(voltage, terminals.voltages[place], coil, is_shown=is_shown)
        if winding.resistance or given.resistance is not None:
            yield Result(RESISTANCE, network.resistances[place], coil, is_shown=given.solid)
        yield Result(LINKAGE, state.linkages[place], coil)
    yield from _circuit_results(problem, state)
    if state.inductance is not None and problem.windings:
        remark = ", incremental" * bool(problem.materials.curves)
        yield from _matrix(INDUCTANCE, network.coils, state.inductance, remark)
        if problem.regime.is_harmonic:
            of_solid = np.diag([each.resistance or 0.0 for each in problem.windings.values()])
            yield from _matrix(
                IMPEDANCE, network.coils, of_solid + state.rate * state.inductance, ""
            )
    if has_circuits:
        yield Result(POWER, state.power(terminals.source_voltages, terminals.source_currents).sum())


def _circuit_results(problem: Problem, state: CoilState) -> Iterator[Result]:
    in_time = problem.regime.is_transient
    for place, name in enumerate(problem.case.circuits or ()):
        circuit, label = state.network.circuits[place], f"circuit {name}"
        subject, by_voltage = (Subject(name, name, label),), circuit.voltage is not None
        current = _plotted(CIRCUIT_CURRENT, "current", by_voltage and not in_time)
        yield Result(current, state.terminals.source_currents[place], subject)
        voltage = _plotted(CIRCUIT_VOLTAGE, "voltage", not by_voltage or in_time)
        yield Result(voltage, state.terminals.source_voltages[place], subject)
        has_resistor = circuit.resistance > 0
        yield Result(CIRCUIT_LOSS, state.resistor_losses[place], subject, is_shown=has_resistor)


def _plotted(quantity: Quantity, panel: str, is_found: bool) -> Quantity:
    """A sweep plots what was found, and not what was given."""
    return replace(quantity, panel=panel) if is_found else quantity


def _matrix(quantity: Quantity, names: list[str], values: Array, remark: str) -> Iterator[Result]:
    """The coils' names, and the entries. The matrix is symmetric, so only half of it is shown."""
    kind = quantity.path.partition("/")[0]
    mutual = replace(quantity, row=f"{kind} between {{0}} and {{1}}")
    yield Result(Quantity(f"{kind}/coils"), names)
    for (i, j), value in np.ndenumerate(values):
        pair = named(names[i], i), named(names[j], j)
        yield Result(quantity if i == j else mutual, value, pair, remark, is_shown=i <= j)
