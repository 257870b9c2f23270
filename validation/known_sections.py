"""Sections whose results were computed by others, or by other methods."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from comparing import CASES, HERE
from curlcurl import Coil, Material
from section_settings import solved
from section_verdicts import row_of, rows_against, run_of

# The results of a run by their paths, each with how far it may itself be from the truth.
Known = dict[str, tuple[Any, float]]

# By quartic elements, good to 2e-4 of the peak. Each row has whether the steel saturates, the
# rotor's angle, the current's peak, the torque, and the three linkages, for one metre.
_MOTOR = (
    (False, 1, 0, 4.5887, (1.03503, -0.45369, -0.58228)),
    (False, 3, 0, 7.1880, (1.01318, -0.31726, -0.69658)),
    (False, 3, 10, 69.4156, (0.96388, -0.09196, -0.87257)),
    (True, 3, 0, 7.9311, (0.99722, -0.30436, -0.69228)),
    (True, 6, 30, 170.6889, (0.70804, 0.43201, -1.13866)),
)
_MOTOR_PEAKS = {0: 7.19, 10: 69.4, 30: 193.5}
# By matching modes. Each angle has the torque for one metre, and its change with half the modes.
_COGGING = {1.5: (11.683879, 5.5e-4), 3: (3.9768996, 1.3e-4)}
# TEAM 30a is K. Davey's. These are by a Fourier-Bessel series, which is within 0.03% of his table
# as Wells-Group/TEAM30 has it: the torque, the RMS voltage, and the rotor's and its steel's losses.
_TEAM_30A = {
    3: (3.8269692, 0.63724094, 1455.5118, 17.405409),
    1: (0, 0.53612591, 341.75419, 3.9441745),
}


def _judged(name: str, known: Known, **keys: Any) -> dict[str, Any]:
    solution = solved(**keys)
    exact, doubts = ({path: pair[each] for path, pair in known.items()} for each in (0, 1))
    return run_of(
        f"{name}, to {keys['accuracy']:g}", solution, rows_against(solution, exact, doubts, False)
    )


def _sectors(
    radii: tuple[float, float], middle: float, width: float, count: int = 1
) -> dict[str, Any]:
    sector = {"sector": {"radii": radii, "degrees": (middle - width / 2, middle + width / 2)}}
    return sector | ({"repeat": {"count": count}} if count > 1 else {})


def _rotor(radii: tuple[float, float], width: float, angle: float, mu_r: float) -> tuple[Any, Any]:
    """The parts and the materials of eight radial magnets."""
    poles = {"north": (angle, 1.2), "south": (angle + 45, -1.2)}
    return (
        {name: _sectors(radii, middle, width, 4) for name, (middle, _) in poles.items()},
        {name: Material(mu_r=mu_r, remanence={"radial": B}) for name, (_, B) in poles.items()},
    )


_MACHINE = {
    "model": "planar",
    "scale": 1e-3,
    "walls": "outline",
    "groups": {"rotor": ["hub", "north", "south"]},
    "forces": ["rotor"],
}


def plunger() -> Iterator[dict[str, Any]]:
    """By a scalar solve with quartic elements that were graded to a micrometre."""
    known: Known = {
        "inductance/matrix/0/0": (0.01386772, 2e-8),
        "forces/Plunger/force": (np.array([0, 0, -0.311155]), 8e-7),
    }
    for accuracy in 1e-2, 1e-3, 1e-4, 1e-5:
        yield _judged(
            "the plunger",
            known,
            model="axisymmetric",
            geometry=HERE.parent / "curlcurl/cli/examples/plunger/plunger.step",
            materials={"Plunger": Material(mu_r=1000)},
            coils={"Winding": Coil(turns=800, current=1)},
            forces=["Plunger"],
            accuracy=accuracy,
        )


def motor() -> Iterator[dict[str, Any]]:
    """Eight poles and twelve slots, with the current 90 electrical degrees ahead of the rotor."""
    names = "A_go", "B_return", "B_go", "C_return", "C_go", "A_return"
    sides = {
        name: _sectors((27.5, 40), 10.75 + 30 * (place // 2) + 8.5 * (place % 2), 8.5, 4)
        for place, name in enumerate(names)
    }
    stator = {"sector": {"radii": (26, 46)}, "minus": [*names, _sectors((25.5, 27.5), 15, 6, 12)]}
    for saturates, angle, peak, torque, linkages in _MOTOR:
        magnets, materials = _rotor((22, 25), 36, angle, 1.05)
        steel = Material(bh=str(CASES / "motor_steel.csv")) if saturates else Material(mu_r=1000)
        currents = -peak * np.sin(np.radians(4 * angle - np.array([0, 120, 240])))
        known: Known = {
            "forces/rotor/torque": (np.array([0, 0, torque]), 2e-4 * _MOTOR_PEAKS[peak])
        }
        known |= {
            f"coils/{n}/flux_linkage": (each, 2e-4) for n, each in zip("ABC", linkages, strict=True)
        }
        yield _judged(
            f"the {'saturating' if saturates else 'linear'} motor at {angle} degrees and {peak} A",
            known,
            parts={"stator": stator, "hub": {"sector": {"radii": (8, 22)}}, **magnets, **sides},
            materials=materials | {"stator": steel, "hub": steel},
            coils={
                name: Coil(
                    turns=100, current=float(current), sides=[f"{name}_go", f"-{name}_return"]
                )
                for name, current in zip("ABC", currents, strict=True)
            },
            accuracy=1e-2,
            **_MACHINE,
        )


def cogging() -> Iterator[dict[str, Any]]:
    """The reference's iron is ideal. Ours has a mu_r of a million, which is worth about 1e-5."""
    stator = {"sector": {"radii": (26, 50)}, "minus": [_sectors((25, 40), 0, 4, 24)]}
    for (angle, (torque, doubt)), accuracy in zip(_COGGING.items(), (1e-3, 1e-2), strict=True):
        magnets, materials = _rotor((23, 25.5), 33, angle, 1)
        yield _judged(
            f"cogging at {angle} degrees",
            {"forces/rotor/torque": (np.array([0, 0, torque]), doubt + 2e-5 * torque)},
            parts={"stator": stator, "hub": {"circle": 23}, **magnets},
            materials=materials | dict.fromkeys(("stator", "hub"), Material(mu_r=1e6)),
            accuracy=accuracy,
            **_MACHINE,
        )


