"""`curlcurl paper`, through the command line."""

import csv

import firedrake as fd
import numpy as np
import pytest

from curlcurl.fem import forms
from curlcurl.fem.assembly import matrix
from curlcurl.fem.spaces import edge_space
from curlcurl.physics.forms import paper_field
from curlcurl.studies.noise import null_space_noise
from problems import error
from running import Run, curlcurl, python


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return curlcurl(tmp_path_factory.mktemp("full"), "paper")


def small(out, *arguments, ranks=1):
    return curlcurl(out, "paper", "--n", 16, *arguments, ranks=ranks)


def by_position(fields, name):
    centres = np.repeat(fields["points"][fields["cells"]].mean(axis=1), 3, axis=0)
    nodes = fields["cells"].ravel()
    keys = np.column_stack([centres, fields["points"][nodes]]).round(9)
    return fields[name][nodes][np.lexsort(keys.T)]


def test_the_papers_figures(full):
    summary = full.summary
    assert full.status == 0 and summary["converged"] and summary["warnings"] == []
    assert (summary["format"], summary["dofs"], summary["ranks"]) == (1, 30_200, 1)
    assert 355 <= summary["iterations"] <= 375 and summary["polish_iterations"] == 0
    assert 1.7 < summary["error_minres"] < 1.9 and summary["error_refined"] < 1e-4
    assert summary["norm_u"] == pytest.approx(np.pi * 2**0.5, rel=1e-3)
    assert summary["norm_curl_u"] == pytest.approx(4 * np.pi**2, rel=1e-3)
    assert set(summary["seconds"]) == {"mesh", "assemble", "solve", "output"}
    assert summary["options"]["ksp_minres_nutol"] == "0.1"
    assert f"{summary['error_refined']:.2e}" in full.stdout and str(full.out) in full.stdout
    assert all(
        (full.out / name).stat().st_size > 10_000 for name in ("fields.png", "convergence.png")
    )


def test_the_history_ends_at_the_result(full):
    rows = list(csv.DictReader((full.out / "convergence.csv").open()))
    assert [int(row["iteration"]) for row in rows] == list(range(full.summary["iterations"] + 1))
    assert float(rows[-1]["nutol_ratio"]) < 0.1 < float(rows[-2]["nutol_ratio"])
    for name in ("error_minres", "error_refined"):
        assert float(rows[-1][name]) == pytest.approx(full.summary[name], rel=1e-6)


def test_the_vtu_holds_the_fields_unsmoothed(full):
    fields = full.fields()
    x, y, _ = 2 * np.pi * fields["points"].T
    exact = 2 * np.pi * np.column_stack([np.cos(x) * np.sin(y), -np.sin(x) * np.cos(y), 0 * x])
    assert len(x) == fields["cells"].size == 60_000
    (file,) = full.frames().values()
    assert file.stat().st_size < 0.7 * sum(array.nbytes for array in fields.values())
    assert error(fields["exact"], exact) < 0.05
    assert error(fields["refined"], fields["exact"]) < 1e-3
    assert error(fields["source"] - fields["noise"], 8 * np.pi**2 * exact) < 1e-10
    assert error(fields["curl"], -8 * np.pi**2 * np.cos(x) * np.cos(y)) < 0.05
    assert np.ptp(fields["curl"][fields["cells"]], axis=1).max() < 1e-9
    kept = (fields["minres"] - fields["refined"]).ravel()
    assert np.corrcoef(kept, fields["noise"].ravel())[0, 1] > 0.999


def test_the_noise_is_in_the_null_space_and_pinv_agrees(tmp_path):
    mesh = fd.UnitSquareMesh(16, 16)
    edges = edge_space(mesh, 1, "on_boundary")
    A = matrix(edges, forms.curl_curl(edges.V, 1))[:, :]
    noise = null_space_noise(edges, 16, 3)
    assert np.linalg.norm(A @ noise.array_r) < 1e-13 * np.linalg.norm(A, 2) * noise.norm()
    assert noise.norm() ** 2 == pytest.approx(15**2 / 3, rel=0.25)
    assert error(null_space_noise(edges, 16, 4).array_r, noise.array_r) > 1

    x = edges.vector(fd.Function(edges.V).interpolate(paper_field(mesh)))
    x.array[:] = np.linalg.pinv(A, rcond=1e-10) @ (A @ x.array_r + noise.array_r)
    space = fd.VectorFunctionSpace(mesh, "DG", 1, variant="equispaced")
    expected = fd.Function(space).interpolate(edges.function(x)).dat.data_ro
    run = small(tmp_path, "--seed", 3, "-ksp_mn_polish")
    assert error(run.fields()["refined"][:, :2], expected) < 1e-9


