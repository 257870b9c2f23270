"""Solids that are round or long are sliced, and all others are refused."""

import re
from math import pi

import numpy as np
import pytest

from curlcurl import InputError
from running import PLUNGER
from section_meshes import LONG, ROUND, area_of, box_of, meshed, model_for

ROD = "Cylinder(1) = {0, 0, 0, 0, 0, 20, 10};"
CUT = "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"
NAME = 'Physical Volume("core") = Volume{:};'
SPHEROID = "Sphere(1) = {0, 0, 0, 1}; Dilate{{0, 0, 0}, {5, %g, 9}}{Volume{1};}"


def test_the_plunger_has_the_names_and_volumes_that_it_has_in_3d(tmp_path):
    solid = model_for(tmp_path, PLUNGER, "3d")
    model, mesh = meshed(tmp_path, PLUNGER, ROUND)
    assert [(part.name, part.groups) for part in model.parts] == [
        (part.name, part.groups) for part in solid.parts
    ]
    for part, whole in zip(model.parts, solid.parts, strict=True):
        assert (part.volume, part.area) == pytest.approx((whole.volume, whole.area), rel=1e-9)
    assert model.parts[1].box == pytest.approx(1e-3 * np.array([[9, -15], [16, 15]]))
    assert box_of(mesh, "Plunger") == pytest.approx(np.array([[0, 0], [6, 30]]))
    assert area_of(mesh, "Winding") == pytest.approx(7 * 30)
    assert 300 <= len(mesh.cells) <= 500


def test_curved_solids_whose_seams_are_off_the_plane(tmp_path):
    text = """Torus(1) = {0, 0, 0, 10, 2}; Sphere(2) = {0, 0, 0, 5};
        Cone(3) = {0, 0, 6, 0, 0, 5, 4, 0}; Rotate{{0, 0, 1}, {0, 0, 0}, 1}{Volume{1:3};}"""
    _, mesh = meshed(tmp_path, text, ROUND)
    areas = [area_of(mesh, f"solid_{number}") for number in (1, 2, 3)]
    assert areas == pytest.approx([4 * pi, 12.5 * pi, 10], rel=2e-5)


def test_a_round_spline_is_round(tmp_path):
    _, mesh = meshed(tmp_path, SPHEROID % 5 + NAME, ROUND)
    assert area_of(mesh, "core") == pytest.approx(pi * 45 / 2, rel=2e-5)


def test_solids_that_are_round_or_long_only_together(tmp_path):
    halves = """Torus(1) = {0, 0, 0, 10, 2, Pi}; Torus(2) = {0, 0, 0, 10, 2, Pi};
        Rotate{{0, 0, 1}, {0, 0, 0}, Pi}{Volume{2};}"""
    (ring,) = model_for(tmp_path, halves + NAME, ROUND).parts
    assert ring.volume == pytest.approx(80 * pi**2 * 1e-9)
    stack = "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {0, 0, 1, 1, 1, 1};"
    model = model_for(tmp_path, stack + NAME, LONG)
    assert (model.depth, model.parts[0].volume) == pytest.approx((2e-3, 2e-9))


def test_prisms_give_the_depth_and_their_named_sides(tmp_path):
    text = """Box(1) = {0, 0, 7, 5, 4, 50}; Cylinder(2) = {8, 2, 7, 0, 0, 50, 2};
        Physical Surface("left") = {1}; Physical Surface("end") = {5};"""
    model, mesh = meshed(tmp_path, text, LONG)
    assert model.depth == pytest.approx(0.05)
    assert [part.volume for part in model.parts] == pytest.approx([1e-6, 200e-9 * pi])
    assert (mesh.points[mesh.facets][..., 0] == 0).all()
    assert np.ptp(mesh.points[mesh.facets][..., 1], axis=1).sum() == pytest.approx(4)
    assert list(model.faces) == ["left"]
    model = model_for(tmp_path, text, LONG, depth=2)
    assert (model.depth, model.parts[0].volume) == pytest.approx((2, 40e-6))


