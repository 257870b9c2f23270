"""What the headings and titles of a B-H table say of its columns and their units."""

import math
import re
import unicodedata
from dataclasses import dataclass

from ..errors import InputError
from .values import MU_0

STATE_UNITS = "Give a header with the units, such as H (A/m), B (T)"

_OERSTED = 1e-4 / MU_0
_UNITS = {
    "H": {"a/m": 1.0, "ka/m": 1e3, "a/cm": 1e2, "a/mm": 1e3, "oe": _OERSTED, "koe": 1e3 * _OERSTED},
    "B": {"t": 1.0, "mt": 1e-3, "g": 1e-4, "kg": 0.1, "wb/m2": 1.0, "vs/m2": 1.0},
}
_UNIT_WORDS = {word: kind for kind, words in _UNITS.items() for word in words}
_SPELLINGS = (
    (r"[_ ]per[_ ]", "/"),
    (r"\s*/\s*(?=c?m+\b)|(?<=a)[ ._·*]*(?=m\^?-1)|(?<=a)_(?=c?m\b)", "/"),
    (r"(?<=/m)\^?-1", ""),
    (r"(?<=/m)\^2", "2"),
    (r"(amp(ere)?s?(.?turns?)?|at)(?=/)", "a"),
    (r"(?<=/)met(er|re)s?", "m"),
    ("kilo", "k"),
    ("milli", "m"),
    ("teslas?", "t"),
    (r"gauss|gs\b", "g"),
    ("oe?rsteds?", "oe"),
    (r"(?<![a-z])(h(?=k?oe\b|k?a/)|b(?=m?t\b|k?g\b))", r"\1 "),
    (r"(?<![a-z])([km])[ _·.-](?=(a/c?m+|oe|t|g)(?![a-z]))", r"\1"),
    (r"(magnetic )?(flux density|induction)", "b"),
    (r"(magnetic )?field (strength|intensity)|magneti[sz]ing force", "h"),
    (r"(?<!/)\b(in|peak|max)\b|_(in|peak|max)(?![a-z])", " "),
)
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴-⁹]+")
_WORD = re.compile(r"(?:k?a|wb|vs)/[a-z]+\d?|[^\W_]+")
_ANY_UNIT = "|".join(sorted(_UNIT_WORDS, key=len, reverse=True))
# A number directly before a unit, in the same brackets, multiplies it: 10^3 A/m, 0.1 T.
_MULTIPLIED_UNIT = re.compile(
    r"(?<=[(\[/ _])(?:[x*] ?)?(?:10\^[({]?(?P<power>[+-]?\d+)[)}]?|"
    rf"(?P<factor>\d+(?:\.\d+)?(?:e[+-]?\d+)?))[ *·_]*(?=(?:{_ANY_UNIT})(?![a-z]))"
)
# Anywhere else a factor is ambiguous: "H x 1000" may mean the column or the quantity.
_STRAY_FACTOR = re.compile(
    r"(?<![a-z])x ?\d|[*/·] ?[\d.]|\d ?[*·]|\^|\d(e[+-]?|,)\d|(?<![a-z\d.])10+\b|thousand"
)
# Above a column that has no unit of its own, these may be its unit or its factor.
_FOREIGN_UNITS = {
    "H": r"k?a/(?!c?m\b|mm\b)|(m|u|μ|micro)a/|h?(kat?m|at?[cm]m)\b|h ?[x*/] ?\d+\b(?! ?k?(a/|oe))",
    "B": r"(u|μ|micro)t\b|k?lines/|maxwells?/|b ?[x*/] ?\d+\b(?! ?[mk]?[tg]\b)",
}
_BESIDE_A_UNIT = {"h", "b", "si", "cgs", "unit", "units", "dc", "at", "pk", "amplitude", "measured"}
_HARMLESS_NUMBER = re.compile(r"\d+ ?(k?hz|°? ?c|k|mpa|mm)\b")
_NOT_PEAK = re.compile(r"(?<![a-z])[bh]?_?(r\.?m\.?s|eff|p-?k?-?p|p(ea)?k-(to-)?p(ea)?k)")
_NOT_B = re.compile(
    r"polari[sz]|magneti[sz]ation|intrinsic|ferric|(mu|μ|u)_?[0o](?![a-z]{2})|4 ?(pi|π)"
    r"|\bb ?- ?h\b(?! ?(curve|table|data))|\b(log|ln|delta)|δ"
    r"|(?<![a-z\d/])([jmi]_?(max|peak|sat|[smp])?|b_?i)(?![a-z\d])|^j"
)


@dataclass(frozen=True)
class Column:
    """`quantity` is "H", "B" or empty. `factor` takes it to SI units, if its unit is stated."""

    quantity: str = ""
    factor: float | None = None


