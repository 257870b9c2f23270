"""The errors of a plain source's fields u and B, in the L2 norm."""

from collections.abc import Iterator

import numpy as np

from ..fem.sequence import DeRhamSequence
from ..linear.least_squares import nodal_fit
from ..quantities.norms import NORM_CURL_U, NORM_U
from ..quantities.readings import AT_A_PROBE, Reader
from ..quantities.records import Result
from .complementary import EXACT
from .estimates import StepErrors
from .goals import Estimate

# Potentials of one degree more find only a part of a gradient that is singular at a corner.
_WHOLE_GRADIENT = 1.75
# Covers the error of the source's curl, which the gap leaves out.
_OVER_THE_GAP = 1.25
# The greatest of u's error in a cell, over its root mean square.
_AT_A_POINT = 3


def field_estimates(
    errors: StepErrors, reader: Reader, results: list[Result]
) -> Iterator[Estimate]:
    """The exact u has no gradient in it, so any that the mesh's has is error. The rest of its
    error is that of B times about a cell's size."""
    points, edges = errors.points, errors.problem.space
    u_norm = float(points.total(points.products(errors.u, errors.u)) ** 0.5)
    fit = nodal_fit(points, DeRhamSequence(edges).lowest, edges.degree + 1, points.zeros(1) + 1)
    gradient = _WHOLE_GRADIENT * fit.derived(fit.solve(errors.u, EXACT * u_norm / 100))
    sizes = points.volumes[:, None, None] ** (1 / points.mesh.geometric_dimension)
    u_gap = np.concatenate([gradient, sizes / edges.degree * errors.B_gap], axis=2)

    for result in results:
        if result.quantity in (NORM_U, NORM_CURL_U):
            gap = u_gap if result.quantity == NORM_U else _OVER_THE_GAP * errors.B_gap
            squares = points.products(gap, gap)
            size = float(points.total(squares) ** 0.5)
            yield Estimate(result, size, 0.0, squares.copy, is_norm=True)
        elif result.quantity == AT_A_PROBE["u"]:
            nearby = reader.recovery.sizes(u_gap)[int(result.of[0].key)]
            yield Estimate(result, _AT_A_POINT * nearby)
