"""The lines above a waveform's numbers: which of them are its header, and what the others add."""

import re
from dataclasses import replace

from .number_tables import Lines, NumberTable, cells_of, is_comment, is_number, not_a_row
from .waveform_headings import (
    COUNT,
    FOREIGN_WORD,
    NAMES,
    QUALIFIERS,
    Column,
    Unit,
    columns_of,
    may_be_mega,
    plain,
    quantity_named,
    unit_of,
    words_of,
)

_NAME = rf"(?<![a-z])(?P<name>{'|'.join(NAMES.values())}|values?|units?|ch\d)\d*"
# Such as "time in ms", "I [mA]" and "t (0.1 ms)".
_TITLE_PHRASE = re.compile(
    rf"{_NAME}(?P<link>(?: is| are)? in (?:units of )?| ?[(\[/:=] ?(?:in )?)"
    r"(?P<number>[x*]? ?\d[\d.^e+-]* ?)?(?P<word>[^\W\d_]+|%)(?P<divisor>/\w+)?",
    re.IGNORECASE,
)
# After any other word, as in "rise time in ns", something else than the column may be meant.
_STARTS_A_PHRASE = re.compile(
    rf"(^|[^\w\s]|\t|\b(and|against|over|versus|vs|all|{QUALIFIERS}))\s*$", re.IGNORECASE
)
_SCALED = re.compile(rf"{_NAME} ?[(\[]? ?[x*/\u00d7] ?\d", re.IGNORECASE)
_BEFORE_A_VALUE = r'[)\]]? ?[=:,;\t][ ",;\t]*[-+]?\d'
# The unit of a single number, as in "Period: 1 ms" and "Scale (mV) =,20", and a min that is none.
_NO_HINT = re.compile(
    rf"(?<![\w.])\d[\d.]*[ ,;\t]*[^\W\d_]+(/\w+)?|[^\W\d_]+(/\w+)?{_BEFORE_A_VALUE}|min\W+max",
    re.IGNORECASE,
)


def header_of(table: NumberTable) -> tuple[list[Column], Lines]:
    """The columns, and the other lines above the numbers."""
    above = [(place, line) for place, line in table.above if line.strip("-=_* \t")]
    found = {n: cells for n, (_, line) in enumerate(above) if (cells := _headings(table, line))}
    if not found:
        return [Column()] * len(table.positions), above
    with_time = [n for n, cells in found.items() if "s" in _understood(cells)]
    first = last = max(with_time or found)
    if first - 1 in found and _is_line_of_units(found[first]):
        first -= 1
    elif last + 1 in found and _is_line_of_units(found[last + 1]):
        last += 1
    for place, line in above[last + 1 :]:
        if table.headings(line) and not _is_prose(line):
            raise not_a_row(place, line)
    headings = found[last] if first == last else list(map(_with_unit, found[first], found[last]))
    titles = above[:first] + above[last + 1 :]
    return columns_of(_with_vertical_units(headings, titles, table)), titles


def with_title_unit(column: Column, titles: Lines, quantities: str) -> Column:
    """The column with the unit that words such as "time in ms" give it, if it states none itself.

    Only units of these `quantities` count.
    """
    if column.factor is not None or column.doubt:
        return column
    found: set[Unit] = set()
    for place, line in titles:
        units = _title_units(plain(line), quantities)
        found |= units or set()
        if units is None or len(found) > 1:
            return replace(column, doubt=f"row {place}, {line.strip()[:60]!r}, may give its unit")
    if not found:
        return column
    return replace(column, quantity=(unit := found.pop()).quantity, factor=unit.factor)


def _title_units(line: str, quantities: str) -> set[Unit] | None:
    """The units that a title clearly gives, or None if it hints at another."""
    found = set()
    for phrase in _TITLE_PHRASE.finditer(line):
        unit, named = unit_of(phrase["word"]), quantity_named(phrase["name"])
        is_setting = phrase["number"] and phrase["link"].strip() in (":", "=")
        if is_setting or re.match(_BEFORE_A_VALUE, line[phrase.end() :]):
            continue
        if unit and unit.quantity in quantities:
            if phrase["number"] or phrase["divisor"] or may_be_mega(phrase["word"]):
                return None
            if _STARTS_A_PHRASE.search(line[: phrase.start()]):
                found.add(unit)
        elif named in ("", *quantities):
            is_bracketed = named == "s" and phrase["link"].strip() in ("(", "[")
            is_probe = unit and unit.quantity == "V" and quantities != "s"
            if is_bracketed or is_probe or FOREIGN_WORD.search(phrase["word"]):
                return None
    if any(quantity_named(each["name"]) in ("", *quantities) for each in _SCALED.finditer(line)):
        return None
    rest = _NO_HINT.sub(" ", line)
    units = map(_unit_within, {*words_of(rest), *re.split(r"[\W\d_]+", rest)})
    hinted = {unit for unit in units if unit and unit.quantity in quantities and unit.factor != 1}
    return found if hinted <= found else None


def _unit_within(word: str) -> Unit | None:
    """The unit that a word is, or that it ends in after a name, as ImA does."""
    parts = ((quantity_named(word[:n]), unit_of(word[n:])) for n in range(1, len(word) - 1))
    return unit_of(word) or next(
        (unit for name, unit in parts if unit and unit.quantity == name), None
    )


def _headings(table: NumberTable, line: str) -> list[str] | None:
    """None if the line is a title, a comment or one of an instrument's settings."""
    cells = table.headings(line)
    if cells is None or any(is_number(cell) and not cell.isdigit() for cell in cells):
        return None
    if _understood(cells) - {COUNT}:
        return cells
    return None if _is_prose(line) or not all(cells[1:]) or any(map(is_number, cells)) else cells


def _understood(headings: list[str]) -> set[str]:
    """The quantities of those that are."""
    return {each.quantity for each in columns_of(headings) if each.quantity and not each.doubt}


def _is_prose(line: str) -> bool:
    return is_comment(line) or line.lstrip().startswith(("%", "*", "!", "//"))


def _is_line_of_units(cells: list[str]) -> bool:
    units = [unit_of(cell.strip("()[] ")) for cell in cells if cell.strip("-")]
    has_time = any(unit and unit.quantity == "s" for unit in units)
    return cells[0] != "T" and (has_time or all(units) or cells[0] == "Sequence")


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    if unit == "Sequence":
        return unit
    return name if unit in ("", "-", "Value") else f"{name} ({unit})".strip()


def _with_vertical_units(headings: list[str], titles: Lines, table: NumberTable) -> list[str]:
    """Tektronix puts each unit above its channel. Siglent lists them, as in CH1:V CH2:A."""
    line = next((line for _, line in titles if line.lstrip('"').startswith("Vertical Units")), "")
    listed = dict(re.findall(r"(\w+):([^\s,;]+)", line))
    above = {} if listed else dict(enumerate(cells_of(line, table.separator)))
    found = headings[:1]
    for heading, position in zip(headings[1:], table.positions[1:], strict=True):
        (column,) = columns_of([heading])
        unit = listed.get(column.name) or above.get(position, "")
        is_known = unit_of(unit) == (column.quantity, column.factor) or column.quantity == "s"
        found.append(heading if is_known else _with_unit(heading, unit))
    return found
