"""Which of a file's arrays of cell data holds the regions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...aliases import Array

_USUAL_NAMES = ("gmsh:physical", "medit:ref", "CellEntityIds", "region", "name_to_read")


def tags_among(arrays: Mapping[str, Array], count: int) -> tuple[Array, list[str]]:
    """The one with a usual name, or the only integer one, and any note."""
    scalars = {name: array.ravel() for name, array in arrays.items() if array.size == count}
    names = [name for name in _USUAL_NAMES if name in scalars][:1] or [
        name
        for name, array in scalars.items()
        if array.dtype.kind in "iu" and not name.startswith(("gmsh:", "vtk"))
    ]
    if len(names) == 1:
        return scalars[names[0]].astype(int), []
    note = f"the regions could be in any of the arrays {', '.join(names)}: name one 'region'"
    return np.zeros(count, int), [note] if names else []


def names_among(fields: Mapping[str, Any]) -> dict[tuple[int, int], str]:
    """meshio keeps a group's name as field data, with its number and dimension."""
    pairs = ((name, np.ravel(entry)) for name, entry in fields.items())
    return {
        (int(e[1]), int(e[0])): name for name, e in pairs if len(e) == 2 and e.dtype.kind in "iu"
    }
