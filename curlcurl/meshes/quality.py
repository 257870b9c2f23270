"""A cell's quality: its volume over that of a regular cell with edges of the same mean square."""

from typing import Any

import numpy as np
from FIAT import ufc_cell
from numpy.typing import NDArray

from .domain import corner_nodes

Array = NDArray[Any]

# The measure of a regular cell with edges of one.
_REGULAR = {"triangle": 3**0.5 / 4, "quadrilateral": 1.0, "tetrahedron": 2**0.5 / 12}


def corners_of(mesh: Any) -> Array:
    """Corners x this rank's own cells x coordinates."""
    return np.asarray(mesh.coordinates.dat.data_ro_with_halos[corner_nodes(mesh.coordinates).T])


def qualities(mesh: Any, volumes: Array | None = None) -> Array:
    """Of this rank's own cells. Without `volumes`, they are taken for straight tetrahedra."""
    corners, cell = corners_of(mesh), mesh.ufl_cell()
    if volumes is None:
        a, b, c = corners[1:] - corners[0]
        volumes = abs(np.einsum("ci,ci->c", np.cross(a, b), c)) / 6
    edges = [corners[a] - corners[b] for a, b in ufc_cell(cell).get_topology()[1].values()]
    mean_square = np.mean([np.einsum("ci,ci->c", edge, edge) for edge in edges], axis=0)
    regular = _REGULAR[cell.cellname] * mean_square ** (mesh.geometric_dimension / 2)
    return np.asarray(volumes / regular)
