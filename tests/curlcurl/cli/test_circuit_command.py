"""Solid conductors and circuits from a case file, on one rank and on two."""

import numpy as np
import pytest
import skrf
from test_device_command import assert_same, case_file, table

import devices
from curlcurl.case.building import read_case
from curlcurl.output.touchstone import _rows, file_names
from devices import complex_value
from running import curlcurl

ENDS = 'from = "inlet"\nto = "outlet"\n'
TRANSFORMER = f"""
frequency = [30, 1, 5]
[materials.body]
conductivity = 1e6
[coils.coil]
turns = 20
voltage = 2
resistance = 0.001
{ENDS}
[coils.body]
solid = true
{ENDS}
[circuits.load]
series = ["-body"]
voltage = 0
resistance = 1e-5
"""


def quarter_with_a_ring():
    solids = devices.ring(1, devices.LOWER, "Pi / 2") + devices.ring(2, devices.UPPER, "Pi / 2")
    ends = devices.surface("inlet", (0, 0, -0.4), (1.2, 0, 1.3))
    ends += devices.surface("outlet", (0, 0, -0.4), (0, 1.2, 1.3))
    return devices.in_air(solids, "Box(99) = {0, 0, -6, 6, 6, 12};", 0.4, more=ends, coil=1, body=2)


@pytest.mark.long
def test_one_rank_agrees_with_two_and_scikit_rf_reads_the_impedance(tmp_path):
    case = case_file(tmp_path, TRANSFORMER, quarter_with_a_ring())
    one = curlcurl(tmp_path / "one", "solve", case)
    two = curlcurl(tmp_path / "two", "solve", case, "--method", "multigrid", ranks=2)
    assert one.status == two.status == 0
    assert_same(two.summary, one.summary)
    for label in ("current of circuit load", "DC resistance of body", "power from the sources"):
        assert label in one.stdout

    steps = sorted(one.summary["steps"], key=lambda step: step["frequency"])
    for name in ("impedance.s2p", "scattering.s2p"):
        network = skrf.Network(one.out / name)
        assert network.f.tolist() == [1, 5, 30] and network.port_names == ["coil", "body"]
        for Z, step in zip(network.z, steps, strict=True):
            np.testing.assert_allclose(Z, complex_value(step["impedance"], "matrix"), rtol=1e-8)
    row = table(one.out / "sweep.csv")[0]
    assert float(row["circuit.load.current"]) == steps[2]["circuits"]["load"]["current"]

    again = curlcurl(one.out, "solve", case, "--frequency", "5", "--no-error-bars")
    assert again.status == 0 and not list(one.out.glob("*.s2p"))


BY_A_PARAMETER = """
model = "axisymmetric"
pec = "none"
error_bars = false
frequency = "1000 * f"
[parameters]
f = [2, 1]
[coils.winding]
turns = 10
current = 1
axis = [0, 0, 1]
"""


def test_a_parameter_that_sweeps_the_frequency_gives_touchstone_files(tmp_path):
    solenoid = devices.solenoid_slice(0.3, bore=0.8, winding=1, air=1.5)
    run = curlcurl(tmp_path / "out", "solve", case_file(tmp_path, BY_A_PARAMETER, solenoid))
    # A long solenoid's flux, with a winding from 0.8 to 1 m in which B falls evenly.
    L = 4e-7 * np.pi * 10**2 * np.pi * (0.8**2 + 2 / 3 * 0.8 * 0.2 + 0.2**2 / 6)
    for name, options in (("impedance", "Z RI R 1"), ("scattering", "S RI R 50")):
        path = run.out / f"{name}.s1p"
        network = skrf.Network(path)
        assert network.f.tolist() == [1000, 2000] and f"# Hz {options}\n" in path.read_text()
        np.testing.assert_allclose(network.z.ravel(), 2j * np.pi * network.f * L, rtol=1e-3)


@pytest.mark.parametrize(
    "old, new, is_one_network",
    [
        ("current = 1", 'current = "f"', True),
        ("[coils", '[materials.rod]\nmu_r = "100 / f"\n[coils', True),
        ("turns = 10", 'turns = "f"', False),
        ("error_bars = false", 'scale = "f"', False),
        ("f = [2, 1]", 'f = [2, 1]\nsize = "f"', False),
        ('"1000 * f"', '"1000 + 0 * f"', False),
        ("f = [2, 1]", "f = [0]", False),
    ],
)
def test_only_one_network_at_several_frequencies_has_them(tmp_path, old, new, is_one_network):
    mesh = "DefineConstant[size = 1];" + devices.discs()
    case = read_case(case_file(tmp_path, BY_A_PARAMETER.replace(old, new), mesh))
    assert file_names(case) == ["impedance.s1p", "scattering.s1p"] * is_one_network


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_the_entries_of_any_number_of_ports_are_in_the_formats_order(tmp_path, rng, ports):
    Z = rng.random((ports, ports)) + 1j * rng.random((ports, ports))
    path = tmp_path / f"z.s{ports}p"
    path.write_text("# Hz Z RI R 1\n50 " + "\n".join(_rows(Z)) + "\n")
    np.testing.assert_allclose(skrf.Network(path).z[0], Z, rtol=1e-9)
