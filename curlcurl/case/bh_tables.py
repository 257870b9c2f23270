"""B-H tables as people save them. Whatever could be read in two ways is refused."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..errors import InputError
from .bh_headings import STATE_UNITS, Column, column_of, has_unit, unit_in_titles, words_of
from .number_tables import NumberTable, is_comment, not_a_row, read_lines, table_of
from .values import MU_0

# Pairs of H in A/m and B in tesla, rising from the origin.
Table = tuple[tuple[float, float], ...]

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
    lines = read_lines(path, "the B-H table")
    try:
        found = table_of(lines)
        columns = _header(found)
        H, B = _which_is_which(columns, found.rows, found.places[0])
        for place, numbers in zip(found.places, found.rows, strict=True):
            if math.isnan(numbers[H]) or math.isnan(numbers[B]):
                raise not_a_row(place, dict(lines)[place])
        to_H, to_B = (
            columns[place].factor or unit_in_titles(found.above, quantity)
            for place, quantity in ((H, "H"), (B, "B"))
        )
    except InputError as error:
        raise InputError(f"{what}, {error}") from None
    pairs = zip(found.places, found.rows, strict=True)
    rows = [Row(place, row[H] * (to_H or 1), row[B] * (to_B or 1)) for place, row in pairs]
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


def _header(table: NumberTable) -> list[Column]:
    """The columns, from the last line above the numbers that names them, and any units below it."""
    above = table.above
    for end in range(len(above), 0, -1):
        for start in range(max(end - 2, 0), end):
            rows = [row for _, line in above[start:end] if (row := table.headings(line))]
            if len(rows) < end - start:
                continue
            headings = [" ".join(parts) for parts in zip(*rows, strict=True)]
            # The upper of two lines may be a title that happens to have a comma.
            if len(rows) == 2 and not all(len(words_of(each)) <= 2 for row in rows for each in row):
                continue
            lower = above[end - 1][1]
            if len(rows) == 2 and is_comment(lower) and not has_unit(lower):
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
    for place, line in above[-1:]:
        if all(heading.endswith((")", "]")) for heading in table.headings(line) or [""]):
            raise InputError(f"row {place}: the header is not understood. {STATE_UNITS}")
    return [Column()] * len(table.rows[0])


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
    small = [not any(n > _LIKE_TESLA for n in column) for column in zip(*numbers, strict=True)]
    if sum(small) != 1:
        raise InputError(
            f"row {place}: no header names the columns, and their sizes leave it ambiguous which "
            f"is B in tesla. {STATE_UNITS}"
        )
    return small.index(False), small.index(True)
