"""A drive in time, from the columns of a file. What is in doubt is refused, with its cure."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..errors import InputError
from .number_tables import NumberTable, read_lines
from .waveform_headings import COUNT, UNITS, Unit
from .waveform_layouts import Clock, record_of
from .waveform_preambles import header_of, with_title_unit
from .waveform_settings import FIRST_ROW, FileSetting
from .waveforms import TimeTable

_MEANINGS = {"s": "a time", "A": "a current", "V": "a voltage", "T": "a flux density"}
# Instruments write 9.9e37 for a sample that is off their scale.
_OFF_SCALE = 9e37
_MOST_LISTED = 12


@dataclass(frozen=True, kw_only=True)
class FileTable(TimeTable):
    """A table that was read from a file.

    Attributes:
        description: For a person: the column, the span and the peak.
        from_first_row: The setting that would start the run at the file's first row.
    """

    description: str = field(compare=False)
    from_first_row: str = field(compare=False)

    def require_overlap(self, key: str, end: float) -> None:
        if self.times[0] >= end or self.times[-1] < 0:
            raise InputError(
                f"{key} has no row within the run, which ends at {_measure(end, 's')}: it is "
                f"{self.description}. To start at its first row, give {self.from_first_row}"
            )


def read_waveforms(setting: FileSetting, quantity: str, count: int = 1) -> list[FileTable]:
    """`count` columns of values against the time. `quantity` is their SI unit."""
    path = Path(setting.file)
    lines = read_lines(path, "the table")
    try:
        reader = _Reader(setting, quantity, *record_of(lines))
        return [reader.waveform(column) for column in reader.chosen(count)]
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


class _Reader:
    """Joins what a file says of its columns with what the case says. Columns go by their index."""

    def __init__(
        self, setting: FileSetting, quantity: str, table: NumberTable, clock: Clock | None
    ) -> None:
        self._setting, self._quantity, self._table = setting, quantity, table
        self._columns, self._titles = header_of(table)
        self._has_header = any(column.heading for column in self._columns)
        self._counters = self._holding(COUNT)
        self._clock = clock
        self._times = self._time_columns()

    def chosen(self, count: int) -> list[int]:
        """The columns of values."""
        if self._setting.column is not None:
            chosen = [self._find(name, "column") for name in self._setting.column]
            for n in set(chosen) & set(self._times):
                raise InputError(f"has the time in {self._label(n)}, which is given as the values")
            return chosen
        taken = [*self._times, *self._counters, *self._holding("s")]
        others = [n for n in range(len(self._columns)) if n not in taken]
        named = [n for n in others if self._columns[n].quantity == self._quantity]
        chosen = others if len(others) == count else named
        if len(others) < count:
            raise InputError(
                f"has {len(others)} column(s) of values, and needs {count}: it has "
                f"{self._listing()}" + ". Give each component a file of its own" * bool(others)
            )
        if len(chosen) != count or self._may_have_decimal_commas():
            raise self._undecided((named if len(named) > count else others)[:count])
        return self._by_axis(chosen) if count > 1 else chosen

    def waveform(self, n: int) -> FileTable:
        setting = self._setting
        times, clock = self._times_of(n)
        unit = self._unit(n)
        factor = unit.factor * (1 if setting.factor is None else setting.factor)
        first = next((time for time in times if not math.isnan(time)), 0.0)
        zero = first if setting.time_zero == FIRST_ROW else float(setting.time_zero or 0)
        places, times, numbers = self._samples(times, self._numbers(n))
        table = checked_table(times, [factor * number for number in numbers], places)
        times = [time - zero for time in times]

        source = f"{self._label(n)} of {setting.file.name}, in {_symbol(unit)}"
        if setting.factor is not None:
            ratio = f" {self._quantity}/{unit.quantity}" * (unit.quantity != self._quantity)
            source += f" times {setting.factor:g}{ratio}"
        span = f"from {_measure(times[0], 's')} to {_measure(times[-1], 's')}"
        peak = _measure(max(table.values, key=abs), self._quantity)
        blanks = len(self._table.rows) - len(times)
        rows = f"{len(times):,} rows" + f" (and {blanks:,} with no value)" * bool(blanks)
        return FileTable(
            tuple(times),
            table.values,
            description=f"{source}, {clock}; {rows} {span}, with a peak of {peak}",
            from_first_row=setting.as_toml(time_zero=FIRST_ROW),
        )

    def _samples(
        self, times: list[float], numbers: list[float]
    ) -> tuple[list[int], list[float], list[float]]:
        """The places, times and numbers of the rows in which a trace has a value."""
        rows = zip(self._table.places, times, numbers, strict=True)
        samples = [(place, time, number) for place, time, number in rows if not math.isnan(number)]
        for place, time, number in samples:
            if math.isnan(time):
                raise InputError(f"row {place} has a value, and no time")
            if _OFF_SCALE < abs(number) < math.inf:
                raise InputError(f"row {place}: {number:g} marks a sample that is off the scale")
        places, times, numbers = map(list, zip(*samples, strict=True))
        return places, times, numbers

    def _time_columns(self) -> list[int]:
        """Each trace may have its own. Rows that are equally spaced need none."""
        setting, count = self._setting, len(self._columns)
        if setting.time_column is not None:
            return [self._find(setting.time_column, "time_column")]
        if named := self._holding("s"):
            return named
        if setting.time_step is not None or self._clock is not None:
            is_numbered = not self._has_header and count > 1 and self._counts_rows(0)
            return [0] if is_numbered else []
        others = [n for n in range(count) if n not in self._counters]
        fault = f"has no column that is known to be the time: it has {self._listing()}"
        if len(others) < 2:
            raise self._doubt(f"{fault}. If its rows are 1 us apart", time_step=1e-6)
        if self._has_header and setting.time_unit is None:
            raise self._doubt(
                f"{fault}. If {self._label(others[0])} is the time in seconds",
                time_column=self._key(others[0]),
                time_unit="s",
            )
        return others[:1]

    def _times_of(self, n: int) -> tuple[list[float], str]:
        """The times of a column's rows in seconds, and where they come from."""
        if (step := self._setting.time_step) is not None:
            return [step * row for row in self._row_numbers()], f"every {_measure(step, 's')}"
        if self._clock is not None and not self._times:
            if self._setting.time_unit is not None:
                raise InputError("gives its start and increment in seconds: leave out time_unit")
            samples = self._numbers(self._counters[0]) if self._counters else self._row_numbers()
            start, step = self._clock.start, self._clock.step
            return [start + step * sample for sample in samples], f"every {_measure(step, 's')}"
        time = self._time_column_of(n)
        unit = self._setting.stated_time_unit or self._time_unit(time)
        times = [unit.factor * number for number in self._numbers(time)]
        return times, f"against {self._label(time)} in {_symbol(unit)}"

    def _row_numbers(self) -> range:
        """For rows that have their times by counting, so that a lost one would shift the rest."""
        strides = [(after - before, before) for before, after in pairwise(self._table.places)]
        usual, _ = min(strides, default=(1, 0))
        for stride, before in strides:
            if stride > usual:
                raise InputError(
                    f"row {before + 1} has no value, and may be a missing sample. Fill it in, or "
                    "delete it if it is none"
                )
        return range(len(self._table.rows))

    def _time_column_of(self, n: int) -> int:
        """The nearest one before it. Two side by side must agree."""
        time = max((each for each in self._times if each < n), default=self._times[0])
        if time - 1 not in self._times:
            return time
        one, other = (
            [(self._columns[each].factor or 1) * number for number in self._numbers(each)]
            for each in (time - 1, time)
        )
        if not all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(one, other, strict=True)):
            raise self._doubt(
                f"has times in both {self._label(time - 1)} and {self._label(time)}. For the first",
                time_column=self._key(time - 1),
            )
        return time - 1

    def _time_unit(self, n: int) -> Unit:
        column, label = with_title_unit(self._columns[n], self._titles, "s"), self._label(n)
        if column.doubt or (self._has_header and column.quantity != "s"):
            why = column.doubt or "it names no time"
            raise self._doubt(
                f"has {label}, whose unit is in doubt: {why}. If it is the time in seconds",
                time_unit="s",
            )
        is_unnamed = column.heading.lower() == "x" if self._has_header else len(self._columns) > 2
        if is_unnamed and column.factor is None and self._counts_rows(n):
            raise self._doubt(
                f"counts its rows in {label}. If the time is elsewhere, give time_column or "
                "time_step. If that is the time in seconds",
                time_unit="s",
            )
        return Unit("s", column.factor or 1.0)

    def _unit(self, n: int) -> Unit:
        """That of the column's numbers. It may be of another quantity only with a factor."""
        column, label, wanted = self._columns[n], self._label(n), self._quantity
        if column.is_rms:
            raise InputError(
                f"has {label}, which is an RMS or peak-to-peak value, and no value at each instant"
            )
        unit = self._setting.stated_unit
        if unit is None:
            is_open = column.is_channel or not column.quantity
            column = with_title_unit(column, self._titles, "AVT" if is_open else column.quantity)
            if column.doubt or column.quantity in (COUNT, "s"):
                why = column.doubt or f"it does not seem to be {_MEANINGS[wanted]}"
                quantity = column.quantity if column.quantity in ("A", "V", "T") else wanted
                symbol = _symbol(Unit(quantity, (column.factor or 1.0) if column.doubt else 1.0))
                raise self._doubt(
                    f"has {label}, whose unit is in doubt: {why}. If it is in {symbol}", unit=symbol
                )
            unit = Unit(column.quantity or wanted, column.factor or 1.0)
        if unit.quantity != wanted and self._setting.factor is None:
            fault = f"has {label}, which is {_MEANINGS[unit.quantity]}, where {_MEANINGS[wanted]}"
            if unit.quantity != "V":
                raise self._doubt(f"{fault} is needed. If it is really in {wanted}", unit=wanted)
            raise self._doubt(
                f'{fault} is needed. If it is really in {wanted}, add unit = "{wanted}". If it is '
                f"from a probe or a shunt with 10 {wanted} for each volt",
                factor=10,
            )
        return unit

    def _find(self, name: str | int, key: str) -> int:
        """The column with this heading, or with this number in the file."""
        indices = range(len(self._columns))
        if isinstance(name, int):
            found = [n for n in indices if self._table.positions[n] + 1 == name]
            if any(self._columns[n].name == str(name) and [n] != found for n in indices):
                raise self._doubt(
                    f"has a channel {name}, which is not its column {name}. For the channel",
                    **{key: (str(name),) if key == "column" else str(name)},
                )
        else:
            found = [n for n in indices if self._columns[n].heading == name.strip()]
            found = found or [n for n in indices if _loosely(name) in self._spellings(n)]
        if len(found) != 1:
            amount = "several columns" if found else "no column of numbers"
            raise InputError(f"has {amount} for {key} = {name!r}: it has {self._listing()}")
        return found[0]

    def _by_axis(self, chosen: list[int]) -> list[int]:
        """A field's components in the order x, y, z, if their headings name the axes."""
        pattern = r"(?:^b|(?<![a-z]))([xyz])(?![a-z])"
        matches = [re.search(pattern, self._columns[n].name.lower()) for n in chosen]
        axes = [match[1] if match else "" for match in matches]
        if sorted(axes) == list("xyz"):
            return [chosen[axes.index(axis)] for axis in "xyz"]
        if any(axis not in ("", due) for axis, due in zip(axes, "xyz", strict=True)):
            raise self._undecided(chosen)
        return chosen

    def _undecided(self, example: list[int]) -> InputError:
        fault = f"does not mark just {len(example)} of its columns as {_MEANINGS[self._quantity]}"
        advice = " With decimal commas, part the columns by semicolons."
        advice *= self._may_have_decimal_commas()
        return self._doubt(
            f"{fault}: it has {self._listing()}.{advice} To choose",
            column=tuple(map(self._key, example)),
        )

    def _may_have_decimal_commas(self) -> bool:
        """Then each number was cut in two, and the header is too short for the rows."""
        *others, last = self._columns
        counts = (2, 3) if self._setting.time_step is None else (1, 2, 3)
        if self._table.separator != "," or last.heading or len(others) not in counts:
            return False
        numbers = (number for row in self._table.rows for number in row if not math.isnan(number))
        return self._quantity != "T" and all(map(float.is_integer, numbers))

    def _doubt(self, text: str, **cure: Any) -> InputError:
        """`text` ends in the condition under which the `cure`'s keys settle the doubt."""
        return InputError(f"{text}, give {self._setting.as_toml(**cure)}")

    def _holding(self, quantity: str) -> list[int]:
        return [n for n, column in enumerate(self._columns) if column.quantity == quantity]

    def _numbers(self, n: int) -> list[float]:
        return [row[n] for row in self._table.rows]

    def _counts_rows(self, n: int) -> bool:
        numbers = self._numbers(n)
        return len(numbers) > 2 and all(b - a == 1 for a, b in pairwise(numbers))

    def _spellings(self, n: int) -> tuple[str, str]:
        return _loosely(self._columns[n].heading), _loosely(self._columns[n].name)

    def _key(self, n: int) -> str | int:
        """What a case would call the column."""
        names = [_loosely(column.name) for column in self._columns]
        is_unique = names[n] and names.count(names[n]) == 1
        return self._columns[n].name if is_unique else self._table.positions[n] + 1

    def _label(self, n: int) -> str:
        heading = self._columns[n].heading
        return repr(heading) if heading else f"column {self._table.positions[n] + 1}"

    def _listing(self) -> str:
        labels = [self._label(n) for n in range(len(self._columns))]
        more = len(labels) - _MOST_LISTED
        return ", ".join(labels[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def _loosely(name: str) -> str:
    return "".join(name.casefold().split())


def _symbol(unit: Unit) -> str:
    known = (symbol for symbol, each in UNITS.items() if each == unit)
    return next(known, f"units of {unit.factor:g} {unit.quantity}")


def _measure(value: float, quantity: str) -> str:
    """With a prefix for small values, as in 2.5 ms."""
    for prefix, factor in (("", 1.0), ("m", 1e-3), ("u", 1e-6), ("n", 1e-9), ("p", 1e-12)):
        if abs(value) >= 0.999995 * factor:
            return f"{value / factor:.5g} {prefix}{quantity}"
    return f"{value + 0.0:.5g} {quantity}"
