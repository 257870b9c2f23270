import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")

import numpy as np
import pytest

import running  # noqa: F401  (takes its copy of the environment before MPI starts)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
