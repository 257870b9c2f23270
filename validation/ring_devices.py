"""The devices on which the error bars are tried, and how curlcurl is given each."""

from pathlib import Path
from typing import Any

import numpy as np

from axisymmetric import WALL, Device, Part, steel_reluctivity
from closed_forms import Ring
from curlcurl import Coil, Material

# The axis is off the origin, so that each force has a torque about it.
AXIS = np.array([0.02, 0.0, 0.0])


def _mm(*limits: float) -> Ring:
    return Ring(*(1e-3 * limit for limit in limits))


def _places(*pairs: tuple[float, float]) -> list[tuple[float, float]]:
    return [(1e-3 * first, 1e-3 * second) for first, second in pairs]


def _solenoid(current: complex = 1) -> Part:
    return Part(_mm(9, 16, -15, 15), turns=800, current=current)


_READINGS = _places((0, -8), (3, 12), (12, 20), (25, 5)), _places((3, 10), (14, -20))
_IRON, _COPPER = 1000, 5.8e7
DEVICES = {
    "plunger": Device(
        {"coil": _solenoid(), "plunger": Part(_mm(0, 6, 0, 30), _IRON)}, "plunger", 3e-3, *_READINGS
    ),
    "steel": Device(
        {"coil": _solenoid(16), "plunger": Part(_mm(0, 6, 0, 30), saturates=True)},
        "plunger",
        3e-3,
        *_READINGS,
    ),
    "bead": Device(
        {"coil": _solenoid(), "bead": Part(_mm(0, 2, 40, 44), _IRON)}, "bead", 8e-3, *_READINGS
    ),
    "coils": Device(
        {
            "lower": Part(_mm(9, 16, -12, -2), turns=100, current=1),
            "upper": Part(_mm(9, 16, 2, 12), turns=100, current=-0.5),
        },
        "upper",
        4e-3,
        *_READINGS,
    ),
    "magnets": Device(
        {
            "lower": Part(_mm(0, 6, -7, -2), remanence=1.2),
            "upper": Part(_mm(0, 6, 2, 7), remanence=1.2),
        },
        "upper",
        4e-3,
        _places((0, 0), (3, 4), (9, 1)),
        _places((3, 0), (10, 9)),
    ),
    "holding": Device(
        {
            "magnet": Part(_mm(0, 4, 0.4, 4), 1.05, remanence=1.3),
            "plate": Part(_mm(0, 12, -4, 0), _IRON),
        },
        "magnet",
        0.4e-3,
        _places((0, 7), (1, 0.2), (7, -2)),
        _places((2, 0.2)),
    ),
    "voice coil": Device(
        {
            "coil": Part(_mm(8, 12, 2, 10), turns=300, current=-8),
            "magnet": Part(_mm(0, 6, -6, 4), 1.05, remanence=1.2),
            "plate": Part(_mm(0, 14, -10, -6), _IRON),
        },
        "coil",
        2e-3,
        _places((0, 8), (7, 3), (10, 6)),
        _places((3, 6)),
    ),
    "pot": Device(
        {
            "core 1": Part(_mm(0, 20, -15, -11), _IRON),
            "core 2": Part(_mm(0, 8, -11, 0), _IRON),
            "core 3": Part(_mm(16, 20, -11, 0), _IRON),
            "lid": Part(_mm(0, 20, 1, 5), _IRON),
            "coil": Part(_mm(9, 15, -10, -1), turns=200, current=1),
        },
        "lid",
        1e-3,
        _places((3, 0.5), (12, 3)),
        _places((5, -5)),
    ),
    "applied": Device(
        {"rod": Part(_mm(0, 5, -22, -2), 200), "washer": Part(_mm(4, 10, 2, 7), 200)},
        "washer",
        4e-3,
        _places((0, 0), (0, -12), (14, 4)),
        _places((3, -10)),
        applied=0.05,
    ),
    "eddy": Device(
        {
            "coil": Part(_mm(9, 16, 2, 12), turns=100, current=1),
            "disc": Part(_mm(0, 18, -6, -2), conductivity=_COPPER),
        },
        "disc",
        4e-3,
        _places((0, 0), (12, -4), (5, -10)),
        _places((6, 0)),
        frequency=500,
    ),
    "transformer": Device(
        {
            "first": Part(_mm(9, 14, -12, -3), turns=100, current=1),
            "second": Part(_mm(9, 14, 3, 12), turns=100, current=0.5j),
            "core": Part(_mm(0, 6, -15, 15), 50, conductivity=1e6),
            "ring": Part(_mm(17, 21, 0, 6), conductivity=_COPPER),
        },
        "ring",
        3e-3,
        _places((0, 0), (12, 0)),
        _places((3, 5)),
        frequency=200,
    ),
    "shield": Device(
        {
            "tube": Part(_mm(8, 11, -10, 10), conductivity=_COPPER),
            "cap": Part(_mm(0, 9, 14, 18), conductivity=_COPPER),
        },
        "cap",
        4e-3,
        _places((0, 0), (15, 3)),
        _places((4, 2)),
        applied=0.05,
        frequency=300,
    ),
}


