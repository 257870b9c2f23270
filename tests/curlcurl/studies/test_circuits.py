"""Voltages and circuits, against the textbook's algebra on closed-form inductances."""

import numpy as np
import pytest

import devices
from closed_forms import MU_0
from curlcurl import Coil, InputError, Material
from devices import complex_value, solve

OMEGA = 100 * np.pi
# In 2D: a core, and two windings round it.
RADII = {"inner": (0.5, 0.6), "outer": (0.8, 1.0)}
TURNS = np.array([40, 10])


def transformer(size=0.12):
    return f"""
        SetFactory("OpenCASCADE");
        Disk(1) = {{0, 0, 0, 0.4}}; Disk(2) = {{0, 0, 0, 0.5}}; Disk(3) = {{0, 0, 0, 0.6}};
        Disk(4) = {{0, 0, 0, 0.8}}; Disk(5) = {{0, 0, 0, 1}}; Disk(6) = {{0, 0, 0, 1.3}};
        BooleanFragments{{Surface{{:}}; Delete;}}{{}}
        Physical Surface("core") = {{1}}; Physical Surface("inner") = {{3}};
        Physical Surface("outer") = {{5}}; Physical Surface("air") = {{2, 4, 6}};
        Mesh.MeshSizeMax = {size};
    """


def inductance(mu_r=100):
    """Of two long solenoids, for each metre."""
    r = (np.arange(100_000) + 0.5) / 100_000
    H = TURNS[:, None] * np.array([np.interp(r, radii, (1, 0)) for radii in RADII.values()])
    return (H * MU_0 * np.where(r < 0.4, mu_r, 1) * 2 * np.pi * r) @ H.T / len(r)


def solved(inner, outer, size=0.12, core=None, **settings):
    coils = {
        name: Coil(turns=turns, axis=(0, 0, 1), **given)
        for name, turns, given in zip(RADII, TURNS.tolist(), (inner, outer), strict=True)
    }
    materials = {"core": core or Material(mu_r=100)}
    # The bars of a script's results cover how far its cells are from the circles.
    mesh = devices.script(transformer(size)) if settings.get("error_bars") else transformer(size)
    return solve(mesh, pec="none", coils=coils, materials=materials, **settings)


def of_both(found, key):
    return np.array([complex_value(found.coils[name], key) for name in RADII])


LOAD = {
    "series": ["outer"],
    "voltage": 0,
    "resistance": 0.2,
    "inductance": 1e-3,
    "capacitance": 0.01,
}


def loaded_currents():
    load = 0.2 + 1j * OMEGA * 1e-3 + 1 / (1j * OMEGA * 0.01)
    return np.linalg.solve(1j * OMEGA * inductance() + np.diag([0.5, 0.1 + load]), [230j, 0])


def loaded(**settings):
    primary = {"voltage": 230, "phase": 90, "resistance": 0.5}
    return solved(primary, {"resistance": 0.1}, circuits={"load": LOAD}, frequency=50, **settings)


def test_a_loaded_transformer_follows_its_circuit():
    found, currents = loaded(), loaded_currents()
    assert found.converged and found.warnings == ()
    np.testing.assert_allclose(of_both(found, "current"), currents, rtol=1e-3)
    Z = complex_value(found.impedance, "matrix")
    np.testing.assert_allclose(Z, 1j * OMEGA * inductance(), rtol=1e-3)
    ours = of_both(found, "current")
    np.testing.assert_allclose(of_both(found, "voltage"), (Z + np.diag([0.5, 0.1])) @ ours)
    load = found.circuits["load"]
    assert complex_value(load, "current") == pytest.approx(ours[1]) and load["voltage"] == 0
    heat = np.array([0.5, 0.1, 0.2]) * abs(ours[[0, 1, 1]]) ** 2 / 2
    assert (found.losses["inner"], found.losses["outer"], load["loss"]) == pytest.approx(heat)
    assert found.power == pytest.approx(found.total_loss + load["loss"], rel=1e-9)


