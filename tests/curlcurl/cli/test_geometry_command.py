"""A geometry on the command line: its parts, its picture, and sweeps over meshes."""

import csv
import json

import numpy as np
import pytest
from PIL import Image

from running import PLUNGER, Run, command, curlcurl, interrupted, python, snapshot

TWO_MAGNETS = """
geometry = "balls.geo"
accuracy = 0.05
forces = ["upper"]
[parameters]
lift = {}
[moves.upper]
shift = [0, 0, "lift"]
[materials.lower]
remanence = [0, 0, 1e-3]
[materials.upper]
remanence = [0, 0, 1e-3]
"""


def two_magnets(folder, lifts):
    (folder / "balls.geo").write_text(
        "Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 1};"
        'Physical Volume("lower") = {1}; Physical Volume("upper") = {2};'
    )
    (folder / "case.toml").write_text(TWO_MAGNETS.format(lifts))
    return folder / "case.toml"


def test_check_needs_only_the_geometry(tmp_path):
    done = command("check", "--geometry", PLUNGER, cwd=tmp_path)
    assert done.returncode == 0 and "curlcurl:" not in done.stderr, done.stderr
    said = " ".join(done.stdout.split())
    assert "part Plunger volume 3.39292e-06 m³, x from -0.006 to 0.006" in said
    assert "group plunger_assembly Plunger, Winding" in said
    assert snapshot(tmp_path) == {}


@pytest.mark.long
def test_an_example_is_copied_once_and_its_picture_shows_the_parts(tmp_path):
    assert command("example", cwd=tmp_path).returncode == 0
    again = command("example", cwd=tmp_path)
    assert again.returncode == 2 and "will not be overwritten" in again.stderr
    words = "check", "plunger/plunger.toml", "--picture", "parts.png"
    done = python("-m", "curlcurl", *words, cwd=tmp_path, ranks=2)
    assert done.returncode == 0, done.stderr
    red, _, blue = np.asarray(Image.open(tmp_path / "parts.png").convert("RGB"), int).T
    assert (blue > red + 30).mean() > 0.005 and (red > blue + 30).mean() > 0.05


@pytest.mark.long
def test_a_sweep_follows_the_dipoles_force_and_keeps_its_steps_when_parts_collide(tmp_path):
    case = two_magnets(tmp_path, [4, 3.5, 3, 1.5])
    run = curlcurl(tmp_path / "out", "solve", case, ranks=2)
    summary = run.summary
    assert run.status == 1 and "SWEEP NOT FINISHED" in run.stdout
    assert "after 3 of 4 steps, because at lift = 1.5" in summary["reason"]
    assert "'lower' and 'upper' overlap" in summary["reason"]
    rows = list(csv.DictReader((run.out / "sweep.csv").read_text().splitlines()))
    assert [row["lift"] for row in rows] == ["4.0", "3.5", "3.0"]
    for row, time in zip(rows, run.frames(), strict=True):
        exact = -8 * np.pi / 3 * 1e-6 / (4e-7 * np.pi) / float(row["lift"]) ** 4
        assert (
            abs(float(row["force.upper.z"]) - exact)
            < float(row["bar.force.upper"])
            < -0.055 * exact
        )
        fields = run.fields(time)
        assert fields["points"][fields["solid"] > 0.5, 2].max() == pytest.approx(
            float(row["lift"]) + 1
        )
    first, *later = (step["meshes"] for step in summary["steps"])
    assert len(first) > 1 and all(each[0]["bar"] < first[0]["bar"] / 2 for each in later)
    assert snapshot(run.out).keys() == {*summary["files"], "summary.json"}

    checked = curlcurl(run.out, "check", case)
    assert checked.status == 2 and "at lift = 1.5" in checked.stderr
    assert "faults" not in checked.stdout


@pytest.mark.long
def test_an_interrupt_keeps_the_finished_steps(tmp_path):
    (tmp_path / "plate.geo").write_text(
        'SetFactory("OpenCASCADE"); DefineConstant[side = 1]; Rectangle(1) = {0, 0, 0, 1, side};'
    )
    words = "--mesh", tmp_path / "plate.geo", "--source", "pi^2 * sin(pi * y / side), 0"
    words += "--parameter", f"side={','.join(map(str, range(1, 40)))}", "--accuracy", "0.01"
    status, _ = interrupted("solve", *words, "--out", tmp_path / "out", after="Step 3")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert status == 130 and "the sweep has not finished" in summary["reason"]
    assert len(Run(1, "", "", tmp_path / "out").frames()) == len(summary["steps"]) >= 2
    finished = [step for step in summary["steps"] if step["converged"]]
    assert len(finished) >= 2
    for step in finished:
        assert step["energy"] == pytest.approx(np.pi**2 * step["value"] ** 3 / 4, rel=1e-3)


@pytest.mark.parametrize(
    "words, cause",
    [(["nowhere"], "has no fields.pvd"), (["--save", "a.pdf"], "ends in one of")],
)
def test_view_refuses_what_it_cannot_show(tmp_path, words, cause):
    (folder := tmp_path / "results/solve").mkdir(parents=True)
    for name in ("fields.pvd", "summary.json"):
        (folder / name).touch()
    done = python("-m", "curlcurl", "view", *words, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr
