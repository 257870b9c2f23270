"""Running Gmsh, in a process of its own: it can crash, and carries its own copy of PETSc."""

import logging
import math
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil

from ..aliases import Array
from ..errors import InputError
from ..machine import memory_bytes
from .gmsh_worker import REFUSED, SIZES, UNAVAILABLE
from .rewriting import (
    count_refinements,
    with_cells_per_circle,
    with_finer_curves,
    without_meshing,
    without_sizes,
)
from .scripts import checked_script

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
_STAGES = {"1": "curves", "2": "surfaces", "3": "volumes"}
_CHECK_SIZES = "Are its mesh sizes in the units of its lengths? `scale` applies only afterwards"


class GmshUnavailable(InputError):
    pass


class MeshingFailed(InputError):
    """The script was read, but Gmsh made no mesh of it. Other sizes might do."""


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
    with _started("first-order", path, data) as job:
        return job.mesh()


def mesh_script(
    path: Path, second_order: bool, check: CellCheck, retry: int = 0, sizing: Sizing | None = None
) -> GmshMesh:
    """Mesh a .geo file. If that takes a while, its cells are estimated and progress is logged.

    Each `retry` makes the cells on curved parts half as large.
    """
    text, field = checked_script(path.resolve()) + "\n", None
    if sizing is not None and sizing.sizes is not None:
        text, field = without_sizes(text), (sizing.corners, sizing.sizes)
    if sizing is not None:
        text = with_cells_per_circle(text, sizing.cells_per_circle)
    if retry:
        text = with_finer_curves(text, retry)
    with ExitStack() as jobs:
        task = "second-order" if second_order else "first-order"
        job = jobs.enter_context(_started(task, path, text.encode(), field))
        if job.ends_within(_SECONDS_BEFORE_ESTIMATE):
            return job.mesh()
        if sizing is not None and sizing.cells:
            _watch(job, lambda: sizing.cells)
            return job.mesh()
        estimate = jobs.enter_context(_started("estimate", path, without_meshing(text).encode()))

        def cells() -> int | None:
            if not estimate.ends_within(0):
                return None
            return (_judged_cells(estimate, check) or _CELLS_IF_UNKNOWN) * 8 ** count_refinements(
                text
            )

        _watch(job, cells)
        return job.mesh()


def _watch(job: "_Job", expected_cells: Callable[[], int | None]) -> None:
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


def _judged_cells(estimate: "_Job", check: CellCheck) -> int:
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


class _Job:
    """A run of gmsh_worker.py on `source`, which is a copy of the user's `path`."""

    def __init__(self, task: str, path: Path, source: Path) -> None:
        self.path, self._source = path, source
        self._output, self._log = source.with_name("result.pickle"), source.with_name("gmsh.log")
        worker = Path(__file__).with_name("gmsh_worker.py")
        with self._log.open("wb") as messages:
            self.process = subprocess.Popen(
                [sys.executable, "-P", worker, task, source, self._output],
                cwd=source.parent,
                stdin=subprocess.DEVNULL,
                stdout=messages,
                stderr=subprocess.STDOUT,
            )

    def ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(seconds)
        return self.process.returncode is not None

    def memory_in_use(self) -> int:
        return int(psutil.Process(self.process.pid).memory_info().rss)

    def cpu_seconds(self) -> float:
        """Unlike the clock's, these do not depend on what else the machine is doing."""
        return float(psutil.Process(self.process.pid).cpu_times().user)

    def stage(self) -> str:
        begun = re.findall(r"Meshing ([123])D\.\.\.", self._log.read_text("utf-8", "replace"))
        return f"meshing the {_STAGES[begun[-1]]} of" if begun else "reading"

    def result(self) -> Any:
        """What the worker has pickled, once it ends."""
        status = self.process.wait()
        if status == 0 and self._output.exists():
            return pickle.loads(self._output.read_bytes())
        said = self._output.with_suffix(".error")
        cause = self._as_users(said.read_text("utf-8").strip()) if said.exists() else "Gmsh crashed"
        if status == UNAVAILABLE:
            raise GmshUnavailable(
                f"{self.path} needs the module gmsh, which does not load: {cause}"
            )
        is_meshing = self.stage() != "reading" and status != REFUSED
        failure = MeshingFailed if is_meshing else InputError
        raise failure(f"cannot use the mesh file {self.path}: {cause}")

    def mesh(self) -> GmshMesh:
        found = GmshMesh(**self.result())
        return replace(found, warnings=list(map(self._as_users, found.warnings)))

    def _as_users(self, message: str) -> str:
        return message.replace(str(self._source), self.path.name)


@contextmanager
def _started(task: str, path: Path, data: bytes, field: object = None) -> Iterator[_Job]:
    """Gmsh works on a copy in a folder of its own, and is stopped when the block is left."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"input{path.suffix.lower()}")
        source.write_bytes(data)
        if field is not None:
            source.with_name(SIZES).write_bytes(pickle.dumps(field))
        job = _Job(task, path, source)
        try:
            yield job
        finally:
            job.process.kill()
            job.process.wait()
