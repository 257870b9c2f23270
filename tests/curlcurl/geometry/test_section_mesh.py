"""A section's air, and the cells of its first mesh."""

from math import pi

import numpy as np
import pytest

from curlcurl import InputError
from section_meshes import (
    LONG,
    ROUND,
    angles_of,
    area_of,
    cells_of,
    meshed,
    model_for,
    outer_edges,
)

BAR = "Rectangle(1) = {0, 2, 0, 3, 8};"
CUT = "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};"


@pytest.mark.parametrize(
    ("model", "probes", "centre", "least"),
    [
        (ROUND, [], [0, 6], 400 * 5),
        (ROUND, [[0.3, -0.4, 0.006]], [0, 6], 400 * 500),
        (LONG, [[0, 0, 1e6]], [1.5, 6], 8000 * np.hypot(1.5, 4)),
        (LONG, [[0.0015, 1, 0]], [1.5, 6], 8000 * 994),
    ],
)
def test_open_air_fills_a_box_with_far_walls(tmp_path, model, probes, centre, least):
    found, mesh = meshed(tmp_path, BAR, model, probes=probes)
    walls = 1e3 * found.walls
    assert least <= (walls[1] - centre).min() < 3 * least
    assert walls.mean(axis=0)[1] == pytest.approx(centre[1])
    assert area_of(mesh, "air") == pytest.approx(np.ptp(walls, axis=0).prod() - 24, rel=1e-12)
    edges = outer_edges(mesh)
    is_on_wall = np.isclose(edges[:, :, None], walls, rtol=1e-12, atol=0).all(axis=1)
    assert is_on_wall.any(axis=(1, 2)).all()
    assert angles_of(mesh).min() > 15
    is_far = (abs(mesh.points[mesh.cells] - centre).max(axis=(1, 2)) > 20).sum()
    assert is_far <= (200 if least < 1e5 else 300)


@pytest.mark.parametrize("left", [1e-4, -1e-4, 1e-9])
def test_a_part_within_the_tolerance_of_the_axis_is_on_it(tmp_path, left):
    _, mesh = meshed(tmp_path, f"Rectangle(1) = {{{left}, 0, 0, 5, 20}};", ROUND)
    radii = mesh.points[:, 0]
    assert radii.min() == 0 and radii[radii > 0].min() > 0.1
    assert mesh.points[cells_of(mesh, "solid_1")][..., 0].min() == 0


def test_a_sweep_keeps_its_walls_while_they_are_far_enough(tmp_path):
    walls = model_for(tmp_path, BAR, ROUND).walls
    moves = {"solid_1": {"shift": [0, 0, 0.05]}}
    _, mesh = meshed(tmp_path, BAR, ROUND, walls_before=walls, moves=moves)
    assert mesh.points.max(axis=0) == pytest.approx(1e3 * walls[1], rel=1e-12)
    larger = model_for(tmp_path, "Rectangle(1) = {0, 0, 0, 9, 24};", ROUND, walls_before=walls)
    assert larger.walls[1, 0] > 400 * 0.015


def test_an_outline_has_the_air_that_it_and_the_axis_enclose(tmp_path):
    cup = "Rectangle(1) = {0, 0, 0, 10, 10}; Rectangle(2) = {0, 1, 0, 8, 7};" + CUT
    text = cup + "Disk(4) = {4, 4, 0, 1};"
    _, mesh = meshed(tmp_path, text, ROUND, walls="outline")
    assert area_of(mesh, "air") == pytest.approx(56 - pi, rel=1e-5)
    assert np.ptp(mesh.points, axis=0) == pytest.approx([10, 10])
    with pytest.raises(InputError, match=r"falls into 2 pieces.*'solid_1'; 'solid_2'"):
        model_for(tmp_path, text, LONG, walls="outline")
    with pytest.raises(InputError, match="falls into 2 pieces"):
        model_for(tmp_path, BAR + "Rectangle(2) = {3, 10, 0, 1, 1};", LONG, walls="outline")


