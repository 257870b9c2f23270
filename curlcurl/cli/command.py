"""From the words of the command line to an exit status, with one message from all ranks."""

import importlib.util
import logging
import sys
import time
import traceback
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TextIO

from ..aliases import Comm, Json
from ..case import build_case
from ..case.values import whole
from ..errors import InputError
from ..geometry.server import start_gmsh
from ..text import printable
from ..timing import Stopwatch
from .arguments import Finished, case_flags, parse_arguments
from .example_command import copy_example
from .report import Rows, table
from .startup import is_launched, start_firedrake
from .view_command import show

SOLVED, NOT_CONVERGED, BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 0, 1, 2, 3, 130
_SECONDS_TO_WAIT_FOR_RANKS = 20
_PROGRESS = logging.getLogger("curlcurl")


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with Stopwatch(), _progress_shown():
            return _run(sys.argv[1:] if arguments is None else arguments)
    except Finished as message:
        _say(str(message).rstrip(), sys.stdout)
        return SOLVED
    except InputError as error:
        return _refuse(error)
    except KeyboardInterrupt:
        print("curlcurl: interrupted", file=sys.stderr)
        return _abandon(INTERRUPTED)
    except Exception:
        print(*map(printable, traceback.format_exc().splitlines()), sep="\n", file=sys.stderr)
        return _abandon(INTERNAL_ERROR)


def _report(summary: Json, rows: Rows, folder: Path) -> int:
    _warn(summary["warnings"])
    _say(table(summary, rows, folder), sys.stdout)
    return SOLVED if summary["converged"] else NOT_CONVERGED


def _warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        _say(f"curlcurl: warning: {printable(warning)}", sys.stderr)


def _run(words: Sequence[str]) -> int:
    arguments, petsc = parse_arguments(words)
    if arguments.command in ("example", "view"):
        return _without_solver(arguments, petsc)
    if arguments.command == "paper":
        whole(2, 10**9)(arguments.n, "--n")
        whole(0, 2**63 - 1)(arguments.seed, "--seed")
        if arguments.every is not None:
            whole(1, 10**9)(arguments.every, "--every")
        _start(petsc, {})
        from .paper_command import run_paper

        out = Path(arguments.out)
        settings = arguments.n, arguments.seed, arguments.every
        return _report(run_paper(*settings, out, arguments.ignore_memory), [], out)

    path = Path(arguments.case) if arguments.case else None
    case = build_case(path, case_flags(arguments), needs_source=arguments.command == "solve")
    if case.is_script and not is_launched():
        start_gmsh()  # it loads while Firedrake does
    _start(petsc, dict(case.petsc))
    for line in case.device.files_read if case.device else ():
        _say(f"read {printable(line)}", sys.stdout)
    if arguments.command == "check":
        from .check_command import run_check

        say = partial(_say, stream=sys.stdout)
        _warn(run_check(case, arguments.ignore_memory, arguments.picture, say))
        return SOLVED
    from .solve_command import run_case

    return _report(*run_case(case, arguments.ignore_memory), Path(case.out))


def _without_solver(arguments: Namespace, petsc: list[str]) -> int:
    if petsc:
        raise InputError(f"{arguments.command} takes no option of PETSc's, such as {petsc[0]}")
    if (world := _world()) is not None and world.size > 1:
        raise InputError(f"run {arguments.command} without mpiexec")
    if arguments.command == "example":
        _say(copy_example(arguments.name, Path(arguments.folder or arguments.name)), sys.stdout)
    else:
        show(Path(arguments.folder), arguments.save, arguments.phase)
    return SOLVED


def _start(petsc: list[str], case_options: dict[str, str | None]) -> None:
    start_firedrake(petsc, case_options)
    if (world := _world()) is not None and world.rank != 0:
        _PROGRESS.setLevel(logging.CRITICAL)


class _AsText(logging.Formatter):
    """A name in a line of progress must not steer the terminal."""

    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


@contextmanager
def _progress_shown() -> Iterator[None]:
    """Print the log while the command runs, and leave it as it was for a calling program."""
    handler, level, propagates = logging.StreamHandler(), _PROGRESS.level, _PROGRESS.propagate
    handler.setFormatter(_AsText())
    _PROGRESS.addHandler(handler)
    _PROGRESS.setLevel(logging.INFO)
    _PROGRESS.propagate = False
    try:
        yield
    finally:
        _PROGRESS.removeHandler(handler)
        _PROGRESS.setLevel(level)
        _PROGRESS.propagate = propagates


def _world() -> "Comm | None":
    """MPI's world, or None for a lone process that has not started MPI and need not wait for it."""
    if "mpi4py.MPI" in sys.modules or (is_launched() and importlib.util.find_spec("mpi4py")):
        from mpi4py import MPI

        return MPI.COMM_WORLD
    return None


def _say(text: str, stream: TextIO) -> None:
    world = _world()
    if world is None or world.rank == 0:
        print(text, file=stream, flush=True)
    if world is not None:
        world.barrier()  # mpiexec kills the speaker as soon as another rank exits with an error


def _refuse(error: InputError) -> int:
    """Say the error once. It reaches all ranks together, except when PETSc meets it on one."""
    message, world = f"curlcurl: error: {printable(str(error))}", _world()
    if world is not None and world.size > 1:
        arrived, deadline = world.Ibarrier(), time.monotonic() + _SECONDS_TO_WAIT_FOR_RANKS
        while not arrived.Test():
            if time.monotonic() > deadline:
                print(message, file=sys.stderr)
                return _abandon(BAD_INPUT)
            time.sleep(0.01)
    _say(message, sys.stderr)
    return BAD_INPUT


def _abandon(status: int) -> int:
    """End all ranks. The others may be waiting in a collective call, which only an abort ends."""
    world = _world()
    if world is not None and world.size > 1:
        sys.stderr.flush()
        world.Abort(status)
    return status
