"""Let a new venv see the packages of the Python that runs this, and the MPI that they need.

layer_venv.py VENV active|conda|debian KERNEL_CACHE
"""

import shlex
import site
import sys
import sysconfig
from pathlib import Path

# Open MPI refuses to start as root without these, and containers are root.
_AS_ROOT = "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"


def main(venv: Path, route: str, kernels: str) -> None:
    folders = site.getsitepackages()
    if route == "active" and site.ENABLE_USER_SITE:
        folders.append(site.getusersitepackages())
    lines = [f"import site; site.addsitedir({folder!r})" for folder in folders]
    lines.append("import os; os.environ.setdefault('OMP_NUM_THREADS', '1')")
    # Firedrake's default is inside the venv, where each checkout would compile every form anew.
    lines.append(f"import os; os.environ.setdefault('FIREDRAKE_CACHE_DIR', {kernels!r})")
    if route != "active":
        # Firedrake refuses to start if these name another PETSc.
        lines.append("import os; [os.environ.pop(k, None) for k in ('PETSC_DIR', 'PETSC_ARCH')]")
        # PyOP2 takes whichever mpicc comes first, also when the venv is not activated.
        first = f"{_write_mpi(venv, route)}:"
        rest = f"os.environ.get('PATH', os.defpath).removeprefix({first!r})"
        lines.append(f"import os; os.environ['PATH'] = {first!r} + {rest}")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(venv)}))
    # Read last, so that this checkout's code wins over any copy installed beneath.
    (packages / "zz-base.pth").write_text("\n".join(lines) + "\n")

    # `python -m ruff` runs the program of that name, so a launcher would call itself for ever.
    if (ruff := Path(sysconfig.get_path("scripts"), "ruff")).exists():
        (venv / "bin" / "ruff").symlink_to(ruff)
    for tool in ("pip", "pytest", "mypy"):
        _write_launcher(venv / "bin" / tool, f"exec {_quoted(venv / 'bin/python')} -m {tool}")


def _write_mpi(venv: Path, route: str) -> Path:
    """Returns a folder that has the programs of this stack's MPI, and nothing else."""
    theirs = Path(sys.base_prefix, "bin") if route == "conda" else Path("/usr/bin")
    ours = venv / "mpi"
    ours.mkdir()
    _write_launcher(ours / "mpiexec", f"{_AS_ROOT} exec {_quoted(theirs / 'mpiexec')}")
    (venv / "bin" / "mpiexec").symlink_to(ours / "mpiexec")
    # PyOP2 does not know conda's compilers by their long names, and would give them no flags.
    for wrapper, variable, compiler in (("mpicc", "CC", "gcc"), ("mpicxx", "CXX", "g++")):
        choice = f"OMPI_{variable}={_quoted(theirs / compiler)}"
        _write_launcher(ours / wrapper, f"{choice} exec {_quoted(theirs / wrapper)}")
    return ours


def _write_launcher(path: Path, command: str) -> None:
    path.write_text(f'#!/bin/sh\n{command} "$@"\n')
    path.chmod(0o755)


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
