"""A study can be run again, and holds no matrix when its last step is written."""

import gc

import pytest

import devices
from curlcurl.case import Case
from curlcurl.case.settings import checked
from curlcurl.linear.options import defaults
from curlcurl.linear.system import CurlCurlSystem
from curlcurl.studies.study import Study

COILS = {"winding": {"current": [100, 300], "axis": [0, 0, 1]}}
CASES = {
    "source": {"source": "-y, x"},
    "linear": {"coils": COILS},
    "saturating": {"coils": COILS, "materials": {"rod": {"bh": devices.STEEL}}},
    "harmonic": {"coils": COILS, "materials": {"rod": {"conductivity": 1e6}}, "frequency": 1},
}


def live_systems():
    gc.collect()
    return sum(type(each) is CurlCurlSystem for each in gc.get_objects())


@pytest.mark.parametrize("settings", CASES.values(), ids=CASES)
def test_the_matrices_are_freed_before_the_last_step_is_written(settings):
    held = [1, 0] if "coils" in settings else [0]
    case = Case(**checked(settings | {"pec": "none", "degree": 2}))
    before, found = live_systems(), []
    study = Study(case, devices.domain(devices.discs()), "curlcurl_")
    results = study.run(lambda _: found.append(live_systems() - before))
    assert results.verdict.converged and found == held


@pytest.mark.parametrize("settings", CASES.values(), ids=CASES)
def test_a_study_can_be_run_again_and_on_another_mesh(settings):
    case = Case(**checked(settings | {"pec": "none", "degree": 2}))
    coarse, fine = (devices.domain(devices.discs(size)) for size in (0.2, 0.1))
    study = Study(case, coarse, "curlcurl_")
    first, moved, again, fresh = (
        each.run().as_json(with_lines=False)
        for each in (study, study.on(fine), study, Study(case, fine, "curlcurl_"))
    )
    assert first == again and moved == fresh
    assert first["energy"] != moved["energy"] == pytest.approx(first["energy"], rel=0.01)


def test_and_before_a_step_that_fails():
    case = Case(**checked(CASES["saturating"] | {"pec": "none", "degree": 2}))
    before, found = live_systems(), []
    with defaults({"ksp_max_it": 1}, "curlcurl_"):
        study = Study(case, devices.domain(devices.discs()), "curlcurl_")
        results = study.run(lambda _: found.append(live_systems() - before))
    assert not results.verdict.converged and found == [0]
