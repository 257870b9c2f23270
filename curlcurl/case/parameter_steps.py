"""From the table of parameters to their values at each step."""

import keyword
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..aliases import Unchecked
from ..errors import InputError
from .formulas import RESERVED_NAMES
from .parameters import known
from .values import is_list, number, one_or_many
from .waveforms import TIME


@dataclass(frozen=True)
class ParameterSteps:
    """`swept` is the parameter that is a list, and `used` are those that others are made of."""

    values: list[dict[str, float]]
    swept: str | None
    used: frozenset[str]


def parameter_steps(table: Unchecked) -> ParameterSteps:
    """Each parameter may be a formula in those before it."""
    if not isinstance(table, Mapping):
        raise InputError("parameters must be a table of names, such as [parameters] gap = 0.001")
    if len(lists := [name for name, value in table.items() if is_list(value)]) > 1:
        names = " and ".join(f"parameters.{name}" for name in lists)
        raise InputError(f"only one thing can be swept, not {names}")
    steps: list[dict[str, float]] = [{}]
    used: set[str] = set()
    for name, value in table.items():
        _require_name(name)
        longer = []
        for earlier in steps:
            with known(earlier) as scope:
                found = one_or_many(number)(value, f"parameters.{name}")
            longer += [earlier | {name: each} for each in (found if is_list(found) else [found])]
            used |= scope.used
        steps = longer
    return ParameterSteps(steps, next(iter(lists), None), frozenset(used))


def _require_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"name the parameter {name!r} with a letter, then letters, digits and _")
    if name in RESERVED_NAMES or name == TIME or keyword.iskeyword(name):
        raise InputError(
            f"a parameter cannot be called '{name}', which formulas keep for themselves"
        )
