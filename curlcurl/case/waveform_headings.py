"""What the headings and titles of a waveform's file say of its columns and their units."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import NamedTuple

from .number_tables import Lines, NumberTable, cells_of, is_comment, is_number, not_a_row


class Unit(NamedTuple):
    """`quantity` is the SI unit, and `factor` takes a number to that."""

    quantity: str
    factor: float


# The quantity of a column that numbers the samples.
COUNT = "count"

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
UNITS = {
    **{p + unit: Unit(unit, factor) for unit in "sAVT" for p, factor in _PREFIXES.items()},
    **{"ps": Unit("s", 1e-12), "min": Unit("s", 60.0), "MA": Unit("A", 1e6), "MV": Unit("V", 1e6)},
    **{"G": Unit("T", 1e-4), "mG": Unit("T", 1e-7), "kG": Unit("T", 0.1)},
}
del UNITS["ks"]
# In the wrong case. Nobody means siemens, megaseconds or megateslas.
_ANY_CASE = {symbol.lower(): unit for symbol, unit in UNITS.items() if symbol[0] not in "MG"}
_SPELLINGS = (
    *((r"^kilo[- ]?", "k"), (r"^milli[- ]?", "m"), (r"^micro[- ]?", "u"), (r"^nano[- ]?", "n")),
    *((r"^minutes?$", "min"), (r"(sec(ond)?s?|sekunden?)$", "s"), (r"amp([eè]re)?s?$", "A")),
    *((r"volts?$", "V"), (r"teslas?$", "T"), (r"gauss$", "G")),
)
_LOOSE_PREFIX = re.compile(
    r"(?<![^\W_])((?i:kilo|milli|micro|nano)|(?<=[ _(\[/])[kmun])[- _]"
    r"(?=(?i:sec|amp|volt|tesla|gauss)|[sAVT](?![^\W_]))"
)

_QUALIFIER = (
    "in|out|input|output|coil|winding|phase|line|load|source|src|supply|bus|drive|shunt|probe|"
    "pri|prim|primary|secondary|tx|rx|magnet|solenoid|inductor|motor|terminal|induced|applied|"
    "app|ext|external|excitation|exc|magnetic|density|total|measured|meas|simulated|sim|ref|set|"
    "pulse|test|of|the|axis|dc|ac|ab|bc|ca|ds|gs|ce|values?|val|data|signal|wave|waveform|level|"
    "amplitude|ampl|trace|plot"
)
_NAMES = {
    "s": "t|times?|elapsed|zeit|temps|tiempo|tempo|tijd|tid|时间",
    "A": f"currents?|curr|strom|stromstärke|courant|corriente|corrente|电流|i({_QUALIFIER}|[a-z])?",
    "V": f"voltages?|spannung|tension|tensión|voltaje|emf|电压|[uv]({_QUALIFIER}|[a-z])?",
    "T": f"field|flux|induction|flussdichte|b({_QUALIFIER}|[xyz])?",
}
_COUNTS = r"no|nr|num|number|n|id|idx|index|samples?|sequence|seq|points?|row|step|unnamed"
# Units that cannot be turned into ours, and words that change what a number means.
_FOREIGN = re.compile(
    r"%|(?<![a-z])(hours?|hrs?|days?|ticks?|cycles?|periods?|deg(rees?)?|rad|percent|p\.?u|"
    r"counts?|adc|lsb|raw|db[a-z]?|div|per|log|normali[sz]ed|scaled|thousands?|oe|a/m|"
    r"kilo|milli|micro|nano|mega)(?![a-z])",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"[*^\u00d7]|/ ?\.?\d|(?<![a-z])x ?\.?\d|\d ?x(?![a-z])|\de[+-]?\d|"
    r"(?<![a-z\d.])(10+|0?[.,]0*1)(?![\d.])",
    re.IGNORECASE,
)
_NOT_INSTANT = re.compile(r"(?<![a-z])([iuvab]|m[av])?(r\.?m\.?s|eff|p-?p|pk-pk)(?![a-z])", re.I)
# What LabVIEW and Maxwell append: the plot, the solution, and the values of variables.
_LEGEND = re.compile(r" - +(Plot \d+|\w+ : \w+.*|\$?\w+='.*)$")
_CHANNEL = re.compile(r"(?<![a-z])(ch(an(nel)?)?|math)[ _]?(\d+|[a-h]?(?![a-z]))|^c\d\b", re.I)
# In these, a letter is no unit and a number is no factor.
_LABEL = re.compile(
    r"(?<![a-z])(phase|coil|winding|probe)[ _]?(\d+|[a-z](?![a-z]))|\d+ ?(k?hz|rpm|ohms?|mm|°c)\b",
    re.IGNORECASE,
)
_SMALL_SECONDS = re.compile(r"(?<![^\W_])[mun]?s(ec\w*)?\b")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_WORD = re.compile(r"[^\W\d_]+")
_SPICE_TRACE = re.compile(r"[+-]?(?:(v)\(([\w:.,+-]+)\)|(i)[a-z]?\(([a-z][\w:.]*)\))", re.I)

_TITLE_NAME = rf"(?<![a-z])({'|'.join(_NAMES.values())}|values?|units?|ch\d)\d*"
_TITLE_PHRASE = re.compile(
    rf"{_TITLE_NAME}(?P<link>(?: is| are)? in (?:units of )?| ?[(\[/_:=] ?(?:in )?)"
    r"(?P<number>[x*]? ?\d[\d.^e+-]* ?)?(?P<word>[^\W\d_]+|%)(?P<rest>/\w+)?",
    re.IGNORECASE,
)
# A unit that belongs to one number, as in "Period: 1 ms" and "Scale (mV) =,20".
_BEFORE_A_VALUE = r'[)\]]? ?[=:,;\t][ ",;\t]*[-+]?\d'
_TITLE_VALUE = re.compile(
    rf"(?<![\w.])\d[\d.]*[ ,;\t]*[^\W\d_]+(/\w+)?|[^\W\d_]+(/\w+)?{_BEFORE_A_VALUE}"
)


@dataclass(frozen=True)
class Column:
    """What a heading tells.

    Attributes:
        quantity: An SI unit, or COUNT, or empty if the heading does not tell.
        factor: To that unit, if the heading states one. Beside a doubt, it is the likeliest.
        doubt: Why the heading is not fully understood, if it is not.
        is_channel: It is a scope's, and so in volts unless the file says otherwise.
    """

    heading: str = ""
    quantity: str = ""
    factor: float | None = None
    doubt: str = ""
    is_channel: bool = False

    @property
    def name(self) -> str:
        """The heading without its unit in brackets."""
        text = _LEGEND.sub("", self.heading)
        while (match := re.search(r"\s*[(\[]([^()\[\]]*)[)\]]$", text)) and _unit(match[1]):
            text = text[: match.start()]
        return text or self.heading

    @property
    def is_rms(self) -> bool:
        return bool(_NOT_INSTANT.search(_LEGEND.sub("", self.heading)))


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
    return _columns(_with_vertical_units(headings, titles, table)), titles


def with_title_unit(column: Column, titles: Lines, quantities: str) -> Column:
    """The column with the unit that words such as "time in ms" give it, if it states none itself.

    Only units of these `quantities` count.
    """
    if column.factor is not None or column.doubt:
        return column
    found: set[Unit] = set()
    for place, line in titles:
        units, is_clear = _title_units(_plain(line), quantities)
        found |= units
        if not is_clear or len(found) > 1:
            return replace(column, doubt=f"row {place}, {line.strip()[:60]!r}, may give its unit")
    if not found:
        return column
    return replace(column, quantity=(unit := found.pop()).quantity, factor=unit.factor)


def _title_units(line: str, quantities: str) -> tuple[set[Unit], bool]:
    """The units that a title clearly gives, and whether it hints at no others."""
    found = set()
    for phrase in _TITLE_PHRASE.finditer(line):
        unit, link = _unit(phrase["word"]), phrase["link"].strip()
        is_value = re.match(_BEFORE_A_VALUE, line[phrase.end() :])
        if is_value or (phrase["number"] and link in (":", "=")):
            continue
        named = _quantity(phrase[1])
        is_ours = named in quantities or bool(unit and unit.quantity in quantities)
        is_foreign = _FOREIGN.search(phrase["word"]) or (named == "s" and link in "([")
        if is_ours and not unit and is_foreign:
            return found, False
        if unit and unit.quantity in quantities:
            if phrase["number"] or phrase["rest"] or _may_be_mega(phrase["word"]):
                return found, False
            found.add(unit)
    for scaled in re.finditer(rf"{_TITLE_NAME} ?[(\[]? ?[x*/\u00d7] ?\d", line, re.IGNORECASE):
        if _quantity(scaled[1]) in quantities:
            return found, False
    words = _WORD.findall(re.sub(r"min\W+max", "", _TITLE_VALUE.sub(" ", line), flags=re.I))
    others = map(_unit_within, words)
    hinted = {unit for unit in others if unit and unit.quantity in quantities and unit.factor != 1}
    return found, hinted <= found


def _unit_within(word: str) -> Unit | None:
    """The unit that a word is, or that it ends in after a name, as ImA does."""
    parts = ((_quantity(word[:n]), _unit(word[n:])) for n in range(1, len(word) - 1))
    return _unit(word) or next((unit for name, unit in parts if unit and unit[0] == name), None)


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
    return {each.quantity for each in _columns(headings) if each.quantity and not each.doubt}


def _is_prose(line: str) -> bool:
    return is_comment(line) or line.lstrip().startswith(("%", "*", "!", "//"))


def _is_line_of_units(cells: list[str]) -> bool:
    units = [_unit(cell.strip("()[] ")) for cell in cells if cell.strip("-")]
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
        column = _column(heading, has_mega=True)
        unit = listed.get(column.name) or above.get(position, "")
        is_known = _unit(unit) == (column.quantity, column.factor) or column.quantity == "s"
        found.append(heading if is_known else _with_unit(heading, unit))
    return found


def _columns(headings: list[str]) -> list[Column]:
    # Where the unit of time keeps its small letters, a capital M is meant.
    has_mega = any(_SMALL_SECONDS.search(_plain(heading)) for heading in headings)
    columns = [_column(heading, has_mega) for heading in headings]
    for n, heading in enumerate(headings):
        # Further right, these are rather a temperature and a position.
        if re.fullmatch(r"T|[Xx]([-_ ](axis|Value))?", heading):
            is_first = all(column.quantity == COUNT for column in columns[:n])
            doubt = "the letter could mean several things"
            columns[n] = Column(heading, "s") if is_first else Column(heading, doubt=doubt)
    return columns


def _column(heading: str, has_mega: bool) -> Column:
    text = _LEGEND.sub("", _plain(heading))
    if quantity := _spice_quantity(text):
        return Column(heading, quantity, 1.0)
    if re.fullmatch(rf"(({_COUNTS})[\W\d_]*)*", text, re.IGNORECASE):
        return Column(heading, COUNT)
    text, channels = _CHANNEL.subn(" ", _LABEL.sub(" ", text.replace("(t)", " ")))
    symbols, text = _stated_units(text)
    units = {unit for symbol in symbols if (unit := _unit(symbol))}
    words = _words(text)
    named = {_quantity(word) for word in words if len(word) > 1 or word == words[0]} - {""}
    quantity = min({unit.quantity for unit in units} or named, default="V" if channels else "")

    doubt = ""
    strangers = [word for word in words if not (_quantity(word) or _is_qualifier(word))]
    if quantity == "s":  # t_h is rather in hours than a time called h
        strangers += [word for word in words[1:] if len(word) == 1]
    # A probe gives volts for what it measures.
    is_at_odds = named and quantity not in named and (quantity != "V" or "s" in named)
    if _FACTOR.search(text):
        doubt = "it seems to have a factor"
    elif foreign := _FOREIGN.search(text):
        doubt = f"'{foreign[0]}' is no unit that is known, or changes one"
    elif len(units) > 1 or is_at_odds or (len(named) > 1 and not units):
        doubt = "it can be read as two quantities or units"
    elif not units and (strangers or "[]" in text):
        doubt = f"'{(strangers or ['[]'])[0]}' is neither a name nor a unit that is known"
    elif any(_may_be_mega(symbol) and not (has_mega and symbol in UNITS) for symbol in symbols):
        return Column(heading, quantity, 1e-3, "its M may be milli or mega")
    elif _may_be_a_name(heading, symbols):
        doubt = f"'{symbols[0]}' may be a unit, or the name of a node or of two phases"
    if doubt:
        return Column(heading, quantity, doubt=doubt)
    factor = units.pop().factor if units else None
    return Column(heading, quantity, factor, is_channel=bool(channels) and not named)


def _spice_quantity(text: str) -> str:
    """Of a trace such as V(out), Id(M1) or V(a)-V(b), whose brackets hold no unit."""
    if re.fullmatch(r"[\w.]+#branch|@[\w.]+\[i[a-z]?\]", text):
        return "A"
    traces = list(_SPICE_TRACE.finditer(text))
    kinds = {"V" if trace[1] else "A" for trace in traces}
    if len(kinds) != 1 or _SPICE_TRACE.sub("", text):
        return ""
    kind = kinds.pop()
    inside = traces[0][2] or traces[0][4]
    unit = _unit(inside) or _unit(re.sub(r"^[\d.]+(?=[kmu])", "", inside))
    is_unit = unit and unit.quantity in (kind, "V")
    is_altered = _FOREIGN.fullmatch(inside) or re.fullmatch("x10+", inside) or inside == "t"
    return "" if is_unit or is_altered else kind


def _stated_units(text: str) -> tuple[list[str], str]:
    """The units in brackets and at the end of a heading, and the heading without them."""
    inside = {each: each[1:-1].strip().removeprefix("in ") for each in _BRACKETS.findall(text)}
    brackets = [each for each, symbol in inside.items() if _unit(symbol)]
    # Maxwell puts a winding's name in round brackets, before the unit in square ones.
    brackets = [each for each in brackets if each[0] == "["] or brackets
    for each in brackets:
        text = text.replace(each, " ")
    symbols = [inside[each] for each in brackets]
    if last := _final_unit(text, has_another=bool(symbols)):
        before, _, after = text.rpartition(last)
        return [*symbols, last], before + after
    return symbols, text


def _final_unit(text: str, has_another: bool) -> str:
    """The last word if it is a unit, as in t/ms and I_mA. It may be a subscript, as in I_min."""
    *others, last = _words(text) or [""]
    unit, named = _unit(last), {_quantity(word) for word in others} - {""}
    is_of_a_number = re.search(rf"(?<![^\W_])\d[\d.]* ?{last}\W*$", text)
    if not unit or is_of_a_number or text.rstrip().endswith((")", "]")):
        return ""
    # Volts may measure anything.
    is_fitting = unit.quantity in named or (unit.quantity == "V" and last != "v")
    if len(last) > 1 and last != "min":
        return last if is_fitting or not named else ""
    is_plain = is_fitting or (not named and last in ("s", "min", "A"))
    return last if is_plain and not has_another else ""


def _may_be_mega(symbol: str) -> bool:
    return bool(re.fullmatch(r"M(?i:[av]|amps?|volts?)", symbol))


def _may_be_a_name(heading: str, symbols: list[str]) -> bool:
    """U_uv is the voltage between two phases, and V(mv) that of a node."""
    if not symbols or symbols[0] in UNITS or len(symbols[0]) != 2:
        return False
    is_between_phases = symbols[0].lower() == "uv" and not _BRACKETS.search(heading)
    return is_between_phases or heading.lower().startswith("v(")


def _plain(text: str) -> str:
    text = re.sub("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", lambda m: f"^{m[0]}", text)
    text = unicodedata.normalize("NFKC", text).replace("\u03bc", "u").strip()
    return _LOOSE_PREFIX.sub(r"\1", text)


def _words(text: str) -> list[str]:
    """Also those that only a capital parts, as in InducedVoltage."""
    parted = r"(?<=[a-z]{2})(?<!illi)(?<!icro)(?<!kilo)(?<!nano)(?=[A-Z][a-z])"
    return _WORD.findall(re.sub(parted, " ", text))


def _quantity(word: str) -> str:
    """The SI unit of what a word names, or nothing."""
    if len(word) > 1 and _is_qualifier(word):
        return ""
    return next((unit for unit, names in _NAMES.items() if re.fullmatch(names, word.lower())), "")


def _is_qualifier(word: str) -> bool:
    """Whether it says which current or voltage is meant, and nothing of the unit."""
    return bool(re.fullmatch(f"{_QUALIFIER}|[a-z]", word.lower()))


def _unit(word: str) -> Unit | None:
    word = _plain(word)
    for pattern, symbol in _SPELLINGS:
        word = re.sub(pattern, symbol, word, flags=re.IGNORECASE)
    return UNITS.get(word) or _ANY_CASE.get(word.lower())
