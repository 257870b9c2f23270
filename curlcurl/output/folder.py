"""The output folder. A run replaces the earlier results all at once, and touches nothing else.

Files are written to a hidden folder and renamed into place at the end. `summary.json` lists the
files of its run with their checksums, and only those are ever replaced or removed.
"""

import contextlib
import fcntl
import hashlib
import json
import os
import re
import secrets
import shutil
import signal
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from ..aliases import Comm, Json
from ..errors import InputError
from ..parallel import on_root

SUMMARY, MESH, ACCURACY_PLOT = "summary.json", "mesh.msh", "accuracy.png"
FIELDS_PICTURE, CONVERGENCE_PLOT = "fields.png", "convergence.png"
_OF_EVERY_RUN = ("fields.pvd", FIELDS_PICTURE, "convergence.csv", CONVERGENCE_PLOT)
_STAGING = ".curlcurl-partial-"
_DATA_FILE = re.compile(r"fields-[0-9a-f]{8}/[\w-]+\.p?vtu")
_TABLE_OR_PLOT = re.compile(
    r"(sweep|transient|accuracy|line-[^/]+)\.(csv|png)|(impedance|scattering)\.s\d+p"
)


class OutputFolder:
    """Entering checks the folder, so that a bad one is found before the work.

    `more` are the names of this run's files beside those that every run has. Of the files
    that it has `committed` before, the VTU data stays.
    """

    def __init__(
        self, folder: Path, comm: Comm, more: Sequence[str] = (), committed: Sequence[str] = ()
    ) -> None:
        self._folder, self._comm, self._names = folder, comm, (*_OF_EVERY_RUN, *more)
        self._kept = dict.fromkeys(filter(_DATA_FILE.fullmatch, committed))
        self._lock: int | None = None
        self._created: list[Path] = []
        token = comm.bcast(secrets.token_hex(4))
        self._staging = folder / f"{_STAGING}{token}"
        # Under a name of its own, this run's VTU data cannot clash with what fields.pvd refers to.
        self.data_name = f"fields-{token}"

    def __enter__(self) -> "OutputFolder":
        on_root(self._comm, self._prepare)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._lock is not None:
            shutil.rmtree(self._staging, ignore_errors=True)
            os.close(self._lock)
            with contextlib.suppress(OSError):
                for folder in self._created if error else ():
                    folder.rmdir()
        if isinstance(error, OSError) and self._comm.size == 1:
            raise InputError(f"cannot write the results to {self._folder}: {error}") from None

    def check(self) -> None:
        """Refuse what entering would, without making anything."""
        on_root(self._comm, self._look)

    def path(self, name: str) -> Path:
        return self._staging / name

    def commit(self, summary: Json) -> Json:
        """Replace the earlier results by the files so far. The pictures may follow, by `amend`."""
        self._comm.barrier()
        on_root(self._comm, lambda: self._swap(summary))
        return dict(self._comm.bcast(summary))

    def amend(self, summary: Json, committed: Json, names: Sequence[str] = ()) -> Json:
        """Replace the summary that this run has `committed`, and add these files."""

        def swap() -> None:
            if self._listed_files() != committed["files"]:
                raise InputError(f"the results in {self._folder} have been replaced meanwhile")
            try:
                self._earlier_data()
                summary["files"] = committed["files"] | self._checksums(names)
                self._write_summary(summary)
                self._move_in([*names, SUMMARY])
            except OSError as error:
                raise self._unwritable(error.strerror) from None

        on_root(self._comm, swap)
        return dict(self._comm.bcast(summary))

    def _look(self) -> None:
        nearest = next(p for p in (self._folder, *self._folder.parents) if os.path.lexists(p))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise self._unwritable("it is read-only" if nearest.is_dir() else "it is a file")
        self._earlier_data()

    def _unwritable(self, cause: str | None) -> InputError:
        return InputError(f"cannot write to the output folder {self._folder}: {cause}")

    def _prepare(self) -> None:
        try:
            self._look()
            self._created = [p for p in (self._folder, *self._folder.parents) if not p.exists()]
            self._folder.mkdir(parents=True, exist_ok=True)
            self._remove_abandoned()
            self._staging.mkdir()
            self._lock = os.open(self._staging, os.O_RDONLY)
        except OSError as error:
            raise self._unwritable(error.strerror) from None
        with contextlib.suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(self._lock, fcntl.LOCK_EX)

    def _remove_abandoned(self) -> None:
        """Remove the hidden folders of killed runs. A live run holds a lock on its own."""
        for staging in self._folder.glob(_STAGING + "[0-9a-f]" * 8):
            with contextlib.suppress(OSError):
                lock = os.open(staging, os.O_RDONLY)
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(staging)
                finally:
                    os.close(lock)

    def _earlier_data(self) -> list[Path]:
        """What this run makes stale. Refuses the folder if a file in our way is not ours."""
        listed = self._listed_files()
        for name in (*self._names, SUMMARY):
            path = self._folder / name
            if not os.path.lexists(path):
                continue
            plain = listed is not None and path.is_file() and not path.is_symlink()
            if not plain or (name != SUMMARY and (listed or {}).get(name) != _checksum(path)):
                raise InputError(
                    f"{path} was not written by curlcurl, or has been changed since, and will not "
                    "be overwritten. Move it, or choose another --out"
                )
        data = filter(_DATA_FILE.fullmatch, listed or ())
        stale = [self._folder / name for name in data if name not in self._kept]
        for name, checksum in (listed or {}).items():
            path = self._folder / name
            if name not in self._names and _TABLE_OR_PLOT.fullmatch(name) and path.is_file():
                stale += [path] if _checksum(path) == checksum and not path.is_symlink() else []
        return stale

    def _listed_files(self) -> Json | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            summary = json.loads((self._folder / SUMMARY).read_bytes())
            if "curlcurl" in summary["versions"]:
                return dict(summary["files"])
        return None

    def _swap(self, summary: Json) -> None:
        if not summary["converged"]:
            with self.path("fields.pvd").open("a") as collection:
                collection.write("<!-- NOT CONVERGED: do not use these fields -->\n")
        data = sorted(self.path(self.data_name).iterdir())
        written = [name for name in self._names if self.path(name).exists()]
        summary["files"] = self._checksums(written)
        summary["files"] |= self._kept | {f"{self.data_name}/{path.name}": None for path in data}
        # An adapted mesh outlasts its results, since this very run may have read it.
        if MESH not in self._names and MESH in (listed := self._listed_files() or {}):
            summary["files"] |= {MESH: listed[MESH]} if (self._folder / MESH).exists() else {}
        self._write_summary(summary)

        try:
            earlier = self._earlier_data()
        except InputError as error:
            kept = self._staging.rename(self._folder / f"unsaved-{self.data_name}")
            raise InputError(f"{error}. This run's results are in {kept}") from None
        outdated = [name for name in self._names if name not in written]
        self._move_in([self.data_name, *written, SUMMARY], outdated)
        for path in earlier:
            path.unlink(missing_ok=True)
        for parent in {path.parent for path in earlier} - {self._folder}:
            with contextlib.suppress(OSError):  # the user has put files of their own there
                parent.rmdir()

    def _checksums(self, names: Sequence[str]) -> Json:
        return {name: _checksum(self.path(name)) for name in names}

    def _write_summary(self, summary: Json) -> None:
        self.path(SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")

    def _move_in(self, names: Sequence[str], outdated: Sequence[str] = ()) -> None:
        """No signal but a kill can part these."""
        stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
        try:
            for name in outdated:
                (self._folder / name).unlink(missing_ok=True)
            for name in names:
                self.path(name).replace(self._folder / name)
        finally:
            for stop, handler in handlers.items():
                signal.signal(stop, handler or signal.SIG_DFL)


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
