"""The entities of a STEP file's text (ISO 10303-21), each parsed when it is first asked for."""

import re
from collections import defaultdict
from typing import Any

_STRING = r"'[^']*(?:''[^']*)*'"
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.S)
_ENTITY = re.compile(rf"#(\d+)\s*=\s*(\w*)((?:[^';]++|{_STRING})*+);")
_TOKEN = re.compile(rf"{_STRING}|[()]|[^\s,()']+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.I)
_ESCAPE = re.compile(
    r"\\X2\\((?:[0-9A-Fa-f]{4})*)\\X0\\|\\X4\\((?:[0-9A-Fa-f]{8})*)\\X0\\"
    r"|\\X\\([0-9A-Fa-f]{2})|\\S\\(.)|\\P[A-I]\\"
)
_METRES = {".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 1e-2, ".MILLI.": 1e-3, ".MICRO.": 1e-6}
_METRES |= {".NANO.": 1e-9}

# The attributes by type. A complex entity has several types. A reference is an int, any other
# number a float, a list a list, and what is left out is None.
Entity = dict[str, list[Any]]


class Entities:
    def __init__(self, text: str) -> None:
        # A line break means nothing, even within a name or a number.
        text = _STRING_OR_COMMENT.sub(lambda found: found[1] or "", re.sub(r"[\r\n]", "", text))
        self._texts: dict[int, str] = {}
        self._parsed: dict[int, Entity] = {}
        self._by_type: dict[str, list[int]] = defaultdict(list)
        for number, kind, rest in _ENTITY.findall(text):
            self._texts[int(number)] = f"({kind}{rest})" if kind else rest
            self._by_type[kind.upper()].append(int(number))

    def __getitem__(self, number: int) -> Entity:
        if number not in self._parsed:
            (pairs,) = _nested(self._texts[number])
            self._parsed[number] = dict(zip(map(str.upper, pairs[::2]), pairs[1::2], strict=True))
        return self._parsed[number]

    def of_type(self, *kinds: str) -> list[int]:
        """The simple entities of these types, in the file's order."""
        return [number for kind in kinds for number in self._by_type[kind]]

    def attributes(self, number: int) -> list[Any]:
        """Those of a simple entity, or of all a complex one's types in turn."""
        return [each for own in self[number].values() for each in own]

    def metres_in(self, unit: int) -> float:
        """A unit of length is metric, or a multiple of another."""
        entity = self[unit]
        if "SI_UNIT" in entity:
            return _METRES.get(entity["SI_UNIT"][-2], 1.0)
        measure = self.attributes(entity["CONVERSION_BASED_UNIT"][-1])
        factor = measure[-2][0] if isinstance(measure[-2], list) else measure[-2]
        return float(factor * self.metres_in(measure[-1]))


def _nested(text: str) -> list[Any]:
    """A type's name and its bracket, as in LENGTH_MEASURE(1.), are two entries."""
    stack: list[list[Any]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            stack.append([])
        elif token == ")":
            closed = stack.pop()
            stack[-1].append(closed)
        else:
            stack[-1].append(_value(token))
    return stack[0]


def _value(token: str) -> object:
    if token[0] == "'":
        return _ESCAPE.sub(_unescaped, token[1:-1].replace("''", "'"))
    if token[0] == "#":
        return int(token[1:])
    if _NUMBER.fullmatch(token):
        return float(token)
    return None if token in ("$", "*") else token


def _unescaped(escape: re.Match[str]) -> str:
    two_bytes, four_bytes, one_byte, shifted = escape.groups()
    if shifted:
        return chr(ord(shifted) + 128)
    encoding = "utf-16-be" if two_bytes else "utf-32-be" if four_bytes else "latin-1"
    return bytes.fromhex(two_bytes or four_bytes or one_byte or "").decode(encoding, "replace")