def words_of(text: str) -> list[str]:
    """The words of a heading, in one spelling and with each unit as one word."""
    return _WORD.findall(_plain(text))


def has_unit(text: str) -> bool:
    return any(word in _UNIT_WORDS for word in words_of(text))


def column_of(heading: str, row: int) -> Column:
    """What the heading names. One that names H or B in a way that we cannot follow is refused."""
    multiplier, text = _without_multiplier(_plain(heading))
    words = _WORD.findall(text)
    names = {word.upper() for word in words if word in ("h", "b")}
    units = {word for word in words if word in _UNIT_WORDS}
    kinds = names | {_UNIT_WORDS[word] for word in units}
    if _NOT_B.search(text) or len(names) > 1 or not kinds:
        return Column()
    _refuse_rms(text, heading, row)

    others = [word for word in words if word not in ("h", "b", *_UNIT_WORDS)]
    has_unit_place = re.search(r"[(\[/_]", heading) or len(words) == 2
    is_unknown = others and has_unit_place and not units
    # Nothing else may stand in a unit's brackets: "(u T)" and "(thousand A/m)" are not T or A/m.
    brackets = (set(_WORD.findall(inside)) for inside in re.findall(r"[(\[]([^()\[\],;]*)", text))
    is_altered = any(units & inside and inside - units - _BESIDE_A_UNIT for inside in brackets)
    if len(kinds) > 1 or len(units) > 1 or is_unknown or is_altered or _STRAY_FACTOR.search(text):
        raise InputError(
            f"row {row}: the unit of '{heading}' is not understood. H may be in A/m, kA/m, "
            "A/cm, Oe or kOe, and B in T, mT, G or kG. Put a factor before the unit, as in "
            "H (10^3 A/m)"
        )
    kind = kinds.pop()
    return Column(kind, multiplier * _UNITS[kind][units.pop()] if units else None)


def unit_in_titles(titles: list[tuple[int, str]], quantity: str) -> float | None:
    """The factor to SI units, from words such as "H in kA/m" in the lines above the table."""
    found: dict[float, int] = {}
    for row, line in titles:
        if re.search(rf"(?<![a-z])({_FOREIGN_UNITS[quantity]})", _plain(line)):
            raise _in_doubt(row, quantity)
        for phrase in re.split(r"[,;\t]\s*(?!\d)", _plain(line)):
            multiplier, text = _without_multiplier(phrase)
            words = _WORD.findall(text)
            for before, word in zip(["", *words], words, strict=False):
                # A lone T or G in a title could be anything.
                is_clear = word not in ("t", "g", "kg") or before == "b" or "gauss" in line.lower()
                if word not in _UNITS[quantity] or not is_clear:
                    continue
                _refuse_rms(text, line.strip(), row)
                # "B at 800 A/m" gives a value, and "H in 1000 A/m" the column's unit.
                is_factor = re.search(rf"\b{quantity.lower()}[ (\[/x*]+\d", phrase)
                if (multiplier != 1 or before.isdigit()) and not is_factor:
                    continue
                if before.isdigit() or _STRAY_FACTOR.search(text):
                    raise _in_doubt(row, quantity)
                found[multiplier * _UNITS[quantity][word]] = row
    if len(found) > 1:
        raise InputError(f"row {max(found.values())}: {quantity} has two units. {STATE_UNITS}")
    return next(iter(found), None)


def _in_doubt(row: int, quantity: str) -> InputError:
    return InputError(f"row {row}: the unit of {quantity} is in doubt. {STATE_UNITS}")


def _plain(text: str) -> str:
    text = _SUPERSCRIPTS.sub(lambda match: f"^{match[0]}", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = text.strip().replace("\u2212", "-").replace("\u00d7", "x")
    # Lower case would turn mega into milli.
    text = re.sub(r"\bM ?(?=A ?/|G\b|Oe\b)", "1e6 ", text).casefold()
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    return _HARMLESS_NUMBER.sub(" ", text)


def _without_multiplier(text: str) -> tuple[float, str]:
    """The number that stands before the unit, or 1, and the text without it."""
    match = _MULTIPLIED_UNIT.search(text)
    if match is None:
        return 1.0, text
    multiplier = float(match["factor"] or f"1e{match['power']}")
    # Only a power of ten is a factor. "Steel 7 T" is a name and a unit.
    if not 0 < multiplier < math.inf or math.log10(multiplier) % 1:
        return 1.0, text
    return multiplier, text[: match.start()] + text[match.end() :]


def _refuse_rms(text: str, heading: str, row: int) -> None:
    if _NOT_PEAK.search(text):
        raise InputError(
            f"row {row}: '{heading}' is not a peak value, and in saturating steel no factor makes "
            "it one. Give the DC curve, or peak values of both H and B"
        )
