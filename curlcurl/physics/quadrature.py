"""Quadrature whose points do not depend on the numbering of the mesh.

Firedrake orders each cell's corners by their numbers, which change with the partition. Its rules
for tetrahedra are not symmetric in the corners, so the integral of anything but a polynomial would
change too. Those of Jaskowiec and Sukumar (doi:10.1002/nme.6528) are symmetric.
"""

from functools import cache
from itertools import count
from typing import Any

import firedrake as fd
import modepy
import numpy as np
from FIAT import ufc_simplex
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule
from numpy.typing import NDArray
from ufl.algorithms import estimate_total_polynomial_degree, extract_coefficients

_MAX_DEGREE = 18
# A source may be infinite on a side, so a rule with a point nearer to one is passed over.
_CLEARANCE = 1e-4


def integral(integrand: Any, mesh: Any) -> Any:
    """At Firedrake's own choice of degree, unless a formula drives that beyond reason."""
    estimate = estimate_total_polynomial_degree(integrand)
    degree = max(estimate) if isinstance(estimate, tuple) else estimate
    elements = (each.ufl_element() for each in extract_coefficients(integrand))
    has_own_points = any(element.family() == "Quadrature" for element in elements)
    if has_own_points or (mesh.topological_dimension == 2 and degree <= _MAX_DEGREE):
        return integrand * fd.dx(domain=mesh)
    # The Jacobian of a curved cell is no constant.
    curvature = mesh.topological_dimension * (mesh.coordinates.ufl_element().degree() - 1)
    return integrand * measure(mesh, degree + curvature)


def cell_integrals(density: Any, mesh: Any) -> NDArray[Any]:
    """Over each of this rank's own cells."""
    cells = fd.TestFunction(fd.FunctionSpace(mesh, "DG", 0))
    assembled = fd.assemble(integral(density * cells, mesh))
    return np.asarray(assembled.dat.data_ro[assembled.cell_node_map().values[:, 0]])


def measure(mesh: Any, degree: int) -> Any:
    degree = min(degree, _MAX_DEGREE)
    # Firedrake's rules are symmetric in 2D, and so are its two smallest for tetrahedra.
    if mesh.topological_dimension == 2 or degree <= 2:
        return fd.dx(domain=mesh, degree=degree)
    return fd.dx(domain=mesh, degree=degree, scheme=_symmetric_rule(degree))


@cache
def _symmetric_rule(degree: int) -> Any:
    # modepy's rule of order k is exact to degree k + 1, on a tetrahedron with edges of two.
    for order in count(degree - 1):
        table = modepy.JaskowiecSukumarQuadrature(order, 3)
        points = (table.nodes.T + 1) / 2
        if points.min() > _CLEARANCE:
            break
    rule = QuadratureRule(PointSet(points), table.weights / 8, ref_el=ufc_simplex(3))
    rule.ufl_signature = f"Jaskowiec-Sukumar {len(points)} points, order {order}"
    return rule
