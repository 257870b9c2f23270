"""A problem keeps the pieces of the last one that a change does not touch, and no others."""

import pytest

from curlcurl.case import Case
from curlcurl.case.settings import checked
from curlcurl.physics.building import build_problem
from curlcurl.runs.first_mesh import FirstMesh
from sections import box

PARTS = {"core": box(0, 1, 0, 1), "winding": box(2, 3, 0, 1)}
FIRST = {"materials": {"core": {"mu_r": 100}}, "coils": {"winding": {"current": 1}}}


def case_with(changes):
    return Case(**checked({"model": "planar", "parts": PARTS, **FIRST, **changes}))


@pytest.fixture(scope="module")
def last():
    first, case = FirstMesh(None, False), case_with({})
    return build_problem(case, first.domain(case, first.script(case)))


@pytest.mark.parametrize(
    "changes, kept",
    [
        ({"coils": {"winding": {"current": 2}}}, {"meshed", "materials", "sources"}),
        ({"coils": {"winding": {"current": 1, "turns": 2}}}, {"meshed", "materials"}),
        ({"materials": {"core": {"mu_r": 200}}}, {"meshed", "sources"}),
        ({"materials": {"core": {"mu_r": 100, "conductivity": 1}}}, {"meshed"}),
        ({"depth": 2}, set()),
        ({"degree": 2}, set()),
    ],
)
def test_what_is_kept(last, changes, kept):
    problem = build_problem(case_with(changes), last.domain, last)
    pieces = "meshed", "materials", "sources"
    assert {name for name in pieces if getattr(problem, name) is getattr(last, name)} == kept
