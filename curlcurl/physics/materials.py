"""The materials: H = (B - Br) / mu where they are linear, and B-H curves elsewhere."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case import formulas
from ..case.device import Material
from ..case.moves import Move
from ..case.settings import EVERYWHERE
from ..case.values import MU_0
from ..errors import InputError
from ..fem.aliases import Expression, Mesh
from ..fem.constants import matrix_constant
from ..fem.domain import Domain
from ..fem.models import SpaceModel
from ..fem.values import by_cell
from ..parallel import anywhere
from .bh_curve import BHCurve
from .coefficients import Permeability, chosen_by_region, permeability, piecewise
from .section_formulas import require_representable
from .tangent import Tangent


@dataclass(frozen=True, eq=False)
class Materials:
    """What each cell is made of. The arrays cover this rank's cells, halo included.

    Attributes:
        names: The regions that are given a material, after "*" for the rest.
        choice: The place in `names` of each cell's material, which is also the key of `curves`.
        mu: Where steel saturates, its permeability in a weak field.
        remanence: In UFL, or None if there is no magnet.
        is_plain: Whether B is just mu H, with no curve and no remanence.
    """

    mesh: Mesh
    names: list[str]
    choice: Array
    mu: Permeability
    remanence: Expression | None
    curves: dict[int, BHCurve]
    conductivity: Array
    is_plain: Array

    @property
    def mu_by_cell(self) -> Array:
        assert self.mu.by_cell is not None  # only Python's plain problems have mu as a formula
        return self.mu.by_cell

    def less_remanence(self, B: Expression) -> Expression:
        return B if self.remanence is None else B - self.remanence

    def at(self, sample: Callable[[Expression], Array]) -> "MaterialPoints":
        """The materials at some points, at which `sample` gives a UFL expression's values."""
        choice = np.rint(sample(by_cell(self.mesh, self.choice)))
        remanence = 0.0 if self.remanence is None else _rows(sample(self.remanence))
        members = {place: np.flatnonzero(choice == place) for place in self.curves}
        return MaterialPoints(1 / sample(self.mu.field), remanence, self.curves, members)


@dataclass(frozen=True)
class MaterialPoints:
    """The materials at fixed points. B has a row for each, or in 2D a number."""

    reluctivity: Array
    remanence: Array | float
    curves: dict[int, BHCurve]
    members: dict[int, Array]

    def H(self, B: Array) -> Array:
        return (self.secant(B)[:, None] * (_rows(B) - self.remanence)).reshape(B.shape)

    def secant(self, B: Array) -> Array:
        """1 / mu."""
        return self._on_curves(BHCurve.secant, B, self.reluctivity)

    def slope(self, B: Array) -> Array:
        """d|H| / d|B|."""
        return self._on_curves(BHCurve.slope, B, self.reluctivity)

    def tangent(self, B: Array) -> Tangent:
        """dH / dB: the slope along B, and the secant across it. B has its components last."""
        rows, sizes = B.reshape(-1, B.shape[-1]), np.linalg.norm(B, axis=-1, keepdims=True)
        along, across = (law(rows).reshape(sizes.shape) for law in (self.slope, self.secant))
        return Tangent(along, across, np.divide(B, sizes, np.zeros_like(B), where=sizes > 0))

    def energy_density(self, B: Array) -> Array:
        """The integral of H . dB from the state in which H is zero."""
        linear = self.reluctivity * ((_rows(B) - self.remanence) ** 2).sum(axis=1) / 2
        return self._on_curves(BHCurve.energy_density, B, linear)

    def _on_curves(self, law: Callable[[BHCurve, Array], Array], B: Array, rest: Array) -> Array:
        values = rest.copy()
        for place, members in self.members.items():
            values[members] = law(self.curves[place], np.linalg.norm(_rows(B)[members], axis=1))
        return values


def build_materials(
    domain: Domain, materials: Mapping[str, Material], moves: Mapping[str, Move], degree: int
) -> Materials:
    """`degree` is that of u."""
    mesh = domain.mesh
    given, choice = chosen_by_region(domain, materials, default=Material())
    names = [EVERYWHERE, *(name for name in materials if name != EVERYWHERE)]
    curves = {place: BHCurve(each.bh) for place, each in enumerate(given) if each.bh}
    mu = np.array([MU_0 * (each.mu_r or 1) for each in given])
    for place, curve in curves.items():
        mu[place] = 1 / curve.slope(np.zeros(1))[0]
    remanence = None
    if any(each.remanence for each in given):
        by_name = dict(zip(names, given, strict=True))
        remanence = _of_all_magnets(domain, by_name, choice, moves)
        for place, (name, material) in enumerate(by_name.items()):
            if material.remanence and domain.model.is_section:
                formula, cells = _formula(name, material), choice == place
                require_representable(domain.points(degree), formula, remanence, cells, False)
    conductivity = np.array([each.conductivity for each in given])[choice]
    is_plain = np.array([not (each.bh or each.remanence) for each in given])[choice]
    of_cells = Permeability.of_cells(mesh, mu[choice])
    return Materials(mesh, names, choice, of_cells, remanence, curves, conductivity, is_plain)


def plain_materials(domain: Domain, mu: object) -> Materials:
    """The materials of a problem that is no device, which has only the setting mu."""
    first, field = np.zeros(len(domain.cell_markers), int), permeability(domain, mu)
    return Materials(domain.mesh, [EVERYWHERE], first, field, None, {}, 0.0 * first, first == 0)


def _of_all_magnets(
    domain: Domain, given: dict[str, Material], choice: Array, moves: Mapping[str, Move]
) -> Expression:
    """A part that is moved takes its remanence along."""
    fields, chosen = [_remanence(domain.model, *pair) for pair in given.items()], choice.copy()
    for part, move in moves.items():
        for place, (name, material) in enumerate(given.items()):
            cells = domain.cells_of(part) & (choice == place)
            if material.remanence and anywhere(domain.mesh.comm, cells):
                chosen[cells] = len(fields)
                fields.append(_remanence(domain.model, name, material, move))
    return piecewise(domain, fields, chosen)


def _formula(name: str, material: Material) -> formulas.Formula:
    return formulas.parse(str(material.remanence or "0, 0, 0"), f"the remanence of '{name}'")


def _remanence(
    model: SpaceModel, name: str, material: Material, move: Move | None = None
) -> Expression:
    mesh, formula = model.mesh, _formula(name, material)
    if model.is_in_plane:
        if len(formula.terms) != 3 or any(formula.terms[:2]):
            raise InputError(
                f"{formula.what} must be [0, 0, Br] on a 2D mesh, where B is across the plane. For "
                'B in the plane, give model = "planar"'
            )
        return formula.as_z_component(mesh)
    if len(formula.terms) == 3 and not any(map(callable, formula.terms)):
        return fd.Constant((move or Move()).rotation @ np.array(formula.terms))
    if move is None:
        return formula.as_vector(mesh, model.x)
    rotation = matrix_constant(move.rotation)
    unmoved = rotation.T * (model.x - fd.Constant(move.offset))
    return rotation * formula.as_vector(mesh, unmoved)


def _rows(values: Array) -> Array:
    return values if values.ndim == 2 else values[:, None]
