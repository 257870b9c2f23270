"""Transients, against circuits, series, and the static and harmonic runs."""

import numpy as np
import pytest
import scipy.linalg
from scipy.signal import lsim
from scipy.special import j1, jn_zeros
from test_circuits import inductance, solved
from test_conductors import COPPER, PEC, SIGMA, WEDGE_OHMS, wire
from test_harmonic import FRAME, labelled

import devices
from closed_forms import MU_0, soaking_cylinder
from curlcurl import Coil, InputError, Material
from curlcurl.linear.damped import StepFailed
from curlcurl.studies.transient.equations import StepEquations
from devices import complex_value, conductivity, solve

IDLE = {"current": 0}
L = inductance()[0, 0]
# A winding of 1,000 turns between the radii of 10 and 12 mm, and its inductance for each metre.
SOLENOID_SCRIPT = devices.solenoid_slice(0.5, core=0.01, c=0.012, air=0.02)
SOLENOID = MU_0 * 1000**2 * np.pi * (0.01**2 + 2 * 0.01 * 0.002 / 3 + 0.002**2 / 6)


def solenoid(time, settings=None, **coil):
    coils = {"c": Coil(turns=1000, axis=(0, 0, 1), **coil)}
    usual = {"model": "axisymmetric", "degree": 3, "error_bars": True, "pec": "none"}
    settings = usual | (settings or {})
    return solve(devices.script(SOLENOID_SCRIPT), coils=coils, time=time, **settings)


def curve(found, *keys):
    values = found.steps
    for key in keys:
        values = [each[key] for each in values]
    return np.array(values)


def times(found):
    return curve(found, "value")


def assert_energy(found, key, exact):
    ours = curve(found, "energy_balance", key)
    np.testing.assert_allclose(ours, exact, atol=0.01 * abs(exact).max())


def assert_within_bar(found, exact, *keys, widest=0.02):
    bar, peak = curve(found, "error_bars", *keys), abs(exact).max()
    assert found.converged
    assert (abs(curve(found, *keys) - exact) < bar).all() and bar.max() < widest * peak


def test_a_coil_rises_as_its_circuit_does():
    time = {"end": 5 * L / 2, "frames": 20}
    found = solved({"voltage": 10, "resistance": 2}, IDLE, size=0.2, time=time, error_bars=True)
    t = times(found)
    assert t == pytest.approx(np.arange(1, 21) * L / 8) and found.warnings == ()
    decay = np.exp(-2 * t / L)
    assert_within_bar(found, 5 * (1 - decay), "coils", "inner", "current", widest=0.01)
    assert_within_bar(found, 10 * decay * inductance()[0, 1] / L, "coils", "outer", "voltage")
    assert_within_bar(found, L * 12.5 * (1 - decay) ** 2, "energy")
    delivered = 50 * (t - L / 2 * (1 - decay))
    np.testing.assert_allclose(curve(found, "energy_balance", "delivered"), delivered, rtol=0.01)
    assert_energy(found, "lost", delivered - L * 12.5 * (1 - decay) ** 2)
    assert "estimates" in found.time["bars"] and found.time["steps"] < 80


