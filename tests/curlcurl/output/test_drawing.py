"""The numbers are kept first. The pictures are drawn once, and one that fails costs only itself."""

import csv
import json
import logging
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.figure import Figure

import devices
from running import Run, curlcurl, python, snapshot

PLATE = """
SetFactory("OpenCASCADE"); DefineConstant[side = 1]; Rectangle(1) = {0, 0, 0, 1, side};
Mesh.MeshSizeMin = 0.5; Mesh.MeshSizeMax = 0.5;
"""
FROM_ZERO = """
pec = "none"
degree = 2
error_bars = false
[parameters]
R = [0, 1, 2]
[coils.winding]
turns = 10
current = 1
resistance = "R"
axis = [0, 0, 1]
"""


@pytest.fixture
def drawn(monkeypatch):
    """Each file's name and figure. To save time, the figures are made but not rendered."""
    figures = []

    def save(figure, path, **_):
        figures.append((path.name, figure))
        path.write_text("a picture")

    monkeypatch.setattr(Figure, "savefig", save)
    return figures


@contextmanager
def after_each_pass(action):
    class Watcher(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("Pass "):
                action()

    log, watcher = logging.getLogger("curlcurl"), Watcher()
    log.addHandler(watcher)
    try:
        yield
    finally:
        log.removeHandler(watcher)


def sweep_over_shape(folder):
    words = "--mesh", devices.script(PLATE, folder), "--source", "pi^2 * sin(pi * y / side), 0"
    return curlcurl(folder / "out", "solve", *words, "--parameter", "side=3,1", "--accuracy", 1e-3)


def is_whole(run):
    return snapshot(run.out).keys() == {*run.summary["files"], "summary.json"}


@pytest.mark.parametrize(
    "words", [("paper", "--n", 8), ("solve", "--mesh", "square:3", "--source", "-y, x")]
)
def test_a_picture_that_fails_costs_only_itself(tmp_path, monkeypatch, drawn, words):
    good = curlcurl(tmp_path, *words).summary
    before_drawing = []

    def fail(*_, **__):
        before_drawing.append(json.loads((tmp_path / "summary.json").read_text()))
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("matplotlib.axes.Axes.imshow", fail)
        run = curlcurl(tmp_path, *words)
    warning = "fields.png could not be drawn, but the numbers are whole: MemoryError"
    assert run.status == 0 and warning in run.stderr and warning in run.summary["warnings"]
    assert not any(name.endswith(".png") for name in before_drawing[0]["files"])
    assert run.summary["norm_u"] == before_drawing[0]["norm_u"] == pytest.approx(good["norm_u"])
    assert is_whole(run) and "convergence.png" in run.summary["files"]
    assert "fields.png" not in run.stdout and not (tmp_path / "fields.png").exists()
    assert "fields.png" in curlcurl(tmp_path, *words).summary["files"]


def test_pictures_are_not_added_to_the_results_of_another_run(tmp_path, monkeypatch, drawn):
    words = "solve", "--mesh", "square:3", "--source"
    other = curlcurl(tmp_path / "other", *words, "-2 * y, x")
    save = Figure.savefig

    def replace_and_save(*arguments, **settings):
        shutil.copytree(other.out, tmp_path / "out", dirs_exist_ok=True)
        save(*arguments, **settings)

    monkeypatch.setattr(Figure, "savefig", replace_and_save)
    run = curlcurl(tmp_path / "out", *words, "-y, x")
    assert "have been replaced meanwhile" in run.stderr and run.summary == other.summary


FAILING_ON_RANK_1 = """
import sys
from curlcurl.cli import main
from curlcurl.cli.startup import start_firedrake
start_firedrake([], {})
from mpi4py import MPI
from curlcurl.output import raster
if MPI.COMM_WORLD.rank == 1:
    raster._sampling = lambda *_: 1 / 0
sys.exit(main())
"""


@pytest.mark.long
def test_a_picture_that_fails_on_one_rank_leaves_no_other_waiting(tmp_path):
    words = "solve", "--mesh", "square:3", "--source", "-y, x", "--out", tmp_path
    done = python("-c", FAILING_ON_RANK_1, *words, ranks=2)
    run = Run(done.returncode, done.stdout, done.stderr, tmp_path)
    assert run.status == 0 and run.stderr.count("fields.png could not be drawn") == 1
    assert "ZeroDivisionError" in run.stderr and is_whole(run)
    assert "convergence.png" in run.summary["files"] and len(run.fields()["cells"]) == 18


@pytest.mark.long
def test_a_sweep_over_shape_keeps_each_best_pass_and_draws_once(tmp_path, drawn):
    left = []  # by a run that is killed there

    def copy():
        left.append(Run(1, "", "", shutil.copytree(tmp_path / "out", tmp_path / str(len(left)))))
        shutil.rmtree(next(left[-1].out.glob(".curlcurl-partial-*")))

    with after_each_pass(copy):
        run = sweep_over_shape(tmp_path)
    names = ["accuracy.png", "convergence.png", "fields.png", "sweep.png"]
    assert run.status == 0 and is_whole(run) and sorted(name for name, _ in drawn) == names

    states = [[step["converged"] for step in each.summary["steps"]] for each in left]
    assert all(state in states for state in ([False], [True], [True, False], [True, True]))
    for each, state in zip(left, states, strict=True):
        summary, step = each.summary, each.summary["steps"][-1]
        assert is_whole(each) and len(each.frames()) == len(state)
        assert ("the sweep has not finished" in summary["reason"]) == (state != [True, True])
        assert summary["converged"] == (state == [True, True])
        assert len(each.fields()["cells"]) == step["meshes"][-1]["cells"]
        exact = np.pi**2 * step["value"] ** 3 / 4
        assert abs(step["energy"] - exact) <= step["error_bars"]["energy"]


def test_an_interrupt_draws_what_was_kept(tmp_path, drawn):
    def interrupt():
        raise KeyboardInterrupt

    with after_each_pass(interrupt):
        assert sweep_over_shape(tmp_path).status == 130
    left = Run(1, "", "", tmp_path / "out")
    assert is_whole(left) and "0 of 2 steps are done" in left.summary["reason"]
    assert dict(drawn)["fields.png"].get_suptitle() == "NOT CONVERGED  side = 3"


def test_a_sweep_that_starts_with_no_loss(tmp_path, drawn):
    script = devices.script(devices.discs(0.3), tmp_path)
    (tmp_path / "case.toml").write_text(f'mesh = "{script.name}"\n{FROM_ZERO}')
    run = curlcurl(tmp_path / "out", "solve", tmp_path / "case.toml")
    assert run.status == 0 and "drawn" not in run.stderr
    rows = csv.DictReader((run.out / "sweep.csv").read_text().splitlines())
    assert [float(row["voltage.winding"]) for row in rows] == pytest.approx([0, 1, 2])
    (panel,) = (each for each in dict(drawn)["sweep.png"].axes if "loss" in each.get_ylabel())
    np.testing.assert_allclose(panel.containers[0][0].get_xydata().astype(float), [[1, 1], [2, 2]])
