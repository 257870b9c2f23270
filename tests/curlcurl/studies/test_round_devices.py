"""Axisymmetric models against closed forms. Each result must be within its bar."""

import numpy as np
import pytest

import closed_forms
import devices
from closed_forms import MU_0, Ring
from running import PLUNGER
from sections import assert_holds, at, box, half_ring, solve

LOWER, UPPER = Ring(0.02, 0.03, -0.01, 0.005), Ring(0.01, 0.015, 0.012, 0.02)


def round_device(parts=None, **settings):
    return solve("axisymmetric", parts, **settings)


def drawn(**rings):
    return {name: box(*vars(ring).values()) for name, ring in rings.items()}


@pytest.mark.parametrize("accuracy", [1e-2, 1e-5])
def test_one_added_line_makes_the_plunger_a_section(accuracy):
    """The references are from two other codes, which agree to a millionth."""
    found = round_device(
        geometry=PLUNGER,
        accuracy=accuracy,
        forces=["Plunger"],
        materials={"Plunger": {"mu_r": 1000}},
        coils={"Winding": {"turns": 800, "current": 1, "axis": [0, 0, 1]}},
    )
    assert_holds(found, "inductance.matrix.0.0", 0.01386772, slack=1e-6)
    assert_holds(found, "forces.Plunger.force", [0, 0, -0.311155], slack=2e-6)
    assert found.error_bars["forces"]["Plunger"]["force"] < accuracy * 0.3112
    assert found.warnings == ()


@pytest.mark.parametrize("degree", [1, 3])
def test_two_coils(degree):
    found = round_device(
        drawn(lower=LOWER, upper=UPPER),
        accuracy=0.05 if degree == 1 else 1e-4,
        degree=degree,
        coils={
            "lower": {"turns": 100, "current": 2},
            "upper": {"turns": 50, "current": 3, "axis": [0, 0, -1]},
        },
        forces=["upper"],
        probes=[[0, 0, 0.04]],
    )
    mutual = closed_forms.mutual_inductance(LOWER, UPPER)
    assert_holds(found, "inductance.matrix.0.1", -5000 * mutual)
    force = -200 * 150 * closed_forms.axial_force(LOWER, UPPER)
    assert_holds(found, "forces.upper.force", [0, 0, force])
    field = 200 * LOWER.axial_field(0.04) - 150 * UPPER.axial_field(0.04)
    assert_holds(found, "probes.0.B", [0, 0, field])


def test_a_coil_with_two_sides_is_two_coils_in_series():
    parts = drawn(lower=LOWER, upper=UPPER)
    both = round_device(parts, coils={"pair": {"sides": ["lower", "-upper"], "current": 1}})
    each = round_device(parts, accuracy=1e-5, coils={name: {"current": 1} for name in parts})
    in_series = np.array([1, -1]) @ each.inductance["matrix"] @ [1, -1]
    assert_holds(both, "inductance.matrix.0.0", in_series, slack=2e-5)


def test_a_magnetised_ball_at_points_all_round_and_through_a_tilted_square():
    outside, inside = np.array([0.012, -0.017, 0.009]), [-0.002, 0.003, 0.001]
    corner, sides = (
        np.array([-0.004, 0.013, -0.005]),
        np.array([[0.01, 0.002, 0], [0, 0.006, 0.012]]),
    )
    found = round_device(
        {"ball": half_ring(0, 0.01)},
        materials={"ball": {"remanence": {"axial": 1.2}}},
        probes=[outside, inside],
        fluxes={"square": {"corner": corner, "sides": sides}},
    )

    def dipole(x):
        r = np.linalg.norm(x, axis=-1, keepdims=True)
        return 0.4 * (0.01 / r) ** 3 * (3 * x[..., 2:] * x / r**2 - [0, 0, 1])

    assert_holds(found, "probes.0.B", dipole(outside))
    assert_holds(found, "probes.1.B", [0, 0, 0.8])
    nodes, weights = np.polynomial.legendre.leggauss(20)
    places = corner + np.dstack(np.meshgrid(nodes + 1, nodes + 1)) / 2 @ sides
    assert_holds(
        found, "fluxes.square", weights @ (dipole(places) @ np.cross(*sides)) @ weights / 4
    )


