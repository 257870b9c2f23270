"""Starting Firedrake, and with it PETSc, on the options meant for PETSc."""

import atexit
import gc
import importlib
import os
import shlex
import sys
import warnings
from pathlib import Path

from ..case.petsc_options import switched_on
from ..errors import InputError
from ..machine import require_firedrake


def is_launched() -> bool:
    """Whether mpiexec, or the like, has started this process."""
    return bool({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"} & set(os.environ))


def start_firedrake(words: list[str], case_options: dict[str, str | None]) -> None:
    """`words` are from the command line. PETSc lets the last value win, so they go last."""
    try:
        require_firedrake()
    except ImportError as error:
        raise InputError(str(error)) from None
    from_case = [
        word
        for name, value in switched_on(case_options).items()
        for word in ([f"-{name}"] if value is None else [f"-{name}", value])
    ]
    words = from_case + words
    for option, value in zip(words, [*words[1:], ""], strict=False):
        if option in ("-options_file", "-options_file_yaml") and not Path(value).is_file():
            raise InputError(f"{option} needs a file, and '{value}' is not one")

    # Firedrake announces that DG means DQ on quadrilaterals, which is what we want of it.
    warnings.filterwarnings("ignore", "Discontinuous Lagrange element requested")
    try:
        if "firedrake" in sys.modules:
            # A program that has started PETSc itself is calling the command.
            sys.modules["firedrake"].PETSc.Options().insertString(shlex.join(words))
        else:
            _import_firedrake(words)
    except RuntimeError as error:
        if not hasattr(error, "ierr"):
            raise
        raise InputError(f"PETSc cannot read its options: {' '.join(words)}") from None
    _require_own_launcher()


def _import_firedrake(words: list[str]) -> None:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Scotch partitions meshes and orders MUMPS's matrices. With threads, no two runs are alike.
    os.environ.setdefault("SCOTCH_PTHREAD_NUMBER", "1")
    # Firedrake keeps what loopy makes, so loopy's own copies would only cost time.
    os.environ.setdefault("LOOPY_NO_CACHE", "1")
    if not is_launched():
        # A lone process needs neither Open MPI's daemon nor its search for network cards.
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
        os.environ.setdefault("OMPI_MCA_pml", "ob1")
        # Nor UCX, which waits a fifth of a second as it hooks into the memory's allocator.
        os.environ.setdefault("UCX_MEM_EVENTS", "no")
    if not is_launched() or _is_on_one_machine():
        # Where there is no network, Open MPI 5 would complain of that.
        os.environ.setdefault("OMPI_MCA_btl", "^tcp,ofi,uct,openib")
    given, sys.argv = sys.argv, ["curlcurl", *words]
    # The imports make a million objects that live for ever. Searching them again and again for
    # garbage would take a fifth of a small run.
    gc.disable()
    try:
        importlib.import_module("firedrake")
        importlib.import_module("..runs.files", __package__)
    finally:
        sys.argv = given
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)  # nor need the run's own objects be taken apart one by one
    from ..fem.compiler import announce_compiling, identify_compiler

    identify_compiler()
    announce_compiling()


def _is_on_one_machine() -> bool:
    here, in_all = (os.environ.get(f"OMPI_COMM_WORLD_{key}") for key in ("LOCAL_SIZE", "SIZE"))
    return here is not None and here == in_all


def _require_own_launcher() -> None:
    """Under another MPI's mpiexec, each process would solve alone, into the same folder."""
    launched = os.environ.get("OMPI_COMM_WORLD_SIZE", os.environ.get("PMI_SIZE", "1"))
    if launched != "1" and sys.modules["firedrake"].COMM_WORLD.size == 1:
        raise InputError(
            f"the {launched} processes cannot reach each other, since this mpiexec is not of the "
            "MPI that Firedrake was built with. Use the one in Firedrake's environment, such as "
            ".venv/bin/mpiexec"
        )