def team30a() -> Iterator[dict[str, Any]]:
    """At standstill."""
    amperes = np.sqrt(2) * 3.1 * np.pi * (52**2 - 32**2) / 8
    for (phases, (torque, volts, loss, in_steel)), accuracy in zip(
        _TEAM_30A.items(), (1e-4, 1e-3), strict=True
    ):
        sides = {f"side{k}": _sectors((32, 52), 60 * k, 45) for k in range(6) if k % 3 < phases}
        rings = {"steel": (0, 20), "aluminium": (20, 30), "stator": (52, 57)}
        solution = solved(
            model="planar",
            scale=1e-3,
            parts=sides | {name: {"sector": {"radii": radii}} for name, radii in rings.items()},
            groups={"rotor": ["steel", "aluminium"]},
            materials={
                "steel": Material(mu_r=30, conductivity=1.6e6),
                "aluminium": Material(conductivity=3.72e7),
                "stator": Material(mu_r=30),
            },
            coils={
                "ABC"[k]: Coil(current=amperes, phase=-60 * k, sides=[f"side{k}", f"-side{k + 3}"])
                for k in range(phases)
            },
            frequency=60,
            forces=["rotor"],
            accuracy=accuracy,
        )
        exact: dict[str, Any] = {
            "forces/rotor/torque": np.array([0, 0, torque]),
            "total_loss": loss,
            "losses/steel": in_steel,
        }
        rows = rows_against(
            solution, exact, {path: 1e-7 * value for path, value in exact.items()}, False
        )
        found, bars = (
            np.hypot(each["A"]["voltage"], each["A"]["voltage_imag"]) / np.sqrt(2)
            for each in (solution.coils, solution.error_bars["coils"])
        )
        rows.append(row_of("coils/A/voltage", volts, abs(found - volts), bars, 1e-7 * volts))
        yield run_of(f"TEAM 30a with {phases} of its phases, to {accuracy:g}", solution, rows)


KNOWN = {each.__name__: each for each in (plunger, motor, cogging, team30a)}
