"""What `curlcurl check` says of a planar or an axisymmetric model alone."""

import numpy as np

from ..case import Case
from ..fem.domain import Domain
from ..fem.models import Planar
from ..fem.section_points import SectionPoints
from ..geometry.parts import Model
from ..meshes.groups import describe
from ..physics.currents import SectionCurrents
from ..physics.problem import Problem
from ..physics.section_coils import SectionWinding
from .report import Rows

# By region: its area in the section, and its volume in the whole device.
Sizes = dict[str, tuple[float, float]]
# The way of a positive current and of a reversed one, in a long and in a round device.
_WAYS = {False: {1: "along +z", -1: "along -z"}, True: {1: "anticlockwise", -1: "clockwise"}}


def model_row(domain: Domain) -> tuple[str, str]:
    if isinstance(domain.model, Planar):
        return "model", f"planar: results are for a depth of {domain.model.depth:.6g} m along z"
    return "model", "axisymmetric: results are for the whole device, which is round about z"


def areas_and_volumes(domain: Domain) -> Sizes:
    points = domain.points(3)
    assert isinstance(points, SectionPoints)
    areas, volumes = map(domain.sum_by_region, (points.areas.sum(axis=1), points.volumes))
    return {label: (area, volumes[label]) for label, area in areas.items()}


def air_text(case: Case, model: Model) -> str:
    if not case.is_in_open_space:
        return "only what the parts enclose: walls close the drawing at its outline"
    return f"open space, meshed to {np.ptp(model.walls[:, 1]) / 2:.3g} m from the parts"


def sides_text(domain: Domain, winding: SectionWinding) -> str:
    by_way: dict[str, set[int]] = {}
    for cells, sign in winding.sides:
        way = _WAYS[domain.model.is_round][sign]
        by_way[way] = by_way.get(way, set()) | domain.markers_of(cells)
    sides = (f"{way} in {describe(domain.regions, markers)}" for way, markers in by_way.items())
    return f"{winding.turns:g} turn{'s' * (winding.turns != 1)}, {', and '.join(sides)}"


def conductor_rows(problem: Problem) -> Rows:
    """What those carry that are in no coil."""
    domain, currents = problem.domain, problem.currents
    assert isinstance(currents, SectionCurrents)
    loose = (problem.conductivity > 0) & ~problem.sources.coil_cells(lambda _: True)
    labels = currents.floating.labels
    floating = domain.markers_of(loose & np.pad(labels >= 0, (0, len(loose) - len(labels))))
    closed = "each is a closed ring" if domain.model.is_round else "they return in a mirror's image"
    kinds = {
        "each piece carries no net current, since its ends are open": floating,
        closed: domain.markers_of(loose) - floating,
    }
    return [
        ("eddy currents", f"in {describe(domain.regions, markers)}: {text}")
        for text, markers in kinds.items()
        if markers
    ]