def write_script(device: Device, size: float | None, path: Path) -> Path:
    """Cells have this size near the axis and grow outwards. With None, the script has no sizes."""

    def cylinder(number: int, radius: float, bottom: float, top: float) -> str:
        return f"Cylinder({number}) = {{{AXIS[0]}, 0, {bottom}, 0, 0, {top - bottom}, {radius}}};"

    lines, regions = ['SetFactory("OpenCASCADE");'], dict[str, list[int]]()
    for number, (name, part) in enumerate(device.parts.items(), 1):
        inner, outer, bottom, top = vars(part.ring).values()
        regions.setdefault(name.split()[0], []).append(number)
        if inner:
            lines += [cylinder(101, outer, bottom, top), cylinder(102, inner, bottom, top)]
            hollowed = "{Volume{101}; Delete;}{Volume{102}; Delete;}"
            lines += [f"BooleanDifference({number}) = {hollowed};"]
        else:
            lines += [cylinder(number, outer, bottom, top)]
    lines += [cylinder(99, WALL, -WALL, WALL), "BooleanFragments{Volume{:}; Delete;}{}"]
    lines += [f"air[] = Volume{{:}}; air[] -= {{1:{len(device.parts)}}};"]
    lines += ['Physical Volume("air") = {air[]};']
    for name, numbers in regions.items():
        lines += [f'Physical Volume("{name}") = {{{", ".join(map(str, numbers))}}};']
    if size is not None:
        beyond = f"Max(Sqrt((x - {AXIS[0]})^2 + y^2 + z^2) - 0.02, 0)"
        lines += [f'Field[1] = MathEval; Field[1].F = "{size} * (1 + {beyond} / 0.008)";']
        lines += ["Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;"]
    path.write_text("\n".join(lines) + "\n")
    return path


def settings(device: Device) -> dict[str, Any]:
    """The keywords of `curlcurl.solve`."""
    materials, coils = {}, {}
    B = np.linspace(0.02, 2.7, 135)
    for label, part in device.parts.items():
        name = label.split()[0]
        if part.turns:
            size, phase = abs(part.current), np.degrees(np.angle(part.current))
            drive = (
                {"current": size, "phase": phase} if device.frequency else {"current": part.current}
            )
            coils[name] = Coil(turns=part.turns, axis=[0, 0, 1], **drive)
        elif part.saturates:
            materials[name] = Material(
                bh=np.column_stack([B * steel_reluctivity(B**2), B]).tolist()
            )
        else:
            remanence = [0, 0, part.remanence] if part.remanence else None
            materials[name] = Material(
                mu_r=part.mu_r, remanence=remanence, conductivity=part.conductivity
            )
    fluxes = {
        str(number): {"corner": np.add(AXIS, [-half, -half, z]), "sides": 2 * half * np.eye(3)[:2]}
        for number, (half, z) in enumerate(device.squares)
    }
    return {
        "materials": materials,
        "coils": coils,
        "forces": [device.body],
        "probes": [np.add(AXIS, [r, 0, z]) for r, z in device.probes],
        "fluxes": fluxes,
        "applied_field": [0, 0, device.applied],
        "frequency": device.frequency,
    }
