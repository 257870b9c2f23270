"""Quadrature whose points do not depend on the numbering of the mesh.

Firedrake orders each cell's corners by their numbers, which change with the partition. Its rules
for tetrahedra are not symmetric in the corners, so the integral of anything but a polynomial would
change too. Those of Jaskowiec and Sukumar (doi:10.1002/nme.6528) are symmetric.
"""

from functools import cache
from itertools import count

import firedrake as fd
import modepy
import numpy as np
import ufl
from FIAT import ufc_simplex
from finat.point_set import PointSet
from finat.quadrature import QuadratureRule
from pyop2 import op2
from ufl.algorithms import estimate_total_polynomial_degree, extract_arguments, extract_coefficients

from ..aliases import Array
from .aliases import Expression, Form, Mesh

_MAX_DEGREE = 18
# A source may be infinite on a side, so a rule with a point nearer to one is passed over.
_CLEARANCE = 1e-4


def integral(integrand: Expression, mesh: Mesh) -> Form:
    """At Firedrake's own choice of degree, unless a formula drives that beyond reason."""
    estimate = estimate_total_polynomial_degree(integrand)
    degree = max(estimate) if isinstance(estimate, tuple) else estimate
    functions = *extract_coefficients(integrand), *extract_arguments(integrand)
    elements = (each.ufl_element() for each in functions)
    own = next((element for element in elements if element.family() == "Quadrature"), None)
    if own is not None and isinstance(rule := own.quadrature_scheme(), QuadratureRule):
        # TSFC takes only a rule's name from the element.
        return integrand * fd.dx(domain=mesh, degree=own.degree(), scheme=rule)
    if own is not None or (mesh.topological_dimension == 2 and degree <= _MAX_DEGREE):
        return integrand * fd.dx(domain=mesh)
    # The Jacobian of a curved cell is no constant.
    curvature = mesh.topological_dimension * (mesh.coordinates.ufl_element().degree() - 1)
    return integrand * measure(mesh, degree + curvature)


def cell_integrals(density: Expression, mesh: Mesh, only: Array | None = None) -> Array:
    """The integral over each of this rank's own cells, and zero outside the mask `only`."""
    form = integral(density * fd.TestFunction(fd.FunctionSpace(mesh, "DG", 0)), mesh)
    shares = fd.assemble(form if only is None else within(only, form))
    return np.asarray(shares.dat.data_ro[shares.cell_node_map().values[:, 0]])


def measure(mesh: Mesh, degree: int) -> ufl.Measure:
    degree = min(degree, _MAX_DEGREE)
    return fd.dx(domain=mesh, degree=degree, scheme=_scheme(mesh, degree))


def within(cells: Array, form: Form) -> Form:
    """The form over the cells that this mask of the rank's cells picks, with the same kernel."""
    (whole,) = form.integrals()
    subset = op2.Subset(whole.ufl_domain().cell_set, np.flatnonzero(cells))
    return ufl.Form([whole.reconstruct(subdomain_data=subset)])


def point_element(mesh: Mesh, degree: int) -> fd.FiniteElement:
    """The element whose nodes are the quadrature points of this degree."""
    scheme = _scheme(mesh, degree) or "default"
    return fd.FiniteElement("Quadrature", mesh.ufl_cell(), degree, quad_scheme=scheme)


def _scheme(mesh: Mesh, degree: int) -> QuadratureRule | None:
    # Firedrake's rules are symmetric in 2D, and so are its two smallest for tetrahedra.
    return None if mesh.topological_dimension == 2 or degree <= 2 else _symmetric_rule(degree)


@cache
def _symmetric_rule(degree: int) -> QuadratureRule:
    # modepy's rule of order k is exact to degree k + 1, on a tetrahedron with edges of two.
    for order in count(degree - 1):
        table = modepy.JaskowiecSukumarQuadrature(order, 3)
        points = (table.nodes.T + 1) / 2
        if points.min() > _CLEARANCE:
            break
    rule = QuadratureRule(PointSet(points), table.weights / 8, ref_el=ufc_simplex(3))
    rule.ufl_signature = f"Jaskowiec-Sukumar {len(points)} points, order {order}"
    return rule
