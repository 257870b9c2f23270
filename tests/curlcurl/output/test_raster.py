"""The pixels, the outlines and the plane of a slice."""

import tracemalloc

import firedrake as fd
import numpy as np
import pytest

import devices
from curlcurl.fem.cells import box_of, cell_centres
from curlcurl.fem.models import SpaceModel
from curlcurl.fem.points import Points
from curlcurl.fem.values import writable_values
from curlcurl.output.fields import Nodes
from curlcurl.output.outlines import outlines
from curlcurl.output.raster import Raster
from curlcurl.output.view import View, _Planes

BALL = """
SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Box(2) = {-2, -2, -2, 4, 4, 4};
BooleanFragments{Volume{:}; Delete;}{}
Physical Volume("ball") = {1}; Physical Volume("air") = {2};
Mesh.MeshSizeMax = 1.5; Mesh.MeshSizeFromCurvature = 12;
"""


def test_long_thin_cells_take_little_memory_and_give_each_pixel_its_place():
    mesh = fd.UnitSquareMesh(500, 1)
    points = writable_values(mesh.coordinates)
    points[:] = (points - 0.5) @ np.array([[1, 1], [-1, 1]])
    coordinates = Nodes(Points(SpaceModel(mesh), 1), 1).coordinates
    tracemalloc.start()
    try:
        image = Raster(mesh, coordinates, View(np.array([[-0.5, -0.5], [0.5, 0.5]]))).sample(
            coordinates
        )
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100e6  # though most cells' boxes cover much of the picture
    centres = (np.arange(400) + 0.5) / 400 - 0.5
    np.testing.assert_allclose(image.values, np.stack(np.meshgrid(centres, centres), 2), atol=1e-9)


def test_infinity_is_left_blank():
    mesh = fd.UnitSquareMesh(2, 2)
    coordinates = Nodes(Points(SpaceModel(mesh), 1), 1).coordinates
    raster = Raster(mesh, coordinates, View(box_of(mesh)))
    writable_values(coordinates)[0] = np.inf
    values = raster.sample(coordinates).values
    assert not np.isinf(values).any() and np.isnan(values).mean() == pytest.approx(1 / 8, rel=0.02)


@pytest.mark.parametrize("level", [0, 0.6])
def test_the_outline_of_a_ball_is_a_whole_circle(level):
    domain = devices.domain(BALL)
    view = View(1.1 * np.array([[-1] * 3, [1] * 3]), 1, level)
    segments, radius = outlines(domain.mesh, domain.cell_markers, view), (1 - level**2) ** 0.5
    np.testing.assert_allclose(np.linalg.norm(segments, axis=2), radius, rtol=4e-3)
    # Both regions have it.
    length = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum() / 2
    assert length == pytest.approx(2 * np.pi * radius, rel=4e-3)


def test_quadrilaterals_are_outlined_and_a_rank_may_have_nothing_in_view():
    mesh = fd.UnitSquareMesh(2, 2, quadrilateral=True)
    markers = (cell_centres(mesh)[:, 0] > 0.5).astype(int)
    segments = outlines(mesh, markers, View(box_of(mesh)))
    assert np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum() == pytest.approx(2 * 3)

    ball = devices.domain(BALL)
    away, coordinates = (
        View(box_of(ball.mesh) + 50, 1, 50),
        Nodes(Points(SpaceModel(ball.mesh), 1), 2).coordinates,
    )
    assert not len(outlines(ball.mesh, ball.cell_markers, away))
    assert np.isnan(Raster(ball.mesh, coordinates, away).sample(coordinates).values).all()


def layers(*spans):
    """The heights of thin cells that fill these spans, and the span of each."""
    edges = [np.linspace(*span, 101) for span in spans]
    heights = np.concatenate([np.column_stack([each[:-1], each[1:]]) for each in edges])
    return heights, np.repeat(range(len(spans)), 100)


def test_the_slice_goes_through_a_billet_whose_field_is_in_its_skin():
    heights, markers = layers((-15, 15), (-28, 28))
    strengths = 1 + 1e4 * ((markers == 0) & (abs(heights).max(axis=1) > 13))
    planes = _Planes(fd.COMM_WORLD, heights, np.array([-28, 28]))
    assert planes.through_the_parts(markers, strengths) == 0
    assert abs(planes.through_the_field(strengths)) > 13


@pytest.mark.parametrize("is_one_region", [False, True])
def test_of_two_bodies_the_slice_halves_the_one_with_more_field(is_one_region):
    heights, bodies = layers((0, 2), (6, 10))
    planes = _Planes(fd.COMM_WORLD, heights, np.array([0, 10]))
    for strong, middle in enumerate((1, 8)):
        level = planes.through_the_parts(bodies * (not is_one_region), 1 + 9 * (bodies == strong))
        assert level == pytest.approx(middle, abs=0.3)
