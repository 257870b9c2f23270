"""Forces on currents, and forces in a medium that is not vacuum."""

import pytest

import devices
from closed_forms import MU_0, Ring, axial_force
from curlcurl import Coil, Material
from devices import LOWER, conductivity, solve

OPEN = {"from_": "inlet", "to": "outlet"}


@pytest.mark.long
@pytest.mark.parametrize("degree, error", [(1, 0.04), (2, 0.01)])
def test_a_weak_coil_beside_a_strong_magnet(degree, error):
    """The stress of the magnet's own field is thousands of times the force."""
    magnet = {"body": Material(remanence=[0, 0, 1.2])}
    coils = {"coil": Coil(current=10, **OPEN)}
    found = solve(devices.quarter(), degree, coils=coils, materials=magnet, forces=["coil"])
    exact = -10 * 1.2 * 0.6 / MU_0 * axial_force(LOWER, Ring(0.6, 0.6, 0.9, 1.5))
    assert 4 * found.forces["coil"]["force"][2] == pytest.approx(exact, rel=error)
    assert found.forces["coil"]["force_spread"] > 0


@pytest.mark.parametrize("mu_r", [1.0000004, 3, 200])
def test_in_a_uniform_medium_the_forces_scale_with_its_mu(mu_r):
    def forces(scale):
        materials = {"*": Material(mu_r=scale), "body": Material(mu_r=20 * scale)}
        settings = {"coils": {"coil": Coil(current=1e3, **OPEN)}, "forces": ["body", "coil"]}
        found = solve(devices.quarter(0.3), materials=materials, **settings)
        return [body["force"][2] for body in found.forces.values()]

    (on_body, on_coil), in_medium = forces(1), forces(mu_r)
    assert in_medium == pytest.approx([mu_r * on_body, mu_r * on_coil], rel=1e-6)
    assert on_coil == pytest.approx(-on_body, rel=0.03)


def test_a_bubble_in_a_magnetic_fluid_is_pushed_out_of_the_field():
    def force(body, medium):
        materials = {"*": Material(mu_r=medium), "body": Material(mu_r=body)}
        coils = {"coil": Coil(current=1e3, **OPEN)}
        found = solve(devices.quarter(0.3), materials=materials, coils=coils, forces=["body"])
        return found.forces["body"]["force"][2]

    assert force(1, 2) == pytest.approx(2 * force(0.5, 1), rel=1e-6) and force(1, 2) > 0


@pytest.mark.long
def test_the_force_on_a_conducting_medium_is_not_the_bodys():
    """A body that is all but the medium itself gets its force from the stress, and not J x B."""
    sigma, mesh, forces = conductivity(0.6, 1), devices.quarter(0.12), []
    for mu_r in (1, 1.0002, 0.9998):
        materials = {"air": Material(conductivity=sigma)}
        materials["body"] = Material(conductivity=sigma, mu_r=mu_r)
        settings = {"coils": {"coil": Coil(current=1e3, **OPEN)}, "forces": ["body"]}
        forces.append(solve(mesh, materials=materials, frequency=1, **settings).forces)
    by_currents, *by_stress = (each["body"] for each in forces)
    assert "force_spread" in by_stress[0] and "force_spread" not in by_currents
    # The pull on the slightly magnetic body cancels in the mean.
    mean = (by_stress[0]["force"][2] + by_stress[1]["force"][2]) / 2
    assert mean == pytest.approx(by_currents["force"][2], rel=0.02)


def test_a_magnet_that_touches_iron_in_a_quarter_is_pulled_as_it_pulls():
    body = "Cylinder(2) = {0, 0, 0.4, 0, 0, 0.6, 1, Pi / 2};"
    materials = {"coil": Material(remanence=[0, 0, 1]), "body": Material(mu_r=9)}
    mesh = devices.quarter(0.15, body)
    found = solve(mesh, error_bars=True, materials=materials, forces=["body", "coil"])
    on_iron, on_magnet = (each["force"] for each in found.forces.values())
    assert on_iron[:2] == [0, 0] and on_iron[2] < 0
    bars = sum(each["force"] for each in found.error_bars["forces"].values())
    assert abs(on_magnet[2] + on_iron[2]) < bars < 0.3 * on_magnet[2]
