"""Keeping one process with Gmsh loaded, which forks a copy of itself for each job.

It runs no job itself, so nothing that a job sets or breaks can reach the next.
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
        self.channel, theirs = socket.socketpair()
        # A fork keeps no threads, and idle ones take long to start.
        settings = {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                cwd=os.sep,
                env=os.environ | settings,
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def stop(self) -> None:
        self.channel.close()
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


def submit(task: str, source: Path) -> Connection:
    """On the connection, the job's process tells its id, and at the end its status."""
    ours, theirs = Pipe()
    with theirs, _lock, suppress(ConnectionError):  # the job then ends as one that has crashed
        start_gmsh()
        ours.send((task, source))
        socket.send_fds(_running[0].channel, [b"."], [theirs.fileno()])
    return ours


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
        server.channel.close()
        server.process.returncode = 0  # it is not this process's to wait for


os.register_at_fork(after_in_child=_forget)