def test_a_radial_magnet_is_two_flat_coils():
    """Its faces carry the sheets of current Br / mu0, whose field on the axis is known."""
    ring, z = Ring(0.01, 0.02, 0, 0.006), 0.011
    found = round_device(
        drawn(ring=ring), materials={"ring": {"remanence": {"radial": 1.2}}}, probes=[[0, 0, z]]
    )

    def of_sheet(height):
        radii = np.array([ring.inner, ring.outer])
        return 0.6 * np.diff(
            np.arcsinh(radii / abs(z - height)) - radii / np.hypot(radii, z - height)
        )

    assert_holds(found, "probes.0.B", [0, 0, *(of_sheet(ring.bottom) - of_sheet(ring.top))])


def test_the_force_on_a_magnet_that_touches_another():
    """Each is a sheet of current, which is the limit of a thin coil."""
    found = round_device(
        {"upper": box(0, 0.006, 0, 0.004), "lower": box(0, 0.01, -0.005, 0)},
        materials={name: {"remanence": [0, 0, 1]} for name in ("upper", "lower")},
        forces=["upper"],
    )
    sheets = Ring(0.01, 0.01, -0.005, 0), Ring(0.006, 0.006, 0, 0.004)
    force = 0.004 * 0.005 / MU_0**2 * closed_forms.axial_force(*sheets)
    assert_holds(found, "forces.upper.force", [0, 0, force])


@pytest.mark.parametrize("mu_r", [1.001, 1000])
def test_a_ball_in_an_applied_field(mu_r):
    found = round_device(
        {"ball": half_ring(0, 0.01)},
        materials={"ball": {"mu_r": mu_r}},
        applied_field=[0, 0, 0.1],
        probes=[[0.002, 0.001, 0]],
    )
    assert_holds(found, "probes.0.B", [0, 0, 0.3 * mu_r / (mu_r + 2)])
    moment = 4 * np.pi * 1e-6 * (mu_r - 1) / (mu_r + 2) * 0.1 / MU_0
    assert_holds(found, "energy", -moment * 0.1 / 2)


def test_a_saturated_ball_in_an_applied_field():
    """Within it the field is uniform, and B + 2 mu0 H is three times the applied one."""
    B = 2.0
    applied = (B + 2 * MU_0 * devices.steel_H(B)) / 3
    found = round_device(
        {"ball": half_ring(0, 0.01)},
        materials={"ball": {"bh": devices.STEEL}},
        applied_field=[0, 0, applied],
        probes=[[0.002, 0, 0.003]],
    )
    assert_holds(found, "probes.0.B", [0, 0, B])


def test_a_conducting_shell_in_an_alternating_field():
    found = round_device(
        {"shell": half_ring(0.05, 0.055)},
        materials={"shell": {"conductivity": 5e8}},
        applied_field=[0, 0, 1],
        frequency=50,
        probes=[[0.01, 0, 0.01]],
    )
    cavity, loss = closed_forms.conducting_shell(0.05, 0.055, 5e8, 100 * np.pi)
    assert_holds(found, "probes.0.B", np.array([0, 0, cavity]))
    assert_holds(found, "losses.shell", loss)


def test_a_coil_over_a_plate_under_a_voltage():
    coil = Ring(0.006, 0.012, 0.001, 0.007)
    found = round_device(
        drawn(coil=coil, plate=Ring(0, 0.5, -0.003, 0)),
        materials={"plate": {"conductivity": 3e7}},
        coils={"coil": {"turns": 200, "voltage": 2, "resistance": 1}},
        frequency=2000,
    )
    impedance = 200**2 * closed_forms.coil_over_plate(coil, 0.003, 3e7, 4000 * np.pi)
    assert_holds(found, "impedance.matrix.0.0", impedance, slack=2e-5)
    assert_holds(found, "coils.coil.current", 2 / (1 + impedance), slack=2e-5)


