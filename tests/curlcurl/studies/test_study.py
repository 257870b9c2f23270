"""What a study holds while its runs are written."""

import gc

import pytest

import devices
from curlcurl.case import Case
from curlcurl.case.settings import checked
from curlcurl.linear.system import CurlCurlSystem
from curlcurl.studies.study import Study

COILS = {"winding": {"current": [100, 300], "axis": [0, 0, 1]}}


def live_systems():
    gc.collect()
    return sum(type(each) is CurlCurlSystem for each in gc.get_objects())


@pytest.mark.parametrize(
    "settings, held",
    [
        ({"source": "-y, x"}, [0]),
        ({"coils": COILS}, [1, 0]),
        ({"coils": COILS, "materials": {"rod": {"bh": devices.STEEL}}}, [1, 0]),
        ({"coils": COILS, "materials": {"rod": {"conductivity": 1e6}}, "frequency": 1}, [1, 0]),
    ],
    ids=["source", "linear", "saturating", "harmonic"],
)
def test_the_matrices_are_freed_before_the_last_run_is_written(settings, held):
    case = Case(**checked(settings | {"pec": "none", "degree": 2}))
    before, found = live_systems(), []
    study = Study(case, devices.domain(devices.discs()), "curlcurl_")
    results = study.run(lambda _: found.append(live_systems() - before))
    assert results.verdict.converged and found == held
