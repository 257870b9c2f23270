"""The table [time], and the checks of the settings that may change in time."""

import re
from dataclasses import dataclass

from ..aliases import Unchecked
from ..errors import InputError, unknown
from . import formulas, values
from .parameters import filled_in
from .values import MOST_STEPS, Check, is_list, number, positive
from .waveform_files import checked_table, read_waveforms
from .waveform_settings import file_setting, is_file
from .waveforms import TIME, TimeFormula, Waveform

_STARTS = ("rest", "steady")


@dataclass(frozen=True)
class Time:
    """A transient runs from 0 to `end`, and writes its results at so many `frames` after 0.

    Before 0 the drives are zero if the `start` is "rest", and as at 0 if it is "steady".
    `loss_accuracy` takes the place of the case's accuracy for the losses.
    """

    end: float
    start: str = "rest"
    frames: int = 50
    loss_accuracy: float | None = None


def time_setting(value: Unchecked, what: str) -> Time:
    def start(value: Unchecked, what: str) -> str:
        if value not in _STARTS:
            raise unknown(what, value, _STARTS)
        return str(value)

    checks: dict[str, Check] = {
        "end": positive,
        "start": start,
        "frames": values.whole(1, MOST_STEPS),
        "loss_accuracy": values.accuracy_setting,
    }
    return Time(**values.table(value, what, checks, required=("end",)))


def or_waveform(check: Check, unit: str) -> Check:
    """The check of a setting that may also be a formula in t, a file, or pairs of time and
    value."""

    def check_either(value: Unchecked, what: str) -> object:
        if is_file(value):
            return read_waveforms(file_setting(value, what), unit)[0]
        if is_list(value) and len(value) and all(map(is_list, value)):
            return _table(value, what)
        if isinstance(value, str) and re.search(rf"(?<![\w.]){TIME}\b", value):
            if len(formulas.parse(value, what, [TIME]).terms) != 1:
                raise InputError(f"{what} '{value}' must be a single formula")
            return TimeFormula(filled_in(value))
        return check(value, what)

    return check_either


def applied_field_setting(value: Unchecked, what: str) -> tuple[float | Waveform, ...]:
    if is_file(value):
        return tuple(read_waveforms(file_setting(value, what, columns=3), "T", 3))
    parts = _components(value) if isinstance(value, str) else value
    if not is_list(parts):
        raise InputError(f"{what} must be a list of numbers such as [0, 0, 1], not {value!r}")
    if len(parts) != 3:
        raise InputError(f"{what} must have 3 components. On a 2D mesh it is [0, 0, B]")
    return tuple(or_waveform(number, "T")(part, f"a component of {what}") for part in parts)


def _components(text: str) -> list[str]:
    """What lies between the commas that are in no brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return parts


def _table(pairs: Unchecked, what: str) -> Waveform:
    if not all(len(pair) == 2 for pair in pairs):
        raise InputError(f"{what} must be a list of numbers, or of [time, value] pairs")
    rows = [
        [number(each, f"row {n} of {what}") for each in pair] for n, pair in enumerate(pairs, 1)
    ]
    try:
        times, levels = map(list, zip(*rows, strict=True))
        return checked_table(times, levels, list(range(1, len(rows) + 1)))
    except InputError as error:
        raise InputError(f"{what}, {error}") from None
