"""Running the product as a user does, and reading what it wrote."""

import atexit
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
PLUNGER = ROOT / "curlcurl/cli/examples/plunger/plunger.step"
INPUTS = ROOT / "tests/curlcurl/meshes/inputs"
# Tests run side by side. Each worker's Open MPI has a folder of its own, because a job that ends
# removes the one that another may be starting in.
_MPI_FOLDER = tempfile.mkdtemp()
os.environ.update(OMPI_MCA_orte_tmpdir_base=_MPI_FOLDER, PRTE_MCA_prte_tmpdir_base=_MPI_FOLDER)
# Or each start would search for network cards.
os.environ.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl="^tcp,ofi,uct,openib")
atexit.register(shutil.rmtree, _MPI_FOLDER, ignore_errors=True)
# Copied before MPI starts in this process and adds variables that would confuse another mpiexec.
ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": str(ROOT / "validation"),  # for the closed forms
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def python(*arguments, ranks=1, cwd=None):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=ENVIRONMENT, cwd=cwd, timeout=600
    )
    # Whether it says so depends on the tests that ran before.
    done.stderr = re.sub(r"^Compiling the forms.*\n", "", done.stderr, flags=re.MULTILINE)
    return done


def interrupted(*words, after):
    """Run curlcurl until a line starts with `after`. Returns its status, and what it then said."""
    with subprocess.Popen(
        [sys.executable, "-m", "curlcurl", *words],
        stderr=subprocess.PIPE,
        text=True,
        env=ENVIRONMENT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith(after))
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    return process.returncode, said


def without(module, code):
    """Arguments for `python` that run the code where the module is not installed."""
    return "-c", f"import sys; sys.modules[{module!r}] = None\n{code}"


@dataclass
class Run:
    status: int
    stdout: str
    stderr: str
    out: Path

    @property
    def summary(self):
        assert self.status in (0, 1), self.stderr
        return json.loads((self.out / "summary.json").read_text())

    def frames(self):
        collection = ElementTree.parse(self.out / "fields.pvd")
        return {
            float(e.get("timestep")): self.out / e.get("file") for e in collection.iter("DataSet")
        }

    def fields(self, time=None):
        """The point data of one time step, by default the last, read by VTK itself."""
        from vtkmodules.util.numpy_support import vtk_to_numpy
        from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

        frames = self.frames()
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(str(frames[max(frames) if time is None else time]))
        reader.Update()
        grid = reader.GetOutput()
        data = grid.GetPointData()
        arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
        fields = {array.GetName(): np.array(vtk_to_numpy(array)) for array in arrays}
        fields["points"] = np.array(vtk_to_numpy(grid.GetPoints().GetData()))
        fields["cells"] = np.array(vtk_to_numpy(grid.GetCells().GetConnectivityArray())).reshape(
            grid.GetNumberOfCells(), -1
        )
        return fields


def curlcurl(out, *arguments, ranks=1):
    """On one rank the command runs in this process, which saves starting Python and Firedrake."""
    words = *arguments, "--out", out
    done = command(*words) if ranks == 1 else python("-m", "curlcurl", *words, ranks=ranks)
    return Run(done.returncode, done.stdout, done.stderr, Path(out))


def command(*words, cwd="."):
    """`curlcurl WORDS` in this process, with all that Python and PETSc printed."""
    from curlcurl.cli import main

    _forget_options()
    with (
        contextlib.chdir(cwd),
        _captured(1, contextlib.redirect_stdout) as stdout,
        _captured(2, contextlib.redirect_stderr) as stderr,
        warnings.catch_warnings(record=True) as warned,
    ):
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        try:
            status = main(list(map(str, words)))
        finally:
            _forget_options()
        print(*(f"{each.message}\n" for each in warned), sep="", end="", file=sys.stderr)
    return subprocess.CompletedProcess(words, status, *stdout, *stderr)


def _forget_options():
    """Those of pytest's command line too. `clear` does nothing to PETSc's global database."""
    from firedrake.petsc import PETSc

    for name in (options := PETSc.Options()).getAll():
        del options[name]


@contextlib.contextmanager
def _captured(descriptor, redirect):
    """A list, which afterwards holds the text that was written to this stream."""
    texts, original = [], os.dup(descriptor)
    with tempfile.TemporaryFile("a+", buffering=1) as file, redirect(file):
        os.dup2(file.fileno(), descriptor)
        try:
            yield texts
        finally:
            os.dup2(original, descriptor)
            os.close(original)
        file.seek(0)
        texts.append(file.read())


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
