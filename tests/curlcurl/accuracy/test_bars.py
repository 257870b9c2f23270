"""Each kind of error bar holds against a closed form, and is not much wider than the error."""

import firedrake as fd
import numpy as np
import pytest

import curlcurl
import devices
from closed_forms import (
    MU_0,
    Ring,
    axial_force,
    conducting_cylinder,
    conducting_shell,
    mutual_inductance,
)
from curlcurl import Coil, Material
from devices import LOWER, UPPER, complex_value
from voxels import boxes, mirrored


def solve(mesh, **settings):
    return devices.solve(mesh, error_bars=True, **settings)


def assert_holds(found, bar, exact, widest):
    """`widest` is the most that the bar may be, as a share of the exact value."""
    assert np.linalg.norm(np.subtract(found, exact)) <= bar <= widest * np.linalg.norm(exact)


@pytest.fixture(scope="module")
def two_coils():
    coils = {
        "lower": Coil(turns=100, current=2, axis=[0, 0, 1]),
        "upper": Coil(turns=50, current=-1, axis=[0, 0, 1]),
    }
    line = {"from": [0, 0, -1], "to": [0, 0, 2], "points": 13}
    mesh = devices.two_coils(radius=40, size=0.4)
    return solve(mesh, coils=coils, forces=["upper"], probes=[[0, 0, 0.3]], lines={"axis": line})


def test_the_bars_of_two_coils_hold(two_coils):
    bars, rings, turns = two_coils.error_bars, (LOWER, UPPER), np.array([100, 50])
    L = np.outer(turns, turns) * [[mutual_inductance(a, b) for b in rings] for a in rings]
    for pair in np.ndindex(2, 2):
        found, bar = (
            np.array(each["matrix"])[pair] for each in (two_coils.inductance, bars["inductance"])
        )
        assert_holds(found, bar, L[pair], 0.02)
    assert_holds(two_coils.energy, bars["energy"], L @ [2, -1] @ [2, -1] / 2, 0.02)
    linkage, bar = (each["upper"]["flux_linkage"] for each in (two_coils.coils, bars["coils"]))
    assert_holds(linkage, bar, L[1] @ [2, -1], 0.3)  # the two coils' shares nearly cancel
    force = [0, 0, -1e4 * axial_force(LOWER, UPPER)]
    assert_holds(two_coils.forces["upper"]["force"], bars["forces"]["upper"]["force"], force, 0.04)
    assert np.linalg.norm(two_coils.forces["upper"]["torque"]) < bars["forces"]["upper"]["torque"]


def test_the_bars_of_a_probe_and_a_line_hold(two_coils):
    def exact(z):
        return np.multiply.outer(200 * LOWER.axial_field(z) - 50 * UPPER.axial_field(z), [0, 0, 1])

    (probe,), (bars,) = two_coils.probes, two_coils.error_bars["probes"]
    assert_holds(probe["B"], bars["B"], exact(0.3), 0.08)
    assert_holds(probe["H"], bars["H"], exact(0.3) / MU_0, 0.08)
    line = two_coils.lines["axis"]
    errors = np.linalg.norm(line["B"] - exact(np.linspace(-1, 2, 13)), axis=1)
    assert (errors < line["B_bar"]).all()
    assert two_coils.error_bars["line_peaks"]["axis"] == max(line["B_bar"])


def test_the_means_of_the_two_fields_agree_with_each_other(two_coils):
    L, currents = np.array(two_coils.inductance["matrix"]), np.array([2, -1])
    linkages = [coil["flux_linkage"] for coil in two_coils.coils.values()]
    assert linkages == pytest.approx(L @ currents, rel=1e-6)
    assert two_coils.energy == pytest.approx(currents @ L @ currents / 2, rel=1e-6)
    assert sum(two_coils.energy_by_region.values()) == pytest.approx(two_coils.energy, rel=1e-12)
    assert L[0, 1] == pytest.approx(L[1, 0], rel=1e-6)


def test_a_wide_bar_is_warned_of_with_its_cure(two_coils):
    (warning,) = (each for each in two_coils.warnings if "too coarse" in each)
    assert "has a bar of" in warning and "accuracy = 0.01" in warning and two_coils.converged


