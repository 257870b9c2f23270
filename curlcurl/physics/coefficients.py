"""The source, mu and the boundary condition, from values by region to UFL."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms.analysis import extract_coefficients, extract_type
from ufl.domain import extract_domains

from ..aliases import Array, Unchecked
from ..case import formulas
from ..case.settings import EVERYWHERE, pec_setting
from ..case.values import is_list, positive
from ..errors import InputError
from ..fem.aliases import Expression, Mesh
from ..fem.domain import Domain
from ..fem.spaces import Boundary, Space
from ..fem.values import by_cell, own_values, sampled, values_in_cells
from ..linear.operators import CurlCurl
from ..meshes.groups import find
from ..parallel import global_max, global_min
from .section_formulas import require_representable


@dataclass(frozen=True, eq=False)
class Permeability:
    """`field` is mu in UFL. Where it is constant in each cell, `by_cell` has those values."""

    field: Expression
    largest: float
    by_cell: Array | None = None

    @classmethod
    def of_cells(cls, mesh: Mesh, values: Array) -> "Permeability":
        return cls(by_cell(mesh, values), global_max(mesh.comm, values), values)

    @property
    def reluctivity(self) -> Expression:
        return 1 / self.field

    def operator(self) -> CurlCurl:
        """u -> curl(curl u / mu)."""
        return CurlCurl(self.reluctivity, self.reluctivity, 1 / self.largest)


def vector_field(domain: Domain, value: Unchecked, what: str) -> Expression:
    """A UFL vector, from one, from a formula, or from a sequence of components."""
    mesh = domain.mesh
    if isinstance(value, str):
        return formulas.parse(value, what).as_vector(mesh)
    if isinstance(value, list | tuple | np.ndarray):
        value = ufl.as_vector([fd.Constant(v) if isinstance(v, Real) else v for v in value])
    shape = (mesh.geometric_dimension,)
    if getattr(value, "ufl_shape", None) != shape:
        raise InputError(f"{what} must be a vector with {shape[0]} components")
    _require_mesh(value, mesh, what)
    return fd.Constant(np.zeros(shape)) if isinstance(value, ufl.constantvalue.Zero) else value


def source_field(domain: Domain, source: object, degree: int = 1) -> Expression:
    """`degree` is that of u."""
    zero = [0.0] * domain.model.components
    values, choice = chosen_by_region(domain, source, default=zero)
    if not domain.model.is_section:
        return piecewise(domain, [vector_field(domain, v, "the source") for v in values], choice)
    fields = []
    for place, value in enumerate(values):
        if is_list(value) and all(isinstance(each, Real | str) for each in value):
            value = ", ".join(map(str, value))
        if not isinstance(value, str):
            raise InputError('in a section, give the source as a formula such as "0, 0, 1e6"')
        formula = formulas.parse(value, "the source")
        fields.append(formula.as_vector(domain.mesh, domain.model.x))
        require_representable(domain.points(degree), formula, fields[-1], choice == place, True)
    return piecewise(domain, fields, choice)


def source_cells(domain: Domain, source: object) -> Array:
    """A mask of this rank's cells, halo included, in which this UFL vector is not zero."""
    space = fd.VectorFunctionSpace(domain.mesh, "DG", 1, dim=domain.model.components)
    samples = domain.points(1).sampled(source, space)
    return np.asarray((values_in_cells(samples) != 0).any(axis=(1, 2)))


def permeability(domain: Domain, mu: object) -> Permeability:
    mesh = domain.mesh
    values, choice = chosen_by_region(domain, mu, default=1.0)
    numbers = str | Real
    values = [
        positive(v if isinstance(v, str) else float(v), "mu") if isinstance(v, numbers) else v
        for v in values
    ]
    if all(isinstance(value, float) for value in values):
        return Permeability.of_cells(mesh, np.array(values)[choice])

    for value in values:
        if not isinstance(value, float) and getattr(value, "ufl_shape", None) != ():
            raise InputError("mu must be a number or a scalar UFL expression")
        _require_mesh(ufl.as_ufl(value), mesh, "mu")
    field = _frozen(ufl.as_ufl(piecewise(domain, values, choice)))
    samples = own_values(sampled(field, fd.FunctionSpace(mesh, "DG", 2)))
    if global_min(mesh.comm, np.where(np.isfinite(samples), samples, 0)) <= 0:
        raise InputError("mu must be positive and finite everywhere")
    return Permeability(field, global_max(mesh.comm, samples))


def pec_boundary(domain: Domain, pec: object) -> Boundary:
    setting = pec_setting(pec, "pec")
    if len(setting) == 1 and all(group.name != setting[0] for group in domain.boundaries):
        setting = setting[0].lower() if setting[0].lower() in ("all", "none") else setting
    if isinstance(setting, str):
        return "on_boundary" if setting == "all" else None
    return tuple(sorted({m for tag in setting for m in find(domain.boundaries, tag, "boundary")}))


def off_the_axis(domain: Domain, boundary: Boundary) -> Boundary:
    """In a section: the same walls, less the axis, which is none whatever the user names."""
    facets, axis = domain.facets, domain.axis

    def fixed(space: Space) -> Array:
        if boundary == "on_boundary":
            return facets.nodes_on(space, ~axis)
        named = space.with_boundary(boundary)
        inside = ~named.free & ~facets.nodes_on(space, axis)
        return np.asarray(inside | facets.nodes_on(space, facets.fixed_in(named) & ~axis))

    return boundary and fixed


def chosen_by_region(domain: Domain, setting: object, default: object) -> tuple[list[Any], Array]:
    """The values, the one for everywhere first, and which of them each cell takes."""
    table = dict(setting) if isinstance(setting, Mapping) else {EVERYWHERE: setting}
    values = [table.pop(EVERYWHERE, default)]
    choice = np.zeros(len(domain.cell_markers), int)
    for region, value in table.items():
        choice[domain.cells_of(region)] = len(values)
        values.append(value)
    return values, choice


def piecewise(domain: Domain, values: list[Expression], choice: Array) -> Expression:
    """The expression that in each cell is the one of the `values` that `choice` numbers."""
    if len(values) == 1:
        return values[0]
    index = by_cell(domain.mesh, choice)

    def among(start: int, end: int) -> Expression:
        # Halving keeps the expression shallow when there are many regions.
        middle = (start + end) // 2
        if end - start == 1:
            return values[start]
        return ufl.conditional(
            ufl.lt(index, middle - 0.5), among(start, middle), among(middle, end)
        )

    return among(0, len(values))


def _frozen(expression: Expression) -> Expression:
    """The expression with copies of its Functions and Constants, since an assembled matrix would
    not follow a change to them."""
    copies = {each: each.copy(deepcopy=True) for each in extract_coefficients(expression)}
    for constant in extract_type(expression, fd.Constant):
        copies[constant] = fd.Constant(own_values(constant).reshape(constant.ufl_shape).copy())
    return ufl.replace(expression, copies)


def require_no_mesh_in(values: Iterable[Unchecked]) -> None:
    """Refuse UFL expressions that are tied to a mesh, where that is to be adapted."""
    for value in values:
        if isinstance(value, list | tuple):
            require_no_mesh_in(value)
        elif isinstance(value, ufl.core.expr.Expr) and extract_domains(value):
            raise InputError(
                "with an accuracy the mesh changes, and a UFL expression belongs to one mesh: "
                'give the source as a formula such as "-y, x", and mu as numbers by region'
            )


def _require_mesh(expression: Expression, mesh: Mesh, what: str) -> None:
    if any(other is not mesh for other in extract_domains(expression)):
        raise InputError(f"{what} is defined on another mesh")
