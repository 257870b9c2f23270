"""`curlcurl solve`, through the command line."""

import numpy as np
import pytest

import geometry
from curlcurl import __version__, cli
from geometry import SOURCE, SOURCE_3D
from problems import error
from running import ROOT, curlcurl, python, without

MU_0 = 4e-7 * np.pi
NORMS = ("norm_u", "norm_curl_u", "norm_discarded_source", "energy")
SQUARE = ("solve", "--mesh", "square:8", "--source", SOURCE)


def shipped(out, name, *arguments, ranks=1):
    run = curlcurl(out, "solve", ROOT / f"meshes/{name}.toml", *arguments, ranks=ranks)
    assert run.status == 0 and run.summary["warnings"] == [], run.stderr
    return run


def test_the_inclusion_has_a_solenoids_field(tmp_path):
    run = shipped(tmp_path, "inclusion")
    iron, air = run.summary["probes"]
    assert (iron["H"], air["H"]) == pytest.approx((7000, 7000), rel=0.005)
    assert iron["B"] / air["B"] == pytest.approx(1000)
    expected = 1000 * MU_0 * 7000**2 / 2 * np.pi * 0.012**2
    assert run.summary["energy_by_region"]["iron"] == pytest.approx(expected, rel=0.01)

    fields = run.fields()
    assert error(fields["B"], fields["mu"] * fields["H"]) < 1e-12
    np.testing.assert_allclose(fields["H"][fields["region"].round() == 3], iron["H"], rtol=1e-6)
    assert not fields["source"][fields["region"].round() != 2].any()


def test_the_annulus_discards_its_harmonic_leak(tmp_path):
    run = shipped(tmp_path, "annulus")
    leak = 0.05 * (2 * np.pi * np.log(2)) ** 0.5
    assert run.summary["norm_discarded_source"] == pytest.approx(leak, rel=0.01)
    fields = run.fields()
    radial = 0.05 * fields["points"] / (fields["points"] ** 2).sum(axis=1, keepdims=True)
    assert error(fields["discarded_source"], radial) < 0.1


def test_the_l_shape_has_its_analytic_curl(tmp_path):
    fields = shipped(tmp_path, "lshape").fields()
    # curl B = (-y, x), and with u x n = 0 all round B has mean zero.
    assert error(fields["B"], 1 / 3 - (fields["points"] ** 2).sum(axis=1) / 2) < 0.01


@pytest.mark.long
def test_the_coaxial_line_at_its_probe(tmp_path):
    (probe,) = shipped(tmp_path, "coax").summary["probes"]
    assert error(probe["B"], [0, 1e-4, 0]) < 0.015


@pytest.mark.parametrize("method", ["direct", "multigrid"])
@pytest.mark.long
def test_two_ranks_agree_with_one_on_the_coil(tmp_path, method):
    settings = "--degree", 1, "--method"
    one = shipped(tmp_path / "1", "coil", *settings, "direct").summary
    two = shipped(tmp_path / "2", "coil", *settings, method, ranks=2).summary
    assert (two["ranks"], two["method"]) == (2, method)
    assert [two[key] for key in NORMS] == pytest.approx([one[key] for key in NORMS], rel=1e-7)
    assert two["energy_by_region"] == pytest.approx(one["energy_by_region"], rel=1e-7)
    assert error(two["probes"][0]["B"], one["probes"][0]["B"]) < 1e-6


@pytest.mark.long
def test_the_same_command_gives_the_same_numbers(tmp_path):
    words = "coil", "--degree", 1, "--method", "multigrid"
    first, second = (shipped(tmp_path / name, *words, ranks=2).summary for name in "ab")
    assert all(first[key] == second[key] for key in (*NORMS, "probes", "error_estimate"))


