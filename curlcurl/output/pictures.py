"""fields.png: a panel for each field that has something to say."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from ..aliases import Array
from .drawing import literal
from .flux_lines import FluxLines
from .plots import label_decades
from .raster import Image

_ARROWS_ACROSS, _ARROWHEADS_ACROSS = 16, 8
_PANEL_INCHES = 4.2
_PAPER_TITLES = {
    "source": "source f",
    "exact": "exact solution",
    "minres": "plain MINRES",
    "refined": "MN refinement",
}
# The top of a colour scale leaves out this share of the pixels, which singular corners would claim.
_OUTLIERS = 0.002
_LOGARITHMIC_FROM = 30  # the ratio of the largest mu to the least
_LARGEST_SINGLE = 1e30


@dataclass(frozen=True)
class Panel:
    """`style` is "lines" for flux lines, "material" or "size" for a positive scalar, or "field".

    Without `lines`, the flux lines are traced through the image.
    """

    title: str
    image: Image
    style: str = "field"
    lines: FluxLines | None = None


def paper_figure(images: dict[str, Image]) -> Figure:
    figure = Figure(figsize=(14, 8.6))
    grid = figure.subplots(3, len(images), sharex=True, sharey=True)
    for column, (name, image) in zip(grid.T, images.items(), strict=True):
        column[0].set_title(_PAPER_TITLES[name])
        _magnitude(column[0], image)
        for axes, component in zip(column[1:], image.values.transpose(2, 0, 1), strict=True):
            _signed(axes, image, component)
    for axes, label in zip(grid[:, 0], ("magnitude", "x component", "y component"), strict=True):
        axes.set_ylabel(label)
    figure.subplots_adjust(0.045, 0.04, 0.96, 0.92, wspace=0.25, hspace=0.14)
    return figure


def solution_figure(panels: list[Panel], outlines: Array, unit: str, title: str) -> Figure:
    """The picture of a solution's fields. `unit` is that of the axes, in brackets, or empty."""
    left, right, bottom, top = panels[0].image.extent
    shape = np.clip((top - bottom) / (right - left), 0.4, 1.6)
    across = 4 if shape > 1.3 else 2 if shape < 0.7 or len(panels) == 4 else 3
    rows = ceil(len(panels) / across)
    columns, width = ceil(len(panels) / rows), _PANEL_INCHES / shape**0.5
    size = np.array([columns * (width + 1.9), rows * (width * shape + 1.0) + 0.5])
    figure = Figure(figsize=tuple(size))
    for place, panel in enumerate(panels):
        row, column = divmod(place, columns)
        corner = column * (width + 1.9) + 0.85, (rows - 1 - row) * (width * shape + 1.0) + 0.6
        axes = figure.add_axes((*(corner / size), *((width, width * shape) / size)))
        _draw(axes, panel)
        thickness = 0.4 if panel.image.is_widened else 0.9  # the outlines lie on any skin
        add_segments(axes, outlines, color="0.6", linewidth=thickness, solid_capstyle="round")
        labels = ("xyz"[axis] + unit for axis in panel.image.axes)
        axes.set_title(panel.title, y=1)  # or Matplotlib lays out all the ticks to find its height
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set(**dict(zip(("xlabel", "ylabel"), labels, strict=True)))
        axes.ticklabel_format(scilimits=(-3, 4))
        axes.locator_params(nbins=6)
    figure.suptitle(literal(title))
    return figure


def add_segments(axes: Axes, segments: Array, **style: Any) -> None:
    """As one line with gaps. A collection would make an object of each segment."""
    x, y = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    axes.add_artist(Line2D(x, y, snap=False, **style))


def _draw(axes: Axes, panel: Panel) -> None:
    image, values = panel.image, panel.image.values
    if panel.style == "material":
        # In single precision, rounding is no contrast.
        single = values[..., 0].clip(max=_LARGEST_SINGLE).astype(np.float32)
        wide = _largest(single) > _LOGARITHMIC_FROM * np.nanmin(single, initial=np.inf) > 0
        _show(axes, image, single, cmap="cividis", **({"norm": "log"} if wide else {"vmin": 0}))
    elif panel.lines is not None:
        _colour_by_size(axes, image, np.linalg.norm(values, axis=2), _OUTLIERS)
        style = {"color": "white", "linewidth": 0.6, "solid_capstyle": "butt", "zorder": 3}
        add_segments(axes, panel.lines.segments, **style)
        _arrowheads(axes, image, panel.lines.segments)
    elif values.shape[2] > 1:
        _magnitude(axes, image, _flux_lines if panel.style == "lines" else _arrows, _OUTLIERS)
    elif panel.style == "size":
        _colour_by_size(axes, image, values[..., 0], _OUTLIERS)
    else:
        _signed(axes, image, values[..., 0])


