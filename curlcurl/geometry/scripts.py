"""Gmsh's .geo scripts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..text import decode_legacy, read_bytes
from .parts import Model

_STRING_OR_COMMENT = re.compile(r'"[^"]*"|\'[^\']*\'|//[^\n]*|/\*.*?\*/', re.S)
# A .geo file is a script. These commands run programs or scripts, or write files.
_SIDE_EFFECTS = re.compile(
    r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun|Plugin|Save|Print|CreateDir"
    r"|Exit|Sleep|SendToServer|MergeWithBoundingBox|LogFileName|ErrorFileName)\b"
    r"|\bSolver\s*\.\s*(Executable|RemoteLogin|\w+Interpreter|Plugins)"
    r"|\bPrintf\b[^;]*\)\s*>"
)
# The name of a group, or the label of an ONELAB parameter, with nothing in it that ends a command.
_LABEL = re.compile(r'(Physical\s+\w+\s*\(\s*|\b(?:Name|Label|Help)\s+)"[\w\s.,:/?%-]*"')
_PROGRAM_FIELDS = re.compile(r"\b(ExternalProcess|CommandLine)\b")
GEOMETRY_FILES = (".step", ".stp", ".brep", ".iges", ".igs", ".stl")

_DEFINITIONS = re.compile(r"\bDefineConstant\s*\[(.*?)\]\s*;", re.S)
_CHANGES = re.compile(r"\b(Translate|Rotate|Dilate|Symmetry|Affine|Boolean\w+|Coherence|Delete)\b")


@dataclass(frozen=True)
class Script:
    """What Gmsh is given to mesh, for the user's file `path`.

    Attributes:
        files: Those that the text reads from its own folder, by name.
        model: What it was made of, if the user gave only the parts.
    """

    path: Path
    text: str
    files: Mapping[str, bytes] = field(default_factory=dict)
    model: Model | None = None


def constants_of(text: str) -> set[str]:
    """The names that a checked script defines with DefineConstant."""
    lists = ",".join(_DEFINITIONS.findall(_STRING_OR_COMMENT.sub("", text)))
    return set(re.findall(r"(?:^|,)\s*([A-Za-z_]\w*)\s*=", lists))


def files_read_as_they_are(text: str) -> list[Path]:
    """The CAD files that a checked script reads, unless it could move or change their solids."""
    if _CHANGES.search(_STRING_OR_COMMENT.sub("", text)):
        return []
    return [Path(name) for name in re.findall(r'\b(?:Merge|ShapeFromFile)\s*\(?\s*"([^"]*)"', text)]


def with_constants(text: str, values: Mapping[str, float]) -> str:
    """The script with these values for its constants. DefineConstant yields to an earlier value."""
    names = sorted(constants_of(text) & values.keys())
    return "".join(f"{name} = {values[name]!r}; " for name in names) + text


def checked_script(path: Path, including: tuple[Path, ...] = ()) -> str:
    """The script with its includes written out, once it is known to describe only geometry."""
    if path in including:
        raise InputError(f"the geometry file {path} includes itself")
    text = decode_legacy(read_bytes(path, "the geometry file"))
    text = _STRING_OR_COMMENT.sub(lambda m: m[0] if m[0][0] in "\"'" else _blank(m[0]), text)
    # Gmsh and this reader could disagree on where a string ends, so strings are searched too.
    without_names = _LABEL.sub(r"\1", text)
    if found := _SIDE_EFFECTS.search(without_names) or _PROGRAM_FIELDS.search(without_names):
        command = found[0].split("(")[0]
        raise InputError(
            f"the geometry file {path} uses {command}, which can run programs or write files. "
            "Remove it, or run Gmsh yourself and give the .msh file"
        )

    def resolved(match: re.Match[str]) -> str:
        command, name = match[1], match[2]
        if name is None:
            raise InputError(f"in {path}, {command} must be followed by a plain file name")
        target = (path.parent / name).resolve()
        if target.suffix.lower() == ".geo" or command == "Include":
            return checked_script(target, (*including, path))
        if target.suffix.lower() not in GEOMETRY_FILES or '"' in str(target):
            raise InputError(f"in {path}, {command} can read only {', '.join(GEOMETRY_FILES)}")
        return match[0].replace(name, str(target))

    reads = r'\b(Include|Merge|ShapeFromFile)\b\s*(?:\(?\s*"([^"]*)"\s*\)?\s*;)?'
    return re.sub(reads, resolved, text)


def _blank(comment: str) -> str:
    """White space with the comment's line breaks, which keeps Gmsh's line numbers right."""
    return " " + "\n" * comment.count("\n")