def test_the_polish_goes_past_the_single_pass(tmp_path):
    summary = curlcurl(tmp_path, "paper", "-ksp_mn_polish").summary
    assert summary["converged"] and summary["polish_iterations"] > 0
    assert summary["error_refined"] < 1e-9


@pytest.mark.long
def test_one_two_and_three_ranks_agree(tmp_path):
    serial, *parallel = (small(tmp_path / str(n), ranks=n) for n in (1, 2, 3))
    for ranks, run in enumerate(parallel, 2):
        assert run.summary["ranks"] == ranks and run.stdout.count("stopped because") == 1
        assert run.summary["iterations"] == serial.summary["iterations"]
        assert run.frames().popitem()[1].suffix == ".pvtu"
        for name, tolerance in (("noise", 1e-11), ("minres", 1e-5), ("refined", 1e-5)):
            assert error(*(by_position(r.fields(), name) for r in (run, serial))) < tolerance


def test_every_writes_a_time_series_and_changes_nothing(tmp_path):
    plain, series = small(tmp_path / "plain"), small(tmp_path / "series", "--every", 10)
    last = plain.summary["iterations"]
    assert list(series.frames()) == [*range(0, last, 10), last]
    assert np.array_equal(series.fields()["refined"], plain.fields()["refined"])
    errors = [error(f["refined"], f["exact"]) for f in map(series.fields, (10, 30, last))]
    assert errors == sorted(errors, reverse=True)


def test_options_reach_the_ksp(tmp_path):
    (tmp_path / "options").write_text("-ksp_minres_nutol 1e-3\n-ksp_converged_reason\n")
    options = "-ksp_monitor", "-ksp_view", "-log_view", "-ksp_minres_nutoll", 1
    # In a process of its own, since PETSc prints its log as it exits.
    words = "paper", "--n", 16, "--out", tmp_path / "out", "-options_file", tmp_path / "options"
    done = python("-m", "curlcurl", *words, *options)
    run = Run(done.returncode, done.stdout, done.stderr, tmp_path / "out")
    assert run.summary["iterations"] > small(tmp_path / "default").summary["iterations"]
    assert run.stdout.count("KSP Residual norm") == run.summary["iterations"] + 1
    assert all(text in run.stdout for text in ("type: minres", "CONVERGED_RTOL", "KSPSolve"))
    assert len(run.summary["warnings"]) == 1 and "-ksp_minres_nutoll was not used" in run.stderr


@pytest.mark.parametrize(
    "options, status, words",
    [
        ("-ksp_type lsqr", 0, "valid only for MINRES"),
        ("-ksp_minres_qlp", 0, "MINRES-QLP"),
        ("-pc_type sor -ksp_minres_nutol 1e-4", 1, "changes which solution"),
        ("-ksp_minres_nutol 0", 0, "the guard stopped"),
        ("-ksp_minres_nutol 1e4", 1, "from the exact solution"),
        ("-ksp_minres_radius 1", 1, "outgrew"),
        ("-ksp_max_it 5", 1, "iteration limit"),
        ("-ksp_type lsqr -ksp_max_it 5 -ksp_convergence_test skip", 1, "CONVERGED_ITS"),
    ],
)
def test_what_a_choice_does_is_said(tmp_path, options, status, words):
    run = small(tmp_path, *options.split())
    assert run.status == status and run.summary["converged"] == (status == 0)
    assert words in run.stdout + run.stderr
    assert ("NOT CONVERGED" in (tmp_path / "fields.pvd").read_text()) == bool(status)
    assert status or run.summary["error_refined"] < 1e-3
