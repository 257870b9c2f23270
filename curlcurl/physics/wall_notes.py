"""What the user is told of the walls before any solve: what each is taken for, and any doubt."""

from collections.abc import Iterator

import firedrake as fd
import numpy as np

from ..aliases import Array, Json
from ..case.settings import OUTLINE
from ..case.values import MU_0
from ..fem.aliases import Expression
from ..fem.values import values_in_cells
from ..meshes.groups import describe
from ..parallel import anywhere
from .parts import LIKE_VACUUM
from .problem import Problem
from .section_coils import SectionWinding
from .walls import Kind, Wall, crossing

# The share of a current or a remanence at a mirror that may be against its symmetry. On curved
# parts, faceting alone gives a few percent.
_LOPSIDED = 0.5
_MEANINGS = {
    (Kind.MIRROR, True): "B runs along it, and beyond it is an image of the device",
    (Kind.MIRROR, False): "B crosses it at right angles, and beyond it is an image of the device",
    (Kind.TERMINAL, True): "current passes into it, and returns through the walls in pec",
    (Kind.CAVITY, True): "it keeps the flux out, as a perfect conductor would",
    (Kind.CAVITY, False): "it draws the flux in, as perfect iron would",
    (Kind.FAR, True): "it keeps the flux in, and nothing is beyond it",
    (Kind.FAR, False): "it draws the flux in, and nothing is beyond it",
}


def wall_records(problem: Problem) -> list[Json]:
    """The mirrors, the cavities and each wall that a part touches, as summary.json has them."""
    walls, records = problem.walls, []
    for wall in walls.pieces:
        markers = set(walls.surface.markers[wall.facets & walls.touched].tolist())
        if (markers and wall.kind is not Kind.AXIS) or wall.kind in (Kind.MIRROR, Kind.CAVITY):
            regions = (
                group.label for group in problem.domain.regions if markers & {*group.markers}
            )
            record: Json = {"kind": str(wall.kind), "where": where(problem, wall)}
            record |= {"pec": wall.in_pec, "touched_by": list(dict.fromkeys(regions))}
            records.append(record | {"meaning": _MEANINGS[wall.kind, wall.in_pec]})
    return records


def where(problem: Problem, wall: Wall) -> str:
    """The wall's plane, or a cavity's middle, or else a point at which a part touches it."""
    if wall.plane is not None:
        return str(wall.plane)
    surface = problem.walls.surface
    if wall.kind is Kind.CAVITY:
        return f"round {surface.place(surface.centroid(wall.facets))}"
    return (
        f"near {surface.place(surface.centres[surface.last(wall.facets & problem.walls.touched)])}"
    )


def wall_notes(problem: Problem) -> list[str]:
    """Warnings of walls that probably do not act as the user means them to."""
    notes = list(_lack_of_air(problem)) or list(_lopsided_mirrors(problem))
    return notes if problem.applied is None else [*notes, *_of_the_applied_field(problem)]


def _regions(problem: Problem, facets: Array) -> str:
    return describe(problem.domain.regions, problem.walls.surface.markers[facets].tolist())


def _lack_of_air(problem: Problem) -> Iterator[str]:
    walls, cure = problem.walls, "Unless that wall is real, put a region of air round the device"
    if problem.case.walls == OUTLINE:
        return
    if problem.case.is_in_open_space:
        cure = "The air of a drawing is endless: give each source and material to a part"
    confining = ~walls.of_kind(Kind.CAVITY) & ~walls.of_kind(Kind.AXIS)
    # Where it is not in pec, a wall can be exact: that of a slab in a field, or any in 2D.
    if problem.applied is not None or problem.model.is_in_plane:
        confining &= walls.held
    if problem.applied is not None or walls.are_declared:
        confining &= ~walls.of_kind(Kind.MIRROR)
    if confining.any() and not anywhere(problem.space.comm, ~problem.parts.cells):
        yield (
            "nothing surrounds the device: its parts fill the mesh, and the outer wall confines "
            f"the field to them. {cure}"
        )
    elif (bare := confining & walls.touched & walls.of_kind(Kind.FAR)).any():
        yield (
            f"nothing surrounds the device where the outer wall touches {_regions(problem, bare)}"
            f", and that wall is no plane of symmetry. {cure}"
        )


