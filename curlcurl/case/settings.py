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

    def refuse_conflicts(self, needs_source: bool = True) -> None:
        for variant in self.variants:
            variant.refuse_conflicts(needs_source)
        self._refuse_conflicts_of_model()
        self._refuse_conflicts_of_geometry()
        self._refuse_conflicts_of_parts()
        self._refuse_conflicts_of_solids()
        self._refuse_conflicts_of_parameters()
        if self.accuracy is not None and not self.has_bars:
            raise InputError("accuracy is judged by the error bars: leave out error_bars = false")
        if self.max_unknowns is not None and self.accuracy is None:
            raise InputError("max_unknowns limits the adapting of the mesh: give accuracy too")
        if self.time and self.time.loss_accuracy and self.accuracy is None:
            raise InputError("time.loss_accuracy is for a mesh that adapts: give accuracy too")
        if (device := self.device) is None:
            if self.forces or self.mirrors is not None:
                key = "forces" if self.forces else "mirrors"
                raise InputError(f"{key} are for a device, in SI units: give materials, and no mu")
            return
        if not self.is_section:
            device.require_senses(is_round=self.revolve)
        device.refuse_conflicts(bool(self.mu), is_driven=bool(self.source) or not needs_source)
        if self.exact and self.time:
            raise InputError("exact is one field, and cannot be compared in a transient")
        if self.exact and device.is_harmonic:
            raise InputError("exact is a real field, and cannot be compared in a harmonic run")

    def _refuse_conflicts_of_model(self) -> None:
        if self.depth is not None and self.model != PLANAR:
            raise InputError('depth is the length of a long device: give model = "planar" too')
        if self.walls == OUTLINE and not (self.is_section and self.is_drawing):
            raise InputError(
                'walls = "outline" is for the drawing of a planar or an axisymmetric model. A mesh '
                "always ends at its own boundary"
            )
        if not self.is_section:
            return
        if self.mu:
            raise InputError("a section is a device, in SI units: give materials, and no mu")
        if self.exact or self.slice:
            key = "exact" if self.exact else "slice"
            raise InputError(f"{key} cannot be given for a model that is {self.model}")
        if self.method not in ("auto", "direct"):
            raise InputError(f"a section is factorised: leave out the method '{self.method}'")

    def _refuse_conflicts_of_geometry(self) -> None:
        if not self.is_drawing:
            if self.moves:
                raise InputError(
                    "moves need the parts alone, as geometry: those of a mesh cannot move. A .geo "
                    "file can take a parameter instead, by DefineConstant"
                )
        elif self.mesh:
            key = "geometry" if self.geometry else "[parts]"
            raise InputError(f"give {key}, for the parts alone, or mesh, but not both")
        elif self.mu:
            raise InputError("a geometry is a device, in SI units: give materials, and no mu")
        elif self.is_in_open_space and (self.pec != "all" or self.mirrors):
            raise InputError(
                f"{'mirrors' if self.mirrors else 'pec'} cannot be given for a geometry, which is "
                "in open space. For walls or a symmetric part, draw the air too and give it as mesh"
            )

    def _refuse_conflicts_of_parts(self) -> None:
        for name, shape in self.parts.items():
            if shape.point and not self.is_dxf:
                raise InputError(f"parts.{name}.point names a face of a DXF file: give geometry")
            if self.geometry and not shape.point:
                raise InputError(
                    f"parts.{name} is a drawing in place of geometry: give one of them. Beside a "
                    "DXF file, a part can only have a point, to name a face"
                )
        if self.ignore_layers and not self.is_dxf:
            raise InputError("ignore_layers is for a geometry that is a DXF file")
        if self.drawing_tolerance and not (self.parts or self.is_dxf):
            raise InputError("drawing_tolerance is for [parts], or a geometry that is a DXF file")

    def _refuse_conflicts_of_solids(self) -> None:
        key = "revolve" if self.revolve else "extrude" if self.extrude else None
        if key is None:
            if (self.parts or self.is_dxf) and not self.is_section:
                raise InputError(
                    f'{self.geometry or "[parts]"} is a flat drawing. Give model = "planar" or '
                    '"axisymmetric", or for a run in 3D, revolve = true or extrude = LENGTH'
                )
        elif self.revolve and self.extrude:
            raise InputError("give revolve or extrude, but not both")
        elif not self.is_drawing:
            raise InputError(f"{key} makes solids of a flat drawing, and cannot be used on a mesh")
        elif self.model == (PLANAR if self.revolve else AXISYMMETRIC):
            kind = "round" if self.revolve else "long"
            raise InputError(f"{key} makes a {kind} device, whose model cannot be {self.model}")

    def _refuse_conflicts_of_parameters(self) -> None:
        if self.swept_parameter is not None and self.device and self.device.sweeps:
            names = " and ".join([f"parameters.{self.swept_parameter}", *self.device.sweeps])
            raise InputError(f"only one thing can be swept, not {names}")
        if self.swept_parameter is not None and self.time is not None:
            raise InputError(
                f"parameters.{self.swept_parameter} is a list, and a transient cannot be swept: "
                f"run it once for each value, with --parameter {self.swept_parameter}=VALUE"
            )
        if len({variant.regime for variant in self.variants}) > 1:
            raise InputError("a sweep cannot include the frequency 0, which is a run of its own")
        if not (self.geometry or self.mesh).lower().endswith(".geo"):
            for name in sorted(self.idle_parameters):
                raise InputError(f"the parameter '{name}' changes nothing: no formula has it")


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
