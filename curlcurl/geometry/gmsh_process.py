"""Having Gmsh read a mesh or make one, within the time and the memory that this should take."""

import logging
import math
import pickle
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..aliases import Array
from ..errors import InputError
from ..machine import memory_bytes
from .jobs import Job, MeshingFailed, started
from .rewriting import (
    count_refinements,
    with_cells_per_circle,
    with_finer_curves,
    without_meshing,
    without_sizes,
)
from .scripts import Script
from .worker import LAYOUT, SIZES

log = logging.getLogger(__name__)

# Told the dimension and about how many cells there will be. It may raise InputError.
CellCheck = Callable[[int, int], None]

# Most scripts are meshed within the first of these times, and are spared the estimate.
_SECONDS_BEFORE_ESTIMATE, _SECONDS_BETWEEN_REPORTS = 2, 5
_SECONDS_BETWEEN_LOOKS = 0.2
# Beyond these, Gmsh is taken to be stuck. They leave room for slow size fields.
_SECONDS_FOR_ANY_MESH, _SECONDS_PER_CELL = 30, 2e-3
_SECONDS_FOR_CURVES = 60
_CELLS_IF_UNKNOWN = 1_000_000
_BYTES_PER_CELL = 300  # the least that Gmsh itself needs
_MOST_SHARE_OF_MEMORY = 0.8
_CHECK_SIZES = "Are its mesh sizes in the units of its lengths? `scale` applies only afterwards"


@dataclass(frozen=True)
class GmshMesh:
    """What Gmsh has read or made.

    Attributes:
        blocks: For each kind of element: its shape, and its nodes, groups and entities.
        names: Of the groups, by dimension and number.
        split: Whether the file is only a part of a partitioned mesh.
        left_out: The entities that are in no group, as Gmsh's language names them.
        cells_per_circle: The value of Mesh.MeshSizeFromCurvature.
    """

    points: Array
    blocks: list[tuple[str, Array, Array, Array]]
    names: dict[tuple[int, int], str]
    split: bool
    left_out: str
    cells_per_circle: int
    warnings: list[str]


@dataclass(frozen=True)
class Sizing:
    """The least number of cells round a circle, and perhaps sizes in place of the script's own.

    Attributes:
        corners, sizes: Of simplices that cover the model, and the size at each corner.
        cells: About how many those sizes will give.
    """

    cells_per_circle: int
    corners: Array | None = None
    sizes: Array | None = None
    cells: int = 0


def read_mesh(path: Path, data: bytes) -> GmshMesh:
    """`data` is read as the contents of a file with the name `path`."""
    with started("first-order", path, path.suffix, data, {}) as job:
        return _mesh_of(job)


def mesh_script(
    script: Script,
    second_order: bool,
    check: CellCheck,
    retry: int = 0,
    sizing: Sizing | None = None,
) -> GmshMesh:
    """Mesh a .geo file. If that takes a while, its cells are estimated and progress is logged.

    Each `retry` makes the cells on curved parts half as large.
    """
    path, text, files = script.path, script.text + "\n", dict(script.files)
    if sizing is not None and sizing.sizes is not None:
        text, files[SIZES] = without_sizes(text), pickle.dumps((sizing.corners, sizing.sizes))
    if sizing is not None:
        text = with_cells_per_circle(text, sizing.cells_per_circle)
    if retry:
        text = with_finer_curves(text, retry)
    with ExitStack() as jobs:
        task = "second-order" if second_order else "first-order"
        may_share = LAYOUT in files
        job = jobs.enter_context(started(task, path, ".geo", text.encode(), files, may_share))
        if job.ends_within(_SECONDS_BEFORE_ESTIMATE):
            return _mesh_of(job)
        if sizing is not None and sizing.cells:
            _watch(job, lambda: sizing.cells)
            return _mesh_of(job)
        unmeshed, growth = without_meshing(text).encode(), 8 ** count_refinements(text)
        estimate = jobs.enter_context(started("estimate", path, ".geo", unmeshed, files))

        def cells() -> int | None:
            if not estimate.ends_within(0):
                return None
            return (_judged_cells(estimate, check) or _CELLS_IF_UNKNOWN) * growth

        _watch(job, cells)
        return _mesh_of(job)


def _watch(job: Job, expected_cells: Callable[[], int | None]) -> None:
    """Wait for the meshing to end. Stop it if it is too large, or far too slow for its size.

    `expected_cells` gives None until they are known.
    """
    start = reported = time.monotonic() - _SECONDS_BEFORE_ESTIMATE
    deadline = math.inf
    while not job.ends_within(_SECONDS_BETWEEN_LOOKS):
        if deadline == math.inf and (cells := expected_cells()):
            deadline = job.cpu_seconds() + _SECONDS_FOR_ANY_MESH + _SECONDS_PER_CELL * cells
        if job.cpu_seconds() > deadline:
            raise MeshingFailed(f"Gmsh did not finish {job.stage()} {job.path}")
        if job.cpu_seconds() > _SECONDS_FOR_CURVES and "curves" in job.stage():
            raise InputError(
                f"Gmsh did not finish meshing the curves of {job.path}. If one has a cusp, set "
                "Mesh.MeshSizeMin"
            )
        if job.memory_in_use() > _MOST_SHARE_OF_MEMORY * memory_bytes():
            raise InputError(f"Gmsh ran out of memory while meshing {job.path}. {_CHECK_SIZES}")
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            log.info("Gmsh is %s %s (%.0f s)", job.stage(), job.path.name, reported - start)


def _judged_cells(estimate: Job, check: CellCheck) -> int:
    """The estimated number of cells, or zero if there is none. Too many are refused."""
    try:
        dimension, cells = estimate.result()
    except InputError:
        return 0  # the meshing itself will tell whether the script is at fault
    if not cells:
        return 0
    size = f"{estimate.path} would get about {cells:.0e} cells or more"
    if cells * _BYTES_PER_CELL > memory_bytes():
        raise InputError(f"{size}, which this machine cannot hold. {_CHECK_SIZES}")
    try:
        check(dimension, cells)
    except InputError as error:
        raise InputError(f"{size}. {_CHECK_SIZES}. As it is, {error}") from None
    log.info(size)
    return int(cells)


def _mesh_of(job: Job) -> GmshMesh:
    found = GmshMesh(**job.result())
    return replace(found, warnings=list(map(job.as_users, found.warnings)))
