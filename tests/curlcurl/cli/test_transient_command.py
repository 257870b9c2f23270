"""A transient from its case file to its files, on one rank and on two."""

import numpy as np
import pytest
from test_device_command import OPEN_COIL, READINGS, case_file, table

from running import Run, curlcurl, python

PULL = f"""
forces = ["body"]
probes = [[0.1, 0.2, 1.13]]
[time]
end = 2
frames = 4
[materials.body]
bh = "steel.csv"
conductivity = 1e4
{OPEN_COIL}resistance = 0.01
voltage = "drive.csv"
{READINGS}"""


def pull(folder):
    (folder / "drive.csv").write_text("t (ms);U (V)\n0;200\n1200;200\n1200;0\n2000;0\n")
    return case_file(folder, PULL)


@pytest.mark.long
def test_one_rank_agrees_with_two_and_the_files_have_every_frame(tmp_path):
    one = curlcurl(tmp_path / "one", "solve", pull(tmp_path), "-ts_monitor", "-ts_view")
    two = curlcurl(tmp_path / "two", "solve", pull(tmp_path), "--method", "multigrid", ranks=2)
    assert one.status == two.status == 0
    assert (
        " TS dt " in one.stdout and "type: bdf" in one.stdout and "was not used" not in one.stderr
    )
    for words in ("the energy balances to", "peaks in earlier frames", "estimates of the mesh's"):
        assert words in one.stdout

    rows, others = (table(each.out / "transient.csv") for each in (one, two))
    assert [float(row["time"]) for row in rows] == list(two.frames()) == [0.5, 1, 1.5, 2]
    for column in ("current.coil", "flux_linkage.coil", "force.body.z", "loss.body", "flux.body"):
        ours, theirs = (np.array([float(row[column]) for row in each]) for each in (rows, others))
        np.testing.assert_allclose(ours, theirs, atol=2e-3 * abs(ours).max(), err_msg=column)
    assert [float(row["voltage.coil"]) for row in rows] == [200, 200, 0, 0]
    assert float(rows[0]["bar.force.body"]) == one.summary["error_bars"]["forces"]["body"]["force"]
    assert len(table(one.out / "line-axis.csv")) == 4 * 7 and (one.out / "transient.png").exists()
    assert abs(two.fields(0.5)["J"]).max() > 0


def test_a_run_that_fails_has_status_1_and_its_frames_so_far(tmp_path):
    words = "--no-error-bars", "-ts_adapt_type", "none", "-ts_time_step", 0.25, "-ts_max_steps", 5
    run = curlcurl(tmp_path / "out", "solve", pull(tmp_path), *words)
    assert (
        run.status == 1
        and "NOT FINISHED" in run.stdout
        and "none, so nothing is known" in run.stdout
    )
    assert [(each["value"], each["converged"]) for each in run.summary["steps"]] == [
        (0.5, True),
        (1, True),
        (pytest.approx(1.2, abs=1e-3), False),
    ]
    assert len(run.frames()) == 3 and run.summary["reason"].startswith("at time = 1.2")


SAVING_EACH_FRAME = """
import os, signal, sys
from curlcurl.cli import main
from curlcurl.runs import files
files._FIRST_SAVE = files._LONGEST_UNSAVED = 0
if sys.argv.pop() == "killed":
    files.Files.keep = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
sys.exit(main())
"""


@pytest.mark.long
@pytest.mark.parametrize("ending, ranks", [("killed", 1), ("whole", 2)])
def test_a_long_run_saves_its_frames_as_it_goes(tmp_path, ending, ranks):
    out, is_whole = tmp_path / "out", ending == "whole"
    words = "solve", pull(tmp_path), "--no-error-bars", "--out", out, ending
    done = python("-c", SAVING_EACH_FRAME, *words, ranks=ranks)
    assert (done.returncode == 0) == is_whole and "frames up to t = 1.5 s are saved" in done.stderr

    left, times = Run(1, "", "", out), [0.5, 1, 1.5, 2][: 3 + is_whole]
    assert left.summary["converged"] == is_whole
    assert ("has not finished" in left.summary["reason"]) != is_whole
    assert [float(row["time"]) for row in table(out / "transient.csv")] == times
    assert list(left.frames()) == times
    assert all(abs(left.fields(time)["B"]).max() > 0 for time in times)
    stored = {str(path.relative_to(out)) for path in out.glob("fields-*/*")}
    assert stored == {name for name in left.summary["files"] if "/" in name}
