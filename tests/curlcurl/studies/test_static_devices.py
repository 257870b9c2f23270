"""Devices at rest, against closed forms: 1% for fields and inductance, 2% for force."""

import firedrake as fd
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import curlcurl
import devices
from closed_forms import MU_0, axial_force, mutual_inductance, shell_shielding
from curlcurl import Coil, Material
from devices import LOWER, STEEL, UPPER, solve, steel_H

Z = (0, 0, 1)
OPEN = {"from_": "inlet", "to": "outlet"}


def assert_near(found, exact, share):
    assert np.linalg.norm(np.subtract(found, exact)) <= share * np.linalg.norm(exact), (
        found,
        exact,
    )


def steel_B(H):
    return brentq(lambda B: steel_H(B) - H, 0, 3)


def test_two_tilted_coils_field_inductance_force_and_torque():
    turn, shift = Rotation.from_rotvec([0.4, -0.9, 0.3]), np.array([0.5, 2.0, -1.0])
    domain = curlcurl.load_mesh(devices.script(devices.two_coils()), curved=True)
    points = domain.mesh.coordinates.dat.data
    points[:] = turn.apply(points) + shift
    axis = turn.apply(Z)
    coils = {
        "lower": Coil(turns=100, current=3, axis=np.add(axis, [0.3, 0, 0])),
        "upper": Coil(
            turns=50,
            current=2,
            point=turn.apply([0.7, 0, 1.1]) + shift,
            direction=turn.apply([0, -1, 0]),
        ),
    }
    found = solve(domain, coils=coils, forces=["upper", "lower"])
    assert found.converged and found.warnings == ()

    pairs = [[mutual_inductance(a, b) for b in (LOWER, UPPER)] for a in (LOWER, UPPER)]
    L, currents = np.array(found.inductance["matrix"]), np.array([3, 2])
    np.testing.assert_allclose(L, np.outer([100, -50], [100, -50]) * pairs, rtol=0.01)
    np.testing.assert_allclose(L, L.T, rtol=1e-7)
    linkages = [found.coils[name]["flux_linkage"] for name in found.inductance["coils"]]
    np.testing.assert_allclose(linkages, L @ currents, rtol=1e-7)
    assert found.energy == pytest.approx(currents @ L @ currents / 2, rel=1e-7)

    force = -300 * 100 * axial_force(LOWER, UPPER) * axis
    for name, sign in (("upper", 1), ("lower", -1)):
        assert_near(found.forces[name]["force"], sign * force, 0.02)
        assert_near(found.forces[name]["torque"], sign * np.cross(shift, force), 0.02)


def test_a_quarter_of_a_thick_solenoid_and_its_flux():
    square = {"corner": [0, 0, 0.2], "sides": [[0.3, 0, 0.1], [0, 0.3, 0]]}
    found = solve(
        devices.quarter(),
        coils={"coil": Coil(turns=10, current=2, **OPEN)},
        lines={"axis": {"from": [0, 0, -1], "to": [0, 0, 1], "points": 5}},
        fluxes={"tilted": square},
    )
    assert found.converged and found.warnings == ()
    Bz = np.array(found.lines["axis"]["B"])[:, 2]
    np.testing.assert_allclose(Bz, 20 * LOWER.axial_field(np.linspace(-1, 1, 5)), rtol=0.01)
    assert 4 * found.inductance["matrix"][0][0] == pytest.approx(
        100 * mutual_inductance(LOWER, LOWER), rel=0.01
    )

    s, t = np.meshgrid(*2 * [(np.arange(40) + 0.5) / 40])
    points = square["corner"] + np.column_stack([s.ravel(), t.ravel()]) @ square["sides"]
    B = fd.Function(fd.VectorFunctionSpace(found.u.function_space().mesh(), "DG", 2)).interpolate(
        found.B
    )
    mean = fd.PointEvaluator(B.function_space().mesh(), points).evaluate(B).mean(axis=0)
    assert found.fluxes["tilted"] == pytest.approx(mean @ np.cross(*square["sides"]), rel=1e-4)