@pytest.mark.parametrize(
    ("model", "text", "millimetres"),
    [
        (ROUND, ROD + "Cylinder(2) = {0, 5, 0, 0, 0, 1, 0.05};" + CUT, 1),
        (ROUND, ROD + "Box(2) = {-11, -0.01, 5, 1.5, 0.02, 9};" + CUT, 0.5),
        (ROUND, ROD + "Sphere(2) = {0, -7, 10, 0.01};" + CUT, 3),
        (ROUND, "Torus(1) = {0, 0.01, 0, 10, 2};", 0.01),
        (ROUND, "Cylinder(1) = {0, 0, 0, 0, 0, 20, 10, 1.99 * Pi};", 10),
        (ROUND, "Cylinder(1) = {0, 0, 0, 0, 0.02, 20, 10};", 0.02),
        (ROUND, SPHEROID % 5.01, 0.01),
        (LONG, "Cone(1) = {0, 0, 0, 0, 0, 20, 10, 9.98};", 0.01),
        (LONG, "Rectangle(1) = {0, 0, 0, 5, 5}; Extrude{0.02, 0, 20}{Surface{1};}", 0.01),
        (LONG, ROD + "Cylinder(2) = {0, 5, 0, 0, 0, 1, 0.05};" + CUT, 1),
    ],
    ids=[
        *("hole", "slot", "bubble", "shifted", "sector", "tilted", "oval"),
        *("tapered", "skewed", "pocket"),
    ],
)
def test_a_departure_is_refused_with_its_size(tmp_path, model, text, millimetres):
    with pytest.raises(InputError, match=r"'core' is not .* allow_departures") as error:
        model_for(tmp_path, text + NAME, model)
    found = float(re.search(r"surface is (\S+) m from", str(error.value))[1])
    assert found == pytest.approx(1e-3 * millimetres, rel=0.1)


def test_a_slit_in_a_foil_is_refused_though_it_stays_near_the_slice(tmp_path):
    foil = """Cylinder(1) = {0, 0, 0, 0, 0, 200, 10, 1.9999 * Pi};
        Cylinder(2) = {0, 0, 0, 0, 0, 200, 9.997};"""
    turned = "Rotate{{0, 0, 1}, {0, 0, 0}, 2}{Volume{3};}"
    with pytest.raises(InputError, match="'core' is not round"):
        model_for(tmp_path, foil + CUT + turned + NAME, ROUND)


def test_a_departure_that_is_allowed_is_noted(tmp_path):
    text = ROD + "Box(2) = {11, 0, 1, 2, 2, 23};"
    with pytest.raises(InputError, match=r"'solid_2' runs from z = 0.001 to 0.024 m, but 'solid_1"):
        model_for(tmp_path, text, LONG)
    model = model_for(tmp_path, text, LONG, allow_departures=True)
    assert model.depth == pytest.approx(0.019)
    assert "slice by the plane z = 0.0105 m" in model.notes[0] and "0.004 m apart" in model.notes[0]


def test_a_part_that_the_plane_misses_is_never_dropped(tmp_path):
    with pytest.raises(InputError, match=r"'solid_2' is not round.*misses it"):
        model_for(tmp_path, ROD + "Box(2) = {0, 12, 0, 1, 1, 1};", ROUND, allow_departures=True)
    with pytest.raises(InputError, match="no plane across z cuts all its parts"):
        model_for(tmp_path, ROD + "Box(2) = {0, 0, 21, 1, 1, 1};", LONG, allow_departures=True)


def test_drawn_air_may_have_any_shape(tmp_path):
    text = ROD + NAME + 'Box(2) = {-30, -30, -30, 60, 60, 60}; Physical Volume("Air") = {2};'
    model, mesh = meshed(tmp_path, text, ROUND)
    assert sorted(region.name for region in mesh.regions) == ["air", "core"]
    assert area_of(mesh, "air") == pytest.approx(np.ptp(1e3 * model.walls, axis=0).prod() - 200)
