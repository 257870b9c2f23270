"""The flux lines, the halves and the thin layers of a section's picture, against formulas."""

import firedrake as fd
import numpy as np
import pytest

from curlcurl.fem.cells import box_of
from curlcurl.fem.models import Axisymmetric, Planar
from curlcurl.fem.section_points import SectionPoints
from curlcurl.output.fields import Nodes
from curlcurl.output.flux_lines import flux_function, flux_lines
from curlcurl.output.raster import Image, Raster
from curlcurl.output.sections import both_halves, whole_image
from curlcurl.output.thin_layers import peaks_of, widened
from curlcurl.output.view import View


def sampling(model):
    nodes = Nodes(SectionPoints(model, 2), 3)
    return nodes, Raster(model.mesh, nodes.coordinates, View(box_of(model.mesh)), is_fine=True)


def test_lines_in_a_wire_are_anticlockwise_circles_with_equal_flux_between_them():
    model = Planar(fd.UnitSquareMesh(6, 6), depth=3.0)
    (nodes, raster), (x, y, _) = sampling(model), model.x
    function = flux_function(model, model.A(1 - x * x - y * y))
    lines = flux_lines(model, raster, nodes.sample(function))
    counts = 3 * (1 - (lines.segments**2).sum(axis=2)) / lines.flux
    assert abs(counts % 1 - 0.5).max() < 0.01
    assert len(np.unique(np.floor(counts))) == round(6 / lines.flux) >= 15
    assert (np.linalg.det(lines.segments) >= 0).all()


def test_lines_of_a_uniform_field_run_up_both_halves_and_crowd_outwards():
    model = Axisymmetric(fd.UnitSquareMesh(6, 6))
    nodes, raster = sampling(model)
    function = flux_function(model, model.A(fd.Constant(1.0)))  # 2 T along z
    lines = flux_lines(model, raster, nodes.sample(function))
    segments = both_halves(model, lines.segments)
    assert abs(2 * np.pi * segments[..., 0] ** 2 / lines.flux % 1 - 0.5).max() < 0.01
    rises = segments[:, 1, 1] - segments[:, 0, 1]
    count = np.floor(2 * np.pi / lines.flux + 0.5)
    assert rises.min() >= 0 and rises[segments[:, 0, 0] < 0].sum() == pytest.approx(count)


def test_the_other_half_has_its_vectors_turned():
    half = Image(np.array([[[1.0, 2, 3], [4, 5, 6]]]), (0, 2, -1, 1), (0, 1))
    whole = whole_image(Axisymmetric(fd.UnitSquareMesh(1, 1)), half)
    assert whole.values.tolist() == [[[-4, -5, 6], [-1, -2, 3], [1, 2, 3], [4, 5, 6]]]
    assert (whole.extent, whole.axes) == ((-2, 2, -1, 1), (0, 2))


@pytest.mark.parametrize("skin, is_thin", [(1e-4, True), (0.1, False)])
def test_a_skin_between_the_pixels_is_drawn_with_its_surface_value(skin, is_thin):
    mesh = fd.TensorRectangleMesh([0, *np.geomspace(1e-5, 1, 30)], [0, 0.5, 1])
    model = Planar(mesh)
    nodes, raster = sampling(model)
    field = nodes.sample(-7 * fd.exp(-model.x[0] / skin))
    plain = raster.sample(field)
    image = widened(plain, peaks_of(raster, field))
    assert image.is_widened == is_thin
    if is_thin:
        assert abs(plain.values).max() < 0.01
        assert image.values[:, :3] == pytest.approx(-7) and abs(image.values[:, 5:]).max() < 0.01
    else:
        assert image is plain
