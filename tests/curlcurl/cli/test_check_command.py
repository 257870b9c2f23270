"""`curlcurl check`: it describes the mesh, and refuses what `solve` would."""

import re

import numpy as np
import pytest

import geometry
import voxels
from curlcurl import cli
from running import INPUTS, ROOT, curlcurl


def rows(text):
    return dict(re.split(r"\s\s+", line, maxsplit=1) for line in text.strip().splitlines())


def number(text):
    return float(text.split()[1])


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_description_of_a_curved_rod_in_a_box(tmp_path, ranks):
    (tmp_path / "m.geo").write_text("""SetFactory("OpenCASCADE");
        Cylinder(1) = {0, 0, -1, 0, 0, 2, 1}; Box(2) = {-2, -2, -2, 4, 4, 4};
        BooleanFragments{Volume{1, 2}; Delete;}{}
        Mesh.MeshSizeMax = 1; Mesh.MeshSizeFromCurvature = 14;
        Physical Volume("rod") = {1}; Physical Volume("air") = {2};
        Physical Surface("skin") = Abs(Boundary{Volume{1};});
    """)
    words = "check", "--mesh", tmp_path / "m.geo", "--curved", "--scale", 0.5, "--degree", 2
    run = curlcurl(tmp_path / "out", *words, ranks=ranks)
    assert run.status == 0 and "curlcurl:" not in run.stderr and not run.out.exists()
    said = rows(run.stdout)
    assert number(said["region rod"]) == pytest.approx(np.pi / 4, rel=1e-3)
    assert number(said["region rod"]) + number(said["region air"]) == pytest.approx(8)
    assert number(said["boundary skin"]) == pytest.approx(1.5 * np.pi, rel=1e-3)
    assert said["extent"] == "x from -1 to 1, y from -1 to 1, z from -1 to 1"
    assert (said["whole boundary"], said["pieces"], said["faults"]) == ("area 24", "1", "none")
    assert "curved tetrahedra" in said["cells"] and 0 < number(said["worst cell"]) < 1


def test_pieces_holes_the_worst_cell_and_the_unknowns(tmp_path, capsys):
    points, cells = geometry.block(5, {(1, 1, 2), *((3, 3, k) for k in range(5))})
    sliver = [[2, 0, 0], [3, 0, 0], [2, 1, 0], [2, 0, 0.01]]
    cells = np.vstack([cells, len(points) + np.arange(4)])
    mesh = str(geometry.write(tmp_path / "m.vtu", np.vstack([points, sliver]), cells))
    assert cli.main(["check", "--mesh", mesh, "--out", str(tmp_path / "out")]) == 0
    said = rows(capsys.readouterr().out)
    assert (said["pieces"], said["holes"]) == ("2", "1 through it, 1 enclosed")
    assert said["worst cell"] == "quality 0.0141 at (2.25, 0.25, 0.0025)"
    edges = np.unique(
        np.sort(cells[:, [0, 1, 0, 2, 0, 3, 1, 2, 1, 3, 2, 3]].reshape(-1, 2)), axis=0
    )
    assert said["unknowns"] == f"{len(edges):,} at degree 1" and "GB" in said["memory"]


@pytest.mark.parametrize(
    "words",
    [
        ["--mesh", INPUTS / "touching_unglued.geo"],
        ["--mesh", INPUTS / "pec_line_not_embedded.geo", "--pec", "metal"],
        ["--mesh", "cube:3000"],
        ["--mu", "irn=2"],
        ["--source", "sqrt(x - 2), 0"],
        ["--exact", "0, 0"],
        ["--probe", "9,9"],
        ["--degree", "2", "--method", "tree"],
        ["--out", f"{__file__}/below"],
    ],
    ids=lambda words: str(words[-1]).rpartition("/")[2],
)
def test_it_refuses_what_solve_does(tmp_path, capsys, words):
    given = [ROOT / "meshes/inclusion.toml", "--out", tmp_path / "out"]
    given = ["--source", "0, 1", "--out", tmp_path / "out"] if "--mesh" in words else given
    said = []
    for command in ("check", "solve"):
        assert cli.main([command, *map(str, given + words)]) == 2
        printed = capsys.readouterr()
        said.append(re.findall("curlcurl: error:.*", printed.err))
        assert not re.search(r"faults +none", printed.out)
    assert said[0] == said[1] and len(said[0]) == 1


def test_a_meshs_groups_are_listed_and_large_parts_get_a_word_on_scale(tmp_path, capsys):
    regions = {"core": [3 * [(0, 25)]], "lid": [[(0, 25), (0, 25), (25, 30)]]}
    voxels.boxes(tmp_path, 3 * [(-50, 0, 25, 30, 80)], regions)
    (case := tmp_path / "case.toml").write_text("""
        mesh = "boxes.msh"
        applied_field = [0, 0, 1]
        groups.pot = ["core", "lid"]
        materials.pot.mu_r = 100
    """)
    for flags, has_word in ([], True), (["--scale", "1"], False):
        assert cli.main(["check", str(case), *flags]) == 0
        printed = capsys.readouterr()
        assert rows(printed.out)["group pot"] == "core, lid"
        assert ("30 m across" in printed.err) == has_word


@pytest.mark.long
def test_a_fault_on_two_ranks_and_the_key_that_allows_it(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(f'mesh = "{INPUTS / "touching_unglued.geo"}"\nsource = "0, 1"\n')
    run = curlcurl(tmp_path / "out", "check", case, ranks=2)
    assert run.status == 2 and run.stderr.count("curlcurl: error:") == 1
    assert "'big' and 'small' touch" in rows(run.stdout)["FAULT"]

    case.write_text(case.read_text() + "allow_mesh_faults = true\n")
    assert curlcurl(tmp_path / "out", "check", case).status == 0
    run = curlcurl(tmp_path / "out", "solve", case)
    assert run.status == 0 and "touch without matching" in run.summary["warnings"][0]
