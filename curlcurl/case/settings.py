"""The settings of `curlcurl solve`, and the TOML case file that can hold them."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..aliases import Unchecked
from ..errors import InputError, unknown
from ..text import read_text
from .device import DEVICE_CHECKS, Coil, Device, Material, Sweep
from .formulas import COORDINATES
from .petsc_options import petsc_setting
from .requests import REQUEST_CHECKS, Line, Requests, Section
from .values import (
    Check,
    Vector,
    formula_setting,
    number,
    positive,
    require_shallow,
    switch,
    text_setting,
    too_deep,
    whole,
)

FORMAT = 1
BUILT_IN_MESHES = ("square:", "cube:")
EVERYWHERE = "*"
METHODS = ("auto", "direct", "tree", "multigrid")
MAX_DEGREE = 6
_FINEST = 1e-6  # accuracy, which is about that of the solver


@dataclass(frozen=True)
class Case:
    """`source` and `mu` map a region, or EVERYWHERE, to its value. A later region wins."""

    mesh: str = ""
    source: Mapping[str, Any] = field(default_factory=dict)
    mu: Mapping[str, Any] = field(default_factory=dict)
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
    materials: Mapping[str, Material] | None = None
    coils: Mapping[str, Coil] | None = None
    applied_field: Vector | None = None
    frequency: float | tuple[float, ...] | None = None
    forces: tuple[str, ...] = ()
    lines: Mapping[str, Line] = field(default_factory=dict)
    fluxes: Mapping[str, Section] = field(default_factory=dict)
    slice: str | None = None
    mirrors: tuple[str, ...] | None = None
    accuracy: float | None = None
    max_unknowns: int | None = None
    error_bars: bool | None = None

    @property
    def has_bars(self) -> bool:
        if self.error_bars is None:
            return self.device is not None or self.accuracy is not None
        return self.error_bars

    @property
    def is_script(self) -> bool:
        return self.mesh.lower().endswith(".geo")

    @property
    def device(self) -> Device | None:
        given = {key: value for key in DEVICE_CHECKS if (value := getattr(self, key)) is not None}
        return Device(**given) if given else None

    @property
    def sweep(self) -> Sweep | None:
        return self.device.sweep if self.device else None

    @property
    def requests(self) -> Requests:
        return Requests(self.probes, self.forces, self.lines, self.fluxes)

    @property
    def second_order(self) -> bool | None:
        """Whether the cells are curved: as `curved` says, or else for a .geo file if it is to be
        adapted, or is a device above degree 1."""
        needs_curves = self.accuracy is not None or (self.device is not None and self.degree > 1)
        if self.curved is None and self.is_script and needs_curves:
            return True
        return self.curved

    def refuse_conflicts(self, needs_source: bool = True) -> None:
        if self.accuracy is not None and not self.has_bars:
            raise InputError("accuracy is judged by the error bars: leave out error_bars = false")
        if self.max_unknowns is not None and self.accuracy is None:
            raise InputError("max_unknowns limits the adapting of the mesh: give accuracy too")
        if (device := self.device) is None:
            if self.forces or self.mirrors is not None:
                key = "forces" if self.forces else "mirrors"
                raise InputError(f"{key} are for a device, in SI units: give materials, and no mu")
            return
        device.refuse_conflicts(bool(self.mu), is_driven=bool(self.source) or not needs_source)
        if self.exact and device.is_harmonic:
            raise InputError("exact is a real field, and cannot be compared in a harmonic run")


def build_case(
    path: Path | None, flags: Mapping[str, Unchecked], needs_source: bool = True
) -> Case:
    """The case file's settings, overridden by the flags."""
    stored = {} if path is None else _read_settings(path)
    case, settings = Case(**stored), checked(flags)
    for key in ("source", "mu"):
        # A flag for one region keeps the file's other regions; one for everywhere replaces all.
        if key in settings and EVERYWHERE not in settings[key]:
            kept = {k: v for k, v in getattr(case, key).items() if k not in settings[key]}
            settings[key] = kept | settings[key]
    case = case_of(stored | settings)
    if not case.mesh:
        raise InputError("no mesh given: use a case file, or for example --mesh square:32")
    if needs_source and not case.source and case.device is None:
        raise InputError('no source given: use a case file, or for example --source "-y, x"')
    case.refuse_conflicts(needs_source)
    return case


def case_of(settings: Mapping[str, Any]) -> Case:
    """From checked settings. With an accuracy, the degree is 2 unless it is given."""
    return replace(Case(degree=2 if "accuracy" in settings else 1), **settings)


def read_case(path: Path) -> Case:
    return case_of(_read_settings(path))


