"""Running Gmsh in a process of its own: it can crash or hang, and carries its own copy of PETSc."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from ..errors import InputError
from .worker import REFUSED, UNAVAILABLE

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

    def __init__(self, task: str, path: Path, source: Path) -> None:
        self.path, self._source = path, source
        self._kind = "geometry" if task == "parts" else "mesh"
        self._output, self._log = source.with_name("result.pickle"), source.with_name("gmsh.log")
        # This very copy of the package, however it was found.
        folders = str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])
        with self._log.open("wb") as messages:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", task, source, self._output],
                cwd=source.parent,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(folders)},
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
    task: str, path: Path, suffix: str, data: bytes, beside: Mapping[str, bytes]
) -> Iterator[Job]:
    """Gmsh reads `data` from a file of this suffix, in a folder that also has the files `beside`.

    It is stopped when the block is left.
    """
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, f"input{suffix.lower()}")
        source.write_bytes(data)
        for name, contents in beside.items():
            source.with_name(name).write_bytes(contents)
        job = Job(task, path, source)
        try:
            yield job
        finally:
            job.process.kill()
            job.process.wait()
