"""What each wall of the mesh is taken for. It is decided here alone.

The applied field, the forces, the warnings and the pictures all read the result.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..aliases import Array
from ..case.settings import slice_plane
from ..case.values import Vector
from ..errors import InputError
from ..fem.domain import Domain
from ..fem.facets import OuterFacets
from ..fem.models import SpaceModel
from ..meshes.graphs import linked_rows
from ..meshes.planes import SAME_ANGLE, SAME_LEVEL, Plane, bounding_planes, nearest_on
from ..meshes.surface import Surface

# A symmetric part has no more: a slice of a sector has four, and a cell of a lattice six.
_MOST_MIRRORS = 6
# A cosine below this is the tilt that rounding gives to a flat wall.
_NEGLIGIBLE = 1e-5
# A dent in the mirrors that takes more of the mesh's volume is the outer wall's own shape.
_LARGEST_DENT = 0.1
# The distance from a slice's conductors to a wall, over that to the far side. Below the first
# they are off centre, and below the second so far that the wall is meant as a mirror.
_OFF_CENTRE, _FAR_OFF_CENTRE = 0.9, 0.6


class Kind(StrEnum):
    """A far wall stands in for open space. A mirror is a plane of symmetry. At a terminal, current
    passes into a wall that is no mirror. A cavity is a hole in the mesh, or a mirrored part of one.
    The axis of a round device only bounds its section, and is no wall at all.
    """

    FAR = "far wall"
    MIRROR = "mirror"
    TERMINAL = "terminal"
    CAVITY = "cavity"
    AXIS = "axis"


@dataclass(frozen=True, eq=False)
class Wall:
    """A piece of the boundary that is all of one kind, under one condition.

    Attributes:
        facets: A mask of the outer facets.
        in_pec: Whether u x n = 0 on it.
        plane: The one that it lies in, if any.
        could_mirror: Whether that plane has one condition all over, which suits any applied field.
    """

    kind: Kind
    facets: Array
    in_pec: bool
    plane: Plane | None = None
    could_mirror: bool = False


@dataclass(frozen=True, eq=False)
class Walls:
    """What each outer facet is taken for. The arrays are masks of those facets.

    Attributes:
        held: Those with u x n = 0.
        touched: Those that a part touches.
        dents: Those of far walls that bulge into the mesh.
        doubtful: A plane that decides the result, and that nothing shows to be a mirror or none.
        are_declared: Whether the user has listed the mirrors.
    """

    facets: OuterFacets
    pieces: list[Wall]
    held: Array
    touched: Array
    dents: Array
    doubtful: Plane | None
    are_declared: bool

    @property
    def surface(self) -> Surface:
        return self.facets.surface

    @property
    def mirrors(self) -> dict[Plane, Wall]:
        return {w.plane: w for w in self.pieces if w.kind is Kind.MIRROR and w.plane is not None}

    def of_kind(self, kind: Kind) -> Array:
        """A mask of the outer facets that are walls of this kind."""
        return _union([wall.facets for wall in self.pieces if wall.kind is kind], self.surface)

    def setting(self, add: Plane | None = None, drop: Plane | None = None) -> str:
        """The line of a case file that declares the present mirrors, with one more or less."""
        planes = {str(plane) for plane in (*self.mirrors, add) if plane not in (None, drop)}
        return f"mirrors = {json.dumps(sorted(planes))}"


def classify(
    domain: Domain,
    held: Array,
    touched: Array,
    carrying: Array,
    applied: Vector | None = None,
    declared: Sequence[str] | None = None,
) -> Walls:
    """`held` masks the facets with u x n = 0, `touched` those of parts, and `carrying` those of
    conductors and open coils. `applied` is the applied field, and `declared` the user's mirrors.

    Unless they are declared, the mirrors are the planes that cut a part or a cavity.
    """
    facets, surface, model = domain.facets, domain.facets.surface, domain.model
    planes = bounding_planes(surface, "".join("xyz"[axis] for axis in model.axes))
    faults = {p: _why_no_mirror(model, p, held[on], applied) for p, on in planes.items()}
    fit = [plane for plane in planes if not faults[plane]]
    allowed = fit if declared is None else _named(declared, faults, surface)
    on_the_axis = [plane for plane, on in planes.items() if domain.axis[on].any()]
    cavities, cut, dents = _cavities(surface, planes, [*allowed, *on_the_axis])
    mirrors, doubtful = allowed, None
    if declared is None:
        mirrors = [plane for plane in fit if plane in cut or touched[planes[plane]].any()]
        mirrors = mirrors if len(mirrors) <= _MOST_MIRRORS else []
        if applied is not None and not model.is_section:
            candidates = [plane for plane in fit if held[planes[plane]].all()]
            contacts = held & (carrying | _union(cavities, surface))
            doubtful, is_taken = _mirror_of_slice(surface, candidates, mirrors, contacts)
            mirrors = [
                plane for plane in fit if plane in mirrors or (is_taken and plane is doubtful)
            ]

    pieces = [Wall(Kind.MIRROR, planes[p], bool(held[planes[p]][0]), p, True) for p in mirrors]
    for cavity in cavities:
        pieces += _by_condition(Wall(Kind.CAVITY, cavity, True), held)
    others: dict[Plane | None, Array] = {p: on for p, on in planes.items() if p not in mirrors}
    others[None] = ~_union([*planes.values(), *cavities], surface)
    for plane, on in others.items():
        on = on & ~domain.axis
        terminal = on & held & carrying & (not model.is_section)
        for kind, members in ((Kind.TERMINAL, terminal), (Kind.FAR, on & ~terminal)):
            pieces += _by_condition(Wall(kind, members, True, plane, plane in fit), held)
    pieces += _by_condition(Wall(Kind.AXIS, domain.axis, True), held)
    return Walls(facets, pieces, held, touched, dents, doubtful, declared is not None)


def crossing(model: SpaceModel, normals: Array, B: Vector) -> Array:
    """The cosine between the field and each normal, in size. In 2D the field is along all walls."""
    cosines = abs(normals @ np.take(B, model.axes[: normals.shape[1]])) / np.linalg.norm(B)
    return np.where(abs(cosines - np.rint(cosines)) < _NEGLIGIBLE, np.rint(cosines), cosines)


def _why_no_mirror(model: SpaceModel, plane: Plane, held: Array, applied: Vector | None) -> str:
    """What keeps a plane from being one of symmetry, given which of its facets are held."""
    if model.is_round and plane.axis != 1:
        return "in a round device it stands for a cylinder or a cone"
    if held.any() != held.all():
        return "only a part of it is in pec"
    if applied is None or crossing(model, plane.normal[None], applied)[0] == int(not held.all()):
        return ""
    return "the applied field must run along a mirror in pec, and cross any other at right angles"


def _named(texts: Sequence[str], planes: dict[Plane, str], surface: Surface) -> list[Plane]:
    """The planes that the user's texts name. Each comes with what keeps it from being a mirror."""
    named = []
    for text in texts:
        plane = next((plane for plane in planes if _is_named(plane, text, surface.diameter)), None)
        if plane is None:
            raise InputError(
                f"the mirror '{text}' is no flat side of the mesh. After scale, its flat sides "
                f"are: {', '.join(map(str, planes)) or 'none'}"
            )
        if cause := planes[plane]:
            raise InputError(f"the plane {plane} cannot be a mirror: {cause}")
        named.append(plane)
    return [plane for plane in planes if plane in named]


