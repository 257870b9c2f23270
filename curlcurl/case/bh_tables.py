"""B-H tables as people save them. Whatever could be read in two ways is refused."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..errors import InputError
from ..text import decode_legacy, read_bytes
from .bh_headings import STATE_UNITS, Column, column_of, unit_in_titles, words_of
from .values import MU_0

# Pairs of H in A/m and B in tesla, rising from the origin.
Table = tuple[tuple[float, float], ...]

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][+-]?\d+)?")
# No table of a material goes beyond the first, and few steels reach the second.
_MOST_TESLA, _MOST_UNSTATED_MU_R = 20.0, 2e5
# Unlabelled, a column is B only if it stays under this and the other does not.
_LIKE_TESLA = 5.0
# Rounding in a table can take its slope a little below that of vacuum, but not this far.
_LEAST_SLOPE = 0.5 * MU_0
_ADD_VACUUM = "If the column is the polarisation B - mu0 H, add mu0 H to each row"


@dataclass(frozen=True)
class Row:
    place: int
    H: float
    B: float


def read_table(path: Path) -> Table:
    what = f"the B-H table {path}"
    text = decode_legacy(read_bytes(path, "the B-H table")).replace("\u2212", "-")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    try:
        separator, start = _find_numbers([line for _, line in lines])
        body = [(n, line) for n, line in lines[start:] if not line.lstrip().startswith("#")]
        numbers = _numbers(body, separator)
        first = _numeric_cells(body[0][1], separator)[0]
        columns = _header(lines[:start], separator, first, len(numbers[0]))
        H, B = _which_is_which(columns, numbers, body[0][0])
        to_H, to_B = (
            columns[place].factor or unit_in_titles(lines[:start], quantity)
            for place, quantity in ((H, "H"), (B, "B"))
        )
    except InputError as error:
        raise InputError(f"{what}, {error}") from None
    pairs = zip(body, numbers, strict=True)
    rows = [Row(n, row[H] * (to_H or 1), row[B] * (to_B or 1)) for (n, _), row in pairs]
    table = checked(rows, what, "Check the header's units" if to_H and to_B else STATE_UNITS)
    for row in rows if to_H is None else ():
        if row.B > _MOST_UNSTATED_MU_R * MU_0 * row.H:
            raise InputError(
                f"{what}, row {row.place}: with H in A/m, mu_r would be "
                f"{row.B / (MU_0 * row.H):.2g}, so its unit is in doubt. {STATE_UNITS}"
            )
    return table


def checked(rows: list[Row], what: str, cure: str) -> Table:
    """The rows as a table from the origin. `cure` is the advice on values that no material has."""

    def refuse(row: Row, fault: str) -> InputError:
        return InputError(f"{what}, row {row.place} (H = {row.H:g} A/m, B = {row.B:g} T): {fault}")

    if rows and (rows[0].H or rows[0].B):
        rows = [Row(0, 0.0, 0.0), *rows]
    if len(rows) < 3:
        raise InputError(f"{what} needs two rows or more besides the origin. For one, give mu_r")
    for last, row in pairwise(rows):
        if row.H <= last.H or row.B <= last.B:
            stalled = "H" if row.H <= last.H else "B"
            before = f"row {last.place}" if last.place else "the origin"
            raise refuse(row, f"{stalled} is not increasing from {before}")
    for row in rows:
        if row.B > _MOST_TESLA:
            raise refuse(row, f"no material's curve goes so high. {cure}")
    slow = [row for last, row in pairwise(rows) if _LEAST_SLOPE * (row.H - last.H) > row.B - last.B]
    if len(slow) > len(rows) - 3:
        raise refuse(slow[0], f"B rises more slowly than in vacuum. {_ADD_VACUUM}. {cure}")
    if slow:
        places = [row.place for row in slow]
        listed = f"row{'s' * (len(slow) > 1)} {', '.join(map(str, places))}"
        raise refuse(
            slow[0],
            f"B rises more slowly than in vacuum, in {listed}. {_ADD_VACUUM}. If it is B, delete "
            f"{listed}: past its last row the curve is continued towards the slope of vacuum",
        )
    return tuple((row.H, row.B) for row in rows)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))]
    except csv.Error:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_cells(line: str, separator: str) -> tuple[int, list[str]]:
    """The place of a row's first number, and its numbers. None are given if a word parts them."""
    cells = [cell for cell in _cells(line, separator) if cell]
    places = [place for place, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
    if len(places) < 2 or places[-1] - places[0] >= len(places):
        return 0, []
    # Between spaces, words are those of a title.
    if separator == " " and len(places) < len(cells):
        return 0, []
    return places[0], cells[places[0] : places[-1] + 1]


def _find_numbers(lines: list[str]) -> tuple[str, int]:
    """The separator, and the first line of the table proper."""
    for start, line in enumerate(lines):
        # With a semicolon or a tab in the row, a comma is first taken for a decimal one.
        separators = ";" if ";" in line else "\t ," if "\t" in line.strip() else " ,"
        for separator in separators if not line.lstrip().startswith("#") else ():
            if _numeric_cells(line, separator)[1]:
                is_second = start > 0 and _is_damaged_row(lines[start - 1], line, separator)
                return separator, start - is_second
    raise InputError("has no row of two numbers, parted by commas, semicolons, tabs or spaces")


def _is_damaged_row(line: str, next_row: str, separator: str) -> bool:
    """Whether the line above the first whole row is a row with a bad cell, and not a title.

    It is if it starts with a number, or has one that the column below goes on rising from.
    """
    if line.lstrip().startswith("#"):
        return False
    if re.match(r"\s*[+-]?[\d.,]+\s*[;\t,]", line):
        return True
    cells, below = _cells(line, separator), _cells(next_row, separator)
    if separator == " " and len(cells) != len(below):
        return False
    pairs = (pair for pair in zip(cells, below, strict=False) if all(map(_NUMBER.fullmatch, pair)))
    return any(0 < _value(above) < _value(under) for above, under in pairs)


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _numbers(body: list[tuple[int, str]], separator: str) -> list[list[float]]:
    rows: list[list[float]] = []
    marks: set[str] = set()
    for place, line in body:
        if not (cells := _numeric_cells(line, separator)[1]):
            raise InputError(f"row {place}: '{line.strip()[:60]}' is not a row of numbers")
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"row {place} has {len(cells)} numbers, and row {body[0][0]} has {len(rows[0])}. "
                "With decimal commas, part the columns by semicolons"
            )
        marks |= {mark for mark in ".," if mark in "".join(cells)}
        if len(marks) > 1:
            raise InputError(
                f"row {place}: the numbers have both points and commas, so one of them may mark "
                "thousands. Save the table without that"
            )
        rows.append([_value(cell) for cell in cells])
    return rows