def _read_settings(path: Path) -> dict[str, Any]:
    text = read_text(path, "the case file")
    try:
        entries = _parsed(text)
        if (version := entries.pop("format", FORMAT)) != FORMAT:
            raise InputError(f"format {version!r} is not known to this release, which reads 1")
        _locate_curves(entries, path.parent)
        settings = checked(entries)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"the case file {path}: {error}") from None
    for key in ("mesh", "out"):
        if key in settings and not settings[key].startswith(BUILT_IN_MESHES):
            settings[key] = str(path.parent / Path(settings[key]).expanduser())
    if "options_file" in (petsc := settings.get("petsc", {})):
        petsc["options_file"] = str(path.parent / (petsc["options_file"] or ""))
    return settings


def _parsed(text: str) -> dict[str, Unchecked]:
    try:
        entries = tomllib.loads(text)
    except RecursionError:
        raise too_deep() from None
    require_shallow(entries)
    return entries


def _locate_curves(entries: dict[str, Unchecked], folder: Path) -> None:
    materials = entries.get("materials")
    for material in materials.values() if isinstance(materials, dict) else ():
        if isinstance(material, dict) and isinstance(name := material.get("bh"), str):
            material["bh"] = folder / Path(text_setting(name, "bh")).expanduser()


def checked(entries: Mapping[str, Unchecked]) -> dict[str, Any]:
    """The entries of a case file, tidied into the attributes of a `Case`."""
    require_shallow(entries)
    for key in entries:
        if key not in _CHECKS:
            raise unknown("key", key, [*_CHECKS, "format"])
    return {key: _CHECKS[key](value, key) for key, value in entries.items()}


def _by_region(check: Check) -> Callable[[Any, str], dict[str, Any]]:
    def check_all(value: Unchecked, what: str) -> dict[str, Any]:
        table = value if isinstance(value, dict) else {EVERYWHERE: value}
        return {
            region: check(entry, what if region == EVERYWHERE else f"{what} of region '{region}'")
            for region, entry in table.items()
        }

    return check_all


def pec_setting(value: Unchecked, what: str) -> str | tuple[str, ...]:
    if isinstance(value, str) and value.strip() in ("all", "none"):
        return value.strip()
    tags = value.split(",") if isinstance(value, str) else value
    tags = tags if isinstance(tags, list | tuple | set) else [tags]
    if any(isinstance(tag, bool | float | dict | list) or not str(tag).strip() for tag in tags):
        raise InputError(f'{what} must be "all", "none" or a list of boundaries, not {value!r}')
    return tuple(str(tag).strip() for tag in tags) or "none"


def method_setting(value: Unchecked, what: str) -> str:
    if value not in METHODS:
        raise unknown(what, value, METHODS)
    return str(value)


def slice_plane(text: str) -> tuple[int, float | None]:
    """The axis and the level of "y = 0.01", or of "y" alone."""
    axis, equals, level = (part.strip() for part in text.partition("="))
    if axis not in COORDINATES:
        raise InputError(f'slice must be like "y = 0.01" or "y", not {text!r}')
    return COORDINATES.index(axis), number(level, "the level of the slice") if equals else None


def _mirrors(value: Unchecked, what: str) -> tuple[str, ...]:
    planes = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(plane, str) and "=" in plane for plane in planes):
        raise InputError(f'{what} must be a list of planes such as ["y = 0"], not {value!r}')
    return tuple(planes)


def _accuracy(value: Unchecked, what: str) -> float:
    if not _FINEST <= (share := number(value, what)) < 1:
        raise InputError(
            f"{what} is a share of each result, from {_FINEST:g} to below 1, not {value}: "
            "for 1%, give 0.01"
        )
    return share


def _count(value: Unchecked, what: str) -> int:
    if (count := positive(value, what)) != round(count):
        raise InputError(f"{what} must be a whole number, not {value}")
    return round(count)


def _slice(value: Unchecked, what: str) -> str:
    slice_plane(text_setting(value, what))
    return str(value)


_CHECKS: dict[str, Check] = {
    "mesh": text_setting,
    "source": _by_region(formula_setting),
    "mu": _by_region(positive),
    "pec": pec_setting,
    "degree": whole(1, MAX_DEGREE),
    "refine": whole(0, 30),
    "scale": positive,
    "method": method_setting,
    "exact": formula_setting,
    "out": text_setting,
    "petsc": petsc_setting,
    "curved": switch,
    "allow_mesh_faults": switch,
    "slice": _slice,
    "mirrors": _mirrors,
    "accuracy": _accuracy,
    "max_unknowns": _count,
    "error_bars": switch,
    **DEVICE_CHECKS,
    **REQUEST_CHECKS,
}
