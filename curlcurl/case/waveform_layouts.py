"""The ways in which scopes and circuit simulators lay a record out, each made a plain table."""

import re
from dataclasses import dataclass
from itertools import takewhile

from ..errors import InputError
from .number_tables import Lines, NumberTable, cells_of, is_number, table_of, value_of

_STARTS_WITH_NUMBER = re.compile(r'[\s,;"]*[+-]?\.?\d')
_LONE_NUMBER = re.compile(r"\s*[+-]?[\d.]+([eE][+-]?\d+)?[\s,;]*")
_TIME_HEADER = re.compile(
    r'"?(x-axis"?[,;\t]|(time|second)( ?\(\w+\))?"? *[,;\t] *"?[a-z])', re.IGNORECASE
)
_RIGOL_SETTING = re.compile(r"(t0|tInc) *= *(\S+?)s?")
_NGSPICE_HEADER = re.compile(r"\s*Index\s+time\s+\S")
_SPICE_NUMBER = re.compile(
    r"(?P<digits>[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)(?P<prefix>meg|[kmu\u00b5npf])?(?P<unit>[sav])?",
    re.IGNORECASE,
)
_SPICE_PREFIXES = {"": 1, "meg": 1e6, "k": 1e3, "m": 1e-3, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPICE_PREFIXES |= {"u": 1e-6, "\u03bc": 1e-6}


@dataclass(frozen=True)
class Clock:
    """The time of sample number n is `start` + n `step`, in seconds."""

    start: float
    step: float


def record_of(lines: Lines) -> tuple[NumberTable, Clock | None]:
    """The table, and its clock if the file gives that in place of a column of times."""
    for layout in (_ltspice_run, _ngspice_pages, _spice_points, _notes_beside):
        lines = layout(lines) if lines else lines
    lines, clock = _rigol(lines)
    # A scope's settings may look like rows, as "Probe Attenuation,1,,1" does.
    titles = 0
    for n, (_, line) in enumerate(_preamble(lines), 1):
        if _TIME_HEADER.match(line):
            titles = n
    rows = [line for _, line in lines if _STARTS_WITH_NUMBER.match(line)]
    is_one_column = bool(rows) and all(map(_LONE_NUMBER.fullmatch, rows))
    if is_one_column:
        titles = len(_preamble(lines))
    return table_of(lines, titles, fewest=1 if is_one_column else 2), clock


def _preamble(lines: Lines) -> Lines:
    return list(takewhile(lambda each: not _STARTS_WITH_NUMBER.match(each[1]), lines))


def _separator(line: str) -> str:
    """A spreadsheet may have saved a scope's file again, with other separators than commas."""
    return next((separator for separator in ";\t" if separator in line), ",")


def _ltspice_run(lines: Lines) -> Lines:
    marks = [place for place, line in lines if line.startswith("Step Information:")]
    if len(marks) > 1:
        raise InputError(
            f"row {marks[1]} starts the second of {len(marks)} runs of a .step. Export just one"
        )
    return [(place, line) for place, line in lines if place not in marks]


def _ngspice_pages(lines: Lines) -> Lines:
    """`print` repeats its header on each page, and puts further vectors in further tables."""
    if not any(_NGSPICE_HEADER.match(line) for _, line in lines):
        return lines
    tables: dict[str, Lines] = {}
    rows: Lines = []
    for place, line in lines:
        cells = "\t".join(line.split())
        if _NGSPICE_HEADER.match(line):
            rows = tables.setdefault(cells, [(place, cells)])
        elif rows and re.match(r"\s*\d+\s+\d\.\d+e", line):
            if int(line.split()[0]) != len(rows) - 1:
                raise InputError(
                    f"row {place}: the index {len(rows) - 1} is due. Print one whole analysis"
                )
            rows.append((place, cells))
    first, *others = tables.values()
    for other in others:
        if len(other) != len(first):
            raise InputError(f"row {other[0][0]} starts a table of another length than the first")
        pairs = zip(first, other, strict=True)
        first = [(place, left + right[right.index("\t") :]) for (place, left), (_, right) in pairs]
    return first


def _spice_points(lines: Lines) -> Lines:
    """A PWL source's points: 1m is 0.001, and a time with a plus counts from the one before."""
    points: list[tuple[int, re.Match[str], re.Match[str]]] = []
    for place, line in lines:
        if line.lstrip().startswith(("*", ";", "#")):
            continue
        words = line.replace(",", " ").split()
        numbers = [match for word in words if (match := _SPICE_NUMBER.fullmatch(word))]
        if len(numbers) != len(words) or len(words) % 2 or (len(words) > 2 and len(lines) > 1):
            return lines
        points += [(place, *pair) for pair in zip(numbers[::2], numbers[1::2], strict=True)]
    has_letters = any(each["prefix"] or each["unit"] for _, *pair in points for each in pair)
    # An instrument that writes a plus does so before every time.
    signs = {time[0][0] == "+" for _, time, _ in points if time[0][0] != "-"}
    if not has_letters and len(signs) < 2:
        return lines

    units = sorted({value["unit"].upper() for _, _, value in points if value["unit"]})
    plain = [(0, "time,value" + "".join(f" ({unit})" for unit in units))] if units else []
    now = 0.0
    for place, time, value in points:
        if value["prefix"] == "M":
            raise InputError(f"row {place}: {value[0]} may be milli or mega. Write m or Meg")
        if (time["unit"] or "s").lower() != "s":
            raise InputError(f"row {place}: {time[0]} is no time")
        now = _spice_value(time) + (now if time[0].startswith("+") else 0)
        plain.append((place, f"{now:.15e},{_spice_value(value):.15e}"))
    return plain


def _spice_value(number: re.Match[str]) -> float:
    return float(number["digits"]) * _SPICE_PREFIXES[(number["prefix"] or "").casefold()]


def _notes_beside(lines: Lines) -> Lines:
    """Tektronix's TDS and Siglent's older scopes put three columns of settings before the times.

    Siglent's header is beside the settings. For Tektronix, one is made from them.
    """
    found = (line for _, line in lines[:5] if line.lstrip('"').startswith("Record Length"))
    if not (first := next(found, "")):
        return lines
    separator = _separator(first)
    cells = cells_of(first, separator)
    if len(cells) < 5 or is_number(cells[2]) or not (is_number(cells[3]) or cells[3] == "Source"):
        return lines
    notes: dict[int, dict[str, str]] = {
        start: {} for start, cell in enumerate(cells) if cell == "Record Length"
    }
    header, rows = [""] * len(cells), []
    for place, line in lines:
        row = cells_of(line, separator)
        for start, settings in notes.items():
            if len(row) > start + 1:
                settings[row[start]] = row[start + 1]
            row[start : start + 3] = [""] * 3
        if any(row):
            rows.append((place, separator.join(row)))
    if cells[3] == "Source":
        return [(0, f"Vertical Units{separator}{notes[0].get('Vertical Units', '')}"), *rows]
    for start, settings in notes.items():
        unit = settings.get("Vertical Units")
        channel = settings.get("Source", "CH") + (f" ({unit})" if unit else "")
        header[start + 3 : start + 5] = f"time ({settings.get('Horizontal Units', 's')})", channel
    titles = len(_preamble(rows))
    return [*rows[:titles], (0, separator.join(header)), *rows[titles:]]


def _rigol(lines: Lines) -> tuple[Lines, Clock | None]:
    """The header ends in "Start,Increment", with their values below, or in "t0 = 0,tInc = 1"."""
    for n, (place, line) in enumerate(_preamble(lines)):
        separator = _separator(line)
        cells = cells_of(line, separator)
        settings = [match[2] for cell in cells if (match := _RIGOL_SETTING.fullmatch(cell))]
        names = list(takewhile(lambda cell: not re.match("Start$|t0 *=", cell), cells))
        count, header = len(names), [(place, separator.join(names))]
        if cells[count : count + 2] == ["Start", "Increment"] and n + 1 < len(lines):
            below = cells_of(lines[n + 1][1], separator)
            settings = below[count : count + 2]
            header.append((lines[n + 1][0], separator.join(below[:count])))
        elif len(settings) != 2:
            continue
        if len(settings) != 2 or not all(map(is_number, settings)) or value_of(settings[1]) <= 0:
            raise InputError(
                f"row {place} announces the start and the increment of the time, and they are not "
                "there. Save the record again, or delete those two headings and give time_step"
            )
        return [*lines[:n], *header, *lines[n + len(header) :]], Clock(*map(value_of, settings))
    return lines, None
