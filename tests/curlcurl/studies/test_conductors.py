"""Solid conductors, against Bessel's functions and the balance of power."""

import firedrake as fd
import numpy as np
import pytest
from scipy.special import iv, kv
from test_harmonic import labelled

import devices
from closed_forms import MU_0, Ring, mutual_inductance, wire_impedance
from curlcurl import Coil, InputError, Material
from devices import complex_value, conductivity, solve, wire_wedge

PEC = ["bottom", "top", "pipe"]
SIGMA = conductivity(1, 1)  # so that at f hertz the wire's radius is sqrt(f) skin depths
COPPER = {"wire": Material(conductivity=SIGMA)}
WEDGE_OHMS = 0.2 / (SIGMA * np.pi / 8)


def wire(**drive):
    return {"wire": Coil(solid=True, from_="bottom", to="top", **drive)}


def wedge_impedance(frequency):
    return WEDGE_OHMS * (wire_impedance(frequency**0.5) + 1j * frequency * np.log(2))


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_wire_has_the_impedance_of_bessels_functions(method):
    settings = {"materials": COPPER, "coils": wire(current=3), "pec": PEC, "method": method}
    found = solve(wire_wedge(), frequency=[1e-6, 1, 9], probes=[[0.8, 0.2, 0.1]], **settings)
    assert found.converged and found.method == method
    for step in found.steps:
        ((Z,),), exact = complex_value(step["impedance"], "matrix"), wedge_impedance(step["value"])
        assert (Z.real, Z.imag) == pytest.approx((exact.real, exact.imag), rel=1e-3)
        coil = step["coils"]["wire"]
        assert coil["resistance"] == pytest.approx(WEDGE_OHMS, rel=1e-5)
        assert complex_value(coil, "voltage") == pytest.approx(3 * Z, rel=1e-12)
        assert step["losses"]["wire"] == pytest.approx(9 * Z.real / 2, rel=1e-6)
        assert step["power"] == pytest.approx(step["total_loss"], rel=1e-6)
        k = (1 + 1j) * step["value"] ** 0.5
        J = 24 * k * iv(0, k * np.hypot(0.8, 0.2)) / (2 * np.pi * iv(1, k))
        assert complex_value(step["probes"][0], "J")[2] == pytest.approx(J, rel=0.01)


@pytest.mark.parametrize("degree", [1, 2])
def test_the_bars_of_a_wire_on_a_voltage_hold_and_its_results_agree(degree):
    settings = {"materials": COPPER, "coils": wire(voltage=2), "pec": PEC, "error_bars": True}
    mesh = devices.script(wire_wedge(0.25))
    found = solve(mesh, degree, frequency=[0.01, 9], probes=[[1.4, 0.5, 0.1]], **settings)
    for step in found.steps:
        bars, coil, exact = (
            step["error_bars"],
            step["coils"]["wire"],
            wedge_impedance(step["value"]),
        )
        current, bar = (complex_value(c, "current") for c in (coil, bars["coils"]["wire"]))
        error = current - 2 / exact
        assert abs(error.real) < bar.real and abs(error.imag) < bar.imag
        assert abs(bar) < 0.3 / degree**4 * abs(current)
        loss = abs(2 / exact) ** 2 * exact.real / 2
        assert abs(step["losses"]["wire"] - loss) < bars["losses"]["wire"]
        B = MU_0 * 16 / exact / (2 * np.pi * (1.4**2 + 0.5**2)) * np.array([-0.5, 1.4, 0])
        assert np.linalg.norm(complex_value(step["probes"][0], "B") - B) < bars["probes"][0]["B"]
        ((Z,),) = complex_value(step["impedance"], "matrix")
        assert Z * current == pytest.approx(2, rel=1e-9) and coil["voltage"] == 2
        assert step["total_loss"] == pytest.approx(step["power"], rel=1e-9)
        assert step["losses"]["wire"] == pytest.approx(step["total_loss"], rel=1e-9)


def test_a_wire_of_two_metals():
    metals = {"core": Material(conductivity=SIGMA / 4), "sheath": Material(conductivity=SIGMA)}
    settings = {"materials": metals, "coils": wire(current=1), "pec": PEC}
    found = solve(wire_wedge(0.15, 0.6), frequency=4, **settings)
    # E is I0 in the core, and a sum of I0 and K0 in the sheath, with E and its slope continuous.
    inner, outer = 1 + 1j, 2 + 2j

    def waves(r):
        x = outer * r
        return np.array([[iv(0, x), kv(0, x)], [outer * iv(1, x), -outer * kv(1, x)]])

    at_core = [iv(0, 0.6 * inner), inner * iv(1, 0.6 * inner)]
    E, slope = waves(1) @ np.linalg.solve(waves(0.6), at_core)
    exact = 1.6 * 4j * MU_0 * (E / slope + np.log(2))
    ((Z,),) = complex_value(found.impedance, "matrix")
    assert (Z.real, Z.imag) == pytest.approx((exact.real, exact.imag), rel=1e-3)
    assert found.losses["core"] + found.losses["sheath"] == pytest.approx(Z.real / 2, rel=1e-6)

    direct = solve(wire_wedge(0.15, 0.6), **settings | {"coils": wire(voltage=5)})
    conductances = np.array([0.36 / 4, 0.64]) / WEDGE_OHMS
    assert direct.coils["wire"]["current"] == pytest.approx(5 * conductances.sum(), rel=1e-4)
    losses = direct.losses["core"], direct.losses["sheath"]
    assert losses == pytest.approx(25 * conductances, rel=1e-4)


