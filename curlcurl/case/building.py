"""From a TOML case file, flags or keywords to a `Case`."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..aliases import Unchecked
from ..errors import InputError
from ..text import read_text
from .circuits import SOURCE_UNITS
from .conflicts import refuse_conflicts
from .parameter_steps import parameter_steps
from .parameters import known
from .settings import BUILT_IN_MESHES, DEFAULT_ACCURACY, EVERYWHERE, SPACE, Case, checked
from .values import require_shallow, text_setting, too_deep
from .waveform_settings import located

FORMAT = 1


def build_case(
    path: Path | None, flags: Mapping[str, Unchecked], needs_source: bool = True
) -> Case:
    """The case file's settings, overridden by the flags."""
    stored = {} if path is None else _read_entries(path)
    flags = dict(flags)
    drops_parts = bool(flags.keys() & {"mesh", "geometry"} and stored.get("parts"))
    if flags.keys() & {"mesh", "geometry"}:
        stored = _without_drawing(stored, str(flags.get("geometry", "")))
    parameters = stored.pop("parameters", {})
    overriding = flags.pop("parameters", {})
    if isinstance(parameters, Mapping):
        parameters = {**parameters, **overriding}

    def settings() -> dict[str, Any]:
        return _overridden({} if path is None else _file_settings(path, stored), checked(flags))

    case = case_of(parameters, settings)
    if drops_parts:  # whose dimensions the file still has, to no effect
        changed = {*overriding, case.swept_parameter}
        case = replace(case, idle_parameters=case.idle_parameters & changed)
    if not (case.mesh or case.is_drawing):
        raise InputError(
            "no mesh given, and no geometry: use a case file, or for example --mesh square:32"
        )
    if needs_source and not case.source and case.device is None:
        raise InputError('no source given: use a case file, or for example --source "-y, x"')
    refuse_conflicts(case, needs_source)
    return case


def case_of(parameters: Unchecked, settings: Callable[[], Mapping[str, Any]]) -> Case:
    """`settings` gives the checked ones. It is called for each step of the parameters."""
    steps, variants = parameter_steps(parameters), []
    for values in steps.values:
        with known(values) as scope:
            given = dict(settings())
        if _is_drawing(given) and given.get("error_bars", True):
            given.setdefault("accuracy", DEFAULT_ACCURACY)
        given.setdefault("degree", _usual_degree(given))
        idle = frozenset(values.keys() - scope.used - steps.used)
        variants.append(
            Case(**given, parameters=values, swept_parameter=steps.swept, idle_parameters=idle)
        )
    if steps.swept is None:
        return variants[0]
    lists = {name: tuple(values[name] for values in steps.values) for name in steps.values[0]}
    listed = {
        n: each if n == steps.swept or len({*each}) > 1 else each[0] for n, each in lists.items()
    }
    return replace(variants[-1], parameters=listed, variants=tuple(variants))


def _usual_degree(given: Mapping[str, Any]) -> int:
    if given.get("model", SPACE) != SPACE:
        return 3
    return 2 if "accuracy" in given or _is_drawing(given) else 1


def _is_drawing(given: Mapping[str, Any]) -> bool:
    return "geometry" in given or bool(given.get("parts"))


def _without_drawing(stored: dict[str, Unchecked], geometry: str) -> dict[str, Unchecked]:
    """What remains when a flag gives this geometry, or a mesh. Points serve any DXF file."""
    kept = {key: value for key, value in stored.items() if key not in ("mesh", "geometry", "parts")}
    parts = stored.get("parts")
    if not geometry.lower().endswith(".dxf"):
        for key in ("ignore_layers", "drawing_tolerance"):
            kept.pop(key, None)
    elif isinstance(parts, dict):
        kept["parts"] = {n: p for n, p in parts.items() if isinstance(p, dict) and "point" in p}
    return kept


def read_case(path: Path) -> Case:
    entries = _read_entries(path)
    return case_of(entries.pop("parameters", {}), lambda: _file_settings(path, entries))


def _overridden(stored: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    for key in ("source", "mu"):
        # A flag for one region keeps the file's other regions; one for everywhere replaces all.
        if key in flags and EVERYWHERE not in flags[key]:
            kept = {k: v for k, v in stored.get(key, {}).items() if k not in flags[key]}
            flags[key] = kept | flags[key]
    return stored | flags


def _read_entries(path: Path) -> dict[str, Unchecked]:
    text = read_text(path, "the case file")
    try:
        entries = _parsed(text)
        if (version := entries.pop("format", FORMAT)) != FORMAT:
            raise InputError(f"format {version!r} is not known to this release, which reads 1")
        _locate_curves(entries, path.parent)
        _locate_waveforms(entries, path.parent)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"the case file {path}: {error}") from None
    return entries


def _file_settings(path: Path, entries: dict[str, Unchecked]) -> dict[str, Any]:
    try:
        settings = checked(entries)
    except InputError as error:
        raise InputError(f"the case file {path}: {error}") from None
    for key in ("mesh", "geometry", "out"):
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


def _locate_waveforms(entries: dict[str, Unchecked], folder: Path) -> None:
    for table in (entries.get("coils"), entries.get("circuits")):
        for driven in table.values() if isinstance(table, dict) else ():
            for key in driven.keys() & SOURCE_UNITS.keys() if isinstance(driven, dict) else ():
                driven[key] = located(driven[key], folder)
    if isinstance(applied := entries.get("applied_field"), list):
        entries["applied_field"] = [located(component, folder) for component in applied]
    elif applied is not None:
        entries["applied_field"] = located(applied, folder)
