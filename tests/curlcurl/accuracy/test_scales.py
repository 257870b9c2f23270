"""A result that is zero by symmetry is solved. One that is merely weak never passes for zero."""

import numpy as np
import pytest
from scipy.special import iv, kv

import devices
from closed_forms import MU_0, Ring, mutual_inductance
from curlcurl import Coil, InputError, Material

ACCURACY = 0.1
MAGNET = Material(remanence=[0, 0, 1])
MOMENT = 1 / MU_0  # of a unit cube of it


def cube(number, name, x=0, z=0):
    box = f"Box({number}) = {{{x - 0.5}, -0.5, {z - 0.5}, 1, 1, 1}};"
    return f'{box} Physical Volume("{name}") = {{{number}}};'


def solve(text, max_unknowns=15_000, **settings):
    """The limit ends the run at the first meshes, on which a weak result is still in the noise."""
    settings |= {"accuracy": ACCURACY, "max_unknowns": max_unknowns, "error_bars": True}
    return devices.solve(None, geometry=devices.script(text), scale=1, **settings)


def assert_useful_or_unsolved(found, value, bar, exact, name):
    assert np.linalg.norm(np.subtract(value, exact)) <= bar
    if found.converged:
        assert bar <= 2 * ACCURACY * np.linalg.norm(exact)
    else:
        assert name in found.reason


def of_body(found, name, kind):
    return found.forces[name][kind], found.error_bars["forces"][name][kind]


@pytest.mark.parametrize(
    "distance, applied", [(15, None), pytest.param(5, [0, 0, 3], marks=pytest.mark.long)]
)
def test_the_force_between_distant_magnets(distance, applied):
    parts, materials = cube(1, "a") + cube(2, "b", z=distance), {"a": MAGNET, "b": MAGNET}
    found = solve(parts, materials=materials, applied_field=applied, forces=["b"])
    exact = [0, 0, -3 * MU_0 * MOMENT**2 / (2 * np.pi * distance**4)]
    assert_useful_or_unsolved(found, *of_body(found, "b", "force"), exact, " on b")


@pytest.mark.long
def test_the_force_on_a_barely_magnetic_body():
    parts = cube(1, "magnet") + cube(2, "sample", z=3)
    materials = {"magnet": MAGNET, "sample": Material(mu_r=1.0002)}
    found = solve(parts, materials=materials, forces=["sample"])
    force, bar = of_body(found, "sample", "force")
    # In a dipole's field, which is within a few percent here.
    exact = -3 * 2e-4 * (1 / (2 * np.pi)) ** 2 / 3**7 / MU_0
    assert_useful_or_unsolved(found, force, bar, [0, 0, exact], " on sample")


@pytest.mark.long
def test_the_torque_on_a_compass():
    settings = {"materials": {"needle": MAGNET}, "applied_field": [5e-5, 0, 0]}
    found = solve(cube(1, "needle"), forces=["needle"], **settings)
    assert not found.converged and " on needle" in found.reason
    torque, bar = of_body(found, "needle", "torque")
    assert np.linalg.norm(np.subtract(torque, [0, MOMENT * 5e-5, 0])) <= bar


@pytest.mark.long
def test_the_torque_on_a_body_far_from_the_origin():
    settings = {"materials": {"needle": MAGNET}, "applied_field": [0.5, 0, 0]}
    found = solve(cube(1, "needle", z=1e3), forces=["needle"], **settings)
    exact = [0, MOMENT / 2, 0]
    assert_useful_or_unsolved(found, *of_body(found, "needle", "torque"), exact, "torque on")


@pytest.mark.long
def test_the_field_within_a_shield():
    shell = """
        Sphere(2) = {0, 0, 0, 1}; Sphere(3) = {0, 0, 0, 0.7};
        BooleanDifference(1) = {Volume{2}; Delete;}{Volume{3}; Delete;};
        Physical Volume("shield") = {1};"""
    settings = {"materials": {"shield": Material(mu_r=1e3)}, "applied_field": [0, 0, 1]}
    found = solve(shell, 40_000, probes=[[0, 0, 0]], **settings)
    exact = [0, 0, 9e3 / (2001 * 1002 - 2 * 0.7**3 * 999**2)]
    bar = found.error_bars["probes"][0]["B"]
    assert_useful_or_unsolved(found, found.probes[0]["B"], bar, exact, "B at")


TUBE = """
    SetFactory("OpenCASCADE");
    Disk(1) = {0, 0, 0, 0.025}; Disk(2) = {0, 0, 0, 0.03}; Disk(3) = {0, 0, 0, 0.04};
    BooleanFragments{Surface{:}; Delete;}{}
    Physical Surface("tube") = {2}; Physical Surface("air") = {1, 3};
    Mesh.MeshSizeMax = 0.005;
"""