def _header(above: list[tuple[int, str]], separator: str, first: int, count: int) -> list[Column]:
    """The columns, from the last line above the numbers that names them, and any units below it."""
    for end in range(len(above), 0, -1):
        for start in range(max(end - 2, 0), end):
            rows = [_headings(line, separator, count) for _, line in above[start:end]]
            rows = [row if separator == " " else row[first : first + count] for row in rows]
            if not all(len(row) == count for row in rows):
                continue
            headings = [" ".join(parts) for parts in zip(*rows, strict=True)]
            # The upper of two lines may be a title that happens to have a comma.
            if len(rows) == 2 and not all(len(words_of(each)) <= 2 for row in rows for each in row):
                continue
            columns = [column_of(heading, above[end - 1][0]) for heading in headings]
            if any(column.quantity for column in columns):
                _refuse_strangers(columns, headings, above[end - 1][0])
                return columns
    for place, line in above:
        if re.search("polari[sz]ation", line, re.IGNORECASE):
            raise InputError(
                f"row {place} speaks of the polarisation, and no header names the columns. "
                f"{_ADD_VACUUM}. {STATE_UNITS}"
            )
    return [Column()] * count


def _headings(line: str, separator: str, count: int) -> list[str]:
    line = line.lstrip("#%!/ ")
    if separator != " ":
        return [cell for cell in _cells(line, separator) if cell]
    apart = re.split(r"\s{2,}|\t|,", line.strip())
    return apart if len(apart) == count else re.split(r"(?<!/)\s+(?![\s(\[/])", line.strip())


def _refuse_strangers(columns: list[Column], headings: list[str], place: int) -> None:
    if sorted(column.quantity for column in columns if column.quantity) != ["B", "H"]:
        raise InputError(
            f"row {place}: the header '{', '.join(headings)}' does not name one column H and one "
            "B. A polarisation J = B - mu0 H, or a magnetisation M, must first be turned into B"
        )


def _which_is_which(
    columns: list[Column], numbers: list[list[float]], place: int
) -> tuple[int, int]:
    """The columns of H and of B."""
    quantities = [column.quantity for column in columns]
    if any(quantities):
        return quantities.index("H"), quantities.index("B")
    if len(columns) != 2:
        raise InputError(
            f"row {place} has {len(columns)} numbers, and no header says which are H and B. "
            "With decimal commas, part the columns by semicolons"
        )
    small = [max(column) <= _LIKE_TESLA for column in zip(*numbers, strict=True)]
    if sum(small) != 1:
        raise InputError(
            f"row {place}: no header names the columns, and their sizes leave it ambiguous which "
            f"is B in tesla. {STATE_UNITS}"
        )
    return small.index(False), small.index(True)