def test_a_shorted_solid_ring_is_a_conductor_and_an_open_one_carries_no_current():
    settings = {"frequency": 50, "pec": "none", "applied_field": (0, 0, 1)}
    settings["materials"] = {"winding": Material(conductivity=conductivity(0.3, 50))}
    passive = solve(devices.discs(), **settings)
    shorted, cut = (
        solve(devices.discs(), coils={"winding": Coil(solid=True, axis=(0, 0, 1), **d)}, **settings)
        for d in ({"voltage": 0}, {"current": 0})
    )
    assert shorted.total_loss == pytest.approx(passive.total_loss, rel=1e-7)
    assert shorted.energy == pytest.approx(passive.energy, rel=1e-7)
    # With no current round it, the field within the ring is the applied one.
    voltage = complex_value(cut.coils["winding"], "voltage")
    assert voltage == pytest.approx(100j * np.pi * np.pi * 0.9**2, rel=0.03)
    # So the loss is that of a sheet with that field on both sides.
    x = 0.2 / 0.3
    sheet = (np.sinh(x) - np.sin(x)) / (np.cosh(x) + np.cos(x)) / (0.3 * conductivity(0.3, 50))
    assert cut.total_loss == pytest.approx(1.8 * np.pi * sheet / MU_0**2, rel=0.01)


def test_a_solid_ring_whose_reactance_dwarfs_its_resistance_keeps_its_loss():
    """Round a long core, the current keeps to the ring's inside whatever the core's mu."""

    def resistance(mu_r):
        metal = {
            "winding": Material(conductivity=conductivity(0.2, 50)),
            "rod": Material(mu_r=mu_r),
        }
        coils = {"winding": Coil(solid=True, axis=(0, 0, 1), current=1)}
        found = solve(devices.discs(), frequency=50, pec="none", materials=metal, coils=coils)
        return found, found.impedance["matrix"][0][0]

    (_, plain), (found, with_core) = resistance(1), resistance(3e4)
    assert found.converged and found.impedance["matrix_imag"][0][0] > 1e4 * plain
    assert (with_core, 2 * found.total_loss) == pytest.approx((plain, plain), rel=1e-4)
    lost, _ = resistance(1e7)
    assert not lost.converged and "rounding hides its current density" in lost.reason


@pytest.mark.long
def test_a_ring_that_ends_in_the_air_is_nearly_a_closed_one():
    shape = Ring(0.9, 1.1, -0.1, 0.1)
    text = devices.in_air(
        devices.ring(1, shape, "1.95 * Pi"), "Sphere(99) = {0, 0, 0, 9};", 0.2, reach=1, ring=1
    )
    ends = {"from_": (1, 0, 0), "to": (np.cos(0.05 * np.pi), -np.sin(0.05 * np.pi), 0)}
    found = solve(
        text,
        materials={"ring": Material(conductivity=SIGMA)},
        coils={"ring": Coil(solid=True, voltage=1, **ends)},
        frequency=[1, 100],
        error_bars=True,
    )
    assert found.converged and any("returns through the air" in text for text in found.warnings)
    R = 1.95 * np.pi / (SIGMA * 0.2 * np.log(1.1 / 0.9))
    slow, fast = (complex_value(step["impedance"], "matrix")[0, 0] for step in found.steps)
    assert found.coils["ring"]["resistance"] == pytest.approx(R, rel=1e-3)
    assert slow.real == pytest.approx(R, rel=1e-3) and 1.02 * R < fast.real < 1.2 * R
    # Its inductance is between the closed ring's and that of the arc alone.
    assert 0.975**2 < slow.imag / (2 * np.pi * mutual_inductance(shape, shape)) < 1
    assert found.total_loss == pytest.approx(abs(1 / fast) ** 2 * fast.real / 2, rel=1e-6)


BAR, BESIDE, APART = ({(x, y, z) for x in range(4)} for y, z in ((1, 1), (2, 1), (3, 3)))


def two_bars(other, pec, coil=1, **more):
    metal = {region: Material(conductivity=100) for region in (1, 2)}
    coils = {coil: Coil(current=2, from_=1, to=2, solid=True)} | more.pop("coils", {})
    mesh = labelled({1: BAR, 2: other})
    return solve(mesh, 1, **{"materials": metal, "frequency": 1} | more, coils=coils, pec=pec)


def test_a_solid_bar_returns_through_another_conductor():
    found = two_bars(APART, [1, 2])
    assert found.converged and found.impedance["matrix"][0][0] == pytest.approx(0.32, rel=1e-6)
    assert found.losses == pytest.approx({"1": 0.32, "2": 0.32}, rel=1e-6)


@pytest.mark.parametrize(
    "other, pec, more, message",
    [
        (APART, [1, 2], {"materials": {1: Material(conductivity=1)}}, "'1' cannot return"),
        (
            APART,
            [1, 2],
            {"coils": {2: Coil(current=2, from_=2, to=1, solid=True)}},
            "cannot return",
        ),
        (BESIDE, "all", {}, "the solid coil '1' touches the region '2', which conducts"),
        (APART, "all", {"coil": 2}, "the solid coil '2' lies along a wall in pec"),
        (APART, "all", {"materials": {}}, "'1' is solid, and its resistance is needed"),
    ],
    ids=["no return", "return through a coil", "touching", "shorted", "no conductivity"],
)
def test_a_conductor_that_cannot_be_as_stated_is_refused(other, pec, more, message):
    with pytest.raises(InputError, match=message):
        two_bars(other, pec, **more)


def test_a_source_in_a_conductor_is_pointed_to_solid():
    metal = {"*": Material(conductivity=1)}
    found = solve(fd.UnitCubeMesh(2, 2, 2), 1, frequency=1, source="0, 0, 1", materials=metal)
    assert any(
        "not the total current" in text and "solid = true" in text for text in found.warnings
    )
