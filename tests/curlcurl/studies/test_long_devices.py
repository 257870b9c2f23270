"""Planar models against closed forms. Each result must be within its bar."""

import numpy as np
import pytest
import scipy.integrate
from scipy.special import iv

import closed_forms
import devices
from closed_forms import MU_0
from sections import assert_holds, box, disc, solve

RADIUS, DISTANCE, DEPTH, COPPER = 0.002, 0.006, 0.3, 5.8e7
PAIR = {"go": disc(RADIUS, -DISTANCE / 2), "back": disc(RADIUS, DISTANCE / 2)}
OF_COPPER = {name: {"conductivity": COPPER} for name in PAIR}
RESISTANCE = DEPTH / (COPPER * np.pi * RADIUS**2)
INDUCTANCE = DEPTH * MU_0 / np.pi * (np.log(DISTANCE / RADIUS) + 0.25)


def long_device(parts=None, **settings):
    return solve("planar", parts, depth=DEPTH, **settings)


def frequency_for(radius_over_depth):
    return (radius_over_depth / RADIUS) ** 2 / (np.pi * MU_0 * COPPER)


@pytest.mark.parametrize("accuracy", [1e-2, 1e-5])
def test_a_pair_of_wires(accuracy):
    found = long_device(
        PAIR,
        accuracy=accuracy,
        coils={"loop": {"sides": ["go", "-back"], "current": 100}},
        forces=["back"],
        probes=[[0, 0.001, 5]],
        fluxes={"between": {"corner": [-0.001, 0, 0], "sides": [[0, 0, 2], [0.002, 0, 0]]}},
    )
    assert_holds(found, "inductance.matrix.0.0", INDUCTANCE)
    assert_holds(found, "forces.back.force", [DEPTH * 2e-3 / DISTANCE, 0, 0])
    assert_holds(found, "probes.0.B", [0, 2 * 2e-5 * 0.003 / 1e-5, 0])
    assert_holds(found, "fluxes.between", 2 * 2 * 2e-5 * np.log(2))
    assert found.warnings == ()


def test_a_loop_takes_its_sides_from_the_axis_that_3d_has():
    found = long_device(
        {"loop": list(PAIR.values())},
        coils={"loop": {"axis": [0, -1, 0], "current": 100}},
        probes=[[0, 0, 0]],
    )
    assert_holds(found, "probes.0.B", [0, -2 * 2e-5 / 0.003, 0])


@pytest.mark.parametrize("as_circuit", [False, True])
def test_the_skin_and_proximity_of_solid_wires(as_circuit):
    settings = {"coils": {"loop": {"sides": ["go", "-back"], "solid": True, "voltage": 1}}}
    if as_circuit:
        settings = {"coils": {name: {"solid": True} for name in PAIR}}
        settings["circuits"] = {"loop": {"series": ["go", "-back"], "voltage": 1}}
    found = long_device(PAIR, materials=OF_COPPER, frequency=frequency_for(4), **settings)
    impedance = 2 * RESISTANCE * closed_forms.two_wires_impedance(DISTANCE / RADIUS, 4)
    assert_holds(found, f"{'circuits' if as_circuit else 'coils'}.loop.current", 1 / impedance)
    assert_holds(found, "total_loss", (1 / impedance).real / 2)
    assert (found.impedance is None) == as_circuit


def test_a_net_current_has_fields_forces_and_losses_but_no_energy():
    found = long_device(
        {"go": PAIR["go"]},
        materials={"go": OF_COPPER["go"]},
        coils={"go": {"solid": True, "current": 10}},
        frequency=frequency_for(3),
        probes=[[-0.003, 0.05, 0]],
    )
    assert_holds(found, "losses.go", 50 * RESISTANCE * closed_forms.wire_impedance(3).real)
    assert_holds(found, "probes.0.B", np.array([-2e-6 / 0.05, 0, 0j]))
    assert found.energy is found.inductance is found.impedance is None
    assert found.coils["go"].keys() == {"turns", "current", "current_imag", "resistance"}
    assert "add up to 10 A" in found.warnings[0]

    found = long_device(PAIR, coils={name: {"current": 100} for name in PAIR}, forces=["go"])
    assert_holds(found, "forces.go.force", [DEPTH * 2e-3 / DISTANCE, 0, 0])
    assert found.energy is None