@pytest.mark.parametrize("steel", [Material(mu_r=200), Material(bh=STEEL)], ids=["linear", "curve"])
def test_the_force_is_the_change_of_co_energy(steel):
    domain = curlcurl.load_mesh(devices.script(devices.quarter(size=0.3)), curved=True)
    settings = {"coils": {"coil": Coil(current=3e6, **OPEN)}, "materials": {"body": steel}}
    found = solve(domain, forces=["body"], **settings)
    assert found.converged and found.forces["body"]["mirrors"] == ["x = 0", "y = 0"]

    mesh, step, co_energies = domain.mesh, 2e-3, []
    z = mesh.coordinates.dat.data[:, 2].copy()
    for shift in (step, -step):
        # The body moves with all the air beside it, which is no layer that the solver uses.
        mesh.coordinates.dat.data[:, 2] = z + shift * np.interp(z, [0.4, 0.9, 1.5, 8], [0, 1, 1, 0])
        moved = solve(domain, **settings)
        co_energies.append(3e6 * moved.coils["coil"]["flux_linkage"] - moved.energy)
    assert_near(found.forces["body"]["force"], [0, 0, -np.diff(co_energies)[0] / (2 * step)], 0.02)


def ball(wall=12):
    solid, air = "Sphere(1) = {0, 0, 0, 1};", f"Sphere(99) = {{0, 0, 0, {wall}}};"
    return devices.in_air(solid, air, 0.28, growth=0.35, reach=1, ball=1)


def test_a_magnetised_ball_has_the_right_H_and_energy():
    Br, mu_r = np.array([0.3, -0.4, 1.2]), 1.5
    magnet = {"ball": Material(remanence=Br, mu_r=mu_r)}
    found = solve(ball(), materials=magnet, probes=[[0.1, 0.2, -0.1]])
    H, volume = -Br / (MU_0 * (mu_r + 2)), 4 * np.pi / 3
    assert found.converged and found.warnings == ()
    assert_near(found.probes[0]["H"], H, 0.01)
    assert_near(found.probes[0]["B"], 2 * Br / (mu_r + 2), 0.01)
    stored = MU_0 * H @ H * volume / 2
    assert found.energy_by_region == pytest.approx(
        {"ball": mu_r * stored, "air": 2 * stored}, rel=0.01
    )


def test_a_magnet_turns_towards_an_applied_field():
    Br, B = np.array([0.3, -0.4, 1.2]), np.array([0.5, 0.1, 0])
    found = solve(
        ball(), materials={"ball": Material(remanence=Br)}, applied_field=B, forces=["ball"]
    )
    torque = np.cross(Br * 4 * np.pi / (3 * MU_0), B)
    assert_near(found.forces["ball"]["torque"], torque, 0.02)
    assert np.linalg.norm(found.forces["ball"]["force"]) < 0.02 * np.linalg.norm(torque)


@pytest.mark.parametrize("mu_r", [1, 20, 1000])
def test_a_permeable_shell_shields(mu_r):
    found = solve(
        devices.shell_octant(0.8, 1, 0.2),
        pec="walls",
        materials={"shell": Material(mu_r=mu_r)},
        applied_field=[0, 0, 0.5],
        probes=[[0.2, 0.2, 0.2]],
    )
    assert found.converged and found.warnings == ()
    assert_near(found.probes[0]["B"], [0, 0, 0.5 * shell_shielding(mu_r, 0.8, 1)], 0.01)


@pytest.mark.parametrize("wall, warns", [(2.2, True), (7, False)])
def test_a_near_wall_is_reported_with_its_effect(wall, warns):
    found = solve(ball(wall), materials={"ball": Material(remanence=Z)})
    effect = found.energy / (2 * np.pi / (9 * MU_0)) - 1
    assert (effect > 0.01) == warns == bool(found.warnings)
    if warns:
        said = float(found.warnings[0].split("about ")[1].split("%")[0]) / 100
        assert "outer wall" in found.warnings[0] and effect / 2 < said < 2 * effect


