"""The settings of `curlcurl solve`, and the TOML case file that can hold them."""

import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..meshes import BUILT_IN_MESHES
from ..text import read_text
from . import formulas
from .petsc_options import petsc_setting

FORMAT = 1
EVERYWHERE = "*"
METHODS = ("auto", "direct", "tree", "multigrid")
MAX_DEGREE = 6


@dataclass(frozen=True)
class Case:
    """`source` and `mu` map a region, or EVERYWHERE, to its value. A later region wins."""

    mesh: str = ""
    source: Mapping[str, str] = field(default_factory=dict)
    mu: Mapping[str, float] = field(default_factory=dict)
    pec: str | tuple[str, ...] = "all"
    degree: int = 1
    refine: int = 0
    scale: float = 1.0
    method: str = "auto"
    exact: str | None = None
    probes: tuple[tuple[float, ...], ...] = ()
    out: str = "results/solve"
    petsc: Mapping[str, str | None] = field(default_factory=dict)
    curved: bool | None = None
    allow_mesh_faults: bool = False


def build_case(path: Path | None, flags: Mapping[str, Any], needs_source: bool = True) -> Case:
    """The case file's settings, overridden by the flags."""
    case = Case() if path is None else read_case(path)
    settings = _checked(flags)
    for key in ("source", "mu"):
        # A flag for one region keeps the file's other regions; one for everywhere replaces all.
        if key in settings and EVERYWHERE not in settings[key]:
            kept = {k: v for k, v in getattr(case, key).items() if k not in settings[key]}
            settings[key] = kept | settings[key]
    case = replace(case, **settings)
    for key, example in (("mesh", "square:32"), ("source", '"-y, x"')):
        if not getattr(case, key) and (needs_source or key == "mesh"):
            raise InputError(f"no {key} given: use a case file, or for example --{key} {example}")
    return case


def read_case(path: Path) -> Case:
    text = read_text(path, "the case file")
    try:
        entries = tomllib.loads(text)
        if (version := entries.pop("format", FORMAT)) != FORMAT:
            raise InputError(f"format {version!r} is not known to this release, which reads 1")
        settings = _checked(entries)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"the case file {path}: {error}") from None
    for key in ("mesh", "out"):
        if key in settings and not settings[key].startswith(BUILT_IN_MESHES):
            settings[key] = str(path.parent / Path(settings[key]).expanduser())
    if "options_file" in (petsc := settings.get("petsc", {})):
        petsc["options_file"] = str(path.parent / (petsc["options_file"] or ""))
    return Case(**settings)


def _checked(entries: Mapping[str, Any]) -> dict[str, Any]:
    for key in entries:
        if key not in _CHECKS:
            raise unknown("key", key, [*_CHECKS, "format"])
    return {key: _CHECKS[key](value, key) for key, value in entries.items()}


def _text(value: Any, what: str) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{what} must be a text that is not empty, not {value!r}")
    return value


def switch(value: Any, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def _number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{what} must be a number, not {value!r}")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value}")
    return formulas.parse_number(str(value), what)


def positive(value: Any, what: str) -> float:
    number = _number(value, what)
    if number <= 0:
        raise InputError(f"{what} must be positive, not {value}")
    return number


def whole(low: int, high: int) -> Callable[[Any, str], int]:
    def check(value: Any, what: str) -> int:
        if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
            raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}")
        return value

    return check


def _formula(value: Any, what: str) -> str:
    text = _text(", ".join(map(str, value)) if isinstance(value, list) else value, what)
    formulas.parse(text, what)
    return text


def _by_region(check: Callable[[Any, str], Any]) -> Callable[[Any, str], dict[str, Any]]:
    def check_all(value: Any, what: str) -> dict[str, Any]:
        table = value if isinstance(value, dict) else {EVERYWHERE: value}
        return {
            region: check(entry, what if region == EVERYWHERE else f"{what} of region '{region}'")
            for region, entry in table.items()
        }

    return check_all


def pec_setting(value: Any, what: str) -> str | tuple[str, ...]:
    if isinstance(value, str) and value.strip() in ("all", "none"):
        return value.strip()
    tags = value.split(",") if isinstance(value, str) else value
    tags = tags if isinstance(tags, list | tuple | set) else [tags]
    if any(isinstance(tag, bool | float | dict | list) or not str(tag).strip() for tag in tags):
        raise InputError(f'{what} must be "all", "none" or a list of boundaries, not {value!r}')
    return tuple(str(tag).strip() for tag in tags) or "none"


def method_setting(value: Any, what: str) -> str:
    if value not in METHODS:
        raise unknown(what, value, METHODS)
    return str(value)


def _probes(value: Any, what: str) -> tuple[tuple[float, ...], ...]:
    points: list[Any] = value if isinstance(value, list) else [None]
    points = [point.split(",") if isinstance(point, str) else point for point in points]
    if not all(isinstance(point, list) for point in points):
        raise InputError(f"{what} must be a list of points such as [[0.5, 0.5]], not {value!r}")
    return tuple(tuple(_number(each, "a probe coordinate") for each in point) for point in points)


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "mesh": _text,
    "source": _by_region(_formula),
    "mu": _by_region(positive),
    "pec": pec_setting,
    "degree": whole(1, MAX_DEGREE),
    "refine": whole(0, 30),
    "scale": positive,
    "method": method_setting,
    "exact": _formula,
    "probes": _probes,
    "out": _text,
    "petsc": petsc_setting,
    "curved": switch,
    "allow_mesh_faults": switch,
}
