"""Fields and integrals at points, against Firedrake's own."""

import firedrake as fd
import numpy as np
import pytest

from curlcurl.fem.models import SpaceModel
from curlcurl.fem.points import Points
from curlcurl.fem.spaces import edge_space
from curlcurl.fem.values import from_values

MESHES = {
    "triangles": lambda: fd.UnitSquareMesh(2, 3),
    "quadrilaterals": lambda: fd.UnitSquareMesh(2, 3, quadrilateral=True),
    "tetrahedra": lambda: fd.UnitCubeMesh(2, 1, 2),
}


@pytest.mark.parametrize("kind", MESHES)
@pytest.mark.parametrize("degree", [1, 2])
def test_the_curl_and_its_transpose_on_bent_cells(rng, kind, degree):
    straight = MESHES[kind]()
    x, vectors = fd.SpatialCoordinate(straight), fd.VectorFunctionSpace(straight, "CG", 2)
    mesh = fd.Mesh(fd.Function(vectors).interpolate(x * (1 + 0.2 * x[0] + 0.1 * x[1])))
    V, points = edge_space(mesh, degree, None).V, Points(SpaceModel(mesh), 2 * degree)
    u, curls = from_values(V, rng.normal(size=V.dim())), points.curls(V)
    B = points.of(fd.curl(u))
    np.testing.assert_allclose(curls.of(u), B, atol=1e-10)
    np.testing.assert_allclose(curls.load(B), points.load(B, V, fd.curl), atol=1e-10)
