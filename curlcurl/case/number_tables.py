"""Tables of numbers as people save them, with any separator, encoding, titles and comments."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..text import decode_legacy, read_bytes

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][+-]?\d+)?")
# A spreadsheet's error, such as #DIV/0!, starts as a comment does.
_ERROR_CELL = r"#(?:[A-Z][A-Z/0]*[!?]?|#{2,})"
_NO_NUMBER = re.compile(rf"(?i:[+-]?(nan|inf|infinity)|n/?a|null|none)|-+|{_ERROR_CELL}")
_COMMENT = re.compile(rf"\s*(?!{_ERROR_CELL}\s*[,;\t]\s*([+-]?[\d.]|{_ERROR_CELL}))#")
_COMMENTED_ROW = re.compile(r"\s*#+[\s\"]*[+-]?\.?\d[-+\d.,;eE\s\"]*(#.*)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class NumberTable:
    """The numbers of a file, without its columns that are empty or hold words.

    Attributes:
        above: The lines before the numbers, but for rows that are commented out.
        places: The rows' own lines in the file.
        rows: The numbers. One is NaN where its cell is empty.
        positions: Which cell of a row each column is, from 0.
        filled: The same, with the cells in which the first row has words.
        width: How many cells the first row has, with the empty ones.
    """

    above: Lines
    places: list[int]
    rows: list[list[float]]
    separator: str
    positions: list[int]
    filled: list[int]
    width: int

    def headings(self, line: str) -> list[str] | None:
        """What a line has above each column, or None if it does not reach over them all."""
        line, count = line.lstrip("#%!/ "), len(self.positions)
        if self.separator == " " or (self.separator == "\t" and "\t" not in line):
            cells = _spaced_headings(line, count)
            return cells if len(cells) == count else None
        cells = cells_of(line, self.separator)
        words = [cell for cell in cells if cell]
        # Separators may be doubled only to line the text up. Then the order alone counts.
        if len(cells) != self.width and len(words) == len(self.filled):
            return [words[self.filled.index(position)] for position in self.positions]
        is_title = count > 1 and not any(cells[1:])
        if is_title or len(cells) <= self.positions[-1]:
            return None
        return [cells[position] for position in self.positions]


def read_lines(path: Path, what: str) -> Lines:
    """Those that are not blank, each with its number."""
    text = decode_legacy(read_bytes(path, what)).replace("\u2212", "-")
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t\f,;")]


def table_of(lines: Lines, titles: int = 0, fewest: int = 2) -> NumberTable:
    """It starts at the first row with `fewest` numbers, after the first `titles` lines.

    An error's message names the row, and not the file.
    """
    separator, start = _find_numbers([line for _, line in lines[titles:]], fewest)
    start += titles
    above = [(n, line) for n, line in lines[:start] if not _COMMENTED_ROW.fullmatch(line)]
    body = [(n, line) for n, line in lines[start:] if not is_comment(line)]
    places, cells = [n for n, _ in body], [cells_of(line, separator) for _, line in body]
    if separator == "\t" and _is_only_lined_up(cells, above[-1][1] if above else ""):
        cells = [[cell for cell in row if cell] for row in cells]
    positions = _columns_of_numbers(body, cells, separator)
    numbers = [[row[position] for position in positions] for row in cells]
    _refuse_thousands(numbers, places, separator)
    rows = [[value_of(cell) if cell else math.nan for cell in row] for row in numbers]
    filled = sorted({*positions, *(position for position, cell in enumerate(cells[0]) if cell)})
    return NumberTable(above, places, rows, separator, positions, filled, len(cells[0]))


def not_a_row(place: int, line: str) -> InputError:
    return InputError(f"row {place}: {line.strip()[:60]!r} is not a row of numbers")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def value_of(cell: str) -> float:
    return float(cell.replace(",", "."))


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _numeric_positions(cells: list[str], separator: str) -> list[int]:
    """Where a row's numbers are. None are given if a word parts them."""
    positions = [position for position, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
    if not positions:
        return []
    # Between spaces, words are those of a title.
    span = cells if separator == " " else cells[positions[0] : positions[-1] + 1]
    return positions if len(span) - span.count("") == len(positions) else []


def _find_numbers(lines: list[str], fewest: int) -> tuple[str, int]:
    """The separator, and the first line of the table proper."""
    for start, line in enumerate(lines):
        # With a semicolon or a tab in the row, a comma is first taken for a decimal one.
        separators = ";" if ";" in line else "\t ," if "\t" in line.strip() else " ,"
        for separator in separators if not is_comment(line) else ():
            if len(_numeric_positions(cells_of(line, separator), separator)) >= fewest:
                while start and _is_damaged_row(lines[start - 1], line, separator):
                    start -= 1
                return separator, start
    raise InputError("has no row of two numbers, parted by commas, semicolons, tabs or spaces")


def _is_damaged_row(line: str, next_row: str, separator: str) -> bool:
    """Whether a line above the first whole row is a row with a bad cell, and not a title.

    It is if it starts with a number, has a mark for a missing one, or has a number that the column
    below goes on rising from.
    """
    if is_comment(line):
        return False
    if re.match(r"\s*[+-]?\.?\d[\d.,]*([eE][+-]?\d+)?\s*[;\t,]", line):
        return True
    cells, below = (cells_of(each.rstrip(separator), separator) for each in (line, next_row))
    if separator == " " and len(cells) != len(below):
        return False
    filled = [cell for cell in cells if cell]
    if filled and all(_NO_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell) for cell in filled):
        return len(cells) == len(below)
    pairs = (pair for pair in zip(cells, below, strict=False) if all(map(_NUMBER.fullmatch, pair)))
    return any(0 < value_of(above) < value_of(under) for above, under in pairs)