def test_coils_that_nearly_cancel_keep_the_accuracy_promised():
    text = devices.quarter(0.3) + 'Physical Volume("twin") = {1};'
    coils = {"coil": Coil(current=1, **OPEN), "twin": Coil(current=1e-5 - 1, **OPEN)}
    both, alone = solve(text, coils=coils), solve(text, coils={"coil": Coil(current=1e-5, **OPEN)})
    assert both.converged and both.error_estimate <= 1e-7
    assert fd.errornorm(alone.u, both.u) < 1e-7 * alone.norm_u


def wire(current, **more):
    return {"wire": Coil(current=current, from_="bottom", to="top", **more)}


@pytest.mark.long
def test_a_saturated_core_over_a_sweep():
    currents = [0, 2e3, 2e4, 20200, -2e4]
    found = solve(
        devices.coaxial(0.2),
        coils=wire(currents),
        materials={"core": Material(bh=STEEL)},
        probes=[[1.1, 0.01, 0.14]],
        fluxes={"core": {"corner": [0.8, 0, 0], "sides": [[0, 0, 0.3], [0.6, 0, 0]]}},
    )
    assert found.converged and [step["value"] for step in found.steps] == currents
    idle, *steps = found.steps
    assert idle["energy"] == idle["newton_iterations"] == 0
    for step in steps:
        current = step["value"]
        H = current / (2 * np.pi * 1.1)
        assert_near(step["probes"][0]["B"], [0, np.sign(H) * steel_B(abs(H)), 0], 0.015)
        assert_near(step["probes"][0]["H"], [0, H, 0], 0.03)
        flux = 0.3 * quad(lambda r, i=current: steel_B(abs(i) / (2 * np.pi * r)), 0.8, 1.4)[0]
        assert step["fluxes"]["core"] == pytest.approx(np.sign(H) * flux, rel=0.01)
        assert step["newton_iterations"] <= 15
    # The next current is near, so it starts nearly solved.
    assert steps[2]["newton_iterations"] <= 3 < steps[1]["newton_iterations"]
    change = np.diff([step["coils"]["wire"]["flux_linkage"] for step in steps[1:3]])[0] / 200
    slopes = [step["inductance"]["matrix"][0][0] for step in steps[1:3]]
    assert np.mean(slopes) == pytest.approx(change, rel=1e-3)


def solenoid(current, **settings):
    coils = {"winding": Coil(turns=10, current=current, axis=Z)}
    return solve(devices.discs(), pec="none", coils=coils, probes=[[0.1, 0.2]], **settings)


def test_in_2d_a_long_solenoid_round_steel():
    whole_rod = {"corner": [-0.2, -0.2], "sides": [[0.4, 0], [0, 0.4]]}
    found = solenoid(300, materials={"rod": Material(bh=STEEL)}, fluxes={"rod": whole_rod})
    B = steel_B(3000)
    assert found.converged and found.warnings == ()
    assert (found.probes[0]["H"], found.probes[0]["B"]) == pytest.approx((3000, B), rel=1e-3)
    assert found.fluxes["rod"] == pytest.approx(0.16 * B, rel=1e-3)
    stored = np.pi * 0.25 * (100 * B**2 + 3 * B**10)
    assert found.energy_by_region["rod"] == pytest.approx(stored, rel=1e-3)


def test_past_the_table_is_said_and_tends_to_the_slope_of_vacuum():
    found = solenoid([1e3, 1e6, 2e6], materials={"rod": Material(bh=STEEL)})
    _, first, second = (step["probes"][0]["B"] for step in found.steps)
    assert found.converged and second - first == pytest.approx(MU_0 * 1e7, rel=1e-3)
    assert len(found.warnings) == 2 and all("past the end" in text for text in found.warnings)
    assert found.warnings[0].startswith("at coils.winding.current = 1e+06: ")


