"""Values, and a section's loads and matrices, by NumPy, against Firedrake's kernels."""

import firedrake as fd
import numpy as np
import pytest

from curlcurl.case import formulas
from curlcurl.fem import assembly
from curlcurl.fem.locating import locate
from curlcurl.fem.models import Axisymmetric, Planar, SpaceModel
from curlcurl.fem.points import Points
from curlcurl.fem.section_points import SectionPoints
from curlcurl.fem.spaces import edge_space
from curlcurl.fem.tabulation import Tabulation
from curlcurl.fem.values import assembled, from_values, own_values

ORDER = 6
EVERY_FUNCTION = (
    "sin(x) * cos(y) + tan(x / 2) - asin(x / 2) * acos(y / 2) + atan(x) + sinh(x) / cosh(y), "
    "tanh(y) + exp(x) * sqrt(1 + y) + erf(x) - log(2 + y) + log10(2 + x) + abs(x - 0.5) ^ 1.5, "
    "sign(x - y) + atan2(y, x + 1) + hypot(x, y) + where(x < 0.4 or y >= 0.6, min(x, y), max(x, y))"
)


@pytest.fixture(scope="module")
def mesh():
    straight = fd.UnitSquareMesh(2, 3)
    x, vectors = fd.SpatialCoordinate(straight), fd.VectorFunctionSpace(straight, "CG", 2)
    return fd.Mesh(fd.Function(vectors).interpolate(x * (1 + 0.2 * x[0] + 0.1 * x[1])))


def random_field(V, rng):
    return from_values(V, rng.normal(size=V.dim()))


def test_values(mesh, rng):
    model = Axisymmetric(mesh)
    u, edges = random_field(model.space(2, None).V, rng), fd.FunctionSpace(mesh, "N1curl", 1)
    turn = fd.Constant(rng.normal(size=(3, 3)))
    formula = formulas.parse(EVERY_FUNCTION, "f").as_vector(mesh, Planar(mesh).x)
    field = turn.T * formula / 3 + fd.inner(model.B(u), model.x) * model.A(u)
    field += model.padded(random_field(edges, rng))
    found, expected = (kind(model, ORDER).of(field) for kind in (SectionPoints, Points))
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("kind", [Axisymmetric, pytest.param(Planar, marks=pytest.mark.long)])
def test_a_matrix_and_a_load(mesh, rng, kind):
    model = kind(mesh)
    points, space = SectionPoints(model, ORDER), model.space(2, None).without(np.arange(3))
    test, trial, law = fd.TestFunction(space.V), fd.TrialFunction(space.V), rng.normal(size=(3, 3))
    dx = fd.dx(degree=ORDER, domain=mesh)
    form = fd.inner(fd.Constant(law) * model.B(trial), model.B(test)) * model.length * dx
    found = points.matrix(space, model.B, law + points.zeros(1)[..., None])
    np.testing.assert_allclose(found[:, :], assembly.matrix(space, form)[:, :], atol=1e-11)
    J = model.crossing(model.x[0] ** 2)
    load = assembled(fd.inner(J, model.A(test)) * model.length * dx)
    np.testing.assert_allclose(points.field_load(J, space.V, model.A), load, atol=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_edge_field_and_its_curl_at_points(rng, dimension):
    straight = fd.UnitCubeMesh(2, 1, 2) if dimension == 3 else fd.UnitSquareMesh(2, 3)
    x, vectors = fd.SpatialCoordinate(straight), fd.VectorFunctionSpace(straight, "CG", 2)
    mesh = fd.Mesh(fd.Function(vectors).interpolate(x * (1 + 0.2 * x[0] + 0.1 * x[1])))
    u, points = random_field(edge_space(mesh, 2, None).V, rng), Points(SpaceModel(mesh), 4)
    _, cells, reference = locate(mesh, points.coordinates.reshape(-1, dimension))
    for field in (u, fd.curl(u)):
        found = Tabulation(mesh, reference, cells).of(field)[:, 0]
        np.testing.assert_allclose(found, points.rows(field), atol=1e-9)


def test_points_are_found_in_curved_cells(mesh, rng):
    inside = np.vstack([rng.uniform(0, 1, (50, 2)), own_values(mesh.coordinates)])
    which, cells, reference = locate(mesh, np.vstack([inside, [[-1e-6, 0.5], [1.31, 1.3]]]))
    assert which.tolist() == list(range(len(inside)))
    found = Tabulation(mesh, reference, cells).of(fd.SpatialCoordinate(mesh))[:, 0]
    np.testing.assert_allclose(found, inside, atol=1e-12)
