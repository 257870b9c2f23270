"""Gmsh stays loaded between jobs, none of which leaves anything to the next."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from curlcurl import InputError
from curlcurl.geometry.gmsh_process import mesh_script
from curlcurl.geometry.jobs import started
from curlcurl.geometry.scripts import Script
from curlcurl.geometry.server import start_gmsh
from gmsh_processes import jobs, servers
from running import PLUNGER
from section_meshes import LONG, ROUND, meshed

SQUARE = 'SetFactory("OpenCASCADE"); DefineConstant[w = 1]; Rectangle(1) = {0, 0, 0, w, 1};\n'
ENDLESS = b"For i In {1:1e15}\nx = i;\nEndFor\n"


def points_of(text):
    return mesh_script(Script(Path("a.geo"), text), False, lambda *_: None).points.tolist()


def have_ended(processes):
    """An orphan may be left as a zombie, where nothing waits for it."""
    deadline = time.monotonic() + 60
    while processes and time.monotonic() < deadline:
        left = psutil.wait_procs(processes, timeout=0.05)[1]
        with suppress(psutil.NoSuchProcess):
            processes = [each for each in left if each.status() != psutil.STATUS_ZOMBIE]
    return not processes


def test_a_script_leaves_nothing_behind():
    start_gmsh()
    server, plain = servers(), points_of(SQUARE)
    meddling = """w = 3; Mesh.MeshSizeFactor = 0.5; Mesh.ScalingFactor = 2;
        Field[1] = MathEval; Field[1].F = "0.2"; Background Field = 1;
        Macro Nothing\nReturn\n"""
    assert points_of(meddling + SQUARE) == points_of(meddling + SQUARE) != plain
    assert points_of(SQUARE) == plain
    assert servers() == server and len(server) == 1


def test_a_script_reads_the_present_environment(monkeypatch):
    start_gmsh()
    monkeypatch.setenv("CURLCURL_WIDTH", "abcd")
    assert max(points_of('w = StrLen(GetEnv("CURLCURL_WIDTH"));' + SQUARE))[0] == 4


def test_sections_that_share_a_process_get_the_meshes_of_a_new_one(tmp_path):
    meshed(tmp_path, PLUNGER, ROUND)
    for job in (kept := jobs()):  # one that is killed while it waits is replaced
        with suppress(psutil.NoSuchProcess):
            job.kill()
    assert kept and have_ended(kept)
    first_model, first = meshed(tmp_path, PLUNGER, ROUND)
    meshed(tmp_path, "Disk(1) = {0, 0, 0, 300};", LONG, per_circle=50)
    model, mesh = meshed(tmp_path, PLUNGER, ROUND)
    assert model.brep == first_model.brep and mesh.regions == first.regions
    assert mesh.points.tolist() == first.points.tolist()


def test_a_crash_of_a_job_or_of_the_server_harms_no_later_job():
    plain, earlier = points_of(SQUARE), jobs()
    with started("first-order", Path("a.geo"), ".geo", ENDLESS, {}) as job:
        assert not job.ends_within(0.05)
        (process,) = set(jobs()) - set(earlier)
        process.kill()
        with pytest.raises(InputError, match=r"a\.geo: Gmsh crashed"):
            job.result()
    assert points_of(SQUARE) == plain
    (server,) = servers()
    server.kill()
    assert have_ended([server]) and points_of(SQUARE) == plain


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_curlcurl(tmp_path, how):
    code = f"""if True:
        from pathlib import Path
        from curlcurl.geometry.jobs import started
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with started("first-order", Path("a.geo"), ".geo", {ENDLESS!r}, {{}}) as job:
            print(flush=True)
            job.result()"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as run:
        run.stdout.readline()
        processes = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(how)
    assert len(processes) == 2 and have_ended(processes)