def test_a_solid_ring_is_a_bundle_of_rings_in_parallel():
    """Its resistance at DC is known. At a frequency it is held to Kirchhoff's laws for 30 x 30
    thin rings and for 15 x 15, extrapolated."""
    ring, sigma, omega = Ring(0.01, 0.016, 0, 0.006), 5.8e7, 4000 * np.pi
    settings = {"materials": {"ring": {"conductivity": sigma}}}
    settings["coils"] = {"ring": {"solid": True, "current": 10}}
    direct = round_device(drawn(ring=ring), **settings)
    assert_holds(direct, "coils.ring.resistance", 2 * np.pi / (sigma * 0.006 * np.log(1.6)))

    def of_bundle(count):
        side = 0.006 / count
        r, z = (each.ravel() for each in np.meshgrid(*2 * [(np.arange(count) + 0.5) * side]))
        r = r + ring.inner
        apart = np.hypot(np.subtract.outer(z, z), 0.44705 * side * np.eye(len(z)))
        m = 4 * np.outer(r, r) / (np.add.outer(r, r) ** 2 + apart**2)
        elliptic = (2 - m) * closed_forms.ellipk(m) - 2 * closed_forms.ellipe(m)
        matrix = 1j * omega * MU_0 * np.sqrt(np.outer(r, r) / m) * elliptic
        matrix += np.diag(2 * np.pi * r / (sigma * side**2))
        return 1 / np.linalg.solve(matrix, np.ones(len(r))).sum()

    found = round_device(drawn(ring=ring), frequency=2000, **settings)
    impedance = (4 * of_bundle(30) - of_bundle(15)) / 3
    assert_holds(found, "impedance.matrix.0.0", impedance, slack=2e-4)
    assert_holds(found, "losses.ring", 50 * impedance.real, slack=2e-4)


def test_a_thin_skin_needs_no_advice():
    """The skin is a four hundredth of the ball's radius."""
    radius, sigma, omega = 0.02, 5.8e7, 2 * np.pi * 1.75e6
    found = round_device(
        {"ball": half_ring(0, radius)},
        accuracy=0.01,
        materials={"ball": {"conductivity": sigma}},
        applied_field=[0, 0, 1e-3],
        frequency=omega / (2 * np.pi),
    )
    x = np.sqrt(1j * omega * MU_0 * sigma) * radius
    moment = -2 * np.pi * radius**3 * (1 - 3 / x + 3 / x**2) * 1e-3 / MU_0
    assert_holds(found, "losses.ball", -omega * moment.imag * 1e-3 / 2)


def test_a_field_soaks_into_a_ball():
    radius, sigma = 0.01, 5.8e7
    tau = MU_0 * sigma * radius**2
    found = round_device(
        {"ball": half_ring(0, radius)},
        accuracy=0.01,
        materials={"ball": {"conductivity": sigma}},
        applied_field=[0, 0, 0.1],
        time={"end": 0.2 * tau, "frames": 4},
        probes=[[0, 0, 0]],
    )
    n = np.arange(1, 100)
    for step in found.steps:
        decays = np.exp(-((n * np.pi) ** 2) * step["value"] / tau)
        assert_holds(step, "probes.0.B", [0, 0, 0.1 * (1 + 2 * (-1.0) ** n @ decays)])
        loss = 12 * np.pi * radius * (0.1 / MU_0) ** 2 / sigma * (decays**2).sum()
        assert_holds(step, "losses.ball", loss)


def test_half_a_device_on_its_mirror_has_half_its_energy():
    text = """
        SetFactory("OpenCASCADE");
        Rectangle(1) = {0.02, 0, 0, 0.01, 0.008}; Rectangle(2) = {0, 0, 0, 3, 3};
        BooleanFragments{Surface{1, 2}; Delete;}{}
        Physical Surface("coil") = {1}; Physical Surface("air") = {2};
        Physical Curve("far") = Curve In BoundingBox{-1, 2.9, -1, 4, 4, 1};
        Physical Curve("far") += Curve In BoundingBox{2.9, -1, -1, 4, 4, 1};
        Physical Curve("far") += Curve In BoundingBox{-1, -1, -1, 1e-5, 4, 1};
        MeshSize{PointsOf{Surface{2};}} = 1; MeshSize{PointsOf{Surface{1};}} = 0.005;
    """
    coil = Ring(0.02, 0.03, -0.008, 0.008)
    found = round_device(
        mesh=devices.script(text),
        pec=["far"],
        coils={"coil": {"current": 1, "turns": 50}},
        probes=[[0, 0, 0.01]],
    )
    assert [(wall["kind"], wall["where"]) for wall in found.walls] == [("mirror", "z = 0")]
    assert_holds(found, "probes.0.B", [0, 0, 100 * coil.axial_field(0.01)])
    whole = round_device(drawn(coil=coil), accuracy=1e-5, coils={"coil": {"current": 100}})
    assert_holds(found, "energy", at(vars(whole), "energy") / 2, slack=1e-5)
    assert found.warnings == ()
