"""What is asked of the worker about a CAD file, and what it tells of the parts. Lengths are in
metres."""

from dataclasses import dataclass

from ..aliases import Array
from ..case.groups import Members
from ..case.moves import Move
from ..case.settings import SPACE
from .step_tree import PlacedBody

AIR = "air"


@dataclass(frozen=True)
class Orders:
    """How the parts are to be placed in air.

    Attributes:
        unit: The metres in one of the lengths that Gmsh reads.
        tolerance: The one that the file states, or zero.
        placed: The bodies of a STEP file, or of those that a script reads.
        groups: The case's own, which a move may name.
        points: Those at which results are read. The air reaches far beyond them too.
        distance: That of the wall, over the reach of the parts and the points.
        walls: An earlier step's box of air, which is kept if it is far enough.
        ends_at_outline: Whether a section has no air but what its parts enclose.
        model, depth, allow_departures, revolve, extrude: The case's own.
    """

    unit: float
    tolerance: float
    placed: list[PlacedBody]
    groups: Members
    moves: dict[str, Move]
    points: Array
    distance: float
    walls: Array | None
    model: str = SPACE
    depth: float | None = None
    ends_at_outline: bool = False
    allow_departures: bool = False
    revolve: bool = False
    extrude: float | None = None


@dataclass(frozen=True)
class Part:
    """One solid, or all those of a .geo file that are in the same physical volumes.

    Attributes:
        groups: Its other names, which other parts may have too.
        volume, area: Those of the whole part, in a section too.
        box, unmoved_box: Its least and greatest coordinates in the mesh, after its move and before.
        move: In the device's own space.
        volumes: Its entities in the model's BREP file. In a section they are faces.
    """

    name: str
    groups: tuple[str, ...]
    volume: float
    area: float
    box: Array
    unmoved_box: Array
    move: Move | None
    volumes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Model:
    """The parts, joined and in their air.

    Attributes:
        air: The entities of the BREP file that are in no part.
        faces: Those of each physical surface of a .geo file. In a section they are curves.
        region_numbers, face_numbers: Those of a .geo file's physical groups, by their names.
        walls: The least and the greatest coordinates of the air.
        notes: What the user should know, such as what was healed.
        depth: That of a planar model: the case's, or else its solids' length, if there is either.
        tolerance: Gaps up to this were closed.
        near_walls: Where the air of a section's BREP file ends, if rings of cells go on from there.
    """

    brep: bytes
    parts: list[Part]
    air: tuple[int, ...]
    faces: dict[str, tuple[int, ...]]
    region_numbers: dict[str, int]
    face_numbers: dict[str, int]
    walls: Array
    notes: tuple[str, ...]
    depth: float | None = None
    tolerance: float = 0
    near_walls: Array | None = None

    @property
    def dimension(self) -> int:
        """That of its mesh."""
        return int(self.walls.shape[1])

    @property
    def groups(self) -> dict[str, list[Part]]:
        """The parts of each name that is no part's own."""
        groups: dict[str, list[Part]] = {}
        for part in self.parts:
            for name in part.groups:
                groups.setdefault(name, []).append(part)
        return groups
