"""The settings of `curlcurl solve`, and the check of each."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..aliases import Json, Unchecked
from ..errors import InputError, unknown
from .circuits import Circuit
from .device import DEVICE_CHECKS, Coil, Device, Drive, Material, Sweep
from .formulas import COORDINATES
from .groups import Members, groups_setting
from .moves import Move, moves_setting
from .parameters import filled_in
from .part_settings import parts_setting
from .parts import Shape
from .petsc_options import petsc_setting
from .regime import Regime
from .requests import REQUEST_CHECKS, Line, Requests, Section
from .time_settings import Time
from .values import (
    Check,
    accuracy_setting,
    formula_setting,
    is_list,
    label,
    number,
    positive,
    require_shallow,
    switch,
    text_setting,
    whole,
)
from .waveforms import Waveform

BUILT_IN_MESHES = ("square:", "cube:")
EVERYWHERE = "*"
MODELS = SPACE, PLANAR, AXISYMMETRIC = "3d", "planar", "axisymmetric"
OPEN, OUTLINE = "open", "outline"
METHODS = ("auto", "direct", "tree", "multigrid")
MAX_DEGREE = 6
DEFAULT_ACCURACY = 0.01  # for a geometry
LARGEST_USUAL_DEVICE = 5  # metres


class _UnstatedScale(float):
    """The default, which must be told from a 1 that was given."""


@dataclass(frozen=True)
class Case:
    """The settings, with the parameters' values filled in. In a sweep those are the last.

    Attributes:
        source, mu: They map a region, or EVERYWHERE, to its value. A later region wins.
        swept_parameter: The name of the one that is a list.
        variants: The case at each of that one's values. They have no variants themselves.
        idle_parameters: Those that no formula has, which are left for a .geo file.
    """

    mesh: str = ""
    source: Mapping[str, Any] = field(default_factory=dict)
    mu: Mapping[str, Any] = field(default_factory=dict)
    pec: str | tuple[str, ...] = "all"
    degree: int = 1
    refine: int = 0
    scale: float = _UnstatedScale(1)
    method: str = "auto"
    exact: str | None = None
    probes: tuple[tuple[float, ...], ...] = ()
    out: str = "results/solve"
    petsc: Mapping[str, str | None] = field(default_factory=dict)
    curved: bool | None = None
    allow_mesh_faults: bool = False
    materials: Mapping[str, Material] | None = None
    coils: Mapping[str, Coil] | None = None
    circuits: Mapping[str, Circuit] | None = None
    applied_field: tuple[float | Waveform, ...] | None = None
    time: Time | None = None
    frequency: float | tuple[float, ...] | None = None
    forces: tuple[str, ...] = ()
    lines: Mapping[str, Line] = field(default_factory=dict)
    fluxes: Mapping[str, Section] = field(default_factory=dict)
    slice: str | None = None
    mirrors: tuple[str, ...] | None = None
    accuracy: float | None = None
    max_unknowns: int | None = None
    error_bars: bool | None = None
    geometry: str | None = None
    moves: Mapping[str, Move] = field(default_factory=dict)
    groups: Members = field(default_factory=dict)
    parameters: Mapping[str, float | tuple[float, ...]] = field(default_factory=dict)
    swept_parameter: str | None = None
    variants: tuple["Case", ...] = ()
    idle_parameters: frozenset[str] = frozenset()
    model: str = SPACE
    depth: float | None = None
    walls: str = OPEN
    allow_departures: bool = False
    parts: Mapping[str, Shape] = field(default_factory=dict)
    revolve: bool = False
    extrude: float | None = None
    ignore_layers: tuple[str, ...] = ()
    drawing_tolerance: float | None = None

    @property
    def is_section(self) -> bool:
        """Whether the device is long or round, and is solved on a section."""
        return self.model != SPACE

    @property
    def is_drawing(self) -> bool:
        """Whether the parts alone are given, and we add the air."""
        return self.geometry is not None or bool(self.parts)

    @property
    def is_dxf(self) -> bool:
        return (self.geometry or "").lower().endswith(".dxf")

    @property
    def has_stated_scale(self) -> bool:
        return not isinstance(self.scale, _UnstatedScale)

    @property
    def is_in_open_space(self) -> bool:
        return self.is_drawing and self.walls == OPEN

    @property
    def has_bars(self) -> bool:
        if self.error_bars is None:
            return self.device is not None or self.accuracy is not None
        return self.error_bars

    @property
    def regime(self) -> Regime:
        if self.time is not None:
            return Regime.TRANSIENT
        return Regime.HARMONIC if self.frequency else Regime.STATIC

    @property
    def is_script(self) -> bool:
        """Whether Gmsh makes the mesh."""
        return self.is_drawing or self.mesh.lower().endswith(".geo")

    @property
    def device(self) -> Device | None:
        given = {key: value for key in DEVICE_CHECKS if (value := getattr(self, key)) is not None}
        return Device(**given) if given or self.is_drawing or self.is_section else None

    @property
    def sweep(self) -> Sweep | None:
        if (name := self.swept_parameter) is not None:
            return Sweep(f"parameters.{name}", name)
        return self.device.sweep if self.device else None

    @property
    def parameter_values(self) -> dict[str, float]:
        given = self.parameters.items()
        return {name: value[-1] if isinstance(value, tuple) else value for name, value in given}

    @property
    def region_names(self) -> list[str]:
        """All that the settings refer to."""
        tables = [self.source, self.materials or {}, self.coils or {}, self.forces, self.moves]
        tables += [self.groups, *self.groups.values()]
        sides = [str(side) for coil in (self.coils or {}).values() for side in coil.sides or ()]
        tables += [sides, [side.removeprefix("-") for side in sides]]
        return [str(name) for table in tables for name in table if name != EVERYWHERE]

    def drives(self) -> list[Drive]:
        if self.variants:
            return [drive for variant in self.variants for drive in variant.drives()]
        drives = self.device.drives() if self.device else [Drive()]
        if self.swept_parameter is None:
            return drives
        return [replace(drives[0], swept=self.parameter_values[self.swept_parameter])]

    def as_json(self) -> Json:
        plain = replace(self, variants=())
        found = asdict(plain, dict_factory=lambda items: {k.rstrip("_"): v for k, v in items})
        return {key: value for key, value in found.items() if key in _KEYS}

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

    def doubts_about_scale(self, size: float) -> tuple[str, ...]:
        """Given the metres across a device's parts, from a file that states no unit."""
        if size <= LARGEST_USUAL_DEVICE or self.has_stated_scale:
            return ()
        return (
            f"the parts are {size:.3g} m across. If they were drawn in millimetres, give "
            "scale = 1e-3. If they are that large, scale = 1 says so",
        )


