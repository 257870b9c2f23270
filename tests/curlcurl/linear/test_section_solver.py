"""The solver of a section under PETSc's options, and where its system is singular."""

import firedrake as fd
import numpy as np
import pytest

import curlcurl
from closed_forms import MU_0

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
CONDUCTING = {"materials": {"*": {"conductivity": 1e3}}, "frequency": 1e3}


def square(source="0, 0, sin(pi * x) * sin(pi * y)", **settings):
    return curlcurl.solve("square:4", source, model="planar", error_bars=False, **settings)


@pytest.mark.parametrize("regime", [{}, CONDUCTING], ids=["static", "harmonic"])
@pytest.mark.parametrize(
    "options, is_solved",
    [
        ({"pc_type": "lu"}, True),
        ({"pc_type": "jacobi"}, True),
        ({"ksp_type": "gmres"}, True),
        ({"pc_type": "jacobi", "ksp_rtol": 1e-3}, False),
        ({"pc_type": "none", "ksp_max_it": 3}, False),
        ({"pc_type": "icc", "ksp_type": "preonly"}, False),
    ],
)
def test_an_option_gives_the_same_field_or_is_seen_not_to(regime, options, is_solved):
    plain, steered = square(**regime), square(**regime, options=options)
    assert plain.converged and steered.converged == is_solved
    assert (abs(steered.energy / plain.energy - 1) < 1e-8) == is_solved


def test_with_no_wall_in_pec_the_mean_current_is_discarded_and_u_has_the_least_norm():
    found = square("0, 0, 2 + cos(pi * x)", pec="none", probes=[[0.1, 0.3, 0]])
    assert found.converged
    assert found.norm_discarded_source == pytest.approx(2)
    exact = MU_0 / np.pi**2 * np.cos(0.1 * np.pi)
    np.testing.assert_allclose(found.probes[0]["u"], [0, 0, exact], rtol=1e-3)
    assert abs(fd.assemble(found.u[2] * fd.dx)) < 1e-9 * exact