def test_a_field_soaks_into_a_cylinder():
    metal = {"rod": Material(conductivity=1e6, mu_r=50)}
    tau, time = 50 * MU_0 * 1e6 * 0.25, {"end": 5, "frames": 10}
    found = solve(
        devices.script(devices.discs(0.08)),
        pec="none",
        materials=metal,
        applied_field=(0, 0, 0.01),
        time=time,
        probes=[[0, 0]],
        error_bars=True,
    )
    flux, loss = soaking_cylinder(tau, times(found))
    assert_within_bar(found, loss * 4 * np.pi * (0.01 / MU_0) ** 2 / 1e6, "losses", "rod")
    roots = jn_zeros(0, 50)
    terms = 2 / (roots * j1(roots)) * np.exp(-np.outer(times(found), roots**2) / tau)
    assert_within_bar(found, 0.5 * (1 - terms.sum(axis=1)), "probes", 0, "B")
    # Beyond the air's own field, the walls deliver H times the flux that has come in.
    delivered = 0.01 / MU_0 * 0.5 * np.pi * 0.25 * flux
    ours = curve(found, "energy_balance", "delivered")
    np.testing.assert_allclose(np.diff(ours), np.diff(delivered), rtol=0.01)


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_in_time_and_the_estimate_of_the_error(order):
    errors, estimates, ours = (
        [],
        [],
        solved({"current": 1}, IDLE, size=0.3).inductance["matrix"][0][0],
    )
    for steps in (20, 40):
        options = {"ts_adapt_type": "none", "ts_time_step": 2 * L / steps, "ts_bdf_order": order}
        coil, time = {"voltage": f"sin(t / {ours})", "resistance": 1}, {"end": 2 * L, "frames": 4}
        found = solved(coil, IDLE, size=0.3, time=time, options=options)
        x = times(found) / ours
        exact = (np.sin(x) - np.cos(x) + np.exp(-x)) / 2
        errors.append(abs(curve(found, "coils", "inner", "current") - exact).max() / exact.max())
        estimates.append(found.time["error"])
        assert errors[-1] < 0.013 if found.converged else errors[-1] > 0.007
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)
    assert estimates == pytest.approx(errors, rel=0.3)


@pytest.mark.long
def test_a_sine_settles_to_the_harmonic_answer():
    core, common = Material(mu_r=20, conductivity=conductivity(0.2, 50, 20)), {"size": 0.3}
    load = {"load": {"series": ["outer"], "voltage": 0, "resistance": 0.3, "inductance": 1e-4}}
    common |= {"core": core, "circuits": load, "probes": [[0.3, 0.1]]}
    harmonic = solved({"voltage": 7, "resistance": 4}, {}, frequency=50, **common)
    sine = {"voltage": "7 * cos(100 * pi * t)", "resistance": 4}
    found = solved(sine, {}, time={"end": 0.06, "frames": 24}, **common)
    turning = np.exp(100j * np.pi * times(found))[-8:]
    for *keys, key in (
        ("coils", "inner", "current"),
        ("circuits", "load", "current"),
        ("probes", 0, "J"),
    ):
        phasor = complex_value(getattr(harmonic, keys[0])[keys[1]], key)
        exact = np.multiply.outer(turning, phasor).real
        np.testing.assert_allclose(
            curve(found, *keys, key)[-8:], exact, atol=0.01 * abs(phasor).max()
        )
    assert curve(found, "total_loss")[-8:].mean() == pytest.approx(harmonic.total_loss, rel=0.01)
    delivered = curve(found, "energy_balance", "delivered")
    power = 3.5 * harmonic.coils["inner"]["current"]
    assert found.converged and delivered[-1] - delivered[-9] == pytest.approx(0.02 * power, 0.01)


def test_a_slow_ramp_follows_the_static_sweep():
    steel, levels = Material(bh=devices.STEEL, conductivity=100), [25, 50, 75, 100]
    static = solved({"current": levels}, IDLE, size=0.2, core=steel)
    ramp = solved({"current": "t"}, IDLE, size=0.2, core=steel, time={"end": 100, "frames": 4})
    for keys in (("energy",), ("coils", "outer", "flux_linkage")):
        np.testing.assert_allclose(curve(ramp, *keys), curve(static, *keys), rtol=1e-3)
    incremental = curve(static, "inductance", "matrix", 0, 0)
    assert abs(curve(ramp, "coils", "inner", "voltage") - incremental).max() < 0.01 * incremental[0]
    assert incremental[0] > 4 * incremental[-1]
    assert ramp.converged
    assert_energy(ramp, "delivered", curve(static, "energy"))


