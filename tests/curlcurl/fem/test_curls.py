"""The curl at points, against Firedrake's own."""

import firedrake as fd
import numpy as np
import pytest

from curlcurl.fem.curls import CurlAtPoints
from curlcurl.fem.quadrature import integral, point_element
from curlcurl.fem.spaces import edge_space, shaped_space
from curlcurl.fem.values import assembled, from_values, own_values, sampled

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
    V, element = edge_space(mesh, degree, None).V, point_element(mesh, 2 * degree)
    u, curls = from_values(V, rng.normal(size=V.dim())), CurlAtPoints(V, element)
    B = sampled(fd.curl(u), shaped_space(mesh, element, fd.curl(u).ufl_shape))
    np.testing.assert_allclose(curls.of(u), own_values(B), atol=1e-10)
    load = assembled(integral(fd.inner(B, fd.curl(fd.TestFunction(V))), mesh))
    np.testing.assert_allclose(curls.load(own_values(B)), load, atol=1e-10)
