"""Running Gmsh in a process of its own: it can crash or hang, and carries its own copy of PETSc."""

import pickle
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from ..errors import InputError
from .server import keep, submit
from .worker import LOG, OUTPUT, REFUSED, UNAVAILABLE

_CRASHED = -1
_MOST_BYTES_KEPT = 120e6  # by a process that waits for another job
_STAGES = {"1": "curves", "2": "surfaces", "3": "volumes"}
_PACKAGE = "Install it by: pip install gmsh"
_LIBRARIES = (
    "Install its system libraries, on Debian by: apt-get install libgl1 libglu1-mesa libxcursor1 "
    "libxft2 libxinerama1"
)


class GmshUnavailable(InputError):
    pass


class MeshingFailed(InputError):
    """The script was read, but Gmsh made no mesh of it. Other sizes might do."""


class Job:
    """A run of worker.py on `source`, which stands for the user's `path`."""

    def __init__(self, task: str, path: Path, source: Path, may_share: bool) -> None:
        self.path, self._source = path, source
        self._kind = "geometry" if task == "parts" else "mesh"
        self._output, self._log = source.with_name(OUTPUT), source.with_name(LOG)
        self._connection, self._may_share = submit(task, source, may_share), may_share
        self._status: int | None = None
        self._process: psutil.Process | None = None
        self._earlier_seconds = 0.0
        with suppress(EOFError, ConnectionError, psutil.NoSuchProcess):
            self._process = psutil.Process(self._connection.recv())
        self._earlier_seconds = self.cpu_seconds()

    def ends_within(self, seconds: float | None) -> bool:
        if self._status is None and self._connection.poll(seconds):
            try:
                self._status = self._connection.recv()
            except (EOFError, ConnectionError):
                self._status = _CRASHED
        return self._status is not None

    def stop(self) -> None:
        if self._process is not None and not self.ends_within(0):
            with suppress(psutil.NoSuchProcess):
                self._process.kill()
            self.ends_within(None)
        is_sound = self._may_share and self._status == 0
        if is_sound and self.memory_in_use() < _MOST_BYTES_KEPT:
            keep(self._connection)
        else:
            self._connection.close()

    def memory_in_use(self) -> int:
        with suppress(psutil.NoSuchProcess):
            if self._process is not None:
                return int(self._process.memory_info().rss)
        return 0

    def cpu_seconds(self) -> float:
        """Unlike the clock's, these do not depend on what else the machine is doing."""
        with suppress(psutil.NoSuchProcess):
            if self._process is not None:
                return float(self._process.cpu_times().user) - self._earlier_seconds
        return 0

    def stage(self) -> str:
        begun = re.findall(r"Meshing ([123])D\.\.\.", self._log.read_text("utf-8", "replace"))
        return f"meshing the {_STAGES[begun[-1]]} of" if begun else "reading"

    def result(self) -> Any:
        """What the worker has pickled, once it ends."""
        self.ends_within(None)
        status = self._status
        if status == 0 and self._output.exists():
            return pickle.loads(self._output.read_bytes())
        said = self._output.with_suffix(".error")
        cause = self.as_users(said.read_text("utf-8").strip()) if said.exists() else "Gmsh crashed"
        if status == UNAVAILABLE:
            cure = _LIBRARIES if "cannot open shared object file" in cause else _PACKAGE
            raise GmshUnavailable(
                f"{self.path} needs the module gmsh, which does not load: {cause}. {cure}"
            )
        is_meshing = self.stage() != "reading" and status != REFUSED
        failure = MeshingFailed if is_meshing else InputError
        raise failure(f"cannot use the {self._kind} file {self.path}: {cause}")

    def as_users(self, message: str) -> str:
        return message.replace(str(self._source), self.path.name)


@contextmanager
def started(
    task: str,
    path: Path,
    suffix: str,
    data: bytes,
    beside: Mapping[str, bytes],
    may_share: bool = False,
) -> Iterator[Job]:
    """Gmsh reads `data` from a file of this suffix, in a folder that also has the files `beside`.

    It is stopped when the block is left. It `may_share` its process with earlier and later jobs if
    `data` is no script of the user's.
    """
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"input{suffix.lower()}")
        source.write_bytes(data)
        for name, contents in beside.items():
            source.with_name(name).write_bytes(contents)
        source.with_name(LOG).touch()
        job = Job(task, path, source, may_share)
        try:
            yield job
        finally:
            job.stop()