@pytest.mark.long
def test_a_capacitor_rings_through_pulses_that_fall_between_the_frames():
    period = 2 * np.pi * (L * 1e-3) ** 0.5
    edges = period * np.array([0.31, 0.33, 1.1, 1.45])
    pulses = "where({} < t < {}, 20, 0) + where(abs(t - {}) < {}, 2, 0)"
    pulses = pulses.format(*edges[:2], edges[2:].mean(), np.ptp(edges[2:]) / 2)
    circuit = {"series": ["inner"], "voltage": pulses, "resistance": 2, "capacitance": 1e-3}
    time = {"end": 2 * period, "frames": 9}
    found = solved({}, IDLE, size=0.3, circuits={"c": circuit}, time=time, error_bars=True)
    A = np.array([[-2 / L, -1 / L], [1e3, 0]])

    def after_a_volt(t):
        return -(scipy.linalg.expm(A * max(t, 0)) @ [0, 1])[0]

    exact = [
        np.dot([after_a_volt(t - edge) for edge in edges], [20, -20, 2, -2]) for t in times(found)
    ]
    assert_within_bar(found, np.array(exact), "circuits", "c", "current", widest=0.03)


def test_a_steady_current_dies_away_beside_a_magnet():
    magnet, table = Material(mu_r=100, remanence=(0, 0, 1e-3)), [[0, 6], [L, 6], [L, 0], [9, 0]]
    time = {"end": 2 * L, "frames": 8, "start": "steady"}
    found = solved({"voltage": table, "resistance": 2}, IDLE, size=0.2, core=magnet, time=time)
    exact = 3 * np.exp(-2 * np.maximum(times(found) / L - 1, 0))
    np.testing.assert_allclose(curve(found, "coils", "inner", "current"), exact, atol=0.015)
    linkage = L * exact + 40 * 1e-3 * np.pi * 0.16
    np.testing.assert_allclose(
        curve(found, "coils", "inner", "flux_linkage"), linkage, atol=0.015 * L
    )
    assert found.converged
    assert_energy(found, "lost", 18 * np.minimum(times(found), L) + L / 2 * (9 - exact**2))


@pytest.mark.parametrize("voltage", ["where(t <= 0, 1, 0)", [[0, 1], [0, 0], [1, 0]]], ids=str)
def test_a_steady_current_is_switched_off_at_the_start(voltage):
    time = {"end": 0.003, "frames": 3, "start": "steady"}
    found = solenoid(time, voltage=voltage, resistance=0.1)
    assert_within_bar(found, 10 * np.exp(-0.1 * times(found) / SOLENOID), "coils", "c", "current")


def test_a_low_pulse_after_a_high_one_reaches_a_circuit():
    rows = [[0, 0], [1e-3, 0], [1e-3, 1000], [1.0001e-3, 1000], [1.0001e-3, 0], [4.3e-3, 0]]
    rows += [[4.31e-3, 4], [4.4e-3, 4], [4.41e-3, 0], [0.01, 0]]
    circuits = {"pulser": {"series": ["c"], "voltage": rows, "resistance": 0.1}}
    found = solenoid({"end": 0.005, "frames": 5}, {"circuits": circuits})
    assert abs(found.coils["c"]["current"] - 0.8615) < found.error_bars["coils"]["c"]["current"]
    assert found.converged and found.error_bars["coils"]["c"]["current"] < 0.01


@pytest.mark.parametrize(
    "current, start, slope",
    [
        ("100 + sin(1000 * pi * t)", "steady", 1000 * np.pi),
        ("10 * sin(1000 * pi * t)", "rest", 10000 * np.pi),
        ("10 * cos(1000 * pi * t)", "steady", 0),
        (5, "rest", 0),
    ],
    ids=["ripple", "frames on the zeros", "frames on the peaks", "step"],
)
def test_a_given_current_has_its_voltage_to_the_accuracy(current, start, slope):
    found = solenoid(
        {"end": 0.002, "frames": 2, "start": start}, {"accuracy": 0.01}, current=current
    )
    errors = abs(curve(found, "coils", "c", "voltage") - SOLENOID * slope * np.array([-1, 1]))
    assert found.converged and len(found.meshes) == 1
    assert errors.max() < found.error_bars["coils"]["c"]["voltage"] < 0.01 * (SOLENOID * slope or 5)