def test_currents_that_cancel_have_an_energy():
    found = long_device(PAIR, coils={"go": {"current": 3}, "back": {"current": -3}})
    assert_holds(found, "energy", 4.5 * INDUCTANCE)
    assert_holds(found, "coils.go.flux_linkage", 1.5 * INDUCTANCE)


def test_a_conductor_in_no_circuit_carries_no_net_current():
    """Its loss is that of a lone cylinder across the field, however far it is from the middle."""
    frequency, x = frequency_for(2), 2 + 2j
    found = long_device(
        {"go": disc(RADIUS, 0.5), "far": disc(RADIUS, -0.5)},
        materials={"go": OF_COPPER["go"], "far": {"mu_r": 1}},
        applied_field=[0, 0.01, 0],
        frequency=frequency,
    )
    moment = -2 * np.pi * RADIUS**2 * iv(2, x) / iv(0, x) * 0.01 / MU_0
    assert_holds(found, "losses.go", -DEPTH * np.pi * frequency * moment.imag * 0.01)


def test_conductors_that_are_joined_at_their_ends_carry_one():
    frequency = frequency_for(0.1)
    found = long_device(
        PAIR,
        materials=OF_COPPER,
        coils={name: {"solid": True} for name in PAIR},
        circuits={"ends": {"parallel": list(PAIR), "current": 0}},
        applied_field=[0, 0.01, 0],
        frequency=frequency,
    )
    rate = 2j * np.pi * frequency
    current = -rate * 0.01 * DISTANCE * DEPTH / (2 * RESISTANCE + rate * INDUCTANCE)
    assert found.coils["go"]["current_imag"] == pytest.approx(current.imag, 1e-3)
    assert found.coils["back"]["current_imag"] == pytest.approx(-current.imag, 1e-3)
    assert "flux_linkage" not in found.coils["go"]


def test_the_torque_on_a_turned_magnet_in_an_applied_field():
    found = long_device(
        {"rotor": disc(0.01)},
        materials={"rotor": {"remanence": [1.2, 0, 0]}},
        moves={"rotor": {"turn": {"axis": [0, 0, 1], "degrees": 30}, "shift": [0.02, 0, 0]}},
        applied_field=[0, 0.1, 0],
        forces=["rotor"],
    )
    moment = 1.2 / MU_0 * np.pi * 1e-4 * DEPTH
    assert_holds(found, "forces.rotor.torque", [0, 0, moment * 0.1 * np.cos(np.pi / 6)])
    assert_holds(found, "forces.rotor.force", [0, 0, 0])


@pytest.mark.parametrize("pec", ["all", "none"])
def test_a_cable_with_a_saturated_sleeve_within_its_outline(pec):
    """Ampere's law gives H. With no wall in pec the system is singular."""
    rings = {"sleeve": [0.004, 0.008], "screen": [0.009, 0.01]}
    found = long_device(
        {"core": disc(RADIUS)} | {name: {"sector": {"radii": r}} for name, r in rings.items()},
        walls="outline",
        pec=pec,
        materials={"sleeve": {"bh": devices.STEEL}},
        coils={"cable": {"sides": ["core", "-screen"], "current": 300}},
        fluxes={"sleeve": {"corner": [0.004, 0, 0], "sides": [[0, 0, 1], [0.004, 0, 0]]}},
    )
    B = np.linspace(0, 2.2, 20_001)
    radii = np.linspace(0.004, 0.008, 2001)
    flux = scipy.integrate.simpson(np.interp(150 / np.pi / radii, devices.steel_H(B), B), x=radii)
    assert_holds(found, "fluxes.sleeve", flux, slack=1e-4)
    assert found.warnings == ()


@pytest.mark.long
def test_a_step_of_voltage_into_a_pair_of_wires():
    tau = 2000**2 * INDUCTANCE / 100
    found = long_device(
        PAIR,
        coils={"loop": {"sides": ["go", "-back"], "turns": 2000, "voltage": 5, "resistance": 100}},
        time={"end": 3 * tau, "frames": 5},
    )
    for step in found.steps:
        assert_holds(step, "coils.loop.current", -0.05 * np.expm1(-step["value"] / tau))


