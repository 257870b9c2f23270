"""Circuits as the user describes them: coils in series or in parallel, on one source."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..aliases import Unchecked
from ..errors import InputError, unknown
from . import values
from .time_settings import or_waveform
from .values import Check, is_list, label, not_negative, number, positive
from .waveforms import Waveform

# What a source gives: a number, a list of them for a sweep, or a waveform in a transient.
Level = float | tuple[float, ...] | Waveform
SOURCE_UNITS = {"current": "A", "voltage": "V"}
SOURCE_CHECKS: dict[str, Check] = {
    key: or_waveform(values.one_or_many(number), unit) for key, unit in SOURCE_UNITS.items()
}


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """A source of `voltage` or of `current`, and the coils that it drives.

    A minus before a coil's name reverses it. The resistor, the inductor and the capacitor are in
    series with the source. With no `capacitance` there is no capacitor.
    """

    series: tuple[str, ...] | None = None
    parallel: tuple[str, ...] | None = None
    voltage: Level | None = None
    current: Level | None = None
    phase: float = 0.0
    resistance: float = 0.0
    inductance: float = 0.0
    capacitance: float | None = None

    def members(self, coils: Collection[str]) -> list[tuple[str, int]]:
        """Each coil's name, with 1, or with -1 if it is reversed."""
        return [
            (name[1:], -1) if name.startswith("-") and name not in coils else (name, 1)
            for name in self.series or self.parallel or ()
        ]


def circuit_setting(value: Unchecked, what: str) -> Circuit:
    checks: dict[str, Check] = {
        "series": _coil_names,
        "parallel": _coil_names,
        **SOURCE_CHECKS,
        "phase": number,
        "resistance": not_negative,
        "inductance": not_negative,
        "capacitance": positive,
    }
    given = values.table(value, what, checks)
    if len(given.keys() & {"series", "parallel"}) != 1:
        raise InputError(f'{what} needs one of series and parallel, such as series = ["a", "-b"]')
    if given.keys() >= SOURCE_UNITS.keys():
        raise InputError(f"{what} has two drives, a current and a voltage: give one of them")
    if not given.keys() & SOURCE_UNITS.keys():
        raise InputError(
            f"{what} has no drive: give it a current or a voltage. For a load with no source, "
            "give voltage = 0"
        )
    return Circuit(**given)


def circuit_of_each(circuits: Mapping[str, Circuit], coils: Collection[str]) -> dict[str, str]:
    """The name of each coil's circuit, for the coils that are in one."""
    found: dict[str, str] = {}
    for name, circuit in circuits.items():
        for coil, _ in circuit.members(coils):
            if coil not in coils:
                raise InputError(f"circuits.{name}: {unknown('coil', coil, coils)}")
            if found.get(coil) == name:
                raise InputError(f"the coil '{coil}' is in the circuit '{name}' twice")
            if coil in found:
                raise InputError(
                    f"the coil '{coil}' has two drives, the circuits '{found[coil]}' and "
                    f"'{name}': it can be in only one"
                )
            found[coil] = name
    return found


def _coil_names(value: Unchecked, what: str) -> tuple[str, ...]:
    if not is_list(value) or len(value) == 0:
        raise InputError(f'{what} must be a list of coils, such as ["a", "-b"], not {value!r}')
    return tuple(label(name, f"a name in {what}") for name in value)
