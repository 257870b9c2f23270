"""The harmonic fields that the topology gives, against the null space found by linear algebra."""

import numpy as np
import pytest

from holes import DOMAINS, count_by_eigenvalues, count_by_topology
from running import ROOT, python

# With u x n = 0 all round a cavity counts, and with it nowhere a tunnel does.
KNOWN = {
    "three holes": (3, 3),
    "quadrilaterals": (2, 2),
    "two pieces": (2, 2),
    "cavity and tunnel": (1, 1),
    "ring": (0, 1),
    "ring closed at a corner": (0, 1),
    "cube": (0, 0),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_the_count_with_any_boundary_condition(tmp_path, name):
    counts = count_by_topology(name, tmp_path)
    assert counts == count_by_eigenvalues(name, tmp_path)
    assert name not in KNOWN or tuple(counts[:2]) == KNOWN[name]


def test_two_bands_on_a_ring_that_no_count_of_pieces_tells_apart(tmp_path):
    *_, along, round_it = count_by_topology("ring", tmp_path)
    assert (along, round_it) == (0, 1)


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.long
def test_the_count_on_several_ranks(tmp_path, ranks):
    done = python(ROOT / "tests/support/holes.py", tmp_path, ranks=ranks)
    assert done.returncode == 0, done.stderr
    found = [np.fromstring(line, int, sep=" ").tolist() for line in done.stdout.splitlines()]
    assert found == [count_by_eigenvalues(name, tmp_path) for name in DOMAINS for _ in range(2)]