def test_drawn_air_gives_way_to_a_part_that_moves(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 10, 10}; Rectangle(2) = {1, 1, 0, 2, 2};"
    text += "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2};};"
    text += 'Physical Surface("AIR") = {3}; Physical Surface("bar") = {2};'
    moves = {"bar": {"shift": [1e-3, 0, 0]}}
    _, mesh = meshed(tmp_path, text, LONG, walls="outline", moves=moves)
    assert (area_of(mesh, "air"), area_of(mesh, "bar")) == pytest.approx((96, 4))


@pytest.mark.parametrize("per_circle", [12, 40])
def test_no_edge_turns_further_than_is_asked(tmp_path, per_circle):
    """A fillet, a thin wire, a flat ellipse and a spline with ripples."""
    text = """Rectangle(1) = {0, 0, 0, 40, 10, 0.02}; Disk(2) = {20, 15, 0, 0.005};
        Disk(3) = {20, -5, 0, 10, 1};
        For i In {1:48}
            r = 5 + 0.4 * Sin(i * Pi / 3);
            Point(100 + i) = {50 + r * Cos(i * Pi / 24), r * Sin(i * Pi / 24), 0};
        EndFor
        Spline(100) = {101:148, 101}; Curve Loop(100) = {100}; Plane Surface(4) = {100};"""
    _, mesh = meshed(tmp_path, text, LONG, per_circle)
    chords = np.linalg.norm(np.diff(mesh.points[mesh.bends.edges], axis=1)[:, 0], axis=1)
    turns = 4 * np.arctan(2 * np.linalg.norm(mesh.bends.shifts, axis=1) / chords)
    assert turns.max() < 1.02 * 2 * pi / per_circle
    assert area_of(mesh, "solid_2") == pytest.approx(pi * 0.005**2, rel=2e-4)
    assert angles_of(mesh).min() > 12


@pytest.mark.parametrize(("gap", "least_angle"), [(0.1, 12), (0.003, 0.5)])
def test_a_thin_annular_gap_keeps_its_shape(tmp_path, gap, least_angle):
    text = f"Disk(1) = {{0, 0, 0, 15}}; Disk(2) = {{0, 0, 0, {10 + gap}}};" + CUT
    text += 'Disk(4) = {0, 0, 0, 10}; Physical Surface("rotor") = {4};'
    moves = {"rotor": {"turn": {"axis": [0, 0, 1], "degrees": 7}}}
    _, mesh = meshed(tmp_path, text, LONG, 12, walls="outline", moves=moves)
    assert area_of(mesh, "air") == pytest.approx(pi * gap * (20 + gap), rel=1e-5)
    assert angles_of(mesh).min() > least_angle and len(mesh.cells) < 8000


def test_a_gap_of_a_ten_thousandth_stays_open_in_a_drawing_in_metres(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 0.005, 0.005}; Rectangle(2) = {0, 0.005001, 0, 5e-4, 0.005};"
    _, mesh = meshed(tmp_path, text, ROUND, scale=1)
    assert not np.intersect1d(cells_of(mesh, "solid_1"), cells_of(mesh, "solid_2")).size
    assert not mesh.notes and angles_of(mesh).min() > 12


def test_random_parts_get_good_cells(tmp_path):
    random = np.random.default_rng(1)
    for model in 3 * [LONG, ROUND]:
        text, left = "", 0
        for tag in (1, 2, 3):
            width, height, bottom, gap = 10 ** random.uniform(-0.7, 1, 4)
            bar = f"Rectangle({tag}) = {{{left + gap}, {bottom}, 0, {width}, {height}}};"
            disc = f"Disk({tag}) = {{{left + gap + width / 2}, {bottom}, 0, {width / 2}}};"
            text, left = text + random.choice([bar, disc]), left + gap + width
        angles = angles_of(meshed(tmp_path, text, model, 12)[1])
        assert angles.min() > 12 and angles.max() < 145
