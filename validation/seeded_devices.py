"""Seeded round and long devices, in every regime. Nothing here uses curlcurl."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from closed_forms import MU_0, Array
from section_devices import Box, Device, Part, Point, Supply, Winding
from seeded_shapes import LAYOUTS, Layout, curved, plate, spread

# Seeds take their regimes in this order. Its length has no factor in common with that of LAYOUTS.
_COMMON = "linear", "harmonic", "linear", "saturating", "linear", "harmonic"
_REGIMES = *_COMMON * 4, "harmonic", "linear", "transient"
# The chances of the accuracies 1e-2 to 1e-5. The costlier regimes seldom get the tighter ones.
_CHANCES = {
    "linear": (0.35, 0.3, 0.2, 0.15),
    "harmonic": (0.6, 0.27, 0.08, 0.05),
    "saturating": (0.6, 0.3, 0.1, 0),
    "transient": (1, 0, 0, 0),
}
_TIGHTEST_IN_THIN_SKINS, _THIN = 1e-3, 0.05  # of the device's size


@dataclass(frozen=True)
class Trial:
    device: Device
    regime: str
    layout: str
    accuracy: float


def seeded(model: str, seed: int) -> Trial:
    is_round = model == "axisymmetric"
    rng, regime = np.random.default_rng([seed, is_round]), _REGIMES[seed % len(_REGIMES)]
    is_static, draw = regime in ("linear", "saturating"), LAYOUTS[seed % len(LAYOUTS)]
    if regime == "transient":  # its reference takes twenty solves, so its grid must be small
        draw = (curved, plate)[seed % 2]
    layout, size = draw(rng, is_round, is_static), spread(rng, 3e-3, 0.5)
    device = Device(
        _parts(rng, layout, size, regime, is_round),
        depth=None if is_round else size * spread(rng, 0.5, 20),
        is_polar=layout.is_polar,
        turn=0 if is_round else float(rng.choice([0, rng.uniform(0, 2 * np.pi)])),
        body=layout.bodies[rng.integers(len(layout.bodies))],
    )
    omega = 1.0
    if not is_static:
        skin = size * spread(rng, *((0.005, 1) if regime == "harmonic" else (0.1, 1)))
        omega = 2 / (MU_0 * skin**2 * max(p.mu_r * p.conductivity for p in device.parts.values()))
    if regime == "harmonic":
        device = replace(device, frequency=omega / (2 * np.pi))
    if regime == "transient":
        device = replace(device, end=2 / omega, rise=float(rng.choice([0, 0.5 / omega])))
    tesla = spread(rng, 1, 8) if regime == "saturating" else spread(rng, 0.01, 1)
    device = _driven(rng, device, tesla * layout.reluctance * size / MU_0, omega * size)
    if rng.random() < 0.25:
        angle = np.pi / 2 if is_round else rng.uniform(0, 2 * np.pi)
        x, y = 0.1 * tesla * np.array([0 if is_round else np.cos(angle), np.sin(angle)])
        device = replace(device, applied=(x, y))
    accuracy = float(rng.choice((1e-2, 1e-3, 1e-4, 1e-5), p=_CHANCES[regime]))
    if device.skin_depth < _THIN * size:
        accuracy = max(accuracy, _TIGHTEST_IN_THIN_SKINS)
    # Points ask for finer meshes than integrals do, so without them the integrals are tried harder.
    if rng.random() < {1e-2: 0.6, 1e-3: 0.4}.get(accuracy, 0.2 * (regime == "linear")):
        device = _with_readings(rng, device, size)
    return Trial(device, regime, draw.__name__, accuracy)


def steel(mu_r: float, saturation: float, sharpness: float) -> Array:
    """Rows of H and B, from where the curve is straight to where its slope is that of vacuum."""
    knee = saturation / (MU_0 * mu_r)
    H = np.append(0, np.geomspace(1e-4 * knee, 2e6, 120))
    J = saturation * H / (knee**sharpness + H**sharpness) ** (1 / sharpness)
    return np.column_stack([H, J + MU_0 * H])


def _parts(
    rng: Generator, layout: Layout, size: float, regime: str, is_round: bool
) -> dict[str, Part]:
    is_static, parts = regime in ("linear", "saturating"), {}
    copper = 5.8e7 if rng.random() < (0.2 if is_static else 0.45) else 0
    for name, boxes in layout.boxes.items():
        stretch = np.array([[size], [1 if layout.is_polar else size]])
        scaled: list[Box] = [(tuple(p), tuple(q)) for p, q in (np.array(boxes) * stretch).tolist()]
        part, mu_r = Part(scaled), 1 + spread(rng, 1e-3, 1e5)
        if name in ("go", "back"):
            part = replace(part, conductivity=copper)
        elif name == "magnet" and regime != "harmonic":
            is_radial = rng.random() < 0.5 and min(box[0][0] for box in boxes) > 0
            angle, tesla = rng.uniform(0, 2 * np.pi), rng.choice([-1, 1]) * rng.uniform(0.3, 1.4)
            x, y = (0, tesla) if is_round else (tesla * np.cos(angle), tesla * np.sin(angle))
            part = replace(part, mu_r=float(rng.choice([1, 1.05])))
            part = replace(part, radial=tesla) if is_radial else replace(part, remanence=(x, y))
        elif regime == "saturating":
            curve = steel(spread(rng, 300, 1e4), rng.uniform(0.5, 2.1), rng.uniform(1.5, 3))
            part = replace(part, curve=curve)
        elif regime == "linear":
            part = replace(part, mu_r=spread(rng, 100, 1e5) if rng.random() < 0.5 else mu_r)
        elif name == "metal" or rng.random() < 0.5:
            mu_r = 1 if rng.random() < 0.6 else spread(rng, 2, 1000)
            part = replace(part, mu_r=mu_r, conductivity=spread(rng, 1e6, 6e7))
        else:
            part = replace(part, mu_r=spread(rng, 10, 1e4))
        parts[name] = part
    return parts


def _driven(rng: Generator, device: Device, ampere_turns: float, speed: float) -> Device:
    """`speed` is the angular frequency times the size, from which a coil's reactance follows."""
    is_solid, is_static = (
        bool(device.parts["go"].conductivity),
        not (device.frequency or device.end),
    )
    turns = 1 if is_solid else int(rng.integers(5, 500))
    ohms = MU_0 * speed * turns**2 * spread(rng, 0.3, 10)
    resistance = 0 if is_solid else ohms
    phase = np.exp(2j * np.pi * rng.random()) if device.frequency else 1
    amperes = phase * ampere_turns / turns
    names = [name for name in ("go", "back") if name in device.parts]
    has_no_way_back = not device.is_round and (len(names) == 1 or rng.random() < 0.25)
    by_voltage = rng.random() < 0.5 and not (has_no_way_back or (is_solid and is_static))
    level = amperes * (ohms if by_voltage else 1)
    if len(names) == 2 and not has_no_way_back and not (device.is_round and rng.random() < 0.7):
        coils = {"coil": Winding({"go": 1, "back": -1}, turns, resistance)}
    else:
        coils = {f"{name} coil": Winding({name: 1}, turns, resistance) for name in names}
    first, *others = coils
    if has_no_way_back or rng.random() < 0.5:
        supplies = {first: Supply({first: 1}, level, by_voltage)}
        for name in others:
            is_shorted = device.is_round and not is_static and rng.random() < 0.5
            supplies[name] = Supply({name: 1}, 0 if is_shorted else -0.6 * abs(amperes), is_shorted)
        return replace(device, coils=coils, supplies=supplies)
    supply = Supply(
        {name: int(rng.choice([1, -1])) for name in coils},
        level,
        by_voltage,
        is_parallel=bool(others) and rng.random() < 0.5,
        resistance=ohms * rng.random(),
    )
    if device.frequency:
        omega = 2 * np.pi * device.frequency
        henries, farads = ohms / omega * rng.random(), spread(rng, 0.2, 5) / (ohms * omega)
        supply = replace(supply, inductance=henries, capacitance=farads)
    return replace(device, coils=coils, supplies={"supply": supply})


