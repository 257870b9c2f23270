"""What the pictures show: the box round the device, and in 3D the plane that cuts it."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

from ..aliases import Array, Comm, Json
from ..case.settings import slice_plane
from ..errors import InputError
from ..fem.aliases import Mesh
from ..fem.cells import at_corners, box_of
from ..fem.models import Section, SpaceModel
from ..fem.values import count_own_cells, sampled, values_in_cells
from ..parallel import anywhere
from ..physics.problem import Problem
from .plots import finite

_MARGIN = 0.2  # of the device's longest side
_LEVELS = 41
# The middle is preferred while it shows this share of the parts, or of the field, that the best
# plane does.
_ENOUGH_OF_THE_PARTS, _ENOUGH_OF_THE_FIELD = 0.98, 0.8
_OFF_THE_FACES, _BULGE = 1e-8, 0.25  # of the box, and of a cell


@dataclass(frozen=True)
class View:
    """`box` is the least and the greatest coordinates in the mesh. `normal` is None in 2D."""

    box: Array
    normal: int | None = None
    level: float = 0.0

    @property
    def axes(self) -> tuple[int, int]:
        """Those that point right and up in the picture."""
        first, second = (axis for axis in range(self.box.shape[1]) if axis != self.normal)
        return first, second

    @property
    def cutting_level(self) -> float:
        """Just off `level`, where rounding would put a face now on one side, now on the other."""
        if self.normal is None:
            return 0.0
        low, high = self.box[:, self.normal]
        inwards = 1 if self.level <= (low + high) / 2 else -1
        return float(self.level + inwards * _OFF_THE_FACES * (high - low))

    def may_show(self, nodes: Array) -> Array:
        """A mask of the cells, from their nodes. A curved one may bulge a little beyond those."""
        low, high = nodes.min(axis=1), nodes.max(axis=1)
        bulge, shown = _BULGE * (high - low), self.box.copy()
        if self.normal is not None:
            shown[:, self.normal] = self.level
        return np.asarray(((low - bulge <= shown[1]) & (high + bulge >= shown[0])).all(axis=1))

    def contains(self, points: Array) -> Array:
        return np.asarray(((self.box[0] <= points) & (points <= self.box[1])).all(axis=-1))

    def as_json(self, model: SpaceModel) -> Json:
        """In the device's space."""
        normal = int(model.across.argmax()) if isinstance(model, Section) else self.normal
        plane = {} if normal is None else {"normal": normal, "level": self.level}
        return {"box": model.whole_box(self.box).tolist()} | plane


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
    margin = _MARGIN * np.ptp(problem.model.whole_box(device), axis=0).max()
    if problem.model.is_round:
        whole[0, 0] = device[0, 0] = 0  # it is shown with its other half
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
    has_medium = anywhere(mesh.comm, ~parts)
    whole, device = box_of(mesh), box_of(mesh, parts)
    own = np.flatnonzero(parts[: count_own_cells(mesh)])
    corners = at_corners(mesh.coordinates)[own]
    middles = (sampled(part, fd.VectorFunctionSpace(mesh, "DG", 0)) for part in B)
    squares = sum(np.nan_to_num(finite(values_in_cells(part)[own, 0])) ** 2 for part in middles)
    squares *= abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))[:, None]
    # B is weakest across the plane in which its lines lie.
    weakest = int(np.argmin(mesh.comm.allreduce(np.sum(squares, axis=0))))
    normal, level = (weakest, None) if text is None else slice_plane(text)
    mirrors = [plane for plane in problem.walls.mirrors if plane.axis == normal]
    if level is None and len(mirrors) == 1:
        level = mirrors[0].coordinate
    if level is None:
        planes = _Planes(mesh.comm, corners[..., normal], device[:, normal])
        strengths = np.sum(squares, axis=1)
        if has_medium:
            level = planes.through_the_parts(problem.domain.cell_markers[own], strengths)
        else:
            level = planes.through_the_field(strengths)
    # A plane in the boundary could miss the cells by rounding.
    inset = 1e-7 * np.ptp(whole[:, normal])
    return View(box, normal, float(np.clip(level, *(whole[:, normal] + [inset, -inset]))))


class _Planes:
    """Evenly spaced planes between the `limits`, of which one is to be the slice.

    `heights` are those of the cells' corners. A cell's `strength` is its integral of B squared.
    """

    def __init__(self, comm: Comm, heights: Array, limits: Array) -> None:
        self._comm, self._limits, self._thicknesses = comm, limits, np.ptp(heights, axis=1)
        self._levels = limits[0] + np.ptp(limits) * (np.arange(_LEVELS) + 0.5) / _LEVELS
        self._first = np.searchsorted(self._levels, heights.min(axis=1), "left")
        self._beyond = np.searchsorted(self._levels, heights.max(axis=1), "right")

    def through_the_parts(self, markers: Array, strengths: Array) -> float:
        """Through the middles of the most bodies, of which those with more field count more.

        The plane with the most field would graze a part that has it all in its skin.
        """
        kinds = np.unique(np.concatenate(self._comm.allgather(np.unique(markers))))
        bodies = []
        for cells in (markers == kind for kind in kinds):
            is_cut, field = self._sums(cells) > 0, self._sums(cells * strengths / self._thicknesses)
            ends = np.flatnonzero(np.diff(is_cut, prepend=False, append=False))
            bodies += [(span, field[span].sum()) for span in map(slice, ends[::2], ends[1::2])]
        scores, total = np.zeros(_LEVELS), sum(field for _, field in bodies) or 1
        for span, field in bodies:
            off_centre = np.linspace(-1, 1, span.stop - span.start + 2)[1:-1]
            scores[span] += (1 + field / total) * (1 - off_centre**2)
        return self._nearest_the_middle(scores, _ENOUGH_OF_THE_PARTS)

    def through_the_field(self, strengths: Array) -> float:
        scores = self._sums(strengths / self._thicknesses)
        return self._nearest_the_middle(scores, _ENOUGH_OF_THE_FIELD)

    def _sums(self, values: Array) -> Array:
        """For each plane, the sum of the values of the cells that it cuts."""
        changes = np.bincount(self._first, values, _LEVELS + 1)
        changes = changes - np.bincount(self._beyond, values, _LEVELS + 1)
        return np.asarray(self._comm.allreduce(np.cumsum(changes)[:-1]))

    def _nearest_the_middle(self, scores: Array, enough: float) -> float:
        good = np.flatnonzero(scores >= enough * scores.max())
        place = good[abs(good - _LEVELS // 2).argmin()] if len(good) else _LEVELS // 2
        level = float(self._levels[place])
        return level if abs(level) > 1e-4 * np.ptp(self._limits) else 0.0
