"""Checks of single settings. Each takes the value and what to call it, and returns it tidied."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from ..aliases import Unchecked
from ..errors import InputError, unknown
from . import formulas
from .parameters import filled_in

MU_0 = 4e-7 * math.pi

MOST_STEPS, MOST_DEPTH = 1000, 20
_FINEST = 1e-6  # accuracy, which is about that of the solver

Check = Callable[[Unchecked, str], Any]
Vector = tuple[float, ...]


def text_setting(value: Unchecked, what: str) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{what} must be a text that is not empty, not {value!r}")
    return value


def switch(value: Unchecked, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def number(value: Unchecked, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"{what} must be a number, not {value!r}")
    if isinstance(value, Real) and not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value}")
    return formulas.parse_number(str(value), what)


def positive(value: Unchecked, what: str) -> float:
    checked = number(value, what)
    if checked <= 0:
        raise InputError(f"{what} must be positive, not {value}")
    return checked


def accuracy_setting(value: Unchecked, what: str) -> float:
    if not _FINEST <= (share := number(value, what)) < 1:
        raise InputError(
            f"{what} is a share of each result, from {_FINEST:g} to below 1, not {value}: "
            "for 1%, give 0.01"
        )
    return share


def whole(low: int, high: int) -> Callable[[Unchecked, str], int]:
    def check(value: Unchecked, what: str) -> int:
        if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
            raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}")
        return value

    return check


def formula_setting(value: Unchecked, what: str) -> str:
    text = text_setting(", ".join(map(str, value)) if isinstance(value, list) else value, what)
    formulas.parse(text, what)
    return filled_in(text)


def not_negative(value: Unchecked, what: str) -> float:
    if (checked := number(value, what)) < 0:
        raise InputError(f"{what} must not be negative, and is {value}")
    return checked


def is_list(value: Unchecked) -> bool:
    """Whether it is a list, a tuple, a range or an array."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def vector(value: Unchecked, what: str) -> Vector:
    parts = value.split(",") if isinstance(value, str) else value
    if not is_list(parts) or len(parts) not in (2, 3):
        raise InputError(f"{what} must be a list of numbers such as [0, 0, 1], not {value!r}")
    return tuple(number(part, f"a component of {what}") for part in parts)


def direction(value: Unchecked, what: str) -> Vector:
    if not any(checked := vector(value, what)):
        raise InputError(f"{what} is zero, and so has no direction")
    return checked


def label(value: Unchecked, what: str) -> str:
    """The name or number of a region or a boundary, as a text."""
    is_number = isinstance(value, int) and not isinstance(value, bool)
    return text_setting(str(value) if is_number else value, what)


def one_or_many(check: Check) -> Check:
    """The check of a setting that may also be a list, for a sweep."""

    def check_each(value: Unchecked, what: str) -> Any:
        if not is_list(value):
            return check(value, what)
        if len(value) == 0:
            raise InputError(f"{what} is an empty list")
        if len(value) > MOST_STEPS:
            raise InputError(
                f"{what} has {len(value):,} values, and a sweep may have up to {MOST_STEPS:,}: "
                "split it into several runs"
            )
        return tuple(check(each, what) for each in value)

    return check_each


def by_name(check: Check) -> Check:
    """The check of a table of tables, such as [coils.winding]."""

    def check_each(value: Unchecked, what: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{what} must be a table by name, such as [{what}.NAME]")
        names = (label(name, f"a name in {what}") for name in value)
        return {n: check(v, f"{what}.{n}") for n, v in zip(names, value.values(), strict=True)}

    return check_each


def table(
    value: Unchecked, what: str, checks: Mapping[str, Check], required: Iterable[str] = ()
) -> dict[str, Any]:
    """The entries of a table that are given, each passed through the check for its key."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table with keys among {', '.join(checks)}")
    for key in value:
        if key not in checks:
            raise InputError(f"{what}: {unknown('key', key, checks)}")
    given = {key: entry for key, entry in value.items() if entry is not None}
    for key in required:
        if key not in given:
            raise InputError(f"{what} needs '{key}'")
    return {key: checks[key](entry, f"{what}.{key}") for key, entry in given.items()}


def too_deep() -> InputError:
    return InputError(f"lists and tables may be nested up to {MOST_DEPTH} deep")


def require_shallow(value: object, depth: int = 0) -> None:
    """Refuse a nesting so deep that even printing the value would overflow Python's stack."""
    if isinstance(value, Mapping | list | tuple):
        if depth > MOST_DEPTH:
            raise too_deep()
        for entry in value.values() if isinstance(value, Mapping) else value:
            require_shallow(entry, depth + 1)
