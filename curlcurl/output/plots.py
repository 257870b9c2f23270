"""fields.png, convergence.png and convergence.csv."""

import csv
import math
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..studies.history import Row
from .folder import OutputFolder
from .raster import Image

_ARROWS_ACROSS = 16
_PAPER_TITLES = {
    "source": "source f",
    "exact": "exact solution",
    "minres": "plain MINRES",
    "refined": "MN refinement",
}
_SOLUTION_TITLES = {
    "source": "source f",
    "discarded_source": "discarded (curl-free) part of f",
    "u": "u",
    "B": "B = curl u",
    "H": "H = B / mu",
    "mu": "mu",
}


def paper_figure(path: Path, images: dict[str, Image], converged: bool) -> None:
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
    _save(figure, path, converged)


def solution_figure(path: Path, images: dict[str, Image], converged: bool) -> None:
    figure = Figure(figsize=(14, 8))
    for axes, (name, image) in zip(figure.subplots(2, 3).flat, images.items(), strict=True):
        axes.set_title(_SOLUTION_TITLES[name])
        axes.set(xlabel="xyz"[image.axes[0]], ylabel="xyz"[image.axes[1]])
        axes.ticklabel_format(scilimits=(-2, 4))
        if image.values.shape[2] > 1:
            _magnitude(axes, image)
        elif name == "mu":
            values = image.values[..., 0].astype(np.float32)  # rounding is no contrast
            _show(axes, image, values, cmap="cividis", vmin=0)
        else:
            _signed(axes, image, image.values[..., 0])
    figure.subplots_adjust(0.05, 0.07, 0.94, 0.9, wspace=0.4, hspace=0.28)
    plane = images["u"].plane
    _save(
        figure, path, converged, plane and f"Slice at {plane}: magnitudes, with arrows in the plane"
    )


def convergence(
    folder: OutputFolder, rows: list[Row], error: float | None, converged: bool
) -> None:
    with folder.path("convergence.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(column.name for column in fields(Row))
        table.writerows(["" if math.isnan(v) else v for v in astuple(row)] for row in rows)

    figure = Figure(figsize=(8, 5))
    axes = figure.subplots()
    steps = [row.iteration for row in rows]
    curves = {
        "residual |r|": [row.residual for row in rows],
        "nutol ratio |Ar| / |Ax|": [row.nutol_ratio for row in rows],
        "error, plain": [row.error_minres for row in rows],
        "error, refined": [row.error_refined for row in rows],
    }
    for label, values in curves.items():
        if any(0 < value < math.inf for value in values):
            axes.semilogy(steps, values, label=label, marker="." if len(rows) < 40 else "")
    if rows and error and math.isfinite(error):
        axes.semilogy(steps[-1], error, "k*", label="error of the result")
    axes.set_xlabel("iteration")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend()
    _save(figure, folder.path("convergence.png"), converged)


def _show(axes: Any, image: Image, values: Any, **colours: Any) -> None:
    left, right, bottom, top = image.extent
    slender = not 0.1 < (right - left) / (top - bottom) < 10
    aspect = "auto" if slender else "equal"
    shown = axes.imshow(values, origin="lower", extent=image.extent, aspect=aspect, **colours)
    axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.05, 1)))


def _largest(values: Any) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


def _signed(axes: Any, image: Image, values: Any) -> None:
    _show(axes, image, values, cmap="coolwarm", vmin=-_largest(values), vmax=_largest(values))


def _magnitude(axes: Any, image: Image) -> None:
    magnitude = np.linalg.norm(image.values, axis=2)
    _show(axes, image, magnitude, cmap="viridis", vmin=0, vmax=_largest(magnitude))
    rows, columns = magnitude.shape
    stride = max(rows, columns) // _ARROWS_ACROSS
    pick = slice(stride // 2, None, stride)
    left, right, bottom, top = image.extent
    x = left + (np.arange(columns)[pick] + 0.5) * (right - left) / columns
    y = bottom + (np.arange(rows)[pick] + 0.5) * (top - bottom) / rows
    u, v = (image.values[pick, pick, axis] / _largest(magnitude[pick, pick]) for axis in image.axes)
    length = 0.9 * stride / columns
    style = {"color": "white", "edgecolor": "black", "linewidth": 0.3, "width": 0.008}
    axes.quiver(x, y, u, v, pivot="mid", scale=1 / length, minlength=0, **style)


def _save(figure: Figure, path: Path, converged: bool, title: str = "") -> None:
    if not converged:
        figure.suptitle(f"NOT CONVERGED  {title}".strip(), color="red", weight="bold")
    elif title:
        figure.suptitle(title)
    figure.savefig(path, dpi=100)