def _with_readings(rng: Generator, device: Device, size: float) -> Device:
    """Each strip between two edges is as likely as any other, so thin gaps get probes too."""
    strips = []
    for axis in 0, 1:
        edges = device.edges(axis).tolist()
        below = [] if device.limits(axis) else [edges[0] - size / 2]
        above = [] if device.is_polar and axis else [edges[-1] + size / 2]
        strips.append(np.array(list(pairwise([*below, *edges, *above]))))

    def anywhere() -> Point:
        p, q = (np.interp(rng.uniform(0.1, 0.9), (0, 1), rng.choice(each)) for each in strips)
        x, y = device.placed(p, q).tolist()
        return x, y

    def is_off_the_edges(points: Array) -> bool:
        shares = [
            np.interp(along, [*each[:, 0], each[-1, 1]], np.arange(len(each) + 1)) % 1
            for along, each in zip(device.charted(*points.T), strips, strict=True)
        ]
        return bool((abs(np.array(shares) - 0.5) < 0.45).all())

    while not is_off_the_edges(line := np.linspace(anywhere(), anywhere(), 3)):
        pass
    corner, other = device.embedded([anywhere(), anywhere()])
    if device.depth is None:
        sides = (
            [[-corner[0], 0, 0], [0, corner[0], 0]]
            if rng.random() < 0.5
            else [other - corner, [0, size / 5, 0]]
        )
    else:
        sides = [[0, 0, device.depth], other - corner]
    return replace(
        device,
        probes=[anywhere(), anywhere()],
        line=[(x, y) for x, y in line.tolist()],
        window=np.array([corner, *sides]),
    )
