"""The error of any result, from the gaps of the field and those of the result's adjoint field.

A result changes with the field as some load's integral does. The field that this load drives is the
adjoint. The result's error is the product of the two fields' errors, for which their gaps stand.
"""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.device import Drive
from ..quantities.fields import Fields
from ..studies.formulation import Formulation
from .complementary import ROUGH, Complement, Gaps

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


class StepErrors:
    """The gaps of one step's fields, and of the adjoint fields that are asked for.

    `per_ampere` may be an earlier step's, if that had the same operator.
    """

    def __init__(
        self,
        complement: Complement,
        formulation: Formulation,
        drive: Drive,
        fields: Fields,
        per_ampere: dict[str, Gaps] | None = None,
    ) -> None:
        self.complement, self.points, self.problem = (
            complement,
            complement.points,
            formulation.problem,
        )
        self.drive, self.fields, self._formulation = drive, fields, formulation
        self.currents = {n: i if drive.frequency else i.real for n, i in drive.currents.items()}
        self.B = self.points.of(*fields.B)
        complement.linearise(self.B)
        self.law = complement.law
        if per_ampere is None:
            per_ampere = {
                name: self._of_response(each.x, {name: 1})
                for name, each in formulation.per_ampere.items()
            }
        self.per_ampere = per_ampere
        self.total = self._of_total()

    @cached_property
    def B_gap(self) -> Array:
        """B less the one that the materials give the complementary H."""
        return self.law.times_mu(self.total.H_gap)

    @cached_property
    def u(self) -> Array:
        return self.points.of(*self.fields.u)

    @cached_property
    def H(self) -> Array:
        """Less any applied field."""
        H, applied = self.law.H(self.B), self.problem.applied
        return H if applied is None else H - self.points.of(applied.H)

    def of_currents(self, currents: dict[str, complex]) -> Gaps:
        """For the response to these currents in the coils."""
        terms = [self.per_ampere[name] * current for name, current in currents.items() if current]
        return sum(terms[1:], terms[0]) if terms else self.total * 0

    def adjoint(self, M: Array, N: Array | None = None, tolerance: float = ROUGH) -> Gaps:
        """For a result that changes by the integral of M . B + N . u.

        N is given in the conducting cells.
        """
        points, edges = self.points, self.problem.edges
        kind, test = complex if self.drive.frequency else float, fd.TestFunction(edges.V)
        closed = points.load(M, fd.curl(test))[edges.free].astype(kind)
        J = in_conductors = None
        if N is not None:
            J = points.zeros(N.shape[2]).astype(kind)
            J[self.complement.conducting] = N
            in_conductors = points.load(J, test)[edges.free]
        x = self._formulation.solver.roughly(closed, in_conductors, tolerance)
        return self._of_response(x, {}, M, J, tolerance)

    def product(self, field: Gaps, adjoint: Gaps) -> Product:
        """The error that a result with this adjoint has in this field."""
        points, complement = self.points, self.complement
        weighted = self.law.times_mu(field.H_gap)
        magnetic = points.products(weighted, adjoint.H_gap)
        cells = np.sqrt(self.squares(field) * self.squares(adjoint))
        electric = np.zeros_like(magnetic)
        if omega := self.drive.omega:
            u_gap = adjoint.J_gap / (1j * omega * complement.sigma)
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
        weighted = field.J_gap.conj() / (self.drive.omega * self.complement.sigma)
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
        if (
            self.law.is_linear
            and not problem.has_loads_beside_coils
            and any(self.currents.values())
        ):
            return self.of_currents(self.currents)
        J = None
        if problem.source is not None:
            J = self.points.of(problem.source) - self.points.of(fields.discarded_source)
        return self.complement.gaps(fields.u, self.B, self.H, self.drive.omega, self.currents, J)

    def _of_response(
        self,
        x: Array,
        currents: dict[str, complex],
        M: Array | float = 0.0,
        J: Array | None = None,
        tolerance: float | None = None,
    ) -> Gaps:
        """For the free unknowns x of a field of the linearised problem, which is zero on pec."""
        edges = self.problem.edges
        parts = (x.real, x.imag) if np.iscomplexobj(x) else (x,)
        u = tuple(edges.function(edges.as_vector(part)) for part in parts)
        B = self.points.of(*map(fd.curl, u))
        H = self.law.over_mu(B) - M
        return self.complement.gaps(u, B, H, self.drive.omega, currents, J, tolerance)


def _sizes(values: Array) -> Array:
    """The sizes of the real and of the imaginary parts, each in its place."""
    return np.asarray(abs(values.real) + 1j * abs(values.imag))
