"""A picture of a device's parts, with their names and the directions of their currents."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ..aliases import Array
from ..errors import InputError
from ..fem.cells import box_of, cell_centres
from ..fem.domain import Domain
from ..fem.sides import RegionSurface
from ..geometry.parts import AIR
from ..meshes.creases import creases
from ..meshes.groups import narrowest
from ..parallel import on_root
from ..physics.problem import Problem
from .drawing import any_letters, literal
from .section_shapes import shapes_of
from .section_sketch import section_figure

# The directions from which the parts are seen.
_EYES = (1.0, -1.7, 1.0), (-0.25, -0.5, 2.0)
_ARROWS, _ARROW_LENGTH = 10, 0.22  # for each coil, and of its size
_LABELS_PER_INCH = 4


@dataclass(frozen=True)
class _Shape:
    """`arrows` has the place and the direction of each."""

    label: str
    facets: Array
    arrows: Array


def save_sketch(
    path: Path, domain: Domain, names: list[str] | None, problem: Problem | None
) -> None:
    """Of the regions with these names, or else of all but those that span the whole mesh.

    A case that was refused has no `problem`, and its picture has only the parts.
    """
    mesh = domain.mesh
    if mesh.geometric_dimension != 3 and not domain.model.is_section:
        raise InputError("the picture of the parts is for a 3D mesh, or a planar or round model")
    if names is None:
        regions = domain.regions
        # A group is not drawn over its parts.
        parts = {narrowest(regions, marker) for region in regions for marker in region.markers}
        labels = list(dict.fromkeys(region.label for region in regions if region in parts))
        whole = box_of(mesh)
        names = [n for n in labels if (box_of(mesh, domain.cells_labelled(n)) != whole).any()]
        names = [name for name in names if name != AIR] or labels
    if not names:
        raise InputError("the mesh has no regions to make a picture of")
    if mesh.geometric_dimension == 2:
        flat = shapes_of(domain, names, problem)
        on_root(mesh.comm, lambda: _save(path, section_figure(flat, domain.model)))
        return
    shapes = []
    for name in names:
        cells = domain.cells_labelled(name)
        arrows = np.zeros((0, 2, 3)) if problem is None else _arrows(problem, cells)
        shapes.append(_Shape(name, RegionSurface(mesh, cells).corners, arrows))
    on_root(mesh.comm, lambda: _save(path, _figure(shapes)))


def _arrows(problem: Problem, cells: Array) -> Array:
    """The direction of a positive current, at places that are spread over the masked cells."""
    rows, centres = [np.zeros((0, 2, 3))], cell_centres(problem.domain.mesh)
    count = len(problem.points.volumes)
    for winding in problem.windings.values():
        own = np.flatnonzero(winding.cells[:count])
        both = np.stack([centres[own], winding.density[: len(own)].mean(axis=1)], axis=1)
        rows.append(both[cells[own]])
    found = np.concatenate(problem.space.comm.allgather(np.concatenate(rows)))
    if not len(found):
        return found
    chosen, distances = [], np.linalg.norm(found[:, 0] - found[:, 0].mean(axis=0), axis=1)
    for count in range(_ARROWS):
        chosen.append(distances.argmax())
        to_last = np.linalg.norm(found[:, 0] - found[chosen[-1], 0], axis=1)
        distances = np.minimum(distances, to_last) if count else to_last
    return np.asarray(found[chosen])


def _figure(shapes: list[_Shape]) -> Figure:
    figure = Figure(figsize=(13, max(5.5, len(shapes) / _LABELS_PER_INCH)), layout="constrained")
    for axes, eye in zip(figure.subplots(1, 2), _EYES, strict=True):
        towards = np.array(eye) / np.linalg.norm(eye)
        right = np.cross([0, 0, 1], towards)
        right /= np.linalg.norm(right)
        _draw(axes, shapes, np.column_stack([right, np.cross(towards, right), towards]))
    size = " x ".join(f"{side:.3g}" for side in np.ptp(_corners(shapes), axis=0))
    currents = ". Arrows show a positive current" * any(len(each.arrows) for each in shapes)
    figure.suptitle(f"The parts, within {size} m{currents}")
    return figure


def _save(path: Path, figure: Figure) -> None:
    try:
        with any_letters():
            figure.savefig(path, dpi=110)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save the picture {path}: {error}") from None


def _corners(shapes: list[_Shape]) -> Array:
    return np.concatenate([shape.facets.reshape(-1, 3) for shape in shapes])


def _draw(axes: Axes, shapes: list[_Shape], view: Array) -> None:
    """The columns of `view` point right, up and towards the eye. All is drawn translucent."""
    colours = [np.array(colormaps["tab10"](number % 10)[:3]) for number in range(len(shapes))]
    facets = np.concatenate([shape.facets for shape in shapes]) @ view
    normals = np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])
    light = 0.55 + 0.45 * abs(normals[:, 2]) / np.linalg.norm(normals, axis=1)
    fills = light[:, None] * np.repeat(colours, [len(shape.facets) for shape in shapes], axis=0)
    order = facets[..., 2].mean(axis=1).argsort()
    style = {"facecolors": fills[order], "alpha": 0.3, "linewidths": 0}
    axes.add_collection(PolyCollection(facets[order, :, :2], **style))
    for shape, colour in zip(shapes, colours, strict=True):
        edges = (creases(shape.facets).sharp_points @ view)[:, :2].reshape(-1, 2, 2)
        axes.add_collection(LineCollection(list(edges), colors=[0.6 * colour], linewidths=0.7))
        length = _ARROW_LENGTH * np.ptp(shape.facets, axis=(0, 1)).max()
        for middle, J in shape.arrows:
            half = length / 2 * J / (np.linalg.norm(J) or 1)
            _arrow(axes, (middle - half) @ view, (middle + half) @ view, "black", 1.8)
    _label(axes, shapes, colours, view)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _label(axes: Axes, shapes: list[_Shape], colours: list[Array], view: Array) -> None:
    """The names stand to the right, and the axes of the coordinates to the left."""
    seen = (_corners(shapes) @ view)[:, :2]
    low, high, size = seen.min(axis=0), seen.max(axis=0), np.ptp(seen, axis=0).max()
    middles = [(shape.facets.mean(axis=1) @ view)[:, :2] for shape in shapes]
    spots = np.array([each[each[:, 0].argmax()] for each in middles])
    bottom, top = (low[1] + high[1] - size) / 2, (low[1] + high[1] + size) / 2
    heights = np.linspace(bottom, top, len(shapes) + 2)[1:-1]
    for number, height in zip(spots[:, 1].argsort(), heights, strict=True):
        text, colour = literal(shapes[number].label), 0.7 * colours[number]
        line = {"arrowstyle": "-", "color": colour, "relpos": (0, 0.5), "shrinkB": 0}
        beside = high[0] + 0.1 * size, height
        axes.annotate(text, spots[number], beside, color=colour, va="center", arrowprops=line)
    origin = np.array([low[0] - 0.17 * size, bottom + 0.1 * size])
    for name, step in zip("xyz", 0.11 * size * view[:, :2], strict=True):
        _arrow(axes, origin, origin + step, "gray", 1)
        x, y = origin + 1.25 * step
        axes.text(x, y, name, color="gray", ha="center", va="center")
    axes.set(xlim=(low[0] - 0.32 * size, high[0] + 0.4 * size), ylim=(bottom - 0.05 * size, top))


def _arrow(axes: Axes, tail: Array, head: Array, colour: str, width: float) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate(
        "", (head[0], head[1]), (tail[0], tail[1]), arrowprops=style, annotation_clip=False
    )
