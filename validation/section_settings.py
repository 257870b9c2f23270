"""How curlcurl is given a round or a long device, and how its results are looked up."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import curlcurl
from curlcurl import Coil, Material
from section_devices import Box, Device, Part, Supply

_MILLIMETRE = 1e-3


def solved(**keys: Any) -> curlcurl.Solution:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return curlcurl.solve(**keys)


def settings(device: Device) -> dict[str, Any]:
    """The keywords of `curlcurl.solve`."""
    keys: dict[str, Any] = {
        "model": "axisymmetric" if device.is_round else "planar",
        "scale": _MILLIMETRE,
        "parts": {name: _drawn(device, part) for name, part in device.parts.items()},
        "materials": {name: _material(device, part) for name, part in device.parts.items()},
        "probes": [device.embedded(point).tolist() for point in device.probes],
        **_drives(device),
    }
    if device.depth:
        keys["depth"] = device.depth
    if device.body:
        keys |= {"groups": {"body": list(device.body)}, "forces": ["body"]}
    if any(device.applied):
        keys["applied_field"] = [_rising(device, each) for each in device.embedded(device.applied)]
    if device.frequency:
        keys["frequency"] = device.frequency
    if device.end:
        keys["time"] = {"end": device.end, "frames": device.frames}
    if device.line:
        start, *_, end = device.embedded(device.line).tolist()
        keys["lines"] = {"line": {"from": start, "to": end, "points": len(device.line)}}
    if device.window is not None:
        corner, *sides = device.window.tolist()
        keys["fluxes"] = {"window": {"corner": corner, "sides": sides}}
    return keys


def _drawn(device: Device, part: Part) -> dict[str, Any]:
    def shape(box: Box) -> dict[str, Any]:
        if not device.is_polar:
            return {"rectangle": (np.transpose(box) / _MILLIMETRE).tolist()}
        radii, degrees = np.divide(box[0], _MILLIMETRE), np.degrees(box[1])
        return {"sector": {"radii": radii.tolist(), "degrees": degrees.tolist()}}

    return {"union": [shape(box) for box in part.boxes], "turn": float(np.degrees(device.turn))}


def _material(device: Device, part: Part) -> Material:
    if part.curve is not None:
        return Material(bh=part.curve.tolist(), conductivity=part.conductivity)
    remanence: Any = device.embedded(part.remanence).tolist() if any(part.remanence) else None
    if part.radial:
        remanence = {"radial": float(part.radial)}
    return Material(mu_r=part.mu_r, remanence=remanence, conductivity=part.conductivity)


def _rising(device: Device, level: float) -> float | str:
    if not (device.rise and level):
        return float(level)
    return f"{float(level)} * (1 - exp(-t / {float(device.rise)}))"


def _signed(names: dict[str, int]) -> list[str]:
    return [name if sign > 0 else f"-{name}" for name, sign in names.items()]


def _drives(device: Device) -> dict[str, Any]:
    def source(supply: Supply) -> dict[str, Any]:
        key = "voltage" if supply.by_voltage else "current"
        if device.frequency:
            return {key: float(abs(supply.level)), "phase": float(np.angle(supply.level, deg=True))}
        return {key: _rising(device, supply.level.real)}

    own: dict[str, dict[str, Any]] = {name: {} for name in device.coils}
    circuits = {}
    for name, supply in device.supplies.items():
        if not supply.is_circuit:
            own[name] = source(supply)
            continue
        elements = {key: vars(supply)[key] for key in ("resistance", "inductance", "capacitance")}
        joined = {"parallel" if supply.is_parallel else "series": _signed(supply.coils)}
        circuits[name] = joined | source(supply) | {k: v for k, v in elements.items() if v}
    for name, coil in device.coils.items():
        own[name] |= {"sides": _signed(coil.sides), "solid": device.is_solid(name)}
        if not device.is_solid(name):
            own[name] |= {"turns": coil.turns, "resistance": coil.resistance}
    return {"coils": {name: Coil(**keys) for name, keys in own.items()}, "circuits": circuits}


def _at(tree: Any, path: str) -> Any:
    for key in path.split("/"):
        tree = tree[int(key)] if isinstance(tree, list) else tree[key]
    return np.array(tree)


def reported(
    solution: curlcurl.Solution, path: str, is_harmonic: bool
) -> Iterator[tuple[str, Any, Any, float]]:
    """Each number or vector that has a bar: its path, what takes it from a phasor, its value and
    its bar. A current or a voltage that was given has none."""
    tree: Any = vars(solution)
    prefix, (head, *rest) = "", path.split("/")
    if head == "steps":
        prefix, path = f"steps/{rest[0]}/", "/".join(rest[1:])
        tree, head = solution.steps[int(rest[0])], rest[1]
    bars, key = tree["error_bars"], path.split("/")[-1]
    if key in ("current", "voltage") and key not in bars["coils"][path.split("/")[1]]:
        return
    if head in ("probes", "lines"):
        value = _at(tree, path) + (
            1j * _at(tree, path.replace("/B", "/B_imag")) if is_harmonic else 0
        )
        bar = _at(bars, path) if head == "probes" else _at(tree, path.replace("/B", "/B_bar"))
        yield prefix + path, np.asarray, value, float(bar)
        return
    yield prefix + path, np.real, _at(tree, path), float(_at(bars, path))
    word = {"inductance": "matrix", "impedance": "matrix", "fluxes": "fluxes", "coils": key}.get(
        head
    )
    if is_harmonic and word:
        path = path.replace(word, f"{word}_imag")
        yield path, np.imag, _at(tree, path), float(_at(bars, path))