@pytest.mark.long
@pytest.mark.parametrize(
    "method, pec, ranks, finer",
    [
        ("direct", "all", 2, ("--refine", 1)),
        ("multigrid", "none", 2, ("--refine", 1)),
        ("multigrid", "none", 3, ("--degree", 2)),
    ],
)
def test_several_ranks_agree_with_one_around_holes(tmp_path, method, pec, ranks, finer):
    holes = {(1, 1, 2), *((3, 3, k) for k in range(5))}
    mesh = geometry.write(tmp_path / "m.vtu", *geometry.block(5, holes))
    words = "solve", "--mesh", mesh, "--source", SOURCE_3D, "--pec", pec, *finer
    one = curlcurl(tmp_path / "1", *words, "--method", "direct").summary
    two = curlcurl(tmp_path / "2", *words, "--method", method, ranks=ranks).summary
    assert two["converged"] and two["method"] == method
    assert [two[key] for key in NORMS] == pytest.approx([one[key] for key in NORMS], rel=1e-7)


@pytest.mark.long
def test_more_ranks_than_cells(tmp_path):
    words = "solve", "--mesh", "square:1", "--source", "-y, x", "--pec", "none"
    one, three = (curlcurl(tmp_path / str(n), *words, ranks=n).summary for n in (1, 3))
    assert three["norm_u"] == pytest.approx(one["norm_u"], rel=1e-7)


@pytest.mark.parametrize("ranks, package", [(1, "cholmod"), (2, "mumps")])
def test_the_exact_field_the_warning_and_the_factorisation(tmp_path, ranks, package):
    source = "pi^2*sin(pi*y) + 20*cos(pi*x)*sin(pi*y), pi^2*sin(pi*x) + 20*sin(pi*x)*cos(pi*y)"
    words = "--source", source, "--exact", "sin(pi*y), sin(pi*x)", "--degree", 2, "-ksp_view"
    run = curlcurl(tmp_path, "solve", "--mesh", "square:16", *words, ranks=ranks)
    # Rounding decides whether the guard keeps the first iterate or the second, whose plain errors
    # are 30 and 0.05.
    assert run.summary["error_refined"] < 2e-3 < 0.04 < run.summary["error_minres"]
    assert run.summary["norm_discarded_source"] == pytest.approx(20 / 2**0.5, rel=1e-3)
    assert run.stderr.count("current that does not close") == 1
    assert "type: minres" in run.stdout and package in run.stdout
    assert error(run.fields()["u"], run.fields()["exact"]) < 1e-2


def test_a_large_2d_problem_takes_the_tree(tmp_path):
    summary = curlcurl(tmp_path, "solve", "--mesh", "square:140", "--source", SOURCE).summary
    assert summary["converged"] and summary["method"] == "tree" and summary["iterations"] <= 2


