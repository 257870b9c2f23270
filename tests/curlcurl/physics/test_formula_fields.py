"""Formulas as fields: they move with their parts, and their numbers are no part of a kernel."""

import firedrake as fd
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import voxels
from curlcurl import Material
from curlcurl.case import formulas, parameters
from curlcurl.case.moves import Move, Turn
from curlcurl.fem.constants import matrix_constant
from curlcurl.fem.values import own_values, sampled
from curlcurl.physics.materials import build_materials


@pytest.fixture(scope="module")
def domain(tmp_path_factory):
    regions = {"magnet": [[(0, 1), (0, 2), (0, 2)]]}
    return voxels.boxes(tmp_path_factory.mktemp("boxes"), 3 * [(0, 1, 2)], regions)


def at_centres(domain, field):
    return own_values(sampled(field, fd.VectorFunctionSpace(domain.mesh, "DG", 0))).copy()


def test_a_remanence_formula_turns_and_shifts_with_its_magnet(domain):
    axis, about, shift = np.array([2, -1, 2]) / 3, np.array([0.3, 0, 1]), np.array([1, 2, 3])
    moves = {"magnet": Move(tuple(shift), Turn(tuple(axis), 40, tuple(about)))}
    materials = {"magnet": Material(remanence="x, 2 * y, 1 + x * z")}
    found = at_centres(domain, build_materials(domain, materials, moves, 1).remanence)
    points = at_centres(domain, fd.SpatialCoordinate(domain.mesh))
    turn = Rotation.from_rotvec(40 * axis, degrees=True)
    x, y, z = (turn.inv().apply(points - shift - about) + about).T
    expected = turn.apply(np.column_stack([x, 2 * y, 1 + x * z])) * (points[:, :1] < 1)
    assert found == pytest.approx(expected)


def test_a_transposed_view_is_the_transposed_matrix(domain):
    matrix, x = np.arange(9.0).reshape(3, 3), fd.SpatialCoordinate(domain.mesh)
    found = at_centres(domain, matrix_constant(matrix.T) * x)
    assert found == pytest.approx(at_centres(domain, x) @ matrix)


def test_each_value_of_a_parameter_gives_the_same_form_and_its_own_field(domain):
    text = "a, where(x > a, y^2, a - z) * a, (1 + x)^(a + 0.25) + sin(a * pi * z) / (3 + a)"
    x, y, z = at_centres(domain, fd.SpatialCoordinate(domain.mesh)).T
    signatures = set()
    for a in (0.0, 1.0, -1.0, 0.6):
        with parameters.known({"a": a}):
            field = formulas.parse(text, "the source").as_vector(domain.mesh)
        signatures.add((fd.inner(field, field) * fd.dx).signature())
        last = (1 + x) ** (a + 0.25) + np.sin(a * np.pi * z) / (3 + a)
        expected = np.column_stack([a + 0 * x, np.where(x > a, y**2, a - z) * a, last])
        assert at_centres(domain, field) == pytest.approx(expected)
    assert len(signatures) == 1