@pytest.mark.long
def test_a_tilted_magnet_has_a_torque_and_a_force_that_is_zero_within_its_bar():
    ball = "Sphere(1) = {0, 0, 0, 1};", "Sphere(99) = {0, 0, 0, 6};"
    found = solve(
        devices.script(devices.in_air(*ball, size=0.55, reach=1, magnet=1)),
        materials={"magnet": Material(remanence=[1, 0, 0])},
        applied_field=[0, 0, 0.5],
        forces=["magnet"],
    )
    volume, bars = 4 * np.pi / 3, found.error_bars["forces"]["magnet"]
    assert_holds(
        found.forces["magnet"]["torque"], bars["torque"], [0, -0.5 * volume / MU_0, 0], 0.1
    )
    assert np.linalg.norm(found.forces["magnet"]["force"]) < bars["force"]
    # With the wall's reaction, H in the magnet is -(1 + 2 / 6^3) Br / (3 mu0).
    own, applied = volume * (1 + 2 / 6**3) / (6 * MU_0), 6**3 * volume * 0.5**2 / (2 * MU_0)
    assert_holds(found.energy, found.error_bars["energy"], applied + own, 0.003)


@pytest.mark.parametrize("core", [Material(mu_r=500), Material(bh=devices.STEEL)], ids=["mu", "bh"])
def test_a_wire_through_a_core_in_a_sweep(core):
    """An open coil, whose H is I / (2 pi r) whatever the core is."""
    section = {"corner": [0.8, 0, 0], "sides": [[0, 0, 0.3], [0.6, 0, 0]]}
    found = solve(
        devices.coaxial(0.4),
        materials={"core": core},
        coils={"wire": Coil(current=[1500, 6000], from_="bottom", to="top")},
        fluxes={"core": section},
    )
    r, B = 0.8 + 0.6 * (np.arange(2000) + 0.5) / 2000, np.linspace(0, 3, 30001)
    for step in found.steps:
        H = step["value"] / (2 * np.pi * r)
        flux = 0.18 * (np.interp(H, devices.steel_H(B), B) if core.bh else 500 * MU_0 * H).mean()
        in_air = MU_0 * step["value"] * 0.3 / (2 * np.pi) * (1 / 4 + np.log(2 / 0.4 * 0.8 / 1.4))
        bars, linkage = step["error_bars"], step["coils"]["wire"]["flux_linkage"]
        assert_holds(step["fluxes"]["core"], bars["fluxes"]["core"], flux, 0.02)
        assert_holds(linkage, bars["coils"]["wire"]["flux_linkage"], flux + in_air, 0.005)


def test_the_loss_and_impedance_of_a_rod_in_a_winding_in_2d():
    sigma = devices.conductivity(0.15, 50)
    found = solve(
        devices.discs(0.2),
        pec="none",
        frequency=50,
        materials={"rod": Material(conductivity=sigma)},
        coils={"winding": Coil(turns=10, current=1, phase=30, axis=[0, 0, 1])},
        probes=[[0.3, 0.1]],
    )
    H, loss = conducting_cylinder(0.5, sigma, 1, 100 * np.pi, np.hypot(0.3, 0.1))
    bars = found.error_bars
    assert_holds(found.losses["rod"], bars["losses"]["rod"], 100 * loss, 0.02)
    assert_holds(found.impedance["matrix"], bars["impedance"]["matrix"][0][0], 200 * loss, 0.02)
    B = 10 * MU_0 * H * np.exp(1j * np.pi / 6)
    assert_holds(complex_value(found.probes[0], "B"), bars["probes"][0]["B"], B, 0.2)


@pytest.mark.long
def test_the_loss_of_a_shell_in_an_applied_field():
    sigma = devices.conductivity(0.25, 50)
    found = solve(
        devices.shell_octant(0.7, 1, 0.4, wall=40),
        pec="walls",
        frequency=50,
        applied_field=[0, 0, 1],
        materials={"shell": Material(conductivity=sigma)},
        probes=[[0.1, 0.1, 0.1]],
    )
    cavity, loss = conducting_shell(0.7, 1, sigma, 100 * np.pi)
    assert_holds(8 * found.total_loss, 8 * found.error_bars["total_loss"], loss, 0.1)
    B = complex_value(found.probes[0], "B")
    assert_holds(B, found.error_bars["probes"][0]["B"], [0, 0, cavity], 0.2)


