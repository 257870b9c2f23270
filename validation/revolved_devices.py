"""Seeded round devices that are simple enough for 3D, which is then held to their sections."""

from dataclasses import replace
from typing import Any

import numpy as np

from closed_forms import MU_0
from section_devices import Device, Part, Supply, Winding
from section_reference import refinements
from section_settings import reported, settings, solved
from section_verdicts import row_of, run_of
from seeded_devices import steel

KINDS = (
    "iron",
    "magnet",
    "radial magnet",
    "saturating",
    "eddy",
    "solid coil",
    "applied",
    "transient",
)
_ACCURACY_IN_3D, _MOST_UNKNOWNS_IN_3D, _ACCURACY = 0.05, 100_000, 0.005


def revolved(seed: int) -> Device:
    """A coil, and a cylinder or a ring above it."""
    rng, kind, size = np.random.default_rng(seed), KINDS[seed % len(KINDS)], 0.01
    inner, width, height, gap, radius, thickness = (size * rng.uniform(0.7, 1.3, 6)).tolist()
    bore = 0.5 * size if kind == "radial magnet" else 0
    body = Part([((bore, bore + 1.2 * radius), (gap / 2, gap / 2 + thickness))])
    coil = Part([((inner, inner + width), (-height, 0))])
    sigma, skin = 3e7, size * rng.uniform(0.6, 1)
    omega = 2 / (MU_0 * sigma * skin**2)
    materials: dict[str, dict[str, Any]] = {
        "iron": {"mu_r": rng.uniform(100, 3000)},
        "magnet": {"mu_r": 1.05, "remanence": (0, 1.2)},
        "radial magnet": {"mu_r": 1.05, "radial": 1.2},
        "saturating": {"curve": steel(1000, 1.5, 2)},
        "solid coil": {"mu_r": 20},
    }
    body = replace(body, **materials.get(kind, {"conductivity": sigma}))
    winding, supply = Winding({"coil": 1}, 100, 1), Supply({"coil": 1}, 30)
    if kind == "saturating":
        supply = replace(supply, level=600)
    if kind == "solid coil":
        coil, winding = replace(coil, conductivity=sigma), Winding({"coil": 1})
    if kind in ("eddy", "transient"):
        winding, supply = (
            replace(winding, resistance=2e-4 * omega),
            replace(supply, by_voltage=True),
        )
    return Device(
        {"coil": coil, "metal": body},
        coils={"coil": winding},
        supplies={"coil": supply},
        applied=(0, 0.05 if kind == "applied" else 0),
        frequency=omega / (2 * np.pi) if kind in ("eddy", "solid coil", "applied") else 0,
        end=2 / omega if kind == "transient" else 0,
        frames=2,
        body=("metal",),
        probes=[(0.3 * inner, -height / 2)],
    )


def in_both_models(seed: int) -> dict[str, Any]:
    """Here a result's error is the difference between the models, and its bar the sum of theirs."""
    device = revolved(seed)
    keys = settings(device)
    keys["coils"] = {name: replace(coil, sides=None) for name, coil in keys["coils"].items()}
    section = solved(**keys, accuracy=_ACCURACY)
    keys |= {"model": "3d", "revolve": True, "max_unknowns": _MOST_UNKNOWNS_IN_3D}
    if device.end:
        keys["time"]["loss_accuracy"] = 0.2
    whole, is_harmonic = solved(**keys, accuracy=_ACCURACY_IN_3D), bool(device.frequency)
    rows = [
        row_of(key, value, other - value, bar + other_bar, 0)
        for path in next(refinements(device, 0))
        for (key, _, value, bar), (*_, other, other_bar) in zip(
            reported(section, path, is_harmonic), reported(whole, path, is_harmonic), strict=True
        )
    ]
    name = f"revolved {seed}: {KINDS[seed % len(KINDS)]}"
    return run_of(name, whole if section.converged else section, rows)
