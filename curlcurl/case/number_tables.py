"""Tables of numbers as people save them, with any separator, encoding, titles and comments."""

import csv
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

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class NumberTable:
    """`above` are the lines before the numbers, and `places` the rows' own lines in the file.

    In each row, the numbers start at the cell `first`.
    """

    above: Lines
    places: list[int]
    rows: list[list[float]]
    separator: str
    first: int

    def headings(self, line: str) -> list[str] | None:
        """What a line has above each column, or None if it has not one for each."""
        count = len(self.rows[0])
        cells = _headings(line, self.separator, count)
        cells = cells if self.separator == " " else cells[self.first : self.first + count]
        return cells if len(cells) == count else None


def read_lines(path: Path, what: str) -> Lines:
    """Those that are not blank, each with its number."""
    text = decode_legacy(read_bytes(path, what)).replace("\u2212", "-")
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]


def table_of(lines: Lines) -> NumberTable:
    """An error's message names the row, and not the file."""
    separator, start = _find_numbers([line for _, line in lines])
    body = [(n, line) for n, line in lines[start:] if not _COMMENT.match(line)]
    rows, first = _numbers(body, separator), _numeric_cells(body[0][1], separator)[0]
    return NumberTable(lines[:start], [place for place, _ in body], rows, separator, first)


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
        for separator in separators if not _COMMENT.match(line) else ():
            if _numeric_cells(line, separator)[1]:
                while start and _is_damaged_row(lines[start - 1], line, separator):
                    start -= 1
                return separator, start
    raise InputError("has no row of two numbers, parted by commas, semicolons, tabs or spaces")


def _is_damaged_row(line: str, next_row: str, separator: str) -> bool:
    """Whether a line above the first whole row is a row with a bad cell, and not a title.

    It is if it starts with a number, has a mark for a missing one, or has a number that the column
    below goes on rising from.
    """
    if _COMMENT.match(line):
        return False
    if re.match(r"\s*[+-]?[\d.,]+\s*[;\t,]", line):
        return True
    cells, below = _cells(line, separator), _cells(next_row, separator)
    if separator == " " and len(cells) != len(below):
        return False
    filled = [cell for cell in cells if cell]
    if filled and all(_NO_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell) for cell in filled):
        return len(cells) == len(below)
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


def _headings(line: str, separator: str, count: int) -> list[str]:
    line = line.lstrip("#%!/ ")
    if separator != " ":
        return [cell for cell in _cells(line, separator) if cell]
    apart = re.split(r"\s{2,}|\t|,", line.strip())
    return apart if len(apart) == count else re.split(r"(?<!/)\s+(?![\s(\[/])", line.strip())
