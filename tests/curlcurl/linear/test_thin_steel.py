"""Steel that is one cell thick does not slow the multigrid."""

import pytest

from running import curlcurl

MU_R, INNER, OUTER = 1e4, 19, 20
SHIELD = f"""SetFactory("OpenCASCADE");
Sphere(1) = {{0, 0, 0, {INNER}}}; Sphere(2) = {{0, 0, 0, {OUTER}}}; Sphere(3) = {{0, 0, 0, 200}};
BooleanFragments{{Volume{{:}}; Delete;}}{{}}
Physical Volume("shell") = {{2}}; Physical Volume("air") = {{1, 3}};
Mesh.MeshSizeFromCurvature = 32;
"""
CASE = f"""mesh = "shield.geo"
degree = 2
method = "multigrid"
applied_field = [0, 0, 1]
probes = [[0, 0, 0]]
materials.shell.mu_r = {MU_R}
"""


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_closed_shield(tmp_path, ranks):
    (tmp_path / "shield.geo").write_text(SHIELD)
    (tmp_path / "shield.toml").write_text(CASE)
    summary = curlcurl(tmp_path / "out", "solve", tmp_path / "shield.toml", ranks=ranks).summary
    assert summary["converged"] and summary["iterations"] + summary["polish_iterations"] < 30
    hollow = (INNER / OUTER) ** 3
    inside = 9 * MU_R / ((2 * MU_R + 1) * (MU_R + 2) - 2 * hollow * (MU_R - 1) ** 2)
    assert summary["probes"][0]["B"][2] == pytest.approx(inside, rel=0.02)