def _lopsided_mirrors(problem: Problem) -> Iterator[str]:
    """A magnet or a coil that a mirror halves continues into its image. One that opposes its
    image was probably only put against the wall."""
    walls = problem.walls
    if walls.are_declared or problem.model.is_in_plane or not walls.mirrors:
        return
    # The name of each field, the field, and whether a mirror in pec lets it cross.
    fields = [("remanence", problem.materials.remanence, False)]
    if closed := {
        name: 1 / w.mean_density for name, w in problem.windings.items() if not w.is_open
    }:
        fields.append(("current", problem.currents.density(closed), True))
    for name, field, crosses_pec in fields:
        if field is None:
            continue
        values = _behind_facets(problem, field)
        sizes = np.linalg.norm(values, axis=1)
        for plane, wall in walls.mirrors.items():
            normal = problem.model.embedded(plane.normal)
            across, along = abs(values @ normal), np.linalg.norm(np.cross(values, normal), axis=1)
            against = along if wall.in_pec == crosses_pec else across
            weights = walls.surface.areas * wall.facets
            if weights @ against > _LOPSIDED * weights @ sizes:
                regions = _regions(problem, wall.facets & (against > _LOPSIDED * sizes))
                yield (
                    f"the wall {plane} is taken for a mirror, and in its image the {name} of "
                    f"{regions} is reversed. For a device in open space, put air beyond that "
                    f"wall. For an image that is not reversed, "
                    f"{'leave the wall out of' if wall.in_pec else 'add the wall to'} pec. "
                    f"If it is meant, set {walls.setting()}"
                )


def _behind_facets(problem: Problem, field: Expression) -> Array:
    """A vector field's value in the middle of the cell behind each outer facet."""
    middles = problem.points.sampled(
        field, fd.VectorFunctionSpace(problem.domain.mesh, "DG", 0, dim=3)
    )
    return problem.walls.facets.of_cells(values_in_cells(middles)[:, 0])


def _of_the_applied_field(problem: Problem) -> Iterator[str]:
    assert problem.applied is not None and problem.applied_B is not None
    walls, surface, materials = problem.walls, problem.walls.surface, problem.materials
    far = walls.of_kind(Kind.FAR)
    cosines = crossing(problem.model, surface.normals, problem.applied_B)
    magnetic = problem.parts.cells & (~materials.is_plain | (materials.mu_by_cell != MU_0))
    crossed = walls.held & ~walls.of_kind(Kind.CAVITY) & (cosines > 0)
    if (pinned := crossed & walls.facets.of_cells(magnetic) | problem.applied.driven).any():
        yield (
            f"the applied field's flux is held fixed at a wall with u x n = 0 that touches "
            f"{_regions(problem, pinned)}. If the field crosses that wall as a plane of "
            "symmetry, leave it out of pec. If not, put air between"
        )
    is_lone = any(isinstance(w, SectionWinding) and w.net_turns for w in problem.windings.values())
    has_reference = problem.case.is_in_open_space or any(w.in_pec for w in walls.mirrors.values())
    if is_lone and not problem.model.is_round and not has_reference:
        yield (
            "a coil with no return of its own is taken to link the applied flux between itself and "
            'the middle of the parts. If its return is known, give it: sides = ["go", "-return"]'
        )
    if (plane := walls.doubtful) is not None:
        yield (
            f"the wall {plane} is taken for {'a' if plane in walls.mirrors else 'no'} plane of "
            "symmetry, which decides the flux that the conductors link. If it is one, set "
            f"{walls.setting(add=plane)}. If not, set {walls.setting(drop=plane)}"
        )
    if (holes := walls.dents | walls.of_kind(Kind.CAVITY) & ~walls.held).any():
        yield (
            "the applied field passes through the hole in the mesh near "
            f"{surface.place(surface.centres[surface.last(holes)])}, and "
            "nothing in it acts on the field. Fill it with cells, and give them its material"
        )
    mu_r = problem.parts.medium_mu / MU_0
    if abs(mu_r - 1) > LIKE_VACUUM and (far & ~walls.held & (cosines < 1)).any():
        yield (
            f"the walls that are not in pec hold H at applied_field / mu0, so B far from the "
            f"device is {mu_r:g} times applied_field. To hold B instead, add them to pec"
        )
