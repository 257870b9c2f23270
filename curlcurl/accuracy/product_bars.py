"""From the product of a field's gaps and an adjoint's, to the estimate of a result."""

from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..case.values import MU_0
from ..quantities.records import Result
from .complementary import Gaps
from .estimates import Product, StepErrors
from .goals import Estimate


def estimate_of(errors: StepErrors, result: Result, product: Product, scale: float) -> Estimate:
    size, shift = errors.bar(product), errors.shift(product)
    return Estimate(result, size, scale, lambda: product.cells, shift=shift)


def exposed(errors: StepErrors, estimate: Estimate, first: Gaps, second: Gaps) -> Estimate:
    """For a static result that is a product of these fields. A magnetic part changes it by no more
    than they would hold in the part's place, if that were air."""
    points, value = errors.points, abs(complex(np.asarray(estimate.result.value)))
    if errors.rate or errors.problem.applied_B is not None or not value:
        return estimate

    def exposure(cells: Array) -> float:
        own = cells[: len(points.volumes)]
        squares = (points.total(points.products(each.B, each.B)[own]) for each in (first, second))
        return float(np.sqrt(np.prod(list(squares))) / MU_0 / value)

    return replace(estimate, exposure=exposure)


def real_terms(product: Product) -> Array:
    return np.asarray(abs(product.magnetic.real) + abs(product.electric.real))