def test_noise_on_a_voltage_needs_few_steps(rng):
    t = np.linspace(0, 0.002, 1001)
    volts = 16 * np.sin(500 * np.pi * t) + 0.08 * rng.normal(size=len(t))
    found = solenoid({"end": 0.002, "frames": 4}, voltage=np.c_[t, volts].tolist(), resistance=1)
    exact = lsim(([1], [SOLENOID, 1]), volts, t)[1][250::250]
    assert_within_bar(found, exact, "coils", "c", "current")
    assert found.time["steps"] < 200


def test_an_absolute_tolerance_is_obeyed():
    time, coil = {"end": 0.001, "frames": 1}, {"voltage": 1, "resistance": 1}
    steps = [
        solenoid(
            time, {"options": {"ts_rtol": 0, "ts_atol": atol}, "error_bars": False}, **coil
        ).time["steps"]
        for atol in (1e-2, 1e-5)
    ]
    assert steps[1] > 2 * steps[0]


def test_a_tall_spike_out_of_rest():
    spike = [[0, 0], [1e-3, 0], [1e-3 + 1e-9, 1e5], [1e-3 + 2e-9, 0], [1, 0]]
    found = solenoid({"end": 0.01, "frames": 5}, voltage=spike, resistance=0.1)
    exact = 1e-4 / SOLENOID * np.exp(-(times(found) - 1e-3) * 0.1 / SOLENOID)
    assert_within_bar(found, exact, "coils", "c", "current")


def test_a_large_current_stays_still_until_a_small_step():
    time = {"end": 0.01, "frames": 5, "start": "steady"}
    found = solenoid(time, voltage="100 + 0.01 * (t > 0.003)", resistance=0.1)
    rise = -0.1 * np.expm1(-(times(found) - 0.003).clip(0) * 0.1 / SOLENOID)
    assert found.converged and found.time["steps"] < 60
    np.testing.assert_allclose(curve(found, "coils", "c", "current") - 1000, rise, atol=1e-3)


def test_a_field_that_ends_on_zero_has_a_small_error_estimate():
    found = solenoid({"end": 0.01, "frames": 2}, current="sin(100 * pi * t)")
    assert found.converged and found.error_estimate < 1e-3


def test_where_nothing_changes_few_steps_are_taken():
    steel, time = (
        Material(bh=devices.STEEL, conductivity=1e6),
        {"end": 1, "frames": 2, "start": "steady"},
    )
    found = solved({"voltage": 60, "resistance": 2}, IDLE, size=0.3, core=steel, time=time)
    static = solved({"current": 30}, IDLE, size=0.3, core=steel)
    assert found.converged and found.time["steps"] < 20
    assert found.energy == pytest.approx(static.energy, rel=1e-6)


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_step_of_current_soaks_into_a_solid_wire(method):
    tau = MU_0 * SIGMA
    settings = {"materials": COPPER, "pec": PEC, "time": {"end": 0.2 * tau, "frames": 8}}
    found = solve(
        devices.script(devices.wire_wedge(0.2)),
        coils=wire(current=3),
        method=method,
        error_bars=True,
        **settings,
    )
    decays = np.exp(-np.outer(times(found), jn_zeros(1, 50) ** 2) / tau)
    assert_within_bar(found, 3 * WEDGE_OHMS * (1 + decays.sum(axis=1)), "coils", "wire", "voltage")
    assert_within_bar(found, 9 * WEDGE_OHMS * (1 + (decays**2).sum(axis=1)), "losses", "wire")


