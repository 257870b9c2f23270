"""Least squares in the span of a few fields, which the holes of a domain add to a space."""

from collections.abc import Callable

import numpy as np

from ..aliases import Array

# Of a field's first size. Less is what an inexact solve leaves of one that others span.
_DEPENDENT = 1e-5


class Span:
    """An orthonormal basis in the real inner product `dot`, which grows field by field.

    Each field has a companion, such as its potential, which is combined in the same way.
    """

    def __init__(self, dot: Callable[[Array, Array], complex]) -> None:
        self._dot = dot
        self._basis: list[tuple[Array, Array]] = []

    def add(self, field: Array, first_size: float, companion: Array | float = 0.0) -> None:
        """`first_size` is the norm of what the field was left over from."""
        nearest, its_companion = self.nearest(field)
        field = field - nearest
        size = abs(self._dot(field, field)) ** 0.5
        if size > _DEPENDENT * first_size:
            self._basis.append((field / size, np.asarray(companion - its_companion) / size))

    def nearest(self, target: Array) -> tuple[Array, Array]:
        """The field of the span that is nearest to the target, and its companion."""
        field: Array = np.zeros(())
        companion = field
        for member, its_companion in self._basis:
            share = self._dot(member, target)
            field, companion = field + share * member, companion + share * its_companion
        return field, companion
