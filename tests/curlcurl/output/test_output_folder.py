"""Earlier results and the user's own files survive whatever happens to a run."""

import signal
import subprocess
import sys

import pytest

from running import ENVIRONMENT, curlcurl, snapshot

SMALL = ("paper", "--n", "8")


@pytest.mark.long
def test_a_rerun_replaces_only_its_own_files(tmp_path):
    old = curlcurl(tmp_path, *SMALL, "--every", 5).frames()
    mine = [tmp_path / "notes.txt", old[0].parent / "mine.vtu"]
    for path in mine:
        path.write_text("mine")
    new = curlcurl(tmp_path, *SMALL)
    assert new.status == 0 and len(new.frames()) == 1
    assert not any(path.exists() for path in old.values())
    assert all(path.read_text() == "mine" for path in mine)


@pytest.mark.parametrize("name, earlier_run", [("summary.json", False), ("fields.png", True)])
def test_a_file_that_is_not_ours_is_not_overwritten(tmp_path, name, earlier_run):
    if earlier_run:
        curlcurl(tmp_path, *SMALL)
    (tmp_path / name).write_text('{"format": 1}')
    before = snapshot(tmp_path)
    run = curlcurl(tmp_path, *SMALL)
    assert run.status == 2 and f"{name} was not written by curlcurl" in run.stderr
    assert snapshot(tmp_path) == before


@pytest.mark.long
def test_a_killed_run_leaves_the_earlier_results_whole(tmp_path):
    curlcurl(tmp_path, *SMALL)
    before = snapshot(tmp_path)
    command = [sys.executable, "-m", "curlcurl", "paper", "--every", "100", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        next(line for line in process.stderr if line.startswith("Writing"))
        process.kill()
    assert process.returncode == -signal.SIGKILL
    after = snapshot(tmp_path)
    assert len(after) > len(before) and {name: after[name] for name in before} == before

    assert curlcurl(tmp_path, *SMALL).status == 0
    assert len(snapshot(tmp_path)) == len(before)
