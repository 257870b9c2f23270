"""What a case says of a waveform's file: its name, and whatever the file leaves in doubt."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from ..aliases import Unchecked
from ..errors import InputError, unknown
from . import values
from .values import Check, is_list, number, positive, text_setting
from .waveform_headings import UNITS, Unit

FIRST_ROW = "first"
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".pwl")


@dataclass(frozen=True)
class FileName:
    """A name as the case gives it, and the folder that it is relative to."""

    name: str
    folder: Path = Path()

    def __fspath__(self) -> str:
        return str(self.folder / Path(self.name).expanduser())


@dataclass(frozen=True)
class FileSetting:
    """The keys of a drive such as `{ file = "scope.csv", column = "CH2", factor = 10 }`."""

    file: FileName
    column: tuple[str | int, ...] | None = None
    unit: str | None = None
    factor: float | None = None
    time_column: str | int | None = None
    time_unit: str | float | None = None
    time_step: float | None = None
    time_zero: str | float | None = None

    @property
    def stated_unit(self) -> Unit | None:
        return None if self.unit is None else UNITS[self.unit]

    @property
    def stated_time_unit(self) -> Unit | None:
        if isinstance(self.time_unit, str):
            return UNITS[self.time_unit]
        return None if self.time_unit is None else Unit("s", self.time_unit)

    def as_toml(self, **changes: Any) -> str:
        """The setting with these keys changed, as a case file would have it."""
        changed = replace(self, **changes)
        entries = {field.name: getattr(changed, field.name) for field in fields(self)}
        entries["file"] = self.file.name
        if changed.column is not None and len(changed.column) == 1:
            entries["column"] = changed.column[0]
        given = ((key, value) for key, value in entries.items() if value is not None)
        pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given)
        return f"{{ {', '.join(pairs)} }}"


def is_file(value: Unchecked) -> bool:
    is_named = isinstance(value, str) and value.strip().lower().endswith(_SUFFIXES)
    return is_named or isinstance(value, os.PathLike | Mapping)


def located(value: Unchecked, folder: Path) -> Unchecked:
    """A drive of a case file, with any file that it names taken from this folder."""
    if not is_file(value):
        return value
    table = value if isinstance(value, Mapping) else {"file": value}
    if not isinstance(name := table.get("file"), str):
        return value
    return {**table, "file": FileName(text_setting(name, "a file's name").strip(), folder)}


def file_setting(value: Unchecked, what: str, columns: int = 1) -> FileSetting:
    """`columns` is how many the drive takes."""

    def each_column(value: Unchecked, what: str) -> tuple[str | int, ...]:
        names = value if is_list(value) else [value]
        if len(names) != columns:
            wanted = "one column" if columns == 1 else f"a list of {columns}, for x, y and z"
            raise InputError(f"{what} must be {wanted}, not {value!r}")
        return tuple(_column(name, what) for name in names)

    checks: dict[str, Check] = {
        "file": _file_name,
        "column": each_column,
        "unit": _unit,
        "factor": number,
        "time_column": _column,
        "time_unit": _time_unit,
        "time_step": positive,
        "time_zero": _time_zero,
    }
    table = value if isinstance(value, Mapping) else {"file": value}
    given = values.table(table, what, checks, required=("file",))
    for other in ("time_column", "time_unit"):
        if given.keys() >= {"time_step", other}:
            raise InputError(f"{what} has both time_step and {other}: give one of them")
    return FileSetting(**given)


def _file_name(value: Unchecked, what: str) -> FileName:
    if isinstance(value, FileName):
        return value
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    return FileName(text_setting(name, what).strip())


def _column(value: Unchecked, what: str) -> str | int:
    if isinstance(value, str):
        return text_setting(value, what)
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{what} must be a heading, or a column's number from 1, not {value!r}")
    return int(value)


def _unit(value: Unchecked, what: str) -> str:
    return _symbol(value, what, [symbol for symbol, unit in UNITS.items() if unit.quantity != "s"])


def _time_unit(value: Unchecked, what: str) -> str | float:
    if not isinstance(value, str):
        return positive(value, what)
    return _symbol(value, what, [symbol for symbol, unit in UNITS.items() if unit.quantity == "s"])


def _symbol(value: Unchecked, what: str, valid: list[str]) -> str:
    symbol = text_setting(value, what).strip().replace("\u00b5", "u").replace("\u03bc", "u")
    if symbol not in valid:
        raise InputError(f"{what}: {unknown('unit', value, valid)}")
    return symbol


def _time_zero(value: Unchecked, what: str) -> str | float:
    if isinstance(value, str) and value == FIRST_ROW:
        return FIRST_ROW
    try:
        return number(value, what)
    except InputError as error:
        raise InputError(f'{error}. It is a time in seconds, or "{FIRST_ROW}"') from None
