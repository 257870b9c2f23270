"""A section that ends at the outline of its parts, in the worker's process."""

from types import ModuleType

import numpy as np

from ..aliases import Array
from .bodies import Body
from .solids import box_round, shells_of


def enclosed(gmsh: ModuleType, air: list[int], walls: Array) -> list[int]:
    """The faces of a section's air that the parts enclose, alone or with the axis."""
    margin = 1e-3 * np.ptp(walls, axis=0).max()
    boxes = {face: box_round(gmsh, [(2, face)])[:, :2] for face in air}
    return [face for face, box in boxes.items() if abs(box - walls).max() > margin]


def require_one_piece(
    gmsh: ModuleType, bodies: list[Body], volumes: list[list[int]], air: list[int]
) -> None:
    """Pieces of a section that touch only at a point are apart."""
    pieces = shells_of(gmsh, [*air, *(face for own in volumes for face in own)])
    if len(pieces) == 1:
        return
    names = [
        [f"'{body.name}'" for body, own in zip(bodies, volumes, strict=True) if {*own} & {*piece}]
        for piece in pieces
    ]
    listed = "; ".join(", ".join(each) for each in names[:4] if each) + "; ..." * (len(pieces) > 4)
    raise ValueError(
        f'with walls = "outline" it falls into {len(pieces)} pieces, with no air between them: '
        f'{listed}. Draw the air round them as a part named air, or give walls = "open"'
    )
