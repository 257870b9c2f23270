"""Reading text files as editors on any system save them, and showing what they hold."""

import codecs
import re
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Control codes, other ends of lines, marks that turn the text's direction, and undecoded bytes.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""The text on one line, with what a terminal would obey spelt out, as in \n and \x1b."""
    return _NOT_TEXT.sub(lambda found: ascii(found[0])[1:-1], text)


def read_bytes(path: Path, what: str) -> bytes:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{what} {path} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {what} {path}: {error.strerror}") from None
    if not data.strip():
        raise InputError(f"{what} {path} is empty")
    return data


def encoding_of(data: bytes) -> str:
    """From the byte-order mark, or from the zero bytes that UTF-16 puts beside ASCII."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def read_text(path: Path, what: str) -> str:
    data = read_bytes(path, what)
    try:
        text = data.decode(encoding_of(data))
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{what} {path}, line {line}, is neither UTF-8 nor UTF-16: save it as UTF-8"
        ) from None
    return _unix_lines(text)


def decode_legacy(data: bytes) -> str:
    """For formats older than Unicode, where a wrong guess can only misspell a comment or a name."""
    try:
        return _unix_lines(data.decode(encoding_of(data)))
    except UnicodeError:
        return _unix_lines(data.decode("cp1252", "replace"))


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
