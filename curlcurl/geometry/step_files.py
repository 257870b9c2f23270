"""What is read from the text of a STEP file itself. OpenCASCADE passes over damage in silence."""

import re
from pathlib import Path

from ..errors import InputError

_STRING_OR_COMMENT = re.compile(r"'[^']*'|/\*.*?\*/", re.S)
_TOLERANCE = re.compile(
    r"UNCERTAINTY_MEASURE_WITH_UNIT\s*\(\s*LENGTH_MEASURE\s*\(\s*(\d+\.?\d*(?:E[+-]?\d+)?)\s*\)"
    r"\s*,\s*#(\d+)",
    re.I,
)
_OTHER_FILE = re.compile(r"=\s*(?:DOCUMENT|APPLIED_EXTERNAL)\w*\s*\([^;]*?'([^';]*\.ste?p)'", re.I)
_METRES = {".MILLI.": 1e-3, ".CENTI.": 1e-2, ".MICRO.": 1e-6, "$": 1.0}


def checked_tolerance(path: Path, text: str) -> float:
    """The file's tolerance in metres, or zero if it has none, once it is known to be whole."""
    if "ISO-10303-21" not in text[:10_000]:
        raise InputError(f"the geometry file {path} is no STEP file: it lacks the header of one")
    if other := _OTHER_FILE.search(text):
        raise InputError(
            f"the geometry file {path} has parts in {other[1]}, which is not read: export the "
            "assembly as a single file"
        )
    text = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if "END-ISO-10303-21" not in text:
        raise _damaged(path, text, len(text.rstrip()), "it breaks off")
    defined = {int(number) for number in re.findall(r"#(\d+)\s*=", text)}
    # Some programs break a line within a number.
    for found in re.finditer(r"#(\d+)(?=[ \t]*[,)])", text):
        if int(found[1]) not in defined:
            raise _damaged(path, text, found.start(), f"it refers to #{found[1]}, which is missing")
    stated = {(float(size), unit) for size, unit in _TOLERANCE.findall(text)}
    return max((size * _metres(text, unit) for size, unit in stated), default=0.0)


def _metres(text: str, unit: str) -> float:
    """In the unit with this number. Any but a metric one is taken for the inch."""
    metric = re.search(rf"#{unit}\s*=[^;]*SI_UNIT\s*\(\s*([$.\w]+)", text)
    return _METRES.get(metric[1], 0.0) if metric else 0.0254


def _damaged(path: Path, text: str, position: int, cause: str) -> InputError:
    line = text.count("\n", 0, position) + 1
    return InputError(f"the geometry file {path} is damaged at line {line}: {cause}")
