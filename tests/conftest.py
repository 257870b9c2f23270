import gc
import os
import sys

from quick_kernels import quick_flags, skip_loopys_checks

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")
os.environ.setdefault("LOOPY_NO_CACHE", "1")  # Firedrake keeps what loopy makes
os.environ["PYOP2_CFLAGS"] = os.environ.get("PYOP2_CFLAGS") or quick_flags()

import numpy as np
import pytest

import running  # noqa: F401  (takes its copy of the environment before MPI starts)


def pytest_configure(config):
    """Each worker keeps to its own cores.

    A rank that waits for a message yields its core. Beside another worker's test it would then
    lose a whole time slice for each message, and run ten times slower.
    """
    worker = getattr(config, "workerinput", None)
    if worker and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        own = cores[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]]
        os.sched_setaffinity(0, own or cores)


def pytest_collection_finish():
    if "firedrake" in sys.modules:
        skip_loopys_checks()
    gc.freeze()  # what Firedrake's import made is no garbage, and slow to search


def pytest_runtest_logfinish():
    """Nor are the kernels that a test leaves in Firedrake's caches."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def rng():
    return np.random.default_rng(0)