def test_a_steady_current_returns_through_a_conductor():
    mesh = labelled({region: {(x, y, y) for x in range(4)} for region, y in ((1, 1), (2, 3))})
    settings = {"coils": {1: Coil(current=2, from_=1, to=2)}, "pec": [1, 2]}
    time = {"end": 1e-6, "frames": 2, "start": "steady"}
    found = solve(mesh, 1, materials={2: Material(conductivity=100)}, time=time, **settings)
    assert found.converged and curve(found, "coils", "1", "voltage") == pytest.approx(
        0.32, rel=1e-4
    )


@pytest.mark.parametrize("mu_r", [1, 1000])
def test_the_multigrids_steps_stay_level_from_a_short_step_to_a_long_one(mu_r):
    mesh, metal = labelled({1: FRAME}, 8), {1: Material(conductivity=5e6, mu_r=mu_r)}
    mesh.coordinates.dat.data[:] *= 0.1
    steps = []
    for length in (1e-7, 1e-4, 1e-2, 1):
        options = {"ts_adapt_type": "none", "ts_time_step": length}
        settings = {"materials": metal, "method": "multigrid", "options": options}
        found = solve(mesh, 1, source="-y, x, 0", time={"end": 2 * length, "frames": 2}, **settings)
        assert found.steps[-1]["converged"] and found.method == "multigrid"
        steps.append(found.iterations)
    assert min(steps) > 0 and max(steps) < 25


def rod_modes():
    """The rates at which the modes of the field in the rod decay, and each one's area."""
    roots = jn_zeros(0, 200)
    return roots**2 / (MU_0 * 1e6 * 0.25), np.pi / roots**2


def rod_in(time, current=0, **settings):
    coil = {"winding": Coil(turns=100, current=current, axis=(0, 0, 1))}
    settings |= {"materials": {"rod": Material(conductivity=1e6)}, "coils": coil, "pec": "none"}
    return solve(devices.script(devices.discs(0.3)), time=time, error_bars=True, **settings)


def test_a_ripple_on_a_large_current_heats_a_rod():
    found = rod_in({"end": 0.2, "frames": 3, "start": "steady"}, "100 + 0.1 * sin(30 * t)")
    (rates, areas), t = rod_modes(), times(found)[:, None]
    wave, decay = 300 * np.exp(30j * t) / (rates + 30j), 300 * np.exp(-rates * t) / (rates + 30j)
    loss = 4 * np.pi / 1e6 * ((wave - decay).real ** 2).sum(axis=1)
    assert_within_bar(found, loss, "losses", "rod", widest=0.05)
    area = np.pi * (0.8**2 + 2 * 0.8 * 0.2 / 3 + 0.2**2 / 6)
    rate = 300 * np.cos(30 * t[:, 0]) * area - (30j * wave + rates * decay).real @ areas
    assert_within_bar(found, 100 * MU_0 * rate, "coils", "winding", "voltage", widest=0.03)


@pytest.mark.long
def test_an_applied_field_is_switched_off_and_comes_back_for_an_instant():
    field = "where(t < 0, 0.01, 10 * exp(-((t - 0.0712345) / 1e-5)^2))"
    found = rod_in({"end": 0.1, "frames": 2, "start": "steady"}, applied_field=(0, 0, field))
    rates, t = rod_modes()[0], times(found)[:, None]
    kick = 1e-4 * np.pi**0.5 * rates * np.exp(-rates * abs(t - 0.0712345)) * (t > 0.07)
    modes = (0.01 * np.exp(-rates * t) + kick) / MU_0
    assert_within_bar(found, 4 * np.pi / 1e6 * (modes**2).sum(axis=1), "losses", "rod", widest=0.05)


def rod_after_a_step(time, at=0, **settings):
    """The solution, and the rod's exact loss at each frame."""
    found = rod_in(time, f"where(t > {at}, 1, 0)", **settings)
    since = times(found) - at
    loss = soaking_cylinder(MU_0 * 1e6 * 0.25, abs(since))[1] * 4 * np.pi * 100**2 / 1e6
    return found, loss * (since > 0)


