"""Integrals are exact on polynomials, and blind to how the mesh is numbered."""

from math import factorial

import firedrake as fd
import numpy as np
import pytest
from firedrake.mesh import plex_from_cell_list

from curlcurl.fem.quadrature import measure


def tetrahedron(order):
    corners = np.vstack([np.zeros(3), np.eye(3)])[list(order)]
    return fd.Mesh(plex_from_cell_list(3, [[0, 1, 2, 3]], corners, fd.COMM_WORLD))


@pytest.mark.parametrize("degree", [2, 3, 4, 6, 9, 13, 18])
def test_a_rule_has_its_degree_and_no_favourite_corner(degree):
    rough = []
    for order in [(0, 1, 2, 3), (1, 0, 2, 3), (1, 2, 3, 0)]:
        mesh = tetrahedron(order)
        x, y, z = fd.SpatialCoordinate(mesh)
        exact = factorial(degree - 1) / factorial(degree + 3)
        dx = measure(mesh, degree)
        assert fd.assemble(x ** (degree - 1) * y * dx) == pytest.approx(exact, rel=1e-12, abs=0)
        rough.append(fd.assemble(abs(x + 2 * y - 3 * z - 0.3) ** 0.5 / x * dx))
    assert np.ptp(rough) < 1e-11 * rough[0] and rough[0] < 10
