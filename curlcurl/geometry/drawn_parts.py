"""The flat script of the shapes in a case's [parts]."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from ..case import Case
from ..case.groups import folded
from ..case.parts import Shape, mirror_line, names_of_copies, owners, part_named
from ..errors import InputError
from .drawn_curves import Curve, boxes_of, is_within, size_of, where
from .drawn_edges import edges_of
from .drawn_faces import Faces
from .drawn_outlines import outline_of
from .drawn_script import FlatScript, Names, script_of_faces
from .parts import AIR

_TOLERANCE = 1e-7  # of the size: just above what OpenCASCADE can tell apart


@dataclass(frozen=True)
class _Placement:
    """It takes z, or its conjugate if it is mirrored, to factor * z + shift."""

    factor: complex = 1
    shift: complex = 0
    is_mirrored: bool = False

    def of_point(self, point: complex) -> complex:
        return self.factor * (point.conjugate() if self.is_mirrored else point) + self.shift

    def of_curve(self, curve: Curve) -> Curve:
        turn = -curve.turn if self.is_mirrored else curve.turn
        return Curve(self.of_point(curve.start), self.of_point(curve.end), turn)

    def after(self, first: "_Placement") -> "_Placement":
        factor = self.factor * (first.factor.conjugate() if self.is_mirrored else first.factor)
        return _Placement(factor, self.of_point(first.shift), self.is_mirrored != first.is_mirrored)


@dataclass(frozen=True)
class _Placed:
    """One copy of a shape, where it stands."""

    outline: list[Curve]
    union: list["_Placed"]
    minus: list["_Placed"]
    parts_cut: list[str]

    def outlines(self) -> Iterator[list[Curve]]:
        yield from [self.outline] if self.outline else []
        for each in (*self.union, *self.minus):
            yield from each.outlines()


def flat_script(case: Case) -> FlatScript:
    """Raises InputError if a part is degenerate, or overlaps another."""
    parts = {name: _part(name, shape) for name, shape in case.parts.items()}
    outlines = [line for copies in parts.values() for each in copies for line in each.outlines()]
    curves = [curve for outline in outlines for curve in outline]
    size = size_of(curves)
    tolerance = case.drawing_tolerance or _TOLERANCE * size
    edges, repairs = edges_of(curves, tolerance)
    faces = Faces(edges, tolerance)
    names = _Filling(faces, case.parts).names(parts)
    notes = [*case.doubts_about_scale(size * case.scale), *repairs.notes(size, tolerance)]
    return script_of_faces(faces, names, float(case.scale), notes)


def _part(name: str, shape: Shape) -> list[_Placed]:
    try:
        return _copies(shape, _Placement())
    except InputError as error:
        raise InputError(f"parts.{name}: {error}") from None


def _copies(shape: Shape, outer: _Placement) -> list[_Placed]:
    outline, copies = outline_of(shape), []
    cuts = [each for each in shape.minus if isinstance(each, Shape)]
    for placement in map(outer.after, _placements(shape)):
        copies.append(
            _Placed(
                outline=list(map(placement.of_curve, outline)),
                union=[copy for each in shape.union or () for copy in _copies(each, placement)],
                minus=[copy for each in cuts for copy in _copies(each, placement)],
                parts_cut=[each for each in shape.minus if isinstance(each, str)],
            )
        )
    return copies


def _placements(shape: Shape) -> list[_Placement]:
    def turned(degrees: float) -> _Placement:
        return _Placement(cmath.rect(1, math.radians(degrees)))

    found = [turned(shape.turn)]
    for axis, level in map(mirror_line, shape.mirror):
        factor, shift = (-1, 2 * level) if axis == "x" else (1, 2j * level)
        found += list(map(_Placement(factor, shift, is_mirrored=True).after, found))
    for repeat in shape.repeat:
        if repeat.step is None:
            moves = [turned(index * (repeat.degrees or 0)) for index in range(repeat.count)]
        else:
            moves = [_Placement(1, index * complex(*repeat.step)) for index in range(repeat.count)]
        found = [move.after(each) for move in moves for each in found]
    return found


class _Filling:
    """Which faces each part covers."""

    def __init__(self, faces: Faces, shapes: Mapping[str, Shape]) -> None:
        self._points, self._shapes, self._owners = faces.points, shapes, owners(shapes)
        self._plane = np.reshape([(p.real, p.imag) for p in faces.points.values()], (-1, 2))
        self._covered: dict[str, set[int]] = {}

    def names(self, parts: Mapping[str, list[_Placed]]) -> dict[int, Names]:
        cut_by = {
            name: [self._owners[part_named(key, self._owners)] for key in shape.parts_cut()]
            for name, shape in self._shapes.items()
        }
        for part in TopologicalSorter(cut_by).static_order():
            copies = names_of_copies(part, self._shapes[part])
            self._covered |= dict(zip(copies, map(self._faces_of, parts[part]), strict=True))
            self._covered[part] = set().union(*(self._covered[name] for name in copies))
        names: dict[int, Names] = {}
        for part in sorted(self._shapes, key=lambda part: folded(part) == AIR):
            for name in names_of_copies(part, self._shapes[part]):
                self._claim(name, names)
        return names

    def _claim(self, name: str, names: dict[int, Names]) -> None:
        part = self._owners[name]
        if not self._covered[name]:
            cause = "it is thinner than the drawing's tolerance"
            is_cut = any(each.minus for each in (self._shapes[part], *self._shapes[part].within))
            raise InputError(
                f"nothing is left of the part '{name}': "
                + (f"minus takes all of it, or {cause}" if is_cut else cause)
            )
        for face in sorted(self._covered[name]):
            if face in names and folded(part) == AIR:  # it gives way
                continue
            if face in names:
                other = names[face][0]
                cure = f'To cut one from the other, give minus = ["{other}"], or the reverse'
                if self._owners[other] == part:
                    cure = "To make one part of the copies, put the shape and its copying in union"
                point = where(self._points[face])
                raise InputError(f"the parts '{other}' and '{name}' overlap at {point}. {cure}")
            names[face] = tuple(dict.fromkeys((name, part)))

    def _faces_of(self, shape: _Placed) -> set[int]:
        found = self._within(shape.outline).union(*map(self._faces_of, shape.union))
        parts = (self._covered[part_named(key, self._owners)] for key in shape.parts_cut)
        return found.difference(*map(self._faces_of, shape.minus), *parts)

    def _within(self, outline: list[Curve]) -> set[int]:
        if not outline:
            return set()
        boxes = boxes_of(outline)
        low, high = boxes.min(axis=0)[:2], boxes.max(axis=0)[2:]
        near = np.flatnonzero(np.all((low <= self._plane) & (self._plane <= high), axis=1)) + 1
        return {face for face in near.tolist() if is_within(self._points[face], outline)}