def _show(axes: Axes, image: Image, values: Array, extend: str = "neither", **colours: Any) -> None:
    left, right, bottom, top = image.extent
    slender = not 0.1 < (right - left) / (top - bottom) < 10
    aspect: Literal["auto", "equal"] = "auto" if slender else "equal"
    shown = axes.imshow(values, origin="lower", extent=image.extent, aspect=aspect, **colours)
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.05, 1)), extend=extend)
    if isinstance(bar.formatter, ScalarFormatter):
        bar.formatter.set_powerlimits((-3, 4))
    else:
        label_decades(bar.ax.yaxis)
    bar.ax.set_title("", y=1)


def _largest(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


def _signed(axes: Axes, image: Image, values: Array) -> None:
    _show(axes, image, values, cmap="coolwarm", vmin=-_largest(values), vmax=_largest(values))


def top_of_scale(image: Image) -> float:
    return top_of_sizes(np.linalg.norm(image.values, axis=2))


def top_of_sizes(sizes: Array) -> float:
    return _top(sizes, _OUTLIERS)


def _top(sizes: Array, outliers: float) -> float:
    seen = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.quantile(seen, 1 - outliers)) if len(seen) else 0.0


def _colour_by_size(axes: Axes, image: Image, sizes: Array, outliers: float) -> None:
    top = _top(sizes, outliers) or 1.0
    extend = "max" if _largest(sizes) > 1.05 * top else "neither"
    _show(axes, image, sizes, extend, cmap="viridis", vmin=0, vmax=top)


def _magnitude(
    axes: Axes,
    image: Image,
    marks: Callable[[Axes, Image], None] | None = None,
    outliers: float = 0.0,
) -> None:
    _colour_by_size(axes, image, np.linalg.norm(image.values, axis=2), outliers)
    (marks or _arrows)(axes, image)


def _pixel_centres(image: Image) -> tuple[Array, Array]:
    (rows, columns), (left, right, bottom, top) = image.values.shape[:2], image.extent
    x = left + (np.arange(columns) + 0.5) * (right - left) / columns
    return x, bottom + (np.arange(rows) + 0.5) * (top - bottom) / rows


def _arrows(axes: Axes, image: Image) -> None:
    rows, columns = image.values.shape[:2]
    stride = max(rows, columns) // _ARROWS_ACROSS
    pick = slice(stride // 2, None, stride)
    (x, y), values = _pixel_centres(image), image.values[pick, pick]
    sizes = np.linalg.norm(image.values, axis=2)
    longest = max(_largest(sizes[pick, pick]), _largest(sizes) / 3)
    u, v = (values[..., axis] / longest for axis in image.axes)
    style: dict[str, Any] = {
        "color": "white",
        "edgecolor": "black",
        "linewidth": 0.3,
        "width": 0.008,
    }
    scale = columns / (0.9 * stride)
    axes.quiver(x[pick], y[pick], u, v, pivot="mid", scale=scale, minlength=0, **style)


def _arrowheads(axes: Axes, image: Image, segments: Array) -> None:
    """In each square of a coarse grid, on the segment that is nearest to its middle."""
    left, right, bottom, top = image.extent
    middles, directions = segments.mean(axis=1), segments[:, 1] - segments[:, 0]
    pitch = max(right - left, top - bottom) / _ARROWHEADS_ACROSS
    places = (middles - [(left + right) / 2, (bottom + top) / 2]) / pitch
    order = np.linalg.norm(places % 1 - 0.5, axis=1).argsort()
    order = order[directions[order].any(axis=1)]
    chosen = order[np.unique(np.floor(places[order]) @ [1, 1j], return_index=True)[1]]
    units = directions[chosen] / np.linalg.norm(directions[chosen], axis=1, keepdims=True)
    head: dict[str, Any] = {"width": 1, "headwidth": 5, "headlength": 7, "headaxislength": 6}
    size: dict[str, Any] = {"units": "dots", "scale": 1 / 7, "angles": "xy", "pivot": "mid"}
    axes.quiver(*middles[chosen].T, *units.T, color="white", zorder=3, **head, **size)


def _flux_lines(axes: Axes, image: Image) -> None:
    """Draw the field lines of the part of the field that is in the plane."""
    u, v = (
        np.ma.masked_invalid(image.values[..., axis]) / _largest(image.values)
        for axis in image.axes
    )
    strength = np.ma.filled(np.hypot(u, v), 0)
    if strength.max() > 1e-3:
        # The lines are evenly spaced, so their width has to say where the flux is.
        style: dict[str, Any] = {
            "color": "white",
            "linewidth": 0.15 + 0.9 * strength**0.5,
        }
        lines = axes.streamplot(*_pixel_centres(image), u, v, density=1.1, **style).lines
        for arrow in list(axes.patches):  # these would take as long to draw as the lines
            arrow.remove()
        _arrowheads(axes, image, np.reshape(lines.get_segments(), (-1, 2, 2)))
