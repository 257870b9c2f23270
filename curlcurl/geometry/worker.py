"""The program in which Gmsh runs. For each connection that it is sent, it forks a process that
does tasks on files, and pickles each result beside its file.

The tasks "first-order" and "second-order" read a mesh, or mesh a .geo file so. A file of sizes
beside it takes the place of the script's size fields, and a layout makes it a section. "estimate"
counts the cells that a .geo file would get. "parts" joins the solids of a CAD file and puts air
round them, as a file of orders beside it says.
"""

import gc
import importlib
import os
import pickle
import signal
import socket
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any

from . import meshing, section_mesh
from .placing import in_air
from .trials import leave_with_parent
from .true_areas import keep_areas

# Statuses: Gmsh does not load; the input is of a kind that no sizes would make usable.
UNAVAILABLE, REFUSED = 69, 65
SIZES, ORDERS, LAYOUT = "sizes.pickle", "orders.pickle", "layout.pickle"
OF_A_SECTION = "section"  # an empty file, which marks its script
OUTPUT, LOG = "result.pickle", "gmsh.log"
# These are imported at their first use, which would be in each job anew.
_LOADED_LATE = "numpy.ma", "numpy.ctypeslib", "multiprocessing.sharedctypes"


def perform(gmsh: ModuleType, task: str, source: Path) -> object:
    if task == "parts":
        return in_air(gmsh, source, _beside(source, ORDERS))
    sizes, layout = _beside(source, SIZES), _beside(source, LAYOUT)
    if task == "estimate" and layout is not None:
        return 2, 0  # the sizes are ours, and cannot be in the wrong unit
    gmsh.merge(str(source))
    if layout is not None:
        section_mesh.fix_rim(gmsh, layout)
    if sizes is not None:
        meshing.set_sizes(gmsh, *sizes)
    elif layout is not None:
        section_mesh.set_sizes(gmsh, layout)
    if task == "estimate":
        return meshing.estimate_cells(gmsh)
    if is_script := source.suffix == ".geo":
        meshing.mesh_script(gmsh, task == "second-order")
    if source.with_name(OF_A_SECTION).exists():
        keep_areas(gmsh)
    found = meshing.extract(gmsh, is_script)
    if layout is not None:
        found = section_mesh.completed(gmsh, found, layout)
    return found | {"names": meshing.all_names(gmsh, source.with_name("names.msh"))}


def _beside(source: Path, name: str) -> Any:
    path = source.with_name(name)
    return pickle.loads(path.read_bytes()) if path.exists() else None


def _loaded_gmsh() -> ModuleType:
    import gmsh

    if not gmsh.isInitialized():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 1)  # the parent reads the progress from this
    module: ModuleType = gmsh
    return module


def _status_of(task: str, source: Path) -> int:
    output = source.with_name(OUTPUT)
    try:
        gmsh = _loaded_gmsh()
    except (ImportError, OSError) as error:
        output.with_suffix(".error").write_text(str(error), "utf-8")
        return UNAVAILABLE
    gmsh.logger.start()
    try:
        output.write_bytes(pickle.dumps(perform(gmsh, task, source)))
    except Exception as error:  # Gmsh raises nothing more specific
        output.with_suffix(".error").write_text(str(error), "utf-8")
        return REFUSED if isinstance(error, ValueError) else 1
    return 0


def _do_jobs(connection: Connection) -> None:
    """One, and then as many as curlcurl sends before it closes the connection."""
    # A fork of this process must not hide its end from curlcurl.
    os.register_at_fork(after_in_child=connection.close)
    leave_with_parent()
    task, source, environment = connection.recv()
    while True:
        connection.send(os.getpid())
        if environment != os.environ:  # a script may read it
            os.environ.clear()
            os.environ.update(environment)
        os.chdir(source.parent)
        with source.with_name(LOG).open("ab") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        connection.send(_status_of(task, source))
        task, source, environment = connection.recv()
        gmsh = _loaded_gmsh()
        gmsh.logger.stop()
        gmsh.clear()  # the parser's variables too
        gmsh.finalize()  # and the options


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def main() -> None:
    """It ends when curlcurl does, which closes the socket."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # curlcurl gets it too, and stops its jobs
    with suppress(ImportError, OSError):  # each job will say so
        _loaded_gmsh()
    for name in _LOADED_LATE:
        importlib.import_module(name)
    signal.signal(signal.SIGCHLD, _reap)
    gc.freeze()  # or each fork would copy the pages that the collector touches
    channel = socket.socket(fileno=sys.stdin.fileno())
    while descriptors := socket.recv_fds(channel, 1, 1)[1]:
        if os.fork() == 0:
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                os.dup2(os.open(os.devnull, os.O_RDONLY), channel.fileno())
                _do_jobs(Connection(descriptors[0]))
            finally:
                os._exit(0)
        os.close(descriptors[0])


if __name__ == "__main__":
    main()
