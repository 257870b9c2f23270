"""Devices from their parts alone, against closed forms for open space."""

import numpy as np
import pytest
from scipy.integrate import dblquad

import devices
from closed_forms import MU_0, Ring, mutual_inductance
from curlcurl import Coil, InputError, Material

BALL = 'Sphere(1) = {0, 0, 0, 1}; Physical Volume("ball") = {1};'
HOLDING = """
    Box(1) = {-2.5, -1.25, 0, 5, 2.5, 1}; Box(2) = {-10, -10, -4, 20, 20, 4};
    Physical Volume("magnet") = {1}; Physical Volume("plate") = {2};
"""
HOLLOW_RING = """
    Torus(1) = {0, 0, 0, 2, 0.5}; Torus(2) = {0, 0, 0, 2, 0.9};
    BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1}; Delete;};
    Physical Volume("winding") = {3};
"""


def solve(text, accuracy=0.9, **settings):
    """By default on the first mesh."""
    script, settings = devices.script(text), {"scale": 1} | settings
    return devices.solve(None, error_bars=True, geometry=script, accuracy=accuracy, **settings)


def assert_holds(found, bar, exact, widest):
    assert np.linalg.norm(np.subtract(found, exact)) <= bar <= widest * np.linalg.norm(exact)


@pytest.mark.long
@pytest.mark.parametrize(
    "remanence",
    [[1, 0, 0], "hypot(x, y) < 2, 0, 0"],
    ids=["numbers", "formula"],
)
def test_a_magnet_takes_its_remanence_along_and_is_a_dipole_far_away(remanence):
    move = {"turn": {"axis": [0, 0, 1], "degrees": 90}, "shift": [0, 5, 0]}
    materials = {"ball": Material(remanence=remanence)}
    found = solve(BALL, 0.1, materials=materials, moves={"ball": move}, probes=[[0, 25, 0]])
    assert found.converged and found.warnings == ()
    assert_holds(found.energy, found.error_bars["energy"], 2 * np.pi / (9 * MU_0), 0.1)
    B, bar = found.probes[0]["B"], found.error_bars["probes"][0]["B"]
    assert_holds(B, bar, [0, 2 / 3 / 20**3, 0], 0.11)


def test_the_energy_in_an_applied_field_is_what_the_part_changes():
    found = solve(BALL, 0.05, materials={"ball": Material(mu_r=4)}, applied_field=[0, 0, 1])
    moment = 4 * np.pi * (4 - 1) / (4 + 2) / MU_0
    assert_holds(found.energy, found.error_bars["energy"], -moment / 2, 0.06)
    assert sum(found.energy_by_region.values()) == pytest.approx(found.energy)


@pytest.mark.long
def test_a_magnet_on_a_plate_is_held_as_by_its_image():
    def between_sheets(distance):
        """The force between two of the magnet's faces, over Br^2 / mu0."""

        def of_offset(y, x):
            return (5 - x) * (2.5 - y) * distance / np.hypot(np.hypot(x, y), distance) ** 3

        return dblquad(of_offset, 0, 5, 0, 2.5)[0] / np.pi if distance else 12.5 / 2

    force = 1e-6 * 1.33**2 / MU_0 * (between_sheets(0) - 2 * between_sheets(1) + between_sheets(2))
    materials = {"magnet": Material(remanence=[0, 0, 1.33]), "plate": Material(mu_r=1e5)}
    found = solve(HOLDING, 0.05, scale=1e-3, materials=materials, forces=list(materials))
    for name, sign in (("magnet", -1), ("plate", 1)):
        own, bar = (each[name]["force"] for each in (found.forces, found.error_bars["forces"]))
        assert_holds(own, bar, [0, 0, sign * force], 0.055)


@pytest.mark.long
def test_the_bar_of_a_closed_relay_covers_what_the_cells_miss_at_its_step():
    text = "Cylinder(1) = {0, 0, 0, 0, 0, 20, 4}; Cylinder(2) = {0, 0, -4, 0, 0, 4, 16};"
    found = solve(
        text + devices.ring(3, Ring(6, 12, 4, 20)),
        0.15,
        scale=1e-3,
        materials={name: Material(mu_r=100) for name in ("solid_1", "solid_2")},
        coils={"solid_3": Coil(turns=500, current=1, axis=[0, 0, 1])},
        forces=["solid_1"],
    )
    # Axisymmetric solves give 3.0192, 3.1191 and 3.1658 N at gaps of 1e-7, 1e-8 and 1e-9 m. They
    # near this limit as the cube root of the gap.
    force, bar = (each["solid_1"]["force"] for each in (found.forces, found.error_bars["forces"]))
    assert_holds(force, bar, [0, 0, -3.206], 0.16)