def test_a_ring_shaped_hole_in_pec_keeps_the_bar_narrow():
    """The current in the hole's wall is a field with no curl that is no gradient."""
    solids = devices.ring(1, Ring(0.009, 0.016, -0.015, 0.015))
    air = devices.ring(2, Ring(0.009, 0.016, 0.018, 0.022)) + "Sphere(3) = {0, 0, 0, 0.2};"
    air += "BooleanDifference(99) = {Volume{3}; Delete;}{Volume{2}; Delete;};"
    script = devices.in_air(solids, air, size=0.007, reach=0.025, coil=1)
    found = solve(script, coils={"coil": Coil(turns=800, current=1, axis=[0, 0, 1])})
    # By an axisymmetric solve with quartic elements, graded towards the corners.
    assert_holds(found.energy, found.error_bars["energy"], 3.49182e-3, 0.03)


def test_flat_facets_widen_the_bars_of_a_script_and_are_warned_of_in_a_mesh():
    text, coils = devices.two_coils(radius=40, size=0.4), {"lower": Coil(current=1, axis=[0, 0, 1])}
    drawn = solve(devices.script(text), degree=1, coils=coils)
    meshed = solve(devices.domain(text, curved=False), degree=1, coils=coils)
    assert drawn.error_bars["energy"] > meshed.error_bars["energy"] + 0.02 * meshed.energy
    assert_holds(drawn.energy, drawn.error_bars["energy"], mutual_inductance(LOWER, LOWER) / 2, 0.3)
    assert any("'lower' seems to be curved" in warning for warning in meshed.warnings)
    assert not any("seems to be curved" in warning for warning in drawn.warnings)


def test_a_probe_is_not_smoothed_across_a_thin_plate(tmp_path):
    """Along the plate H is the same on both sides, so B jumps by the factor mu_r."""
    ticks = [[0, 1, 2], [0, 1, 2], mirrored([0, 0.01, 1, 2])]
    ends = {
        "walls": [[(0, 2), (y, y), (-2, 2)] for y in (0, 2)]
        + [[(0, 2), (0, 2), (z, z)] for z in (-2, 2)]
    }
    mesh = boxes(tmp_path, ticks, {"plate": [[(0, 2), (0, 2), (-0.01, 0.01)]]}, ends)
    found = solve(
        mesh,
        pec="walls",
        materials={"plate": Material(mu_r=100)},
        applied_field=[1, 0, 0],
        probes=[[1, 1, 0.009], [1, 1, 0.011]],
    )
    inside, outside = (probe["B"][0] for probe in found.probes)
    assert inside / outside == pytest.approx(100, rel=1e-6)
    assert outside == pytest.approx(4 / (3.98 + 0.02 * 100), rel=1e-6)
    assert found.error_bars["probes"][0]["B"] < 1e-3 * inside


@pytest.mark.parametrize("mesh", ["square:6", "cube:3"])
def test_the_bar_of_a_plain_field_holds_in_l2(mesh):
    exact = "sin(pi*y)*sin(pi*z), 0, 0" if "cube" in mesh else "sin(pi*y), 0"
    factor = (2 if "cube" in mesh else 1) * np.pi**2
    found = solve(curlcurl.load_mesh(mesh), source=f"{factor} * {exact}")
    x = fd.SpatialCoordinate(found.u.function_space().mesh())
    u = [np.prod([fd.sin(fd.pi * x[i]) for i in range(1, len(x))]), *[0] * (len(x) - 1)]
    error = found.u - fd.as_vector(u)
    for field, key in ((error, "norm_u"), (fd.curl(error), "norm_curl_u")):
        size = fd.assemble(fd.inner(field, field) * fd.dx(degree=8)) ** 0.5
        assert size < found.error_bars[key] < 3 * size
    assert_holds(found.energy, found.error_bars["energy"], factor / 2 ** len(x), 0.02)


def test_there_are_no_bars_for_a_plain_source_unless_they_are_asked_for():
    assert curlcurl.solve("square:2", "-y, x").error_bars == {}
