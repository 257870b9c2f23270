"""A magnetic device as the user describes it, in SI units: materials, coils and what drives it."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..aliases import Unchecked
from ..errors import InputError
from . import bh_tables, formulas, values
from .circuits import SOURCE_CHECKS, SOURCE_UNITS, Circuit, circuit_of_each, circuit_setting
from .time_settings import Time, applied_field_setting, time_setting
from .values import Check, Vector, by_name, direction, is_list, label, number, positive, vector
from .waveform_files import FileTable
from .waveforms import Waveform


@dataclass(frozen=True, kw_only=True)
class Material:
    """What a region is made of. It is like vacuum in all that is not given.

    Attributes:
        mu_r: The relative permeability.
        bh: In its place, a B-H curve: a file's name, or pairs of H in A/m and B in tesla.
        remanence: Of a magnet, in tesla: three numbers, a formula, or a dict of "radial",
            "tangential" and "axial" about z.
        conductivity: In S/m. It carries eddy currents, and shares out a solid coil's current.
    """

    mu_r: float | None = None
    bh: str | os.PathLike[str] | Sequence[Sequence[float]] | None = None
    remanence: str | Sequence[float] | Mapping[str, float | str] | None = None
    conductivity: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Coil:
    """A closed coil needs `axis`, or `point` with `direction`. An open one needs `from_` and `to`.

    In a section it needs none of these, and its current runs along +z or anticlockwise about z.

    Attributes:
        current: In amperes a turn, peak. A sequence is a sweep. In a transient it may be a formula
            in t, pairs of time and value, a file's name, or a dict of "file" and how to read it.
        voltage: In its place, in volts, peak. A coil that is in a circuit has neither.
        resistance: Of a stranded winding, in ohms.
        turns: Those that cross the region's section.
        phase: In degrees, in a harmonic run.
        axis: The current runs anticlockwise about this direction.
        point, direction: At this point of the coil, the current runs along this direction.
        from_, to: Where the current enters and leaves: each a boundary, or a point for the coil's
            face that is nearest to it.
        solid: It is one solid conductor, with its own eddy currents, and no winding of strands.
        sides: In a section, the regions that it fills, each with all of its turns. A minus before
            a name reverses the current there.
    """

    current: float | str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any] | None = None
    turns: float = 1
    phase: float = 0.0
    axis: Sequence[float] | None = None
    point: Sequence[float] | None = None
    direction: Sequence[float] | None = None
    from_: str | int | Sequence[float] | None = None
    to: str | int | Sequence[float] | None = None
    solid: bool = False
    voltage: float | str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any] | None = None
    resistance: float | None = None
    sides: Sequence[str | int] | None = None


@dataclass(frozen=True)
class Drive:
    """One step of a sweep, or the only one. `swept` is the value that differs between steps.

    The coils and the circuits have that step's currents and voltages.
    """

    frequency: float = 0.0
    coils: Mapping[str, Coil] = field(default_factory=dict)
    circuits: Mapping[str, Circuit] = field(default_factory=dict)
    swept: float | None = None

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.frequency


@dataclass(frozen=True)
class Sweep:
    """The setting that is a list: its key in the case file, what it is, and its unit if known."""

    key: str
    name: str
    unit: str = ""

    def at(self, value: float | None) -> str:
        """A step, for a person."""
        return f"{value:g} {self.unit}" if self.unit else f"{self.name} = {value:g}"


@dataclass(frozen=True)
class Device:
    materials: Mapping[str, Material] = field(default_factory=dict)
    coils: Mapping[str, Coil] = field(default_factory=dict)
    applied_field: tuple[float | Waveform, ...] = (0.0, 0.0, 0.0)
    frequency: float | tuple[float, ...] = 0.0
    circuits: Mapping[str, Circuit] = field(default_factory=dict)
    time: Time | None = None

    @property
    def is_harmonic(self) -> bool:
        return bool(self.frequency)

    @property
    def sources(self) -> dict[str, Any]:
        """The currents and the voltages that are given, by their keys in the case file."""
        return {
            f"{table}.{name}.{key}": level
            for table in ("coils", "circuits")
            for name, driven in getattr(self, table).items()
            for key in SOURCE_UNITS
            if (level := getattr(driven, key)) is not None
        }

    @property
    def files_read(self) -> list[str]:
        """For a person: what was read for each drive that comes from a file."""
        return [f"{key}: {table.description}" for key, table in self._file_tables().items()]

    def _file_tables(self) -> dict[str, FileTable]:
        applied = zip("xyz", self.applied_field, strict=True)
        drives = self.sources | {f"applied_field.{axis}": B for axis, B in applied}
        return {key: drive for key, drive in drives.items() if isinstance(drive, FileTable)}

    @property
    def sweeps(self) -> dict[str, tuple[float, ...]]:
        """The lists, by their keys in the case file."""
        settings = self.sources | {"frequency": self.frequency}
        return {key: value for key, value in settings.items() if isinstance(value, tuple)}

    @property
    def sweep(self) -> Sweep | None:
        if self.time is not None:
            return Sweep("time", "time", "s")
        for key in self.sweeps:
            name = key.rpartition(".")[2]
            return Sweep(key, name, SOURCE_UNITS.get(name, "Hz"))
        return None

    def drives(self) -> list[Drive]:
        def at(swept: Any) -> Drive:
            def now(setting: Any) -> Any:
                return swept if isinstance(setting, tuple) else setting

            def each_now(table: Mapping[str, Any]) -> dict[str, Any]:
                return {
                    name: replace(each, current=now(each.current), voltage=now(each.voltage))
                    for name, each in table.items()
                }

            return Drive(now(self.frequency), each_now(self.coils), each_now(self.circuits), swept)

        return [at(swept) for swept in next(iter(self.sweeps.values()), (None,))]

    def refuse_conflicts(self, has_mu: bool, is_driven: bool) -> None:
        """Refuse settings that exclude each other. `is_driven` says that there is a source."""
        if has_mu:
            raise InputError(
                "mu cannot be given beside materials, coils, applied_field or frequency: "
                "give each region's mu_r under materials"
            )
        if len(self.sweeps) > 1:
            raise InputError(f"only one thing can be swept, not {' and '.join(self.sweeps)}")
        self._refuse_conflicts_of_time()
        self._refuse_conflicts_of_drives()
        has_magnet = any(material.remanence for material in self.materials.values())
        if not (is_driven or self.coils or has_magnet or any(self.applied_field)):
            raise InputError(
                "nothing drives the field: give a coil, a remanence, an applied_field or a source"
            )
        for name, material in self.materials.items() if self.is_harmonic else ():
            if material.bh or material.remanence:
                kind = "a B-H curve (bh)" if material.bh else "a magnet (remanence)"
                raise InputError(
                    f"the material '{name}' is {kind}, and a harmonic run takes only linear "
                    "materials with no remanence: give it mu_r alone, or leave out frequency"
                )

    def require_senses(self, is_round: bool) -> None:
        """Of the coils in 3D. One that `is_round` by its drawing runs anticlockwise about z."""
        for name, coil in self.coils.items():
            if coil.sides:
                raise InputError(
                    f"coils.{name}.sides is for a planar or an axisymmetric model. In 3D make each "
                    "side a coil, and join those in a series circuit"
                )
            if not (is_round or coil.axis or coil.point or coil.from_):
                raise _unclear_sense(f"coils.{name}", ())

    def _refuse_conflicts_of_time(self) -> None:
        if self.time is None:
            drives = [*self.sources.items(), *(("applied_field", B) for B in self.applied_field)]
            for key in (key for key, drive in drives if callable(drive)):
                raise InputError(f"{key} changes in time, which needs a table [time] with its end")
        elif self.is_harmonic:
            raise InputError(
                "give time or frequency, but not both. In a transient, a sine is a formula such "
                'as "10 * sin(2 * pi * 50 * t)"'
            )
        else:
            for key, table in self._file_tables().items():
                table.require_overlap(key, self.time.end)
        for key in self.sweeps if self.time else ():
            raise InputError(
                f"{key} is a list, and a transient cannot be swept: run it once for each value. "
                "A waveform is a list of [time, value] pairs"
            )

    def _refuse_conflicts_of_drives(self) -> None:
        circuit_of = circuit_of_each(self.circuits, self.coils)
        for name, coil in self.coils.items():
            own = [key for key in SOURCE_UNITS if getattr(coil, key) is not None]
            if name not in circuit_of and not own:
                raise InputError(
                    f"the coil '{name}' has no drive: give it a current or a voltage, or put it in "
                    "a circuit. current = 0 leaves it open, and voltage = 0 shorts it"
                )
            if name in circuit_of and (own or coil.phase):
                raise InputError(
                    f"the coil '{name}' has two drives, its own {(own or ['phase'])[0]} and the "
                    f"circuit '{circuit_of[name]}': leave out one of them"
                )
        for kind in ("coil", "circuit") if not self.is_harmonic else ():
            for name, driven in getattr(self, f"{kind}s").items():
                if driven.phase:
                    raise InputError(f"the {kind} '{name}' has a phase, which needs a frequency")


def _curve(value: Unchecked, what: str) -> bh_tables.Table:
    if isinstance(value, str | os.PathLike):
        return bh_tables.read_table(Path(value))
    if not is_list(value) or not all(is_list(pair) and len(pair) == 2 for pair in value):
        raise InputError(f"{what} must be a file's name or a list of [H, B] pairs")
    rows = [
        bh_tables.Row(place, *(number(each, f"row {place} of {what}") for each in pair))
        for place, pair in enumerate(value, 1)
    ]
    return bh_tables.checked(rows, what, "Each pair is H in A/m, then B in tesla")


def _remanence(value: Unchecked, what: str) -> str:
    """The remanence as a formula, which is empty if it is zero."""
    if isinstance(value, Mapping):
        value = _about_z(value, what)
    text = values.formula_setting(list(value) if is_list(value) else value, what)
    return text if any(formulas.parse(text, what).terms) else ""


def _about_z(value: Unchecked, what: str) -> list[str]:
    given = values.table(value, what, dict.fromkeys(("radial", "tangential", "axial"), number))
    radial, tangential = given.get("radial", 0), given.get("tangential", 0)
    if not (radial or tangential):
        return ["0", "0", repr(given.get("axial", 0))]
    r = "max(hypot(x, y), 1e-100)"
    x, y = f"({radial!r} * x - {tangential!r} * y)", f"({radial!r} * y + {tangential!r} * x)"
    return [f"{x} / {r}", f"{y} / {r}", repr(given.get("axial", 0))]


def _material(value: Unchecked, what: str) -> Material:
    checks: dict[str, Check] = {
        "mu_r": positive,
        "bh": _curve,
        "remanence": _remanence,
        "conductivity": values.not_negative,
    }
    given = values.table(vars(value) if isinstance(value, Material) else value, what, checks)
    for other in ("mu_r", "remanence"):
        if "bh" in given and given.get(other):
            raise InputError(f"{what} has both bh and {other}: give one of them")
    return Material(**given)


def _end(value: Unchecked, what: str) -> str | Vector:
    return vector(value, what) if is_list(value) else label(value, what)


def _sides(value: Unchecked, what: str) -> tuple[str, ...]:
    if not is_list(value) or len(value) == 0:
        raise InputError(f'{what} must be a list of regions, such as ["go", "-return"]')
    return tuple(label(name, f"a name in {what}") for name in value)


def _unclear_sense(what: str, keys: Iterable[str]) -> InputError:
    return InputError(
        f"{what} must say which way its current runs, in one way: by axis, or by point and "
        "direction, if it is closed; by from and to if it is open; in a section, by its sides. "
        f"It has {' and '.join(sorted(keys)) or 'none of them'}"
    )


def _coil(value: Unchecked, what: str) -> Coil:
    checks: dict[str, Check] = {
        "turns": positive,
        **SOURCE_CHECKS,
        "resistance": values.not_negative,
        "phase": number,
        "axis": direction,
        "point": vector,
        "direction": direction,
        "from": _end,
        "to": _end,
        "solid": values.switch,
        "sides": _sides,
    }
    if isinstance(value, Coil):
        value = {key.rstrip("_"): entry for key, entry in vars(value).items()}
    given = values.table(value, what, checks)
    if given.keys() >= SOURCE_UNITS.keys():
        raise InputError(f"{what} has two drives, a current and a voltage: give one of them")
    if given.get("solid") and "resistance" in given:
        raise InputError(
            f"{what} is solid, so its resistance follows from its material's conductivity. For a "
            "resistor in series with it, put it in a circuit"
        )
    sense = given.keys() & {"axis", "point", "direction", "from", "to", "sides"}
    if sense not in (set(), {"axis"}, {"point", "direction"}, {"from", "to"}, {"sides"}):
        raise _unclear_sense(what, sense)
    return Coil(from_=given.pop("from", None), **given)


def _frequency(value: Unchecked, what: str) -> float | tuple[float, ...]:
    checked = values.one_or_many(values.not_negative)(value, what)
    if isinstance(checked, tuple) and not all(checked):
        raise InputError(f"a sweep over {what} cannot include 0, which is a static run of its own")
    return checked


DEVICE_CHECKS: dict[str, Check] = {
    "materials": by_name(_material),
    "coils": by_name(_coil),
    "applied_field": applied_field_setting,
    "frequency": _frequency,
    "circuits": by_name(circuit_setting),
    "time": time_setting,
}
