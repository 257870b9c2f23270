"""Tables of a drive in time, as people and instruments save them. What is in doubt is refused."""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .number_tables import NumberTable, read_lines, table_of
from .waveforms import TimeTable

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
_UNITS = {
    **{p + unit: (unit, factor) for unit in "sAVT" for p, factor in _PREFIXES.items()},
    **{"G": ("T", 1e-4), "kG": ("T", 0.1), "min": ("s", 60.0), "MA": ("A", 1e6), "MV": ("V", 1e6)},
    # Headers in capitals. Nobody means siemens or megaseconds.
    **{case(p) + "S": ("s", _PREFIXES[p]) for p in ("", *"mun") for case in (str.lower, str.upper)},
}
_SPELLINGS = (
    *(("kilo-?", "k"), ("milli-?", "m"), ("micro-?", "u"), ("nano-?", "n"), ("minutes?", "min")),
    *((r"sec(ond)?s?\b", "s"), (r"amp(ere)?s?\b", "A"), (r"volts?\b", "V"), (r"teslas?\b", "T")),
    (r"gauss\b", "G"),
)
_NAMES = {
    "s": r"t|time|zeit|temps",
    "A": r"i\d*|current|strom",
    "V": r"[uv]\d*|voltage|spannung",
    "T": r"b[xyz]?|field|flux",
}
_MEANINGS = {"s": "a time", "A": "a current", "V": "a voltage", "T": "a flux density"}
# The last word in brackets, or after a slash, "in" or an underscore.
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]$")
_SET_APART = re.compile(r"(?:/|_|,|\bin )\s*([^\s/_,]+)$")


@dataclass(frozen=True)
class _Column:
    """`unit` is the SI unit of what it holds, or empty if its heading does not tell."""

    heading: str = ""
    unit: str = ""
    factor: float = 1.0


def read_waveforms(path: Path, unit: str, count: int = 1) -> list[TimeTable]:
    """`count` columns of values in this SI unit, against the time."""
    lines = read_lines(path, "the table")
    try:
        table = table_of(lines)
        columns = _columns(table, unit)
        time = next((n for n, column in enumerate(columns) if column.unit == "s"), 0)
        chosen = _chosen(columns, time, unit, count)
        times = [row[time] * columns[time].factor for row in table.rows]
        return [
            checked_table(times, [row[n] * columns[n].factor for row in table.rows], table.places)
            for n in chosen
        ]
    except InputError as error:
        raise InputError(f"the table {path}, {error}") from None


def checked_table(times: list[float], values: list[float], places: list[int]) -> TimeTable:
    """`places` are the rows' numbers, for an error."""
    if len(times) < 2:
        raise InputError(f"row {places[0]} is its only one. For a constant, give a number")
    for n, place in enumerate(places):
        if not (math.isfinite(times[n]) and math.isfinite(values[n])):
            raise InputError(f"row {place}: a number is not finite")
        if n and times[n] < times[n - 1]:
            raise InputError(
                f"row {place}: the time goes back, from {times[n - 1]:g} s to {times[n]:g}"
            )
        if n > 1 and times[n] == times[n - 2]:
            raise InputError(
                f"row {place}: the time {times[n]:g} s is given three times. Twice is a jump. Was "
                "it saved with too few digits?"
            )
    return TimeTable(tuple(times), tuple(values))


def _columns(table: NumberTable, wanted: str) -> list[_Column]:
    """From the last line above the numbers, with the one above that if it holds only units."""
    rows = [(place, table.headings(line)) for place, line in table.above[-2:]]
    if not rows or rows[-1][1] is None:
        for place, line in table.above:
            if any(_unit(word) and _unit(word)[1] != 1 for word in re.findall(r"\w{2,}", line)):
                raise InputError(
                    f"row {place} has a unit, and is no header with a heading for each column. "
                    f"Give one such as: t (ms), value ({wanted})"
                )
        return [_Column()] * len(table.rows[0])
    place, headings = rows[-1][0], rows[-1][1]
    units = [each.strip("()[] ") for each in headings]
    if len(rows) == 2 and rows[0][1] is not None and _unit(units[0]):
        headings = [f"{name} ({unit})" for name, unit in zip(rows[0][1], units, strict=True)]
    columns = [_column(heading, place) for heading in headings]
    if not any(column.unit for column in columns):
        _refuse_an_earlier_header(table)
    return columns


def _refuse_an_earlier_header(table: NumberTable) -> None:
    """Its units would be lost, if the line below it were taken for the header."""
    last, text = table.above[-1]
    for place, line in table.above[:-1]:
        stated = map(_stated_unit, table.headings(line) or ())
        if any((unit := _unit(each[1])) and unit[1] != 1 for each in stated if each):
            raise InputError(
                f"row {last}: '{text.strip()[:60]}' is not a row of numbers, and stands between "
                f"them and the header in row {place}"
            )


def _column(heading: str, place: int) -> _Column:
    text = unicodedata.normalize("NFKC", heading).strip()
    if re.search(r"(?<![a-z])(r\.?m\.?s|eff)(?![a-z])", text, re.IGNORECASE):
        raise InputError(f"row {place}: '{heading}' is an RMS value, and no value at each instant")
    name = re.split(r"[\W_]", text)[0].lower()
    by_name = next((unit for unit, names in _NAMES.items() if re.fullmatch(names, name)), "")
    bracketed = _BRACKETED.search(text)
    stated = _stated_unit(text)
    if found := _unit(stated[1] if stated else text.split()[-1]):
        # Alone, T is more likely the time than the tesla.
        return _Column(heading, by_name) if text == "T" else _Column(heading, *found)
    # A circuit simulator puts a node's name in the brackets, as in V(out).
    is_unit = bracketed and (len(name) > 1 or name == "t" or " " in text) and bracketed[1] != "t"
    if is_unit or re.search(r"\d ?e|\^|[x*] ?10", text):
        raise InputError(
            f"row {place}: the unit of '{heading}' is not known. Use s, A, V or T, or one of them "
            "after k, m, u or n"
        )
    return _Column(heading, by_name)


def _stated_unit(heading: str) -> re.Match[str] | None:
    return _BRACKETED.search(heading) or _SET_APART.search(heading)


def _unit(word: str) -> Any:
    """Its SI unit and its factor, or None."""
    for pattern, symbol in _SPELLINGS:
        word = re.sub(pattern, symbol, word, flags=re.IGNORECASE)
    return _UNITS.get(word) or _UNITS.get(word[:-1] + word[-1:].upper() if word[1:] else "")


def _chosen(columns: list[_Column], time: int, unit: str, count: int) -> list[int]:
    others = [n for n in range(len(columns)) if n != time]
    named = [n for n in others if columns[n].unit == unit]
    chosen = others if len(others) == count else named
    if len(chosen) != count:
        raise InputError(
            f"has {len(columns)} columns, and no header marks just {count} of them as "
            f"{_MEANINGS[unit]}, in {unit}. With decimal commas, part the columns by semicolons"
        )
    for place, wanted in ((time, "s"), *((n, unit) for n in chosen)):
        if (column := columns[place]).unit not in ("", wanted):
            raise InputError(
                f"has the column '{column.heading}', which is {_MEANINGS[column.unit]}, where "
                f"{_MEANINGS[wanted]} is needed"
            )
    return chosen
