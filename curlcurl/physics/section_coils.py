"""The current of a coil in a section, where it crosses the plane once in each of its sides."""

from dataclasses import dataclass

import numpy as np

from ..aliases import Array
from ..case.device import Coil
from ..errors import InputError, place
from ..fem.domain import Domain
from ..fem.models import Section
from ..fem.pieces import pieces_of, sums_by_piece
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from ..parallel import anywhere, global_max
from .coils import Winding, require_whole_conductivity
from .sense import LEAST_COSINE

_BY_SIDES = 'Give its sides instead, such as sides = ["go", "-return"]'


@dataclass(frozen=True, kw_only=True)
class SectionWinding(Winding):
    """`density` has two rows by own cell: J is the first, plus the second over a filament's length.
    `E` has the voltage along each own cell.

    Attributes:
        sides: A mask of the cells of each, with the sign of its current.
    """

    sides: list[tuple[Array, int]]

    @property
    def net_turns(self) -> float:
        return self.turns * sum(sign for _, sign in self.sides)


def side_names(domain: Domain, name: str, coil: Coil) -> list[tuple[str, int]]:
    """The regions that a coil fills, each with -1 if a minus reverses it."""
    labels = {region.label for region in domain.regions}
    return [
        (side[1:], -1) if side.startswith("-") and side not in labels else (side, 1)
        for side in map(str, coil.sides or ())
    ] or [(name, 1)]


def wind_section(
    domain: Domain, points: SectionPoints, space: Space, name: str, coil: Coil, conductivity: Array
) -> SectionWinding:
    """`conductivity` is by cell."""
    subject, own = f"the coil '{name}'", slice(len(points.volumes))
    sides = _sides(domain, points, name, coil, subject)
    cells = np.any([side for side, _ in sides], axis=0)
    if anywhere(points.comm, np.sum([side for side, _ in sides], axis=0) > 1):
        raise InputError(f"the sides of {subject} overlap: name each part once")
    conducts = coil.solid and global_max(points.comm, conductivity[cells]) > 0
    if coil.solid:
        require_whole_conductivity(domain, cells, conductivity, subject)
    sigma = conductivity[own] if conducts else np.ones(len(points.volumes))
    areas, inverse_lengths = points.areas.sum(axis=1), (points.areas / points.lengths).sum(axis=1)
    even, voltages = np.zeros((2, len(areas)))
    for side, sign in sides:
        if coil.solid:
            _require_one_ring_or_bar(domain, side, subject)
            voltages[side[own]] = (
                sign * coil.turns / points.total((sigma * inverse_lengths)[side[own]])
            )
        else:
            even[side[own]] = sign * coil.turns / points.total(areas[side[own]])
    sizes = even[:, None] + (sigma * voltages)[:, None] / points.lengths
    return SectionWinding(
        turns=coil.turns,
        cells=cells,
        load=points.load(sizes[..., None] * points.model.across, space.V, points.model.A),
        density=np.array([even, sigma * voltages]),
        mean_density=len(sides) * coil.turns / float(points.total(areas[cells[own]])),
        E=voltages if conducts else None,
        resistance=float(points.total(sigma * inverse_lengths * voltages**2)) if conducts else None,
        sides=sides,
    )


def _require_one_ring_or_bar(domain: Domain, side: Array, subject: str) -> None:
    if (count := pieces_of(domain.mesh, side)[0]) > 1:
        raise InputError(
            f"{subject} is solid, and has a side in {count} pieces. Name each piece: as sides they "
            "are in series, and as coils of their own they can be in a parallel circuit"
        )
    if (domain.facets.of_cells(side) & domain.axis).any():
        raise InputError(
            f"{subject} is solid and reaches the axis, round which no current could be fed to it. "
            "For a disc that only carries eddy currents, give it a conductivity and no coil"
        )


def _sides(
    domain: Domain, points: SectionPoints, name: str, coil: Coil, subject: str
) -> list[tuple[Array, int]]:
    model = points.model
    if coil.sides:
        return [(domain.cells_of(side), sign) for side, sign in side_names(domain, name, coil)]
    cells = domain.cells_of(name)
    if not anywhere(points.comm, cells):
        raise InputError(f"{subject} has no cells")
    for key in ("axis", "point", "direction"):
        if len(getattr(coil, key) or "xyz") != 3:
            raise InputError(f"the {key} of {subject} must have 3 components, in a section too")
    if coil.axis is not None and not model.is_round:
        return _loop_about(domain, points, cells, np.array(coil.axis), subject)
    sign = _sense(model, coil, subject)
    if coil.point is not None and pieces_of(domain.mesh, cells)[0] > 1 and not model.is_round:
        raise InputError(
            f"{subject} is in several pieces, so one point says too little. {_BY_SIDES}"
        )
    return [(cells, sign)]


def _sense(model: Section, coil: Coil, subject: str) -> int:
    """From the keys that a case has for 3D."""
    if coil.axis is not None:
        if any(coil.axis[:2]):
            raise InputError(
                f"the axis of {subject} is {place(coil.axis)}, but a round device's is z"
            )
        return 1 if coil.axis[2] > 0 else -1
    if coil.point is not None:
        along, positive = (
            np.array(coil.direction),
            model.turned(model.across[None], np.array([coil.point]))[0],
        )
    elif coil.from_ is None:
        return 1
    elif model.is_round:
        raise InputError(f"{subject} is a ring in a round device: leave out from and to")
    elif all(isinstance(end, tuple) and len(end) == 3 for end in (coil.from_, coil.to)):
        along, positive = np.array(coil.to) - np.array(coil.from_), model.across
    else:
        raise InputError(
            f"{subject} has its ends beyond the section, which has no faces there. {_BY_SIDES}"
        )
    if abs(cosine := along @ positive / (np.linalg.norm(along) or 1)) < LEAST_COSINE:
        way = "round z" if model.is_round else "along z"
        raise InputError(
            f"the direction of {subject} is ambiguous: in this model, currents run {way}"
        )
    return 1 if cosine > 0 else -1


def _loop_about(
    domain: Domain, points: SectionPoints, cells: Array, axis: Array, subject: str
) -> list[tuple[Array, int]]:
    """The two sides of a long loop, whose current runs anticlockwise about this axis."""
    count, labels = pieces_of(domain.mesh, cells)
    if count == 2 and not axis[2]:
        moments = np.einsum(
            "cp,cpi->ic", points.areas, np.dstack([points.positions, points.lengths])
        )
        *sums, sizes = (sums_by_piece(domain.mesh, count, labels, each) for each in moments)
        step = np.diff(np.array(sums) / sizes)[:, 0]
        sine = np.cross(axis, step)[2] / np.linalg.norm(axis) / (np.linalg.norm(step) or 1)
        labels = np.pad(labels, (0, len(cells) - len(labels)), constant_values=-1)
        if abs(sine) >= LEAST_COSINE:
            return [(labels == int(sine > 0), 1), (labels == int(sine < 0), -1)]
    raise InputError(
        f"in a planar model, the axis of {subject} must pass between the two pieces of its region, "
        f"in the plane. {_BY_SIDES}, or neither for a current along +z"
    )
