"""Making kernels sooner, since on the tests' small meshes that takes longer than running them."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

_OPTIMISATION = "-O1"
# GCC uses a precompiled header only under the flags that it was made with. These are PyOP2's.
_OF_PYOP2 = "-fPIC", "-std=gnu11", "-march=native", "-ffast-math"


def quick_flags():
    """With PETSc's header precompiled, since reading it takes most of a kernel's compiling."""
    if "FIREDRAKE_CACHE_DIR" not in os.environ:
        return _OPTIMISATION
    header = Path(os.environ["FIREDRAKE_CACHE_DIR"], "preamble.h")
    if not header.with_suffix(".h.gch").exists():
        _precompile(header)
    return f"{_OPTIMISATION} -include {shlex.quote(str(header))}"


def skip_loopys_checks():
    """They change no code, and test Firedrake's generator rather than us. A command that a test
    starts as a process still makes them."""
    import loopy.check

    loopy.check.pre_schedule_checks = loopy.check.pre_codegen_checks = lambda kernel: None


def _precompile(header):
    import petsctools

    header.parent.mkdir(parents=True, exist_ok=True)
    header.write_text("#include <complex.h>\n#include <math.h>\n#include <petsc.h>\n")
    includes = petsctools.get_petsc_dirs(prefix="-I", subdir="include")
    compiler = petsctools.get_petscvariables()["CC"]
    with tempfile.TemporaryDirectory(dir=header.parent) as folder:
        made = Path(folder, "header")
        subprocess.run(
            [compiler, *_OF_PYOP2, _OPTIMISATION, *includes, "-c", header, "-o", made], check=True
        )
        made.replace(header.with_suffix(".h.gch"))
