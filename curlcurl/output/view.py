"""What the pictures show: the box round the device, and in 3D the plane that cuts it."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array, Comm, Json
from ..case.settings import slice_plane
from ..errors import InputError
from ..fem.aliases import Mesh
from ..fem.cells import at_corners, box_of
from ..fem.values import count_own_cells, sampled, values_in_cells
from ..parallel import anywhere
from ..physics.problem import Problem

_MARGIN = 0.2  # of the device's longest side
_LEVELS = 41
# The middle is preferred while it shows this share of what the best plane does.
_GOOD_ENOUGH = 0.8


@dataclass(frozen=True)
class View:
    """`box` is the least and the greatest coordinates. `normal` is an axis, and None in 2D."""

    box: Array
    normal: int | None = None
    level: float = 0.0

    def as_json(self) -> Json:
        plane = {} if self.normal is None else {"normal": self.normal, "level": self.level}
        return {"box": self.box.tolist()} | plane


def check_slice(mesh: Mesh, text: str | None) -> None:
    if text is None:
        return
    if mesh.geometric_dimension == 2:
        raise InputError("slice is for a 3D mesh")
    axis, level = slice_plane(text)
    low, high = box_of(mesh)[:, axis]
    if level is not None and not low - 1e-9 * (high - low) <= level <= high + 1e-9 * (high - low):
        raise InputError(
            f"the slice {text} misses the mesh, which reaches from {low:g} to {high:g} after scale"
        )


def framed_view(problem: Problem) -> View:
    """What needs no field: the box, and the plane if the case gives all of it."""
    mesh, text = problem.domain.mesh, problem.case.slice
    whole, device = box_of(mesh), box_of(mesh, problem.parts.cells)
    margin = _MARGIN * np.ptp(device, axis=0).max()
    box = np.clip(device + np.array([[-margin], [margin]]), *whole)
    normal, level = (None, None) if text is None else slice_plane(text)
    return View(box) if level is None else View(box, normal, level)


def choose_view(problem: Problem, B: list[fd.Function]) -> View:
    """`B` has the field's real part and any imaginary one."""
    mesh, parts, text = problem.domain.mesh, problem.parts.cells, problem.case.slice
    box = framed_view(problem).box
    if mesh.geometric_dimension == 2:
        return View(box)

    parts = parts if anywhere(mesh.comm, parts) else ~parts
    whole, device = box_of(mesh), box_of(mesh, parts)
    own = np.flatnonzero(parts[: count_own_cells(mesh)])
    corners = at_corners(mesh.coordinates)[own]
    middles = (sampled(part, fd.VectorFunctionSpace(mesh, "DG", 0)) for part in B)
    squares = sum(np.nan_to_num(values_in_cells(part)[own, 0]) ** 2 for part in middles)
    squares *= abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None]
    # B is weakest across the plane in which its lines lie.
    weakest = int(np.argmin(mesh.comm.allreduce(np.sum(squares, axis=0))))
    normal, level = (weakest, None) if text is None else slice_plane(text)
    mirrors = [plane for plane in problem.walls.mirrors if plane.axis == normal]
    if level is None and len(mirrors) == 1:
        level = mirrors[0].coordinate
    if level is None:
        level = _fullest_level(
            mesh.comm, corners[..., normal], np.sum(squares, axis=1), device[:, normal]
        )
    # A plane in the boundary could miss the cells by rounding.
    inset = 1e-7 * np.ptp(whole[:, normal])
    return View(box, normal, float(np.clip(level, *(whole[:, normal] + [inset, -inset]))))


def _fullest_level(comm: Comm, heights: Array, weights: Array, limits: Array) -> float:
    """The level nearest the middle at which a plane cuts nearly the most of the cells' weight."""
    levels = limits[0] + np.ptp(limits) * (np.arange(_LEVELS) + 0.5) / _LEVELS
    low, high = heights.min(axis=1, initial=np.inf), heights.max(axis=1, initial=-np.inf)
    density = weights / (high - low)
    cut = [(low <= level) & (level <= high) for level in levels]
    shown = comm.allreduce(np.array([density[cells].sum() for cells in cut]))
    meets = comm.allreduce(np.array([cells.sum() for cells in cut])) > 0
    good = np.flatnonzero(meets & (shown >= _GOOD_ENOUGH * shown.max()))
    level = levels[good[abs(good - _LEVELS // 2).argmin()]] if len(good) else limits.mean()
    return float(level) if abs(level) > 1e-4 * np.ptp(limits) else 0.0