def _is_named(plane: Plane, text: str, diameter: float) -> bool:
    if text.replace(" ", "") == str(plane).replace(" ", ""):
        return True
    try:
        axis, level = slice_plane(text)
    except InputError:
        return False
    is_parallel = plane.axis == plane.letters.find("xyz"[axis]) and level is not None
    return is_parallel and abs(plane.coordinate - (level or 0)) <= SAME_LEVEL * diameter


def _cavities(
    surface: Surface, planes: dict[Plane, Array], allowed: list[Plane]
) -> tuple[list[Array], set[Plane], Array]:
    """A mask of each cavity's facets, the planes that cut one, and a mask of the other dents.

    Both are pieces of the boundary that the mesh is outside of. Only `allowed` planes cut a cavity.
    """
    dents = np.zeros(len(surface.nodes), bool)
    rest = np.flatnonzero(~_union(list(planes.values()), surface))
    shells, volume = linked_rows(surface.nodes[rest]), _volume(surface, ~dents, [])
    cavities, cut = [], set()
    for number in np.unique(shells):
        shell = np.zeros_like(dents)
        shell[rest[shells == number]] = True
        met = [p for p in planes if p.holds(surface.corners[shell], surface.diameter).any()]
        hollow = -_volume(surface, shell, met)
        if hollow <= 0:
            continue
        if not met or (hollow < _LARGEST_DENT * volume and all(p in allowed for p in met)):
            cavities.append(shell)
            cut |= set(met)
        else:
            dents |= shell
    return sorted(cavities, key=lambda shell: surface.place(surface.centroid(shell))), cut, dents


def _volume(surface: Surface, facets: Array, planes: list[Plane]) -> float:
    """What the facets enclose with the planes. It is negative if their normals point inwards."""
    arms = surface.centres[facets] - nearest_on(planes, surface.centroid(facets))
    return float(
        surface.areas[facets] @ (arms * surface.normals[facets]).sum(axis=1) / arms.shape[1]
    )


def _mirror_of_slice(
    surface: Surface, candidates: list[Plane], mirrors: list[Plane], contacts: Array
) -> tuple[Plane | None, bool]:
    """A side of a slice that may be its mirror though no part touches it, and whether to take it.

    Conductors that join the two faces of a slice in an applied field are driven by the flux
    between them and such a mirror. `candidates` are the planes in pec that the field runs along.
    """
    faces = [plane for plane in mirrors if plane in candidates]
    corners = surface.corners[contacts]
    if len(faces) != 2 or faces[0].normal @ faces[1].normal > SAME_ANGLE - 1:
        return None, False
    if not all(face.holds(corners, surface.diameter).any() for face in faces):
        return None, False
    centre, sides = surface.centroid(contacts), [p for p in candidates if p not in faces]

    def nearness(plane: Plane) -> float:
        height = centre @ plane.normal
        return float((plane.level - height) / (height - (surface.corners @ plane.normal).min()))

    for side in sorted(sides, key=lambda plane: (plane.level != 0, nearness(plane))):
        signs = [side.level == 0, len(sides) == 1, nearness(side) < _OFF_CENTRE]
        if any(signs):
            return side, sum(signs) > 1 or nearness(side) < _FAR_OFF_CENTRE
    return None, False


def _by_condition(wall: Wall, held: Array) -> list[Wall]:
    """The wall's part that is in pec and the part that is not, if it has them."""
    both = (
        replace(wall, facets=wall.facets & (held == each), in_pec=each) for each in (True, False)
    )
    return [part for part in both if part.facets.any()]


def _union(masks: list[Array], surface: Surface) -> Array:
    return np.asarray(np.any([np.zeros(len(surface.nodes), bool), *masks], axis=0))