def checked(entries: Mapping[str, Unchecked]) -> dict[str, Any]:
    """The entries of a case file, tidied into the attributes of a `Case`."""
    require_shallow(entries)
    for key in entries:
        if key not in _CHECKS:
            raise unknown("key", key, [*_KEYS, "format"])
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


def _one_of(*choices: str) -> Check:
    def check(value: Unchecked, what: str) -> str:
        if str(value).lower() not in choices:
            raise unknown(what, value, choices)
        return str(value).lower()

    return check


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


def _layers(value: Unchecked, what: str) -> tuple[str, ...]:
    return tuple(label(name, what) for name in (value if is_list(value) else [value]))


def _count(value: Unchecked, what: str) -> int:
    if (count := positive(value, what)) != round(count):
        raise InputError(f"{what} must be a whole number, not {value}")
    return round(count)


def _slice(value: Unchecked, what: str) -> str:
    slice_plane(text_setting(value, what))
    axis, equals, level = str(value).partition("=")
    return axis + equals + filled_in(level)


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
    "accuracy": accuracy_setting,
    "max_unknowns": _count,
    "error_bars": switch,
    "geometry": text_setting,
    "moves": moves_setting,
    "groups": groups_setting,
    "model": _one_of(*MODELS),
    "depth": positive,
    "walls": _one_of(OPEN, OUTLINE),
    "allow_departures": switch,
    "parts": parts_setting,
    "revolve": switch,
    "extrude": positive,
    "ignore_layers": _layers,
    "drawing_tolerance": positive,
    **DEVICE_CHECKS,
    **REQUEST_CHECKS,
}
_KEYS = (*_CHECKS, "parameters")
