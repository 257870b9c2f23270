"""How much flat facets, in place of a part's curved surfaces, may change the results."""

import numpy as np

from ..fem.cells import surface_of
from ..meshes.creases import creases
from ..physics.problem import Problem


def faceting(problem: Problem) -> tuple[float, str]:
    """The share of a result that may be lost, and the part that loses most.

    A cylinder whose facets turn by a loses a^2 / 6 of its section, and a force up to twice that.
    Over all edges of its triangles, the mean square of the turn is about a^2 / 3.
    """
    mesh, materials = problem.domain.mesh, problem.materials
    if not problem.is_device or mesh.coordinates.ufl_element().degree() > 1:
        return 0.0, ""
    parts = {name: materials.choice == place for place, name in enumerate(materials.names) if place}
    parts |= {name: winding.cells for name, winding in problem.windings.items()}
    shares = {}
    for name, cells in parts.items():
        facets = surface_of(mesh, cells & problem.parts.cells)
        # What lies in a mirror is no surface of the whole part.
        for plane in problem.walls.mirrors:
            facets = facets[~plane.holds(facets, problem.walls.surface.diameter).all(axis=1)]
        if len(facets):
            shares[name] = creases(facets).mean_square_angle
    worst = max(shares, key=shares.__getitem__, default="")
    return float(np.round(shares.get(worst, 0.0), 10)), worst
