"""The error of any result, from the gaps of the field and those of the result's adjoint field.

A result changes with the field as some load's integral does. The field that this load drives is the
adjoint. The result's error is the product of the two fields' errors, for which their gaps stand.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from ..quantities.fields import Fields
from ..studies.formulation import FieldEquations
from .complementary import Complement, Gaps

# Covers what the gaps leave out: the error of the coils' currents, and of second-order cells.
MARGIN = 1.15


@dataclass(frozen=True)
class Product:
    """An error as the sum of its terms, which are complex in a harmonic run.

    Attributes:
        magnetic, electric: Those of each of this rank's own cells.
        drive: The effect of exchanging the currents for their nearest curls.
        cells: By Cauchy and Schwarz, how large each cell's terms could be.
    """

    magnetic: Array
    electric: Array
    drive: complex
    cells: Array

    def __mul__(self, factor: complex) -> "Product":
        magnetic, electric = factor * self.magnetic, factor * self.electric
        return Product(magnetic, electric, factor * self.drive, abs(factor) * self.cells)

    def __add__(self, other: "Product") -> "Product":
        magnetic, electric = self.magnetic + other.magnetic, self.electric + other.electric
        return Product(magnetic, electric, self.drive + other.drive, self.cells + other.cells)


class StepErrors:
    """The gaps of one step's fields, and of the adjoint fields that are asked for.

    All are for given currents in the coils. `rate` stands for the derivative in time, as in
    `CoilState`. `per_ampere` may be an earlier step's, if that had the same operator.
    """

    def __init__(
        self,
        complement: Complement,
        formulation: FieldEquations,
        fields: Fields,
        per_ampere: dict[str, Gaps] | None = None,
    ) -> None:
        self.complement, self.points = complement, complement.points
        self.problem = formulation.problem
        self.fields, self._formulation, coils = fields, formulation, fields.coils
        self.rate, self.regime, self.currents = coils.rate, self.problem.regime, coils.currents
        self.B = self.points.of(*fields.B)
        complement.linearise(self.B)
        self.law = complement.law
        if per_ampere is None:
            per_ampere = {
                name: self._of_response(x, {name: 1}) for name, x in formulation.per_ampere.items()
            }
        self.per_ampere = per_ampere
        self.total = self._of_total()

    @cached_property
    def B_gap(self) -> Array:
        """B less the one that the materials give the complementary H."""
        return self.law.times_mu(self.total.H_gap)

    @cached_property
    def u(self) -> Array:
        return self.points.of(*self.fields.A)

    @cached_property
    def H(self) -> Array:
        """Less any applied field."""
        H, applied = self.law.H(self.B), self.fields.applied
        if applied is None:
            return H
        return np.asarray(H - np.array(applied[-H.shape[2] :]) / self.problem.ambient_mu)

    def of_currents(self, currents: dict[str, complex]) -> Gaps:
        """For the response to these currents in the coils."""
        terms = [self.per_ampere[name] * current for name, current in currents.items() if current]
        return sum(terms[1:], terms[0]) if terms else self.total * 0

    def adjoint(self, M: Array, N: Array | None = None, tolerance: float = 0) -> Gaps:
        """For a result that changes by the integral of M . B - N . E / rate.

        N is given in the conducting cells. Outside solid coils, the second term is N . u.
        """
        points, edges, model = self.points, self.problem.space, self.problem.model
        kind, tolerance = self.regime.dtype, tolerance or self.complement.rough
        closed: Array = points.load(M, edges.V, model.B)[edges.free].astype(kind)
        J = in_conductors = None
        if N is not None:
            J = self.problem.currents.balanced(self.complement.everywhere(N.astype(kind)))
            in_conductors = points.load(J, edges.V, model.A)[edges.free]
        x = self._formulation.solve_approximately(closed, in_conductors, tolerance)
        gaps = self._of_response(x, {}, M, J, tolerance)
        if not (shorted := self._net_currents(gaps.J if N is None else gaps.J + N)):
            return gaps
        # The solver has the solid coils shorted, and the adjoint has no current in them.
        return gaps + self.of_currents(shorted) * -1

    def slopes(self, M: Array, N: Array | None = None) -> Array:
        """How such a result changes with each coil's current."""

        def slope(field: Gaps) -> Array:
            terms = self.points.products(M, field.B)
            if N is not None:
                E = field.J / self.complement.sigma
                terms = terms - self._in_conductors(N, E) / self.rate
            return self.points.total(terms)

        return np.array([slope(each) for each in self.per_ampere.values()])

    def product(self, field: Gaps, adjoint: Gaps) -> Product:
        """The error that a result with this adjoint has in this field."""
        points, complement = self.points, self.complement
        weighted = self.law.times_mu(field.H_gap)
        magnetic = points.products(weighted, adjoint.H_gap)
        cells = np.sqrt(self.squares(field) * self.squares(adjoint))
        electric = np.zeros_like(magnetic)
        if self.rate:
            u_gap = adjoint.J_gap / (self.rate * complement.sigma)
            electric = self._in_conductors(field.J_gap, u_gap)
        return Product(magnetic, electric, self.drive_error(field, adjoint), cells)

    def drive_error(self, field: Gaps, adjoint: Gaps) -> complex:
        """What a result gains if the field's given currents are exchanged for their curls."""
        by_cell = self._in_conductors(field.J_gap, adjoint.u)
        return self.points.total(by_cell - self.points.products(field.H_gap, adjoint.B)).item()

    def squares(self, field: Gaps) -> Array:
        """The square of each cell's gaps, as twice an energy."""
        squares = self.points.products(self.law.times_mu(field.H_gap), field.H_gap.conj()).real
        return np.asarray(squares.clip(0) + self.electric_squares(field))

    def electric_squares(self, field: Gaps) -> Array:
        weighted = field.J_gap.conj() / (abs(self.rate) * self.complement.sigma)
        return self._in_conductors(field.J_gap, weighted).real

    def spread(self, product: Product) -> complex:
        """Half the sum of the sizes of the cells' terms, for the real part and the imaginary."""
        terms = _sizes(product.magnetic) + _sizes(product.electric)
        return complex(self.points.total(terms)) / 2

    def shift(self, product: Product) -> complex:
        """From the solve's value to the mean of the two fields' values, which is reported."""
        return complex(self.points.total(product.magnetic + product.electric)) / 2

    def bar(self, product: Product) -> complex:
        """For the real part and for the imaginary. The truth is within the spread of that mean."""
        return complex(MARGIN * (self.spread(product) + _sizes(np.asarray(product.drive))))

    def _in_conductors(self, first: Array, second: Array) -> Array:
        """The integral over each own cell of a product that is given in the conducting ones."""
        conducting, products = self.complement.conducting, (first * second).sum(axis=2)
        by_cell = np.zeros(len(conducting), products.dtype)
        by_cell[conducting] = (products * self.points.weights[conducting]).sum(axis=1)
        return by_cell

    def _of_total(self) -> Gaps:
        problem, fields = self.problem, self.fields
        is_of_coils = not (problem.has_loads_beside_coils or self.regime.is_transient)
        if self.law.is_linear and is_of_coils and any(self.currents.values()):
            return self.of_currents(self.currents)
        J = None
        if problem.sources.density is not None:
            J = self.points.of(problem.sources.density) - self.points.of(fields.discarded)
        u, conducted = self._conducting_values(fields.A), self._conducting_values(fields.J)
        return self.complement.gaps(u, conducted, self.B, self.H, self.currents, J)

    def _conducting_values(self, parts: Iterable[Expression]) -> Array:
        if not self.rate:
            return self.points.zeros(self.problem.model.components)[:0]
        return np.asarray(self.points.of(*parts)[self.complement.conducting])

    def _net_currents(self, J: Array) -> dict[str, complex]:
        """Of a density in the conducting cells, through each solid coil that can carry one."""
        conductances = dict(zip(self.problem.windings, self.problem.conductances, strict=True))
        return {
            name: conductances[name] * self.points.total(self._in_conductors(J, E)).item()
            for name, E in self.complement.dc_fields.items()
            if conductances[name]
        }

    def _of_response(
        self,
        x: Array,
        currents: dict[str, complex],
        M: Array | float = 0.0,
        J: Array | None = None,
        tolerance: float | None = None,
    ) -> Gaps:
        """For the free unknowns x of a field of the linearised problem, which is zero on pec."""
        edges = self.problem.space
        parts = (x.real, x.imag) if np.iscomplexobj(x) else (x,)
        u = tuple(edges.function(edges.as_vector(part)) for part in parts)
        B = self.points.of(*map(self.problem.model.B, u))
        H = self.law.over_mu(B) - M
        potential = self._conducting_values(map(self.problem.currents.inducing, u))
        E = -self.rate * potential
        if (weights := self.fields.coils.weights) is not None:
            names = list(self.problem.windings)
            applied = weights @ np.array([currents.get(name, 0) for name in names])
            for name, field in self.complement.dc_fields.items():
                E = E + applied[names.index(name)] * field
        conducted = self.complement.sigma * E
        return self.complement.gaps(potential, conducted, B, H, currents, J, tolerance)


def _sizes(values: Array) -> Array:
    """The sizes of the real and of the imaginary parts, each in its place."""
    return np.asarray(abs(values.real) + 1j * abs(values.imag))
