"""The keywords of an Abaqus input file with their data, from it and the files that it names."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...text import decode_legacy, read_bytes

_INCLUDE = re.compile(r'\*INCLUDE\s*,\s*INPUT\s*=\s*"?(.*?)"?\s*,?', re.IGNORECASE)
# These may keep their data lines in a file of their own. Other keywords' files are not needed.
_WITH_DATA_FILES = ("NODE", "ELEMENT", "ELSET", "SURFACE")


class Section(NamedTuple):
    """Keywords and the names of parameters are in capitals, without spaces."""

    keyword: str
    parameters: dict[str, str]
    lines: list[list[str]]


def sections(path: Path, data: bytes) -> list[Section]:
    found = [Section("", {}, [])]
    is_continued = False
    for line in _lines(path, data, ()):
        words = _words(line)
        # After a comma, a keyword's parameters may go on in the next line.
        has_parameters = line.startswith("*") or (is_continued and "=" in line)
        is_continued = has_parameters and line.endswith(",")
        if line.startswith("*"):
            found.append(Section(_name(words.pop(0)[1:]), {}, []))
        if has_parameters:
            pairs = (word.partition("=") for word in words if word)
            found[-1].parameters.update((_name(k), v.strip().strip('"')) for k, _, v in pairs)
        elif words:
            found[-1].lines.append(words)
    for keyword, parameters, lines in found:
        if keyword in _WITH_DATA_FILES and "INPUT" in parameters:
            other = path.parent / parameters["INPUT"]
            more = _lines(other, read_bytes(other, "the file"), (path.resolve(),))
            lines.extend(filter(None, map(_words, more)))
    return found


def _name(word: str) -> str:
    return "".join(word.upper().split())


def _words(line: str) -> list[str]:
    """An empty word between two commas is kept: among coordinates it is a zero."""
    line = line.rstrip(", \t")
    return [word.strip().strip('"') for word in line.split(",")] if line else []


def _lines(path: Path, data: bytes, including: tuple[Path, ...]) -> Iterator[str]:
    if path.resolve() in including:
        raise InputError(f"the mesh file {path} includes itself")
    for line in map(str.strip, decode_legacy(data).splitlines()):
        if match := _INCLUDE.fullmatch(line):
            other = path.parent / match[1]
            yield from _lines(other, read_bytes(other, "the file"), (*including, path.resolve()))
        elif line and not line.startswith("**"):
            yield line
