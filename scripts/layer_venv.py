"""Let a new venv see the packages of the Python that runs this.

layer_venv.py VENV built|active KERNEL_CACHE
"""

import shlex
import site
import sys
import sysconfig
from pathlib import Path


def main(venv: Path, kind: str, kernels: str) -> None:
    folders = [*site.getsitepackages(), *filter(None, [site.ENABLE_USER_SITE and site.USER_SITE])]
    lines = [f"import site; site.addsitedir({folder!r})" for folder in folders]
    lines.append("import os; os.environ.setdefault('OMP_NUM_THREADS', '1')")
    # Firedrake's default is inside the venv, where each checkout would compile every form anew.
    lines.append(f"import os; os.environ.setdefault('FIREDRAKE_CACHE_DIR', {kernels!r})")
    if kind == "built":
        # Firedrake refuses to start if these name another PETSc.
        lines.append("import os; [os.environ.pop(k, None) for k in ('PETSC_DIR', 'PETSC_ARCH')]")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(venv)}))
    # Read last, so that this checkout's code wins over any copy installed beneath.
    (packages / "zz-base.pth").write_text("\n".join(lines) + "\n")

    python = shlex.quote(str(venv / "bin" / "python"))
    # `python -m ruff` runs the program of that name, so a launcher would call itself for ever.
    if (ruff := Path(sysconfig.get_path("scripts"), "ruff")).exists():
        (venv / "bin" / "ruff").symlink_to(ruff)
    for tool in ("pip", "pytest", "mypy"):
        launcher = venv / "bin" / tool
        launcher.write_text(f'#!/bin/sh\nexec {python} -m {tool} "$@"\n')
        launcher.chmod(0o755)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
