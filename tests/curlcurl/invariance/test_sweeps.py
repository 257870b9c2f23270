"""A step of a sweep has the results of that run alone, whatever is swept."""

import copy

import numpy as np
import pytest

import devices
from invariance import Telling, assert_same, solved
from told_devices import in_a_section, in_open_space, in_the_plane

SEED = 1
IN_A_CIRCUIT = {
    "coils.coil.voltage": None,
    "circuits.supply": {"series": ["coil"], "voltage": 1, "capacitance": 1e-4},
}
# A regime, the setting in which p stands for a number near 1, and what else that needs.
SWEEPS = {
    "voltage": ("harmonic", "coils.coil.voltage", "p", {}),
    "current": ("static", "coils.coil.current", "p", {"coils.coil.voltage": None}),
    "frequency": ("harmonic", "frequency", "1000 * p", {}),
    "phase": ("harmonic", "coils.pickup.phase", "60 * p", {}),
    "resistance": ("harmonic", "coils.coil.resistance", "p", {}),
    "turns": ("harmonic", "coils.pickup.turns", "500 * p", {}),
    "circuit's voltage": ("harmonic", "circuits.supply.voltage", "p", IN_A_CIRCUIT),
    "circuit's resistance": ("harmonic", "circuits.supply.resistance", "p", IN_A_CIRCUIT),
    "capacitance": ("harmonic", "circuits.supply.capacitance", "1e-4 * p", IN_A_CIRCUIT),
    "inductance": ("harmonic", "circuits.supply.inductance", "1e-3 * p", IN_A_CIRCUIT),
    "mu_r": ("harmonic", "materials.core.mu_r", "10 * p", {}),
    "conductivity": ("harmonic", "materials.core.conductivity", "1e6 * p", {}),
    "B-H curve": ("static", "materials.core.bh", [[500, "p"], [1e4, "1.5 * p"]], {}),
    "remanence": ("static", "materials.magnet.remanence", "0, 0, p + 50 * x", {}),
    "applied field": ("static", "applied_field", [0, 0, "1e-3 * p"], {}),
    "probe": ("harmonic", "probes", [["0.002 * p", 0.001]], {}),
    "scale": ("harmonic", "scale", "p", {"probes": [[0.001, 0.001]]}),
}
# One that shares its mesh and its solves, and one that cannot.
QUICK = "capacitance", "remanence"


def changed(settings, changes):
    settings = copy.deepcopy(settings)
    for path, value in changes.items():
        *tables, key = path.split(".")
        table = settings
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = copy.deepcopy(value)
    return settings


def assert_steps_are_runs(sweep, runs, widest):
    for step, run in zip(solved(sweep)["steps"], runs, strict=True):
        assert_same(solved(run), step, Telling(), widest)


def assert_parameter_is_swept(settings, widest):
    values = (np.random.default_rng(SEED).uniform(0.6, 0.8) * np.array([2, 1])).tolist()
    runs = [settings | {"parameters": {"p": value}} for value in values]
    assert_steps_are_runs(settings | {"parameters": {"p": values}}, runs, widest)


def plane(regime):
    return in_the_plane(Telling(), np.random.default_rng(SEED), regime)


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.long] * (kind not in QUICK)) for kind in SWEEPS]
)
def test_a_parameter(kind):
    regime, path, value, needs = SWEEPS[kind]
    assert_parameter_is_swept(changed(plane(regime), needs | {path: value}), 0.03)


@pytest.mark.parametrize(
    "kind, values",
    [
        ("current", [3, 0]),
        pytest.param("voltage", [2, 0], marks=pytest.mark.long),
        pytest.param("frequency", [2000, 100], marks=pytest.mark.long),
        pytest.param("circuit's voltage", [0, -1], marks=pytest.mark.long),
    ],
)
def test_a_list(kind, values):
    regime, path, _, needs = SWEEPS[kind]
    sweep, *runs = (changed(plane(regime), needs | {path: each}) for each in (values, *values))
    assert_steps_are_runs(sweep, runs, 0.03)


@pytest.mark.long
@pytest.mark.parametrize("model", ["planar", "axisymmetric"])
@pytest.mark.parametrize("kind", ["voltage", "frequency", "mu_r", "turns", "depth or move"])
def test_a_parameter_of_a_section(model, kind):
    if kind in SWEEPS:
        change = dict([SWEEPS[kind][1:3]])
    elif model == "planar":
        change = {"depth": "p"}
    else:
        change = {"moves.magnet.shift": [0, 0, "0.002 * p"]}
    settings = in_a_section(Telling(), np.random.default_rng(SEED), model, "harmonic")
    assert_parameter_is_swept(changed(settings, change), 0.03)


@pytest.mark.long
def test_a_constant_of_the_drawing():
    settings = plane("harmonic")
    text = settings["mesh"].read_text().replace("0, 0.003}", "0, 0.002 * p}")
    assert "* p" in text
    mesh = devices.script(f"DefineConstant[p = 1];\n{text}")
    assert_parameter_is_swept(settings | {"mesh": mesh}, 0.03)


@pytest.mark.long
def test_a_move():
    move = {"shift": ["0.002 * p", 0, 0], "turn": {"axis": [0, 0, 1], "degrees": "90 * p"}}
    settings = in_open_space(Telling(), np.random.default_rng(SEED))
    assert_parameter_is_swept(settings | {"moves": {"magnet": move}}, 0.2)