@pytest.mark.long
def test_a_core_and_the_coil_that_touches_it_pull_each_other_alike():
    text = devices.ring(1, Ring(0.5, 1, -0.5, 0.5)) + "Cylinder(2) = {0, 0, 0, 0, 0, 1.5, 0.5};"
    found = solve(
        text,
        0.05,
        materials={"solid_2": Material(mu_r=50)},
        coils={"solid_1": Coil(current=1000, axis=[0, 0, 1])},
        forces=["solid_1", "solid_2"],
    )
    on_coil, on_core = (np.array(each["force"]) for each in found.forces.values())
    bars = sum(each["force"] for each in found.error_bars["forces"].values())
    assert on_coil[2] > 0
    assert_holds(on_core, bars, -on_coil, 0.1)


@pytest.mark.long
def test_a_hollow_ring_is_wound_as_its_direction_says():
    def wound(direction):
        coils = {"winding": Coil(turns=10, current=1, point=[-2.7, 0, 0], direction=direction)}
        return solve(HOLLOW_RING, coils=coils, probes=[[0, 2.2, 0], [0, 0, 0]])

    toroid = wound([0, 0.3, 1])
    B, bar = toroid.probes[0]["B"], toroid.error_bars["probes"][0]["B"]
    assert_holds(B, bar, [10 * MU_0 / (2 * np.pi * 2.2), 0, 0], 0.1)
    assert np.linalg.norm(toroid.probes[1]["B"]) < 0.01 * np.linalg.norm(B)
    assert wound([0, -1, 0.3]).probes[1]["B"] == pytest.approx([0, 0, 10 * MU_0 / 4], abs=2e-7)
    with pytest.raises(InputError, match=r"hollow ring.*by point and direction"):
        solve(HOLLOW_RING, coils={"winding": Coil(current=1, axis=[0, 0, 1])})


@pytest.mark.long
def test_an_open_ring_returns_through_the_air_wherever_it_is_moved():
    ring = Ring(1.6, 2.4, -0.4, 0.4)
    text = devices.ring(1, ring, "355 * Pi / 180") + 'Physical Volume("ring") = {1};'
    settings = {"moves": {"ring": {"turn": {"axis": [1, 0, 0], "degrees": 180}}}}
    coils = {"ring": Coil(current=1, from_=[2, 0, 0], to=[1.99, -0.18, 0])}
    found = solve(text, 0.05, coils=coils, probes=[[0, 0, 0]], **settings)
    assert found.converged and "returns through the air" in found.warnings[0]
    assert found.inductance["matrix"][0][0] == pytest.approx(
        mutual_inductance(ring, ring), rel=0.02
    )
    assert found.probes[0]["B"][2] == pytest.approx(-ring.axial_field(0), rel=0.03)


@pytest.mark.parametrize(
    "ends, cause",
    [
        (([0.5, 0.5, 0], [0.5, 0.5, 0.1]), "meet"),
        (([0.5, 0.5, 0], [1, 0.5, 3]), "as near to one face"),
        (([0.5, 0.5, 0], [500, 500, 3000]), "is far from the coil"),
        (([0.5, 0.5, 0], [0.5, 0.5, 3]), "cannot return: no air joins"),
    ],
)
def test_ends_that_cannot_be_meant_are_refused(ends, cause):
    text = "Box(1) = {0, 0, 0, 1, 1, 3}; Box(2) = {-1, -1, 3, 3, 3, 1};"
    coils = {"solid_1": Coil(current=1, from_=ends[0], to=ends[1])}
    with pytest.raises(InputError, match=cause):
        solve(text, coils=coils, materials={"solid_2": Material(mu_r=100)})


def test_a_part_that_nothing_describes_is_warned_of():
    found = solve(HOLDING, materials={"magnet": Material(remanence=[0, 0, 1])})
    assert len(found.warnings) == 1 and "is given for the region 'plate'" in found.warnings[0]