@pytest.mark.long
def test_accuracy_covers_the_mesh_and_the_steps():
    found, loss = rod_after_a_step({"end": 0.03, "frames": 10}, accuracy=0.005)
    assert found.converged and len(found.meshes) > 1
    assert_within_bar(found, loss, "losses", "rod", widest=0.005)


@pytest.mark.long
@pytest.mark.parametrize("end, at", [(0.003, 0), (0.03, 0.0174)])
def test_the_bars_hold_just_after_a_jump(end, at):
    """On the first mesh the winding's voltage cannot be told from zero, and so seems well known."""
    found, loss = rod_after_a_step({"end": end, "frames": 10}, at, accuracy=0.02)
    assert found.converged
    assert_within_bar(found, loss, "losses", "rod")


@pytest.mark.long
def test_the_losses_may_have_an_accuracy_of_their_own(caplog):
    time = {"end": 0.003, "frames": 10}
    rough, loss = rod_after_a_step(time | {"loss_accuracy": 0.95}, accuracy=0.1)
    assert rough.converged and rough.error_bars["losses"]["rod"] > 0.1 * loss.max()
    assert_within_bar(rough, loss, "losses", "rod", widest=0.95)

    settings = {"accuracy": 0.1, "max_unknowns": 2 * rough.u.function_space().dim()}
    with caplog.at_level("INFO", "curlcurl"):
        fine, _ = rod_after_a_step(time | {"loss_accuracy": 0.002}, **settings)
    assert fine.reason.startswith("loss_accuracy = 0.002 was not reached")
    assert "under [time] is far shorter" in caplog.text


@pytest.mark.parametrize("failures, converged", [(2, True), (10**6, False)])
def test_a_step_that_fails_is_tried_shorter_and_the_frames_so_far_are_kept(
    monkeypatch, failures, converged
):
    original, rates = StepEquations.solve, []

    def failing(self, drives, rate, history, guess, allowed, is_far=False):
        if allowed is not None and drives[0][0] > 0.6 and len(rates) < failures:
            rates.append(rate)
            raise StepFailed("it was told to")
        return original(self, drives, rate, history, guess, allowed, is_far)

    monkeypatch.setattr(StepEquations, "solve", failing)
    coil = {"voltage": "t", "resistance": 1}
    found = solved(coil, IDLE, size=0.3, time={"end": 1, "frames": 4})
    assert found.converged == converged and found.time["rejected_steps"] >= 2
    assert curve(found, "converged")[:2].all() and times(found)[1] == 0.5
    assert converged or (found.reason.startswith("at time = 0.6") and len(found.steps) == 3)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"ksp_max_it": 1}, "minres stopped with DIVERGED"),
        ({"ksp_type": "preonly"}, "CONVERGED_ITS"),
        ({"ts_max_steps": 3}, "most steps that are allowed"),
        ({"ts_rtol": 0.5}, "leave an error of about"),
    ],
    ids=str,
)
def test_options_cannot_make_the_verdict_false(options, message):
    coil, time = {"voltage": "sin(40 * t)", "resistance": 0.5}, {"end": 1, "frames": 2}
    found = solved(coil, IDLE, size=0.3, time=time, options=options, method="multigrid")
    assert not found.converged and message in found.reason


@pytest.mark.parametrize(
    "coil, more, message",
    [
        ({"voltage": "log(t - 0.5)"}, {}, "coils.inner.voltage is not finite at t = 0 s"),
        ({"voltage": 1}, {"time": {"end": 1, "start": "steady"}}, "a voltage needs a resistance"),
        ({"voltage": 1}, {"options": {"ts_type": "rk"}}, "-ts_type rk cannot be used"),
    ],
)
def test_what_cannot_be_stepped_is_refused(coil, more, message):
    with pytest.raises(InputError, match=message):
        solved(coil, IDLE, size=0.3, **{"time": {"end": 1}} | more)
