"""Which of a section's conductors carry no net eddy current, and where a net current goes."""

from collections.abc import Mapping

import numpy as np

from ..aliases import Array
from ..errors import InputError
from ..fem.pieces import pieces_of, sums_by_piece
from ..fem.section_points import SectionPoints
from ..fem.spaces import Space
from ..linear.floating import Floating
from .coils import Winding
from .section_coils import SectionWinding
from .walls import Kind, Walls


def floating_conductors(
    points: SectionPoints,
    conductivity: Array,
    solid: Mapping[str, Winding],
    walls: Walls,
    is_endless: bool,
) -> Floating:
    """Each side of a solid coil is one. So is any other long conductor, since its ends are open,
    unless it goes on into its image in a mirror in pec, which carries its current back, or is the
    air of a space that `is_endless`."""
    mesh, sigma = points.mesh, conductivity[: len(points.volumes)]
    mirrors, sides = walls.held & walls.of_kind(Kind.MIRROR), np.zeros(len(conductivity), int)
    masks = [(name, side) for name, each in solid.items() for side, _ in _as_section(each).sides]
    for number, (name, side) in enumerate(masks, 1):
        sides[side] = number
        if (walls.facets.of_cells(side) & mirrors).any():
            raise InputError(
                f"the solid coil '{name}' lies along a mirror in pec, whose image would short it. "
                "If the coil goes on beyond that plane, leave the plane out of pec"
            )
    endless = walls.of_kind(Kind.FAR) & is_endless
    count, labels = pieces_of(mesh, sides > 0 if points.model.is_round else conductivity > 0, sides)
    is_open = ~np.isin(np.arange(count), walls.facets.of_cells(labels)[mirrors | endless])
    numbers = np.append(np.where(is_open, np.cumsum(is_open) - 1, -1), -1)
    return Floating(points, sigma, int(is_open.sum()), numbers[labels])


def require_ways_back(
    points: SectionPoints, space: Space, windings: Mapping[str, Winding], axis: Array
) -> None:
    """Refuse a net current in a piece of the mesh that has no wall to carry it back.

    `axis` masks the own cells that touch that of a round device, which serves as such a wall.
    """
    count, labels = pieces_of(points.mesh, np.ones(len(points.volumes), bool))
    is_held = axis | (space.numbers[space.cells[: len(labels)]] < 0).any(axis=1)
    is_loose = sums_by_piece(points.mesh, count, labels, is_held) == 0
    if points.model.is_round and is_loose.any():
        raise InputError(
            "the mesh reaches neither the axis nor a wall in pec, so nothing decides the flux "
            "through its hole. Mesh it up to the axis, or add a wall to pec"
        )
    for name, winding in windings.items():
        even, inverse = winding.density[..., None]
        by_cell = ((even + inverse / points.lengths) * points.areas).sum(axis=1)
        amperes = sums_by_piece(points.mesh, count, labels, by_cell)
        if (abs(amperes[is_loose]) > 1e-6 * winding.turns).any():
            raise InputError(
                f"the current of the coil '{name}' cannot return: no wall is in pec. Add one, or "
                'give the coil both of its sides, such as sides = ["go", "-return"]'
            )


def _as_section(winding: Winding) -> SectionWinding:
    assert isinstance(winding, SectionWinding)
    return winding