@pytest.mark.parametrize("frequency", [1e3, pytest.param(27e3, marks=pytest.mark.long)])
def test_both_parts_of_the_field_within_a_copper_tube(frequency):
    found = devices.solve(
        devices.script(TUBE),
        pec="none",
        frequency=frequency,
        materials={"tube": Material(conductivity=5.8e7)},
        applied_field=[0, 0, 1],
        probes=[[0, 0]],
        error_bars=True,
        accuracy=ACCURACY,
        max_unknowns=15_000,
    )
    a, b = np.sqrt(2j * np.pi * frequency * MU_0 * 5.8e7) * np.array([0.025, 0.03])
    exact = 2 / a**2 / (iv(0, b) * kv(2, a) - kv(0, b) * iv(2, a))
    (probe,), (bars,) = found.probes, found.error_bars["probes"]
    for key, part in (("B", exact.real), ("B_imag", exact.imag)):
        assert abs(probe[key] - part) <= bars[key]
    assert not found.converged or bars["B"] <= 2 * ACCURACY * abs(exact)
    assert found.converged or frequency > 1e3


@pytest.mark.long
def test_the_field_far_from_a_magnet():
    found = solve(cube(1, "a"), materials={"a": MAGNET}, probes=[[0, 0, 100]])
    exact, bar = [0, 0, 1 / (2 * np.pi * 100**3)], found.error_bars["probes"][0]["B"]
    assert_useful_or_unsolved(found, found.probes[0]["B"], bar, exact, "B at")


@pytest.mark.long
def test_the_coupling_of_distant_coils():
    rings = Ring(0.5, 1, -0.25, 0.25), Ring(0.5, 1, 39.75, 40.25)
    parts = "".join(
        devices.ring(number, ring) + f'Physical Volume("{name}") = {{{number}}};'
        for number, (name, ring) in enumerate(zip("ab", rings, strict=True), 1)
    )
    coil = Coil(current=1, axis=[0, 0, 1])
    found = solve(parts, 40_000, coils={"a": coil, "b": coil})
    mutual, bar = (each["inductance"]["matrix"][0][1] for each in (vars(found), found.error_bars))
    assert_useful_or_unsolved(found, mutual, bar, mutual_inductance(*rings), "inductance")


@pytest.mark.long
def test_results_that_are_zero_by_symmetry_are_solved():
    parts = cube(1, "a", z=-1.5) + cube(2, "iron") + cube(3, "b", z=1.5)
    opposed = Material(remanence=[0, 0, -1])
    found = solve(
        parts,
        None,
        materials={"a": MAGNET, "b": opposed, "iron": Material(mu_r=100)},
        forces=["iron"],
        probes=[[0, 0, 0]],
        fluxes={"middle": {"corner": [-0.5, -0.5, 0], "sides": [[1, 0, 0], [0, 1, 0]]}},
    )
    assert found.converged, found.reason
    for kind in ("force", "torque"):
        value, bar = of_body(found, "iron", kind)
        assert np.linalg.norm(value) <= bar
    assert np.linalg.norm(found.probes[0]["B"]) <= found.error_bars["probes"][0]["B"] < 0.02
    assert abs(found.fluxes["middle"]) <= found.error_bars["fluxes"]["middle"] < 0.02


@pytest.mark.long
def test_a_magnet_beside_an_idle_coil_has_no_force_on_it():
    parts = cube(2, "magnet", z=4) + devices.ring(1, devices.LOWER) + 'Physical Volume("c") = {1};'
    coils = {"c": Coil(current=0, axis=[0, 0, 1])}
    found = solve(parts, None, materials={"magnet": MAGNET}, coils=coils, forces=["magnet"])
    force, bar = of_body(found, "magnet", "force")
    assert found.converged and np.linalg.norm(force) <= bar


def test_an_idle_coil_does_not_change_an_applied_field():
    parts = devices.ring(1, devices.LOWER) + 'Physical Volume("c") = {1};'
    found = solve(
        parts, None, coils={"c": Coil(current=0, axis=[0, 0, 1])}, applied_field=[0, 0, 1]
    )
    assert found.converged and abs(found.energy) < 1e-5 / MU_0


@pytest.mark.parametrize("air", [1 + 4e-7, 2])
def test_the_energy_that_a_part_adds_to_an_applied_field_in_any_air(air):
    ball = 'Sphere(1) = {0, 0, 0, 1}; Physical Volume("ball") = {1};'
    materials = {"air": Material(mu_r=air), "ball": Material(mu_r=4 * air)}
    found = solve(ball, None, materials=materials, applied_field=[0, 0, 1])
    exact = -np.pi / (air * MU_0)
    assert found.converged and found.warnings == ()
    assert abs(found.energy - exact) <= found.error_bars["energy"] <= ACCURACY * -exact


@pytest.mark.parametrize("air", [Material(mu_r=100), Material(conductivity=4)])
def test_an_applied_field_cannot_cross_endless_iron_or_sea(air):
    with pytest.raises(InputError, match="applied field in open space needs air"):
        materials = {"air": air, "a": Material(mu_r=4)}
        solve(cube(1, "a"), materials=materials, applied_field=[0, 0, 1], frequency=50)