def test_case_file_options_yield_to_the_command_line(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(f'mesh = "square:8"\nsource = "{SOURCE}"\n[petsc]\nksp_max_it = 1\n')
    stopped = curlcurl(tmp_path / "out", "solve", case)
    assert stopped.status == 1 and not stopped.summary["converged"]
    assert "NOT CONVERGED" in stopped.stdout and "u" in stopped.fields()
    assert curlcurl(tmp_path / "out", "solve", case, "-ksp_max_it", 100).status == 0


@pytest.mark.parametrize(
    "words, message",
    [
        (["--mesh", "nowhere.msh"], "nowhere.msh does not exist"),
        (["--mesh", "square:0"], "positive number of cells"),
        (["--mesh", "cube:3000"], "GB of memory"),
        (["--refine", "20"], "--ignore-memory"),
        (["--mu", "0"], "mu must be positive"),
        (["--mesh", ROOT / "meshes/inclusion.msh", "--mu", "irn=2"], "air (1), coil (2), iron (3)"),
        (["--pec", "1,9"], "unknown boundary '9'. Valid: 1, 2, 3, 4"),
        (["--source", "x, y, 0"], "3 component(s), but the mesh is 2D"),
        (["--source", "z, y"], "uses z"),
        (["--source", "sqrt(x - 2), 0"], "not finite"),
        (["--source", "x/0, 0"], "not finite"),
        (["--probe", "1.01,0.5"], "(1.01, 0.5) is outside the mesh"),
        (["--probe", "0.5"], "must have 2 coordinates"),
        (["--degree", "2", "--method", "tree"], "needs a 2D mesh, degree 1"),
        (["--degree", "0"], "whole number"),
        (["--out", __file__], "it is a file"),
        (["--out", f"{__file__}/below"], "cannot write to the output folder"),
        (["--meshh", "a"], "unrecognized"),
        (["missing.toml"], "does not exist"),
        (["-options_file", "missing"], "needs a file"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, capsys, words, message):
    assert cli.main([*SQUARE, "--out", str(tmp_path / "out"), *map(str, words)]) == 2
    said = capsys.readouterr().err
    assert said.count("curlcurl: error:") == 1 and message in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "words, message",
    [
        (["--mesh", "nowhere.msh"], "does not exist"),
        (["--source", "sqrt(x + y - 0.2), 0"], "not finite"),
        (["--probe", "2,2"], "outside the mesh"),
        (["--degree", "x"], "invalid int"),
        (["-ksp_type", "minress"], "minress"),
        (["-ksp_minres_nutol", "small"], "small"),
    ],
)
def test_all_ranks_leave_together(tmp_path, words, message):
    run = curlcurl(tmp_path, *SQUARE, *words, ranks=2)
    assert run.status == 2 and "Traceback" not in run.stderr
    assert run.stderr.count("curlcurl: error:") == 1 and message in run.stderr


@pytest.mark.parametrize(
    "words, status, text",
    [
        (["--version"], 0, __version__),
        (["solve", "--help"], 0, "--source"),
        (["paper"], 2, "Firedrake is not installed"),
    ],
)
def test_without_firedrake(words, status, text):
    done = python(*without("firedrake", f"from curlcurl.cli import main; sys.exit(main({words}))"))
    assert done.returncode == status and text in done.stdout + done.stderr
    assert len(done.stderr.splitlines()) == bool(status)


def test_processes_that_another_mpi_has_started_do_not_each_solve_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")  # as MPICH's mpiexec leaves it
    run = curlcurl(tmp_path / "out", *SQUARE)
    assert run.status == 2 and "this mpiexec is not of the MPI" in run.stderr
    assert not run.out.exists()


def test_a_firedrake_of_another_series_gets_one_message_before_it_is_imported(tmp_path):
    (record := tmp_path / "firedrake-2026.4.0.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: firedrake\nVersion: 2026.4.0\n")
    message = "curlcurl needs Firedrake 2026.10, and this Python's is 2026.4.0"
    done = python("-m", "curlcurl", *SQUARE, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.startswith(f"curlcurl: error: {message}")
    assert len(done.stderr.splitlines()) == 1
    done = python("-c", "from curlcurl import solve", cwd=tmp_path)
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {message}")


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.long
def test_a_few_slivers_do_not_slow_the_multigrid(tmp_path, ranks):
    points, cells = geometry.block(8)
    flattened = points.copy()
    for index in np.ndindex(2, 2, 2):
        # Nearly into the plane of an opposite face.
        flattened[(2 + 3 * np.array(index)) @ [81, 9, 1]] += np.array([1, -1, 0]) * 0.4999 / 8
    steps = []
    for name, corners in (("regular", points), ("slivers", flattened)):
        mesh = geometry.write(tmp_path / f"{name}.vtu", corners, cells)
        words = "--mesh", mesh, "--source", geometry.SOURCE_3D, "--degree", 2
        summary = curlcurl(
            tmp_path / name, "solve", *words, "--method", "multigrid", ranks=ranks
        ).summary
        assert summary["converged"] and summary["method"] == "multigrid"
        steps.append(summary["iterations"] + summary["polish_iterations"])
    assert steps[1] <= 1.5 * steps[0]
