"""Solid conductors and circuits from a case file, on one rank and on two."""

import numpy as np
import pytest
import skrf
from test_device_command import assert_same, case_file, table

import devices
from curlcurl.output.touchstone import _rows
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


def test_one_rank_agrees_with_two_and_scikit_rf_reads_the_impedance(tmp_path):
    case = case_file(tmp_path, TRANSFORMER, quarter_with_a_ring())
    one = curlcurl(tmp_path / "one", "solve", case)
    two = curlcurl(tmp_path / "two", "solve", case, "--method", "multigrid", ranks=2)
    assert one.status == two.status == 0
    assert_same(two.summary, one.summary)
    for label in ("current of circuit load", "DC resistance of body", "power from the sources"):
        assert label in one.stdout

    steps = sorted(one.summary["steps"], key=lambda step: step["frequency"])
    network = skrf.Network(one.out / "impedance.s2p")
    assert network.f.tolist() == [1, 5, 30] and network.port_names == ["coil", "body"]
    for Z, step in zip(network.z, steps, strict=True):
        np.testing.assert_allclose(Z, complex_value(step["impedance"], "matrix"), rtol=1e-8)
    row = table(one.out / "sweep.csv")[0]
    assert float(row["circuit.load.current"]) == steps[2]["circuits"]["load"]["current"]

    again = curlcurl(one.out, "solve", case, "--frequency", "5", "--no-error-bars")
    assert again.status == 0 and not (one.out / "impedance.s2p").exists()


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_the_entries_of_any_number_of_ports_are_in_the_formats_order(tmp_path, rng, ports):
    Z = rng.random((ports, ports)) + 1j * rng.random((ports, ports))
    path = tmp_path / f"z.s{ports}p"
    path.write_text("# Hz Z RI R 1\n50 " + "\n".join(_rows(Z)) + "\n")
    np.testing.assert_allclose(skrf.Network(path).z[0], Z, rtol=1e-9)
