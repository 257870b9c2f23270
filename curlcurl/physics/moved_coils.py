"""A coil's points and directions are those of the drawing, and go where its parts go."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..case.device import Coil
from ..case.moves import Move
from ..errors import InputError
from ..fem.cells import cell_centres
from ..fem.domain import Domain
from ..fem.values import values_in_cells
from ..parallel import anywhere, global_min


def as_moved(domain: Domain, moves: Mapping[str, Move], name: str, coil: Coil) -> Coil:
    """If its parts move in different ways, each point goes with the part that is nearest to it."""
    pieces = _by_move(domain, moves, name)
    if len(pieces) == 1:
        return pieces[0][0].of_coil(coil)
    if coil.axis is not None:
        axes = [move.of_coil(coil).axis or () for move, _ in pieces]
        if not np.allclose(np.ptp(axes, axis=0) / np.linalg.norm(coil.axis), 0):
            raise InputError(
                f"the parts of the coil '{name}' are turned in different ways, so its axis is in "
                "doubt: give point and direction instead"
            )
        return replace(coil, axis=axes[0])

    def with_nearest(point: object) -> Coil:
        if not isinstance(point, tuple) or len(point) != 3:
            return coil
        distances = [_distance(domain, own, move.applied(np.array(point))) for move, own in pieces]
        return pieces[int(np.argmin(distances))][0].of_coil(coil)

    start, end = with_nearest(coil.from_).from_, with_nearest(coil.to).to
    return replace(with_nearest(coil.point), from_=start, to=end)


def _by_move(domain: Domain, moves: Mapping[str, Move], name: str) -> list[tuple[Move, Array]]:
    """Masks of the region's cells that each move takes, and of those that stay."""
    resting, pieces = domain.cells_of(name), []
    for part, move in moves.items():
        pieces.append((move, resting & domain.cells_of(part)))
        resting = resting & ~domain.cells_of(part)
    moved = [piece for piece in pieces if anywhere(domain.mesh.comm, piece[1])]
    rests = not moved or anywhere(domain.mesh.comm, resting)
    return [*moved, (Move(), resting)] if rests else moved


def _distance(domain: Domain, cells: Array, point: Array) -> float:
    """To the nearest node or centre of the masked cells."""
    point = domain.model.flattened(point)
    nodes = values_in_cells(domain.mesh.coordinates)[cells].reshape(-1, len(point))
    spots = np.concatenate([nodes, cell_centres(domain.mesh)[cells]])
    return global_min(domain.mesh.comm, np.linalg.norm(spots - point, axis=1))
