"""What is read from the text of a STEP file itself. OpenCASCADE passes over damage in silence."""

import re
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .step_entities import Entities
from .step_tree import PlacedBody, placed_bodies

_STRING_OR_COMMENT = re.compile(r"'[^']*'|/\*.*?\*/", re.S)
_OTHER_FILE = re.compile(r"=\s*(?:DOCUMENT|APPLIED_EXTERNAL)\w*\s*\([^;]*?'([^';]*\.ste?p)'", re.I)
_MALFORMED = LookupError, TypeError, ValueError, AttributeError, RecursionError


def read_step(path: Path, text: str) -> tuple[float, list[PlacedBody]]:
    """The file's tolerance in metres, or zero if it has none, and its bodies."""
    _require_whole(path, text)
    entities = Entities(text)
    tolerance, bodies = 0.0, list[PlacedBody]()
    # OpenCASCADE may still make solids of such a file. They then have no names, with a warning.
    with suppress(*_MALFORMED):
        bodies = placed_bodies(entities)
    with suppress(*_MALFORMED):
        tolerance = _tolerance(entities)
    return tolerance, bodies


def _require_whole(path: Path, text: str) -> None:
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


def _tolerance(entities: Entities) -> float:
    stated = map(entities.attributes, entities.of_type("UNCERTAINTY_MEASURE_WITH_UNIT"))
    lengths = (each for each in stated if each[0] == "LENGTH_MEASURE")
    return max((size * entities.metres_in(unit) for _, (size,), unit, *_ in lengths), default=0.0)


def _damaged(path: Path, text: str, position: int, cause: str) -> InputError:
    line = text.count("\n", 0, position) + 1
    return InputError(f"the geometry file {path} is damaged at line {line}: {cause}")