def test_the_bars_of_a_loaded_transformer_hold_and_accuracy_narrows_them():
    currents, probe = loaded_currents(), {"probes": [[0.1, 0.2]]}
    coarse = loaded(size=0.3, error_bars=True, **probe)
    fine = loaded(size=0.3, accuracy=1e-3, error_bars=True, **probe)
    for found, widest in ((coarse, 0.05), (fine, 1e-3)):
        bars = found.error_bars
        for name, exact in zip(RADII, currents, strict=True):
            error = complex_value(found.coils[name], "current") - exact
            bar = complex_value(bars["coils"][name], "current")
            assert found.converged and abs(bar) <= widest * abs(exact)
            assert abs(error) < abs(bar)
        B = 100 * MU_0 * TURNS @ currents
        error = abs(complex_value(found.probes[0], "B") - B)
        assert error < bars["probes"][0]["B"]
        assert found.power == pytest.approx(found.total_loss + found.circuits["load"]["loss"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("source", ["voltage", "current"])
@pytest.mark.parametrize("frequency", [0, 50])
def test_coils_in_series_and_in_parallel(sign, source, frequency):
    signs, names = np.array([1, sign]), ["inner", "-" * (sign < 0) + "outer"]
    Z = np.diag([2, 0.5]) + 2j * np.pi * frequency * inductance()
    for kind, shares in (("series", signs), ("parallel", np.linalg.solve(Z, signs))):
        shares = shares if kind == "series" else shares / (signs @ shares)
        whole = shares @ Z @ shares + 3
        circuits = {"c": {kind: names, source: 7, "resistance": 3}}
        found = solved(
            {"resistance": 2}, {"resistance": 0.5}, circuits=circuits, frequency=frequency
        )
        current = 7 / whole if source == "voltage" else 7

        def value(of, key):
            return of[key] + 1j * of.get(f"{key}_imag", 0)

        ours = [value(found.coils[name], "current") for name in RADII]
        np.testing.assert_allclose(ours, current * shares, rtol=1e-3)
        assert value(found.circuits["c"], "current") == pytest.approx(current, rel=1e-3)
        assert value(found.circuits["c"], "voltage") == pytest.approx(current * whole, rel=1e-3)
        assert found.power == pytest.approx(found.total_loss + found.circuits["c"]["loss"])


def test_a_swept_voltage_drives_saturating_steel_as_its_current_would():
    steel, idle = Material(bh=devices.STEEL), {"current": 0}
    swept = solved({"voltage": [30, 120], "resistance": 2}, idle, core=steel)
    for step in swept.steps:
        given = solved({"current": step["value"] / 2}, idle, core=steel)
        assert step["energy"] == pytest.approx(given.energy, rel=1e-6)
        assert step["total_loss"] == pytest.approx(step["value"] ** 2 / 2)


def test_a_capacitor_stops_a_direct_current():
    circuit = {"series": ["outer"], "voltage": 5, "capacitance": 1}
    found = solved({"current": 1}, {}, circuits={"c": circuit})
    assert found.circuits["c"] == {"current": 0, "voltage": 5, "loss": 0}


@pytest.mark.parametrize(
    "inner, circuit, message",
    [
        ({"voltage": 1}, {"current": 1}, "the coil 'inner' has no solution: at DC a voltage needs"),
        ({"current": 1}, {"voltage": 0}, "the circuit 'c' has no solution: at DC a voltage needs"),
        ({"current": 1}, {"current": 1, "capacitance": 1}, "'c' has no solution: a direct current"),
        ({}, {"current": 1, "parallel": list(RADII)}, "'c' has no solution: at DC, coils in paral"),
    ],
)
def test_a_circuit_with_no_solution_is_refused(inner, circuit, message):
    circuit = circuit if "parallel" in circuit else circuit | {"series": ["outer"]}
    with pytest.raises(InputError, match=message):
        solved(inner, {}, circuits={"c": circuit})


def test_a_resonance_with_no_loss_is_refused():
    L = solved({"current": 0}, {"current": 1}, frequency=50).inductance["matrix"][1][1]
    circuit = {"series": ["outer"], "voltage": 1, "capacitance": 1 / (OMEGA**2 * L)}
    with pytest.raises(InputError, match="'c' has no solution: its impedance is zero"):
        solved({"current": 0}, {}, circuits={"c": circuit}, frequency=50)
