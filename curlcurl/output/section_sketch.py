"""A picture of a section's parts, with their names, their currents and their magnetisation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy.optimize import isotonic_regression

from ..aliases import Array
from ..fem.models import SpaceModel
from .drawing import literal
from .pictures import add_segments
from .section_shapes import Piece, Shape, Shapes
from .sections import off_the_axis

_INCHES, _POINTS_PER_INCH = 7.0, 72  # along the parts' longest side
_GOLDEN = (5**0.5 - 1) / 2  # of a turn, so that no two hues are alike
# These are in points.
_FONT, _LETTER, _LINE = 9, 5.8, 12
_MARK_SIZES, _ARROW_LENGTHS = (7, 16), (12, 40)
_GUTTER = 24  # between the parts and the names beside them


def section_figure(shapes: Shapes, model: SpaceModel) -> Figure:
    """A name stands in its part if it fits there, and else at the nearer side."""
    low, high = shapes.box.copy()
    low[0] *= not model.is_round
    point = (high - low).max() / (_INCHES * _POINTS_PER_INCH)  # in metres
    figure = Figure()
    axes = figure.add_subplot()
    beside: dict[int, list[tuple[Shape, Array]]] = {-1: [], 1: []}
    for number, shape in enumerate(shapes.parts):
        _fill(axes, shape.triangles, hsv_to_rgb([(0.58 + _GOLDEN * number) % 1, 0.3, 0.93]))
        for piece in shape.pieces:
            _mark(axes, piece, point)
        largest = max(shape.pieces, key=lambda piece: piece.depth)
        if not _name_inside(axes, shape.label, largest, shapes, point):
            is_left = largest.spots[0, 0] < (low[0] + high[0]) / 2 and not model.is_round
            beside[-1 if is_left else 1].append((shape, largest.spots[0]))
    edges = off_the_axis(shapes.edges) if model.is_round else shapes.edges
    add_segments(axes, edges, color="0.15", linewidth=0.8, solid_capstyle="round")
    if model.is_round:
        axes.axvline(0, color="0.4", linewidth=0.8, linestyle="-.")

    corners = [low - _GUTTER * point, high + _GUTTER * point]
    for side, named in beside.items():
        x = (high if side > 0 else low)[0] + side * _GUTTER * point
        corners += _name_beside(axes, named, x, side, point)
    _frame(axes, np.min(corners, axis=0), np.max(corners, axis=0), point)
    labels = ("r (m)", "z (m)") if model.is_round else ("x (m)", "y (m)")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    figure.suptitle(_title(shapes, model), fontsize="medium")
    return figure


def _title(shapes: Shapes, model: SpaceModel) -> str:
    pieces = [piece for shape in shapes.parts for piece in shape.pieces]
    lines = ["The section, which turns about z" if model.is_round else "The section, seen from +z"]
    if any(piece.current for piece in pieces):
        lines.append("A positive current comes out of the page at ⊙, and goes in at ⊗")
    if any(piece.remanence.any() for piece in pieces):
        lines.append("Arrows show the magnetisation")
    return "\n".join(lines)


def _frame(axes: Axes, low: Array, high: Array, point: float) -> None:
    inner = (high - low) / point / _POINTS_PER_INCH
    size = np.maximum(inner + np.array([1.4, 1.6]), [6, 0])
    assert isinstance(axes.figure, Figure)
    axes.figure.set_size_inches(*size)
    left = (size[0] - inner[0]) / 2 + 0.35
    axes.set_position((left / size[0], 0.6 / size[1], *(inner / size)))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.ticklabel_format(scilimits=(-3, 4))


def _fill(axes: Axes, triangles: Array, colour: Array) -> None:
    """One path, whose triangles all turn the same way, shows no seams."""
    is_clockwise = np.linalg.det(triangles[:, 1:] - triangles[:, :1]) < 0
    triangles = np.where(is_clockwise[:, None, None], triangles[:, ::-1], triangles)
    path = Path.make_compound_path_from_polys(triangles)
    axes.add_artist(PathPatch(path, facecolor=tuple(colour), linewidth=0, snap=False))


def _mark_size(piece: Piece, point: float) -> float:
    return float(np.clip(1.5 * piece.depth / point, *_MARK_SIZES))


def _arrow_length(piece: Piece, point: float) -> float:
    return float(np.clip(1.6 * piece.depth / point, *_ARROW_LENGTHS))


def _mark(axes: Axes, piece: Piece, point: float) -> None:
    if piece.current:
        (x, y), size = piece.spots[0], _mark_size(piece, point)
        axes.plot(x, y, "o", color="black", markerfacecolor="white", markersize=size, zorder=4)
        inner, share = ("o", 0.25) if piece.current > 0 else ("x", 0.65)
        axes.plot(x, y, inner, color="black", markersize=share * size, zorder=4)
    for spot, remanence in zip(piece.spots, piece.remanence, strict=True):
        if tesla := np.linalg.norm(remanence):
            half = remanence / tesla * _arrow_length(piece, point) * point / 2
            style = {"arrowstyle": "-|>", "color": "darkred", "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", spot + half, spot - half, arrowprops=style | {"linewidth": 1.5})


def _name_inside(axes: Axes, label: str, piece: Piece, shapes: Shapes, point: float) -> bool:
    """Level or upright, and next to any mark. Returns whether it fits."""
    mark = _mark_size(piece, point) * bool(piece.current)
    mark = max(mark, _arrow_length(piece, point) * piece.remanence.any())
    level = np.array([_LETTER * len(label) + 4, _LINE])
    offsets = shapes.dots.data - piece.spots[0]
    for size, degrees in ((level, 0), (level[::-1], 90)):
        for way in np.array([(0, -1), (0, 1), (1, 0), (-1, 0)]) if mark else np.zeros((1, 2)):
            shift = way * (size + mark + 2) / 2
            # The box reaches back to the spot, so that it cannot lie beyond a thin part.
            low, high = np.minimum(shift - size / 2, 0), np.maximum(shift + size / 2, 0)
            if not ((low * point < offsets) & (offsets < high * point)).all(axis=1).any():
                x, y = piece.spots[0] + shift * point
                text = literal(label)
                axes.text(x, y, text, size=_FONT, ha="center", va="center", rotation=degrees)
                return True
    return False


def _name_beside(
    axes: Axes, named: list[tuple[Shape, Array]], x: float, side: int, point: float
) -> list[Array]:
    """Each as near to the height of its spot as the others allow. Returns their far corners."""
    if not named:
        return []
    named = sorted(named, key=lambda each: each[1][1])
    rows = _LINE * point * np.arange(len(named))
    heights = isotonic_regression([spot[1] for _, spot in named] - rows).x + rows
    line = {"arrowstyle": "-", "color": "0.35", "linewidth": 0.6, "relpos": (side < 0, 0.5)}
    style: dict[str, Any] = {"size": _FONT, "ha": "left" if side > 0 else "right", "va": "center"}
    for (shape, spot), y in zip(named, heights, strict=True):
        text = literal(shape.label)
        axes.annotate(text, tuple(spot), (x, y), arrowprops=line | {"shrinkB": 0}, **style)
    far = x + side * point * (_LETTER * max(len(shape.label) for shape, _ in named) + _LINE)
    return [
        np.array([far, heights[0] - _LINE * point]),
        np.array([far, heights[-1] + _LINE * point]),
    ]
