"""A script that would get too many cells is refused early, and a slow one shows its progress."""

import re

import psutil
import pytest

import curlcurl
from curlcurl import cli
from curlcurl.geometry import gmsh_process
from curlcurl.geometry.scripts import Script
from gmsh_processes import busy_jobs

BOX = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 100, 100, 100};\n'


@pytest.mark.parametrize(
    "sizes",
    [
        "Mesh.MeshSizeMax = 0.01;",
        "MeshSize{PointsOf{Volume{1};}} = 0.01; Mesh 3;",
        'Field[1] = MathEval; Field[1].F = "0.005 + x / 1e4"; Background Field = 1;',
    ],
)
@pytest.mark.long
def test_sizes_in_the_wrong_unit_are_refused_with_their_count(tmp_path, sizes):
    (tmp_path / "m.geo").write_text(BOX + sizes + "\n")
    with pytest.raises(curlcurl.InputError, match="sizes in the units of its lengths") as error:
        curlcurl.load_mesh(tmp_path / "m.geo")
    # A cube of 10,000 cells along each side has about 5e12 tetrahedra.
    assert 1e11 < float(re.search(r"about (\S+) cells", str(error.value))[1]) < 2e13
    assert not psutil.wait_procs(busy_jobs(), timeout=10)[1]


@pytest.mark.long
def test_the_estimate_outlasts_coarse_meshes_that_fail(tmp_path):
    (tmp_path / "m.geo").write_text("""SetFactory("OpenCASCADE");
        Cylinder(1) = {0, 0, 0, 0, 0, 30, 6};
        Cylinder(2) = {0, 0, -15, 0, 0, 30, 16}; Cylinder(3) = {0, 0, -15, 0, 0, 30, 9};
        BooleanDifference(4) = {Volume{2}; Delete;}{Volume{3}; Delete;};
        Sphere(5) = {0, 0, 0, 200}; BooleanDifference(6) = {Volume{5}; Delete;}{Volume{1, 4};};
        MeshSize{PointsOf{Volume{1, 4};}} = 0.003; Mesh.MeshSizeMax = 0.05;""")
    with pytest.raises(curlcurl.InputError, match=r"about \de\+1[1-3] cells"):
        curlcurl.load_mesh(tmp_path / "m.geo")


def test_the_estimate_of_a_ball_whose_coarsest_mesh_would_never_end(tmp_path):
    (tmp_path / "m.geo").write_text("""SetFactory("OpenCASCADE");
        Sphere(1) = {0, 0, 0, 10}; Sphere(2) = {0, 0, 0, 70};
        BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1};};
        Field[1] = MathEval; Field[1].F = "0.001 + 0.00016 * Sqrt(x*x + y*y + z*z)";
        Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;""")
    with pytest.raises(curlcurl.InputError, match=r"about \de\+1[1-3] cells"):
        curlcurl.load_mesh(tmp_path / "m.geo")


def test_a_mesh_that_gmsh_could_make_but_we_could_not_solve(tmp_path, capsys):
    (tmp_path / "m.geo").write_text(BOX + "Mesh.MeshSizeMax = 1;\n")
    words = ["check", "--mesh", str(tmp_path / "m.geo"), "--degree", "6", "--out", str(tmp_path)]
    assert cli.main(words) == 2
    assert re.search(r"about \de\+06 cells.* --ignore-memory", capsys.readouterr().err)


def test_progress_is_logged_and_the_estimate_changes_no_cell(tmp_path, monkeypatch):
    (tmp_path / "m.geo").write_text(BOX + "Mesh.MeshSizeMax = 6;\n")
    path = tmp_path / "m.geo"
    plain = gmsh_process.mesh_script(Script(path, path.read_text()), False, lambda *_: None)
    for name in ("_SECONDS_BEFORE_ESTIMATE", "_SECONDS_BETWEEN_REPORTS", "_SECONDS_BETWEEN_LOOKS"):
        monkeypatch.setattr(gmsh_process, name, 0.01)
    lines = []
    monkeypatch.setattr(gmsh_process.log, "info", lambda text, *more: lines.append(text % more))
    watched = gmsh_process.mesh_script(Script(path, path.read_text()), False, lambda *_: None)
    assert (watched.points == plain.points).all()
    assert any(line.startswith("Gmsh is meshing the volumes of m.geo") for line in lines)
