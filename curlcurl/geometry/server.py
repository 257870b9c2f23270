"""Keeping one process with Gmsh loaded, which forks a copy of itself for a job.

It runs no job itself, so nothing that a user's script sets or breaks can reach the next job. A fork
costs more than a section's mesh does, so one is kept for the small jobs that run no such script.
"""

import atexit
import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path


class _Server:
    def __init__(self, search_path: str) -> None:
        self.search_path = search_path
        self.idle: list[Connection] = []
        self.channel, theirs = socket.socketpair()
        # A fork keeps no threads, and idle ones take long to start.
        settings = {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                cwd=os.sep,
                env=os.environ | settings,
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def disconnect(self) -> None:
        self.channel.close()
        for connection in self.idle:
            connection.close()

    def stop(self) -> None:
        self.disconnect()
        self.process.kill()
        self.process.wait()


_running: list[_Server] = []
_lock = threading.RLock()


def start_gmsh() -> None:
    """Have Gmsh load in the background, unless it has. This returns at once."""
    # This very copy of the package, however it was found.
    folders = str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])
    search_path = os.pathsep.join(folders)
    with _lock:
        for server in _running:
            if server.process.poll() is None and server.search_path == search_path:
                return
        _stop()
        _running.append(_Server(search_path))


def submit(task: str, source: Path, may_share: bool) -> Connection:
    """On the connection, the job's process tells its id, and at the end its status."""
    request = task, source, dict(os.environ)
    with _lock:
        start_gmsh()
        server = _running[0]
        # Nothing is written to a process that has gone, since PETSc takes SIGPIPE for a crash.
        if may_share and server.idle:
            kept = server.idle.pop()
            if not kept.poll():
                kept.send(request)
                return kept
            kept.close()
        ours, theirs = Pipe()
        with theirs, suppress(ConnectionError):  # the job then ends as one that has crashed
            socket.send_fds(server.channel, [b"."], [theirs.fileno()])
            ours.send(request)
        return ours


def keep(connection: Connection) -> None:
    """Its process has finished a job, and may be given another."""
    with _lock:
        if _running and not _running[0].idle:
            _running[0].idle.append(connection)
        else:
            connection.close()


@atexit.register
def _stop() -> None:
    while _running:
        _running.pop().stop()


def _forget() -> None:
    """A fork of curlcurl starts a server of its own."""
    global _lock
    _lock = threading.RLock()
    while _running:
        server = _running.pop()
        server.disconnect()
        server.process.returncode = 0  # it is not this process's to wait for


os.register_at_fork(after_in_child=_forget)
