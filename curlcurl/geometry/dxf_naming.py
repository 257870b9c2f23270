"""Which faces of a DXF drawing each layer, or each point of the case, names."""

import math
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from ..case import Case
from ..case.groups import folded
from ..errors import InputError
from .drawn_curves import Curve, size_of, where
from .drawn_faces import OUTSIDE, Faces
from .drawn_script import Names
from .naming import tidy

_WIDEST_GAP = 0.02  # of the size: one that is wider was not meant to be closed


class Source(NamedTuple):
    """A layer, or one piece of the boundary of a hatch on it."""

    layer: str
    hatch: int | None = None
    piece: int = 0


def layer_name(text: str) -> str:
    """As a part's name. A bare number would be taken for that of a region."""
    name = tidy(re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), text))
    return name if any(map(str.isalpha, name)) else f"layer_{name}"


def sources_of(curve: Curve) -> list[Source]:
    return [source for source in curve.sources if isinstance(source, Source)]


def layers_of(curves: Iterable[Curve]) -> list[str]:
    return sorted({source.layer for curve in curves for source in sources_of(curve)})


class Naming:
    """Where the case has points, only those layers are parts that it speaks of.

    Attributes:
        names: Those of each face that has one.
    """

    def __init__(self, faces: Faces, layers: list[str], case: Case) -> None:
        self._faces, self._used = faces, set(map(folded, case.region_names))
        self.notes: list[str] = []
        if case.parts:
            wanted = self._used - set(map(folded, case.parts))
            layers = [layer for layer in layers if folded(layer) in wanted]
        hatched = self._hatched(layers)
        filled = {layer: self._filled(layer, hatched.get(layer)) for layer in layers}
        by_points = self._by_points(case)
        names = self._innermost(filled) | by_points
        for layer in (layer for layer in layers if layer not in names.values()):
            covered = f"the layer '{layer}' names nothing, since other parts cover all of it"
            if folded(layer) in self._used:
                raise InputError(covered)
            self.notes.append(covered)
        self.names: dict[int, Names] = {face: (name,) for face, name in names.items()}

    def _by_points(self, case: Case) -> dict[int, str]:
        faces, names = self._faces, dict[int, str]()
        loose = {end: sides[0] for end, sides in faces.leaving.items() if len(sides) == 1}
        for name, shape in case.parts.items():
            for point in (complex(*each) for each in shape.point or ()):
                face, subject = faces.at(point), f"the point {where(point)} of parts.{name}"
                if min(edge.distance(point) for edge in faces.edges) <= faces.tolerance:
                    raise InputError(f"{subject} is on a line: move it into the face")
                if ends := [end for end, side in loose.items() if faces.face_of[side] == face]:
                    end = min(ends, key=lambda end: abs(end - point))
                    opening = _opening(end, faces.edges, layers_of([faces.sides[loose[end]]])[0])
                    raise InputError(f"{subject} is in no closed face, since {opening}")
                if face == OUTSIDE:
                    raise InputError(f"{subject} is in no closed face. {_extent(faces)}")
                if names.setdefault(face, name) != name:
                    raise InputError(f"{subject} is in the same face as one of '{names[face]}'")
        if loose and case.parts:
            first = where(next(iter(loose)))
            self.notes.append(
                f"lines that end freely, as at {first}, bound no part and are ignored"
            )
        return names

    def _hatched(self, layers: list[str]) -> dict[str, set[int]]:
        """The faces of each layer's hatches. Crossing a hatch's boundary leads into it, or out."""
        faces = self._faces
        crossed, ends = [], Counter[tuple[Source, complex]]()
        for edge in faces.edges:
            pieces = (s for s in sources_of(edge) if s.hatch is not None and s.layer in layers)
            counts = Counter(Source(piece.layer, piece.hatch) for piece in pieces)
            crossed.append(frozenset(hatch for hatch, count in counts.items() if count % 2))
            ends.update((hatch, end) for hatch in crossed[-1] for end in (edge.start, edge.end))
        for hatch, end in (key for key, count in ends.items() if count % 2):
            own = [edge for edge, each in zip(faces.edges, crossed, strict=True) if hatch in each]
            raise InputError(_opening(end, own, hatch.layer, "a hatch"))
        within, reached = {OUTSIDE: frozenset[Source]()}, [OUTSIDE]
        hatched = defaultdict(set)
        for face in reached:  # which grows
            for index, other in faces.neighbours(face):
                if other not in within:
                    within[other] = within[face] ^ crossed[index]
                    reached.append(other)
            for hatch in within[face]:
                hatched[hatch.layer].add(face)
        return hatched

    def _filled(self, layer: str, hatched: set[int] | None) -> set[int]:
        """Its hatches, or else the faces that lie within an odd number of its outlines."""
        faces = self._faces
        own = {index for index, edge in enumerate(faces.edges) if Source(layer) in edge.sources}
        depths = self._depths(own)
        filled = {face for face, depth in depths.items() if depth % 2}
        if hatched:
            for face in sorted(filled - hatched)[:1]:
                self.notes.append(
                    f"the layer '{layer}' has hatches, and so its outlines that have none, as "
                    f"round {where(faces.points[face])}, are no part of it"
                )
            return hatched
        edges = [faces.edges[index] for index in sorted(own)]
        meeting = Counter(end for edge in edges for end in (edge.start, edge.end))
        for end in (end for end, count in meeting.items() if count == 1):
            raise InputError(_opening(end, edges, layer))
        if not filled:
            raise InputError(f"the layer '{layer}' encloses nothing wider than drawing_tolerance")
        self._judge_junctions(layer, own, depths, meeting)
        return filled

    def _judge_junctions(
        self, layer: str, edges: set[int], depths: dict[int, int], meeting: Counter[complex]
    ) -> None:
        """Outlines that meet leave it open which of their faces are meant."""
        faces, holes, dividers = self._faces, [], []
        for side in (side for index in sorted(edges) for side in (2 * index, 2 * index + 1)):
            face, beyond = faces.face_of[side], faces.face_of[side ^ 1]
            if depths[face] and depths[face] % 2 == 0 and meeting[faces.sides[side].start] > 2:
                holes.append(faces.points[face])
            if face != beyond and depths[face] == depths[beyond]:
                dividers.append(faces.sides[side].middle)
        cure = "name the faces by points, as in [parts.core] point = [x, y]"
        if holes and dividers:
            raise InputError(
                f"the lines of the layer '{layer}' divide it into faces, and it cannot be told "
                f"whether that round {where(holes[0])} is a hole: {cure}. If hatches on other "
                "layers show the parts, leave this one out by ignore_layers"
            )
        if holes:
            self.notes.append(
                f"outlines of the layer '{layer}' touch or cross, and the face round "
                f"{where(holes[0])} is taken as a hole. If it is none, {cure}"
            )
        if dividers:
            self.notes.append(
                f"lines divide the layer '{layer}', as at {where(dividers[0])}, and the faces on "
                f"both sides are taken as one part. If they differ, as slots and teeth do, {cure}"
            )

    def _depths(self, edges: set[int]) -> dict[int, int]:
        """How many of these edges must be crossed to reach each face from outside."""
        depths: dict[int, int] = {}
        waiting = deque([(OUTSIDE, 0)])
        while waiting:
            face, depth = waiting.popleft()
            if face not in depths:
                depths[face] = depth
                for edge, other in self._faces.neighbours(face):
                    if edge in edges:
                        waiting.append((other, depth + 1))
                    else:
                        waiting.appendleft((other, depth))
        return depths

    def _innermost(self, filled: dict[str, set[int]]) -> dict[int, str]:
        """A piece of a layer that is drawn within another is cut from it."""
        pieces = [(layer, piece) for layer in filled for piece in self._pieces(filled[layer])]
        # Of two that coincide, as a hatch and its outline may, one that the case uses comes last.
        pieces.sort(key=lambda each: (-len(each[1]), folded(each[0]) in self._used))
        claims: dict[int, list[int]] = defaultdict(list)
        for index, (_, piece) in enumerate(pieces):
            for face in piece:
                claims[face].append(index)
        for pair in sorted({pair for each in claims.values() for pair in combinations(each, 2)}):
            (first, outer), (second, inner) = (pieces[index] for index in pair)
            is_tie = (folded(first) in self._used) == (folded(second) in self._used)
            if not inner <= outer or (inner == outer and is_tie):
                raise InputError(
                    f"the layers '{first}' and '{second}' overlap at "
                    f"{where(self._faces.points[min(inner & outer)])}, and neither is within the "
                    "other. Leave one out by ignore_layers, or name the faces by points"
                )
        return {face: pieces[claims[face][-1]][0] for face in sorted(claims)}

    def _pieces(self, faces: set[int]) -> list[set[int]]:
        pieces, left = [], set(faces)
        while left:
            reached = [left.pop()]
            for face in reached:  # which grows
                found = {other for _, other in self._faces.neighbours(face)} & left
                left -= found
                reached += found
            pieces.append(set(reached))
        return pieces


def _opening(end: complex, edges: Sequence[Curve], layer: str, kind: str = "an outline") -> str:
    cure = "Close it"
    if (gap := _gap_at(end, edges)) < _WIDEST_GAP * size_of(edges):
        cure = f"The next line is {gap:.3g} away: join them, or give a drawing_tolerance above that"
    return (
        f"{kind} on the layer '{layer}' is open at {where(end)}. {cure}. A layer that is no part "
        "can be left out by ignore_layers, and points can name faces that several layers bound"
    )


def _gap_at(end: complex, edges: Sequence[Curve]) -> float:
    """The distance to the nearest edge, but for those that only lead away from this end."""
    behind = {end}
    for edge in sorted(edges, key=lambda edge: edge.distance(end)):
        if min(edge.start, edge.end, key=lambda point: abs(point - end)) not in behind:
            return edge.distance(end)
        behind |= {edge.start, edge.end}
    return math.inf


def _extent(faces: Faces) -> str:
    xs, ys = zip(*((node.real, node.imag) for node in faces.leaving), strict=True)
    low, high = where(complex(min(xs), min(ys))), where(complex(max(xs), max(ys)))
    return f"Points are in the drawing's own lengths, which go from about {low} to {high}"
