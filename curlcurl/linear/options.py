"""Defaults for PETSc's options database, which the user's own options override."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from firedrake.petsc import PETSc

from ..aliases import Comm
from ..case.petsc_options import is_viewer
from ..errors import InputError

# PETSc's codes for a lack of memory, a signal, its own bug and a failure in another library.
_NOT_THE_OPTIONS = (55, 59, 77, 76)
# PETSc reads these only as it exits, or reads them before it keeps track.
_READ_ELSEWHERE = ("log_", "options_", "help", "memory_view", "malloc_", "citations", "version")


@contextmanager
def defaults(values: Mapping[str, object], prefix: str = "") -> Iterator[None]:
    """Put these options in the database for a while, where they are not there already."""
    options = PETSc.Options(prefix)
    given = set(options.getAll())
    added = [name for name in values if name not in given]
    for name in added:
        options[name] = values[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]


@contextmanager
def own_errors_restored() -> Iterator[None]:
    """Raise what our code raised while PETSc called it, such as an interrupt, as itself."""
    try:
        yield
    except PETSc.Error as error:
        if error.__cause__ is not None:
            raise error.__cause__ from None
        raise


@contextmanager
def blamed_on_options() -> Iterator[None]:
    """PETSc's complaint while it takes or acts on the user's options, as bad input."""
    try:
        with own_errors_restored():
            yield
    except PETSc.Error as error:
        if error.ierr in _NOT_THE_OPTIONS:
            raise
        lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:]]
        detail = " ".join(line for line in lines if "() at " not in line)
        raise InputError(f"PETSc cannot use its options: {detail or error}") from None


def check_options(comm: Comm) -> None:
    """Have PETSc read the solver's options now, so that a bad value costs no assembly."""
    options = PETSc.Options()
    if "help" in options.getAll():
        return
    with blamed_on_options(), defaults({"ksp_type": "minres", "pc_type": "none"}):
        ksp = PETSc.KSP().create(comm)
        identity = PETSc.Mat().createAIJ(comm.size, comm=comm)
        ksp.setOperators(identity)
        ksp.setFromOptions()
        ksp.destroy()
        options.getBool("ksp_mn_polish", True)
        if not 0 <= (rtol := options.getReal("ksp_mn_rtol", 0.0)) < 1:
            raise InputError(f"-ksp_mn_rtol must be at least 0 and less than 1, not {rtol}")


def unused_options(comm: Comm) -> list[str]:
    options = PETSc.Options()
    unused = {name for name in options.getAll() if not options.used(name)}
    return [
        f"the PETSc option -{name} was not used: is it misspelt, or meant for another solver?"
        for name in sorted(unused.intersection(*comm.allgather(unused)))
        if not name.startswith(_READ_ELSEWHERE) or (name.startswith("log_") and not _is_log(name))
    ]


def options_acted(prefix: str, comm: Comm) -> bool:
    """Whether PETSc has read an option of the user's that could change a result."""
    options = PETSc.Options(prefix)
    used = (name for name in options.getAll() if options.used(name))
    return bool(comm.allreduce(any(not _is_harmless(name) for name in used)))


def _is_harmless(name: str) -> bool:
    # The main solve's error estimate stands, wherever a limit on its steps stops it.
    # Newton's verdict is made after SNES has ended, and that on the steps in time after TS has.
    return (
        name == "ksp_max_it"
        or is_viewer(name)
        or name.startswith((*_READ_ELSEWHERE, "snes_", "ts_"))
    )


def _is_log(name: str) -> bool:
    return name in ("log_view", "log_view_memory", "log_all", "log_trace", "log_sync")


def unreachable_prefix() -> str:
    """An options prefix for a solver that no option of the user's may touch."""
    return f"plain{secrets.token_hex(8)}_"


def cholesky(comm: Comm) -> dict[str, object]:
    if comm.size == 1:
        return {"pc_type": "cholesky", "pc_factor_mat_solver_type": "cholmod"}
    return {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}


def factor_options(comm: Comm, prefix: str) -> dict[str, object]:
    """`cholesky`, for a matrix whose -pc_type the user may have made one that CHOLMOD is not."""
    kind = PETSc.Options(prefix).getAll().get("pc_type", "cholesky")
    if kind == "cholesky":
        return cholesky(comm)
    return {"pc_factor_mat_solver_type": "mumps"} if kind == "lu" else {}


def new_ksp(
    A: PETSc.Mat,
    prefix: str,
    *,
    P: PETSc.Mat | None = None,
    context: object | None = None,
    pc: PETSc.PC | None = None,
) -> PETSc.KSP:
    """A KSP for A, preconditioned by the matrix `P`, a Python `context` or a given `pc`."""
    ksp = PETSc.KSP().create(A.getComm())
    if pc is not None or context is not None:
        ksp.setPC(pc or PETSc.PC().createPython(context, A.getComm()))
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(A, P)
    return ksp


def helper_ksp(
    matrix: PETSc.Mat, prefix: str, values: Mapping[str, object], context: object | None = None
) -> PETSc.KSP:
    """A set-up KSP for an inner problem, with options of its own, and perhaps a Python PC."""
    ksp = new_ksp(matrix, prefix, context=context)
    with blamed_on_options(), defaults(values, prefix):
        ksp.setFromOptions()
        ksp.setUp()
    return ksp