def _is_only_lined_up(rows: list[list[str]], header: str) -> bool:
    """Whether tabs are doubled for the eye's sake, and leave no cell empty."""
    counts = {len(row) - row.count("") for row in rows}
    headings = [cell for cell in cells_of(header, "\t") if cell]
    is_ragged = len({tuple(map(bool, row)) for row in rows}) > 1
    return is_ragged and len(counts) == 1 and len(headings) <= min(counts)


def _columns_of_numbers(body: Lines, rows: list[list[str]], separator: str) -> list[int]:
    """Their positions. Each row must have a number there, or an empty cell."""
    found = [_numeric_positions(row, separator) for row in rows]
    positions = sorted(set().union(*found))
    fullest = max(range(len(rows)), key=lambda n: len(found[n]))
    for n, (row, numeric) in enumerate(zip(rows, found, strict=True)):
        if numeric and numeric == positions:
            continue
        has_word = any(row[at] and at not in numeric for at in positions if at < len(row))
        is_short = not numeric or len(row) <= positions[-1]
        if has_word or (is_short and len(numeric) < 2):
            raise not_a_row(*body[n])
        if is_short:
            has_commas = separator == "," and "." not in body[n][1]
            raise InputError(
                f"row {body[fullest][0]} has {len(found[fullest])} numbers, and row {body[n][0]} "
                f"has {len(numeric)}"
                + ". With decimal commas, part the columns by semicolons"
                * has_commas
            )
    return positions


def _refuse_thousands(rows: list[list[str]], places: list[int], separator: str) -> None:
    marks: dict[str, int] = {}
    for place, text in zip(places, map("".join, rows), strict=True):
        for mark in ".,":
            if mark in text:
                marks.setdefault(mark, place)
    if len(marks) > 1:
        raise InputError(
            f"row {max(marks.values())}: the numbers have both points and commas, so one of them "
            "may mark thousands. Save the table without that"
        )
    # Spreadsheets that write semicolons mark thousands by points, and the others by commas.
    mark = "." if separator == ";" else ","
    if mark in marks:
        columns = [column for column in zip(*rows, strict=True) if mark in "".join(column)]
        cells = [cell for column in columns for cell in column if cell]
        marked = [cell for cell in cells if mark in cell]
        if len(marked) < len(cells) and all(map(_THOUSANDS.fullmatch, marked)):
            raise InputError(
                f"row {marks[mark]}: in a number such as {marked[0]}, the '{mark}' may mark "
                "thousands or decimals. Save the table without that, or with more decimals"
            )


def _spaced_headings(line: str, count: int) -> list[str]:
    if len(quoted := re.findall(r'"([^"]*)"', line)) == count:
        return quoted
    apart = re.split(r"\s{2,}|\t|,", line.strip())
    return apart if len(apart) == count else re.split(r"(?<!/)\s+(?![\s(\[/])", line.strip())