def test_a_sine_in_a_solid_wire_settles_to_its_loss():
    frequency = frequency_for(2)
    found = long_device(
        {"go": PAIR["go"]},
        accuracy=0.01,
        materials={"go": OF_COPPER["go"]},
        coils={"go": {"solid": True, "current": f"10 * sin(2 * pi * {frequency} * t)"}},
        time={"end": 1.75 / frequency, "frames": 7},
    )
    mean = (found.steps[-1]["total_loss"] + found.steps[-2]["total_loss"]) / 2
    exact = 50 * RESISTANCE * closed_forms.wire_impedance(2).real
    assert abs(mean - exact) <= found.error_bars["total_loss"]
    assert found.energy_balance.keys() == {"lost", "mismatch"}


def test_a_source_is_a_coil():
    by_source = long_device(PAIR, source={"go": "0, 0, 1e6", "back": [0, 0, -1e6]}, forces=["go"])
    amperes = 1e6 * np.pi * RADIUS**2
    assert_holds(by_source, "forces.go.force", [-DEPTH * 2e-7 * amperes**2 / DISTANCE, 0, 0])


def test_a_wire_over_iron_is_pulled_by_its_image():
    found = long_device(
        {"go": disc(RADIUS, 0, 0.03), "rod": disc(0.02)},
        materials={"rod": {"mu_r": 50}},
        coils={"go": {"current": 100}},
        forces=["go", "rod"],
    )
    force = DEPTH * 2e-3 * 49 / 51 * (1 / (0.03 - 0.02**2 / 0.03) - 1 / 0.03)
    assert_holds(found, "forces.go.force", [0, -force, 0])
    assert_holds(found, "forces.rod.force", [0, force, 0])


@pytest.mark.long
def test_irons_that_touch_in_a_step_have_the_force_of_a_closing_gap():
    """The force at a gap falls short by a power of it, so three gaps give the limit."""
    parts = {"magnet": box(-2, 2, 5, 8), "pole": box(-2, 2, 0, 5), "plate": box(-6, 6, -3, 0)}
    settings = {
        "scale": 1e-3,
        "materials": {"magnet": {"remanence": [0, 1, 0]}, "iron": {"mu_r": 5}},
        "groups": {"iron": ["pole", "plate"]},
        "forces": ["plate"],
    }
    touching = long_device(parts, accuracy=0.002, **settings)
    apart = long_device(
        parts,
        parameters={"gap": [16e-6, 4e-6, 1e-6]},
        moves={"plate": {"shift": [0, "-gap", 0]}},
        **settings,
    )
    far, middle, near = (step["forces"]["plate"]["force"][1] for step in apart.steps)
    limit = near + (near - middle) ** 2 / (2 * middle - far - near)
    assert_holds(touching, "forces.plate.force", [0, limit, 0], slack=0.003)


def test_a_pair_with_no_conductor_has_no_resistance():
    found = long_device(
        PAIR, coils={"loop": {"sides": ["go", "-back"], "current": 1}}, frequency=50
    )
    assert_holds(found, "impedance.matrix.0.0", 100j * np.pi * INDUCTANCE)


def test_a_current_returns_through_the_sea():
    sea = {"materials": {"air": {"conductivity": 4}}, "coils": {"go": {"current": 1}}}
    found = long_device({"go": disc(RADIUS)}, frequency=2e4, **sea)
    assert_holds(found, "losses.air", DEPTH * MU_0 * 4e4 * np.pi / 16, slack=2e-5)


@pytest.mark.parametrize("gap", [0, 1e-6])
def test_wires_that_touch_at_a_point_are_warned_of(gap):
    wires = {"go": disc(RADIUS, -RADIUS - gap), "back": disc(RADIUS, RADIUS)}
    settings = {"materials": OF_COPPER, "frequency": 50, "applied_field": [0, 0.1, 0]}
    found = long_device(wires, accuracy=0.01, **settings)
    assert any("only at a point" in each for each in found.warnings) == (gap == 0)