@pytest.mark.parametrize("last_row, warns", [(1.4, True), (2.2, False)])
def test_a_small_part_past_the_table_is_said_only_if_it_matters(last_row, warns):
    """A steel pin of half a percent of the steel is driven to 2.21 T. The rest has no field."""
    text = """SetFactory("OpenCASCADE");
        Disk(1) = {0, 0, 0, 0.1}; Disk(2) = {0, 0, 0, 0.12}; Disk(3) = {0, 0, 0, 0.2};
        Disk(4) = {0, 0, 0, 1.5}; BooleanFragments{Surface{:}; Delete;}{}
        Physical Surface("steel") = {1, 4}; Physical Surface("winding") = {3};
        Physical Surface("air") = {2}; Mesh.MeshSizeFromCurvature = 30;"""
    steel = {"steel": Material(bh=[row for row in STEEL if row[1] < last_row + 0.01])}
    coils = {"winding": Coil(current=steel_H(2.21), axis=Z)}
    found = solve(text, pec="none", coils=coils, materials=steel, probes=[[0, 0.01]])
    assert found.converged and found.probes[0]["B"] > last_row
    assert (found.probes[0]["B"] == pytest.approx(2.21, rel=1e-3)) != warns
    assert ["in 0.45% of 'steel'" in text for text in found.warnings] == [True] * warns


@pytest.mark.long
def test_steel_with_a_magnet_a_field_and_a_source_is_linear_on_a_straight_curve():
    settings = {"applied_field": [0, 0, 0.02], "source": {"air": "1e4 * (x - y), 1e4 * x"}}
    magnet = {"winding": Material(remanence=[0, 0, "0.3 + x"], mu_r=2)}
    straight = [(H, 50 * MU_0 * H) for H in (1e5, 3e5)]
    linear, curve = (
        solenoid(40, materials=magnet | {"rod": rod}, **settings)
        for rod in (Material(mu_r=50), Material(bh=straight))
    )
    assert linear.converged and curve.converged and linear.discarded_fraction > 0.1
    assert fd.errornorm(linear.u, curve.u) < 1e-6 * linear.norm_u
    for key in ("energy", "discarded_fraction"):
        assert getattr(curve, key) == pytest.approx(getattr(linear, key), rel=1e-6)
    np.testing.assert_allclose(curve.inductance["matrix"], linear.inductance["matrix"], rtol=1e-6)
    # With no wall, the least norm leaves u orthogonal to every gradient.
    q = fd.TestFunction(fd.FunctionSpace(linear.u.function_space().mesh(), "CG", 2))
    assert (
        abs(fd.assemble(fd.inner(curve.u, fd.grad(q)) * fd.dx).dat.data).max() < 1e-7 * curve.norm_u
    )


def test_options_cannot_spoil_the_cleaning_of_a_source():
    settings = {"source": {"air": "1e4 * (x - y), 1e4 * x"}, "method": "multigrid"}
    plain = solenoid(40, **settings)
    steered = solenoid(40, options={"gradient_ksp_max_it": 1}, **settings)
    assert steered.discarded_fraction == pytest.approx(plain.discarded_fraction, rel=1e-7)
    assert steered.converged == (fd.errornorm(plain.u, steered.u) < 1e-7 * plain.norm_u)


@pytest.mark.parametrize(
    "options, converged",
    [
        ({"snes_max_it": 2}, False),
        ({"snes_rtol": 0.1}, False),
        ({"snes_stol": 0.5}, False),
        ({"snes_type": "ksponly"}, False),
        ({"snes_lag_jacobian": 100, "snes_max_it": 8}, False),
        ({"ksp_max_it": 1, "pc_type": "jacobi"}, False),
        ({"snes_rtol": 1e-11}, True),
        ({"snes_linesearch_type": "bt"}, True),
        ({"ksp_type": "cg"}, True),
    ],
    ids=str,
)
@pytest.mark.long
def test_options_reach_newton_and_cannot_make_its_verdict_false(options, converged):
    steel = {"rod": Material(bh=STEEL)}
    plain, steered = solenoid(300, materials=steel), solenoid(300, materials=steel, options=options)
    assert (
        steered.converged == converged == (fd.errornorm(plain.u, steered.u) < 1e-7 * plain.norm_u)
    )
    assert converged or (steered.inductance is None and "did not converge" in steered.reason)
