"""What a heading of a waveform says of its column. What is not understood is a doubt."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple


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
_UNIT_AFTER_A_GAP = r"[- _](?=(?i:sec|amp|volt|tesla|gauss)|[sAVT](?![^\W_]))"
_LOOSE_PREFIX = re.compile(
    rf"(?<![^\W_])((?i:kilo|milli|micro|nano)|(?<=[(\[])[kmun]){_UNIT_AFTER_A_GAP}"
)
# In I_u_A, the u may be micro or a phase.
_LETTER_BEFORE_UNIT = re.compile(rf"(?<=[\W_])[kmunKMUN]{_UNIT_AFTER_A_GAP}")

# Words that say which current or voltage is meant, and nothing of its unit.
QUALIFIERS = (
    "in|out|input|output|coil|winding|phase|line|load|source|src|supply|bus|drive|shunt|probe|"
    "pri|prim|primary|sec|secondary|tx|rx|magnet|solenoid|inductor|motor|terminal|induced|applied|"
    "app|ext|external|excitation|exc|magnetic|total|measured|meas|simulated|sim|ref|set|"
    "pulse|test|of|the|axis|dc|ac|ab|bc|ca|ds|gs|ce|values?|val|data|signal|wave|waveform|level|"
    "amplitude|ampl|trace|plot|bat|battery"
)
NAMES = {
    "s": "t|times?|elapsed|zeit|temps|tiempo|tempo|tijd|tid|时间",
    "A": f"currents?|curr|strom|stromstärke|courant|corriente|corrente|电流|i({QUALIFIERS}|[a-z])?",
    "V": f"voltages?|spannung|tension|tensión|voltaje|emf|电压|[uv]({QUALIFIERS}|[a-z])?",
    "T": f"field|induction|flussdichte|b({QUALIFIERS}|[xyz])?",
}
_COUNTS = r"no|nr|num|number|n|(?-i:ID)|idx|index|samples?|sequence|seq|points?|row|step|unnamed"
# Units that cannot be turned into ours, and words that change what a number means.
FOREIGN_WORD = re.compile(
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
_CHANNEL = re.compile(r"(?<![a-z])(ch(an(nel)?)?|math)[ _]?(\d+|[a-h]?(?![a-z]))|^c?\d\b", re.I)
# In these, a letter is no unit and a number is no factor.
_LABEL = re.compile(
    r"(?<![a-z])(phase|coil|winding|probe)[ _]?(\d+|[a-z](?![a-z]))|\d+ ?(k?hz|rpm|ohms?|mm|°c)\b",
    re.IGNORECASE,
)
_SMALL_SECONDS = re.compile(r"(?<![^\W_])[mun]?s(ec\w*)?\b")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
# A sign or a lone letter where a unit could be, as in t (°), I (k) and I/I0.
_ODD_MARK = re.compile(r"[^\w\s.:,()\[\]-]|[(\[] *\w? *[)\]]")
# Before a capital, but not between a unit and its prefix.
_NEW_WORD = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z][a-z])(?<!illi|icro|[kK]ilo|[nN]ano)"
    r"(?!(?<=[kmun])(Amp|Volt(?!age)|Sec|Tesla|Gauss))"
)
_WORD = re.compile(r"[^\W\d_]+")
_SPICE_TRACE = re.compile(r"[+-]?(?:(v)\(([\w:.,+-]+)\)|(i)[a-z]?\(([a-z][\w:.]*)\))", re.I)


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
        while (match := re.search(r"\s*[(\[]([^()\[\]]*)[)\]]$", text)) and unit_of(match[1]):
            text = text[: match.start()]
        return text or self.heading

    @property
    def is_rms(self) -> bool:
        return bool(_NOT_INSTANT.search(_LEGEND.sub("", self.heading)))


def columns_of(headings: list[str]) -> list[Column]:
    # Where the unit of time keeps its small letters, a capital M is meant.
    has_mega = any(_SMALL_SECONDS.search(plain(heading)) for heading in headings)
    columns = [_column(heading, has_mega) for heading in headings]
    for n, heading in enumerate(headings):
        # Further right, these are rather a temperature and a position.
        if re.fullmatch(r"T|[Xx]([-_ ](axis|Value))?", heading):
            is_first = all(column.quantity == COUNT for column in columns[:n])
            doubt = "the letter could mean several things"
            columns[n] = Column(heading, "s") if is_first else Column(heading, doubt=doubt)
    return columns


def _column(heading: str, has_mega: bool) -> Column:
    text = _LEGEND.sub("", plain(heading))
    if quantity := _spice_quantity(text):
        return Column(heading, quantity, 1.0)
    if re.fullmatch(rf"(({_COUNTS})[\W\d_]*)*", text, re.IGNORECASE):
        return Column(heading, COUNT)
    text = re.sub(r"(?i)flux[ _]?density", "induction", text.replace("(t)", " "))
    text, channels = _CHANNEL.subn(" trace ", _LABEL.sub(" coil ", text))
    has_loose_letter = _LETTER_BEFORE_UNIT.search(text)
    symbols, text = _stated_units(text)
    units = {unit for symbol in symbols if (unit := unit_of(symbol))}
    words = words_of(text)
    named = {quantity_named(word) for word in words if len(word) > 1 or word == words[0]} - {""}
    quantity = min({unit.quantity for unit in units} or named, default="V" if channels else "")

    doubt = ""
    strangers = _strangers(words, quantity) + _ODD_MARK.findall(text)
    # A probe gives volts for what it measures.
    is_at_odds = named and quantity not in named and (quantity != "V" or "s" in named)
    if _FACTOR.search(text):
        doubt = "it seems to have a factor"
    elif foreign := FOREIGN_WORD.search(text):
        doubt = f"'{foreign[0]}' is no unit that is known, or changes one"
    elif len(units) > 1 or is_at_odds or has_loose_letter or (len(named) > 1 and not units):
        doubt = "it can be read as two quantities or units"
    elif not units and strangers:
        doubt = f"{strangers[0]!r} is neither a name nor a unit that is known"
    elif any(may_be_mega(symbol) and not (has_mega and symbol in UNITS) for symbol in symbols):
        return Column(heading, quantity, 1e-3, "its M may be milli or mega")
    elif _may_be_a_name(heading, symbols):
        doubt = f"'{symbols[0]}' may be a unit, or the name of a node or of two phases"
    if doubt:
        return Column(heading, quantity, doubt=doubt)
    factor = units.pop().factor if units else None
    return Column(heading, quantity, factor, is_channel=bool(channels) and not named)


def _strangers(words: list[str], quantity: str) -> list[str]:
    """Those that neither name the quantity, nor say which one of its kind is meant."""
    # A letter may be a subscript, but t_h is in hours, and the field H is not in tesla.
    letters = "" if quantity == "s" else "[a-gi-z]" if quantity else "[xyz]"
    found = []
    for n, word in enumerate(words):
        is_name = quantity_named(word) and (len(word) > 1 or n == 0)
        if not (is_name or re.fullmatch(f"{QUALIFIERS}|{letters}", word.lower())):
            found.append(word)
    return found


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
    unit = unit_of(inside) or unit_of(re.sub(r"^[\d.]+(?=[kmu])", "", inside))
    is_unit = unit and unit.quantity in (kind, "V")
    is_altered = FOREIGN_WORD.fullmatch(inside) or re.fullmatch("x10+", inside) or inside == "t"
    return "" if is_unit or is_altered else kind


def _stated_units(text: str) -> tuple[list[str], str]:
    """The units in brackets and at the end of a heading, and the heading without them."""
    inside = {each: each[1:-1].strip().removeprefix("in ") for each in _BRACKETS.findall(text)}
    brackets = [each for each, symbol in inside.items() if unit_of(symbol)]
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
    *others, last = words_of(text) or [""]
    unit, named = unit_of(last), {quantity_named(word) for word in others} - {""}
    is_of_a_number = re.search(rf"(?<![^\W_])\d[\d.]* ?{last}\W*$", text)
    is_name = not named and re.fullmatch("U[a-z]", last)
    if not unit or is_name or is_of_a_number or text.rstrip().endswith((")", "]")):
        return ""
    # Volts may measure anything.
    is_fitting = unit.quantity in named or (unit.quantity == "V" and last != "v")
    if len(last) > 1 and last != "min":
        return last if is_fitting or not named else ""
    is_plain = is_fitting or (not named and last in ("s", "min", "A"))
    return last if is_plain and not has_another else ""


def may_be_mega(symbol: str) -> bool:
    return bool(re.fullmatch(r"M(?i:[av]|amps?|volts?)", symbol))


def _may_be_a_name(heading: str, symbols: list[str]) -> bool:
    """U_uv is the voltage between two phases, and V(mv) that of a node."""
    if not symbols or symbols[0] in UNITS or len(symbols[0]) != 2:
        return False
    is_between_phases = symbols[0].lower() == "uv" and not _BRACKETS.search(heading)
    return is_between_phases or heading.lower().startswith("v(")


def plain(text: str) -> str:
    text = re.sub("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", lambda m: f"^{m[0]}", text)
    text = unicodedata.normalize("NFKC", text).replace("\u03bc", "u").strip()
    return _LOOSE_PREFIX.sub(r"\1", text)


def words_of(text: str) -> list[str]:
    """Also those that only a capital parts, as in InducedVoltage."""
    return _WORD.findall(_NEW_WORD.sub(" ", text))


def quantity_named(word: str) -> str:
    """The SI unit of what a word names, or nothing."""
    if re.fullmatch(QUALIFIERS, word.lower()):
        return ""
    return next((unit for unit, names in NAMES.items() if re.fullmatch(names, word.lower())), "")


def unit_of(word: str) -> Unit | None:
    word = plain(word)
    for pattern, symbol in _SPELLINGS:
        word = re.sub(pattern, symbol, word, flags=re.IGNORECASE)
    return UNITS.get(word) or _ANY_CASE.get(word.lower())
