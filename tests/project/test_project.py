"""The packaging, the pins and the benchmarks."""

import importlib.metadata
import json
import re
import tomllib
import zipfile

import pytest

import resuming
from curlcurl import __version__
from curlcurl.machine import FIREDRAKE_SERIES
from running import ROOT, python


@pytest.mark.long
def test_the_wheel_runs_the_experiment_outside_the_checkout(tmp_path):
    done = python("-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT)
    assert done.returncode == 0, done.stderr
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    code = "import sys, minnorm, curlcurl.cli as cli; print(minnorm.__file__, cli.__file__)"
    done = python("-c", f"{code}; sys.exit(cli.main(['paper', '--n', '8']))", cwd=tmp_path / "site")
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[0].count(str(tmp_path)) == 2
    for words in (["example", "holding", "../mine"], ["check", "../mine/holding.toml"]):
        done = python("-m", "curlcurl", *words, cwd=tmp_path / "site")
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "site/curlcurl/cli/viewer/view.py").is_file()


def test_minnorm_installs_alone_with_numpy_and_scipy(tmp_path):
    words = "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", tmp_path
    done = python(*words, ROOT / "solvers")
    assert done.returncode == 0, done.stderr
    (installed,) = importlib.metadata.distributions(path=[str(tmp_path)])
    assert [name.split(">")[0] for name in installed.requires] == ["numpy", "scipy"]
    assert installed.version == __version__ and not (tmp_path / "curlcurl").exists()
    code = "import minnorm; print(minnorm.__file__, minnorm.solve([[2]], [1]).x)"
    assert python("-c", code, cwd=tmp_path).stdout == f"{tmp_path}/minnorm/__init__.py [0.5]\n"


def test_the_pins_are_in_step():
    pins = dict(
        re.findall(r"^(\S+)==(\S+)", (ROOT / "scripts/stack/pins.txt").read_text().lower(), re.M)
    )
    _, _, dependencies = (ROOT / "environment.yml").read_text().partition("dependencies:")
    conda = dict(line.split("=")[:2] for line in re.findall(r"^  - (.*)", dependencies, re.M))
    shared = {name: version for name, version in conda.items() if name in pins}
    assert shared.keys() >= {"petsc", "petsc4py", "numpy"} and shared.items() <= pins.items()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["optional-dependencies"]["firedrake"] == [f"firedrake=={pins['firedrake']}"]
    assert pins["firedrake"].startswith(f"{FIREDRAKE_SERIES}.")
    assert pins["petsc"] == pins["petsc4py"]


def test_the_validation_resumes_with_what_held_under_the_same_code(tmp_path):
    def outcome(found):
        return resuming.resumed(tmp_path, "case", lambda: found, lambda found: found != "missed")

    resuming.forget_outdated(tmp_path)
    assert [outcome("missed"), outcome("held")] == ["missed", "held"]
    resuming.forget_outdated(tmp_path)
    assert outcome("again") == "held"
    (tmp_path / "finished/fingerprint").write_text("of other code")
    resuming.forget_outdated(tmp_path)
    assert outcome("again") == "again"


@pytest.mark.long
def test_the_benchmarks_run_and_their_right_peers_are_right(tmp_path):
    words = "--problems", "square:12", "annulus:0", "--ranks", 1, "--repeats", 1, "--out", tmp_path
    done = python(ROOT / "benchmarks/fields.py", *words)
    assert done.returncode == 0, done.stderr
    rows = json.loads((tmp_path / "fields.json").read_text())
    errors = {(row["problem"], row["method"]): row["error"] for row in rows}
    assert all(errors["square:12", name] < 1e-7 for name in ("curlcurl", "projection", "mixed"))
    assert errors["annulus:0", "curlcurl"] < 1e-7

    words = "--problems", "cube:4", "--methods", "curlcurl", "--ranks", 2, "--out", tmp_path
    done = python(ROOT / "benchmarks/fields.py", *words, "--repeats", 1)
    assert done.returncode == 0, done.stderr
    ours, projection = json.loads((tmp_path / "fields.json").read_text())
    assert ours["error"] < 1e-7 and projection["error"] < 1e-7

    done = python(ROOT / "benchmarks/matrices.py", "--side", 20, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    rows = json.loads((tmp_path / "matrices.json").read_text())
    errors = [row["error"] for row in rows if row["solver"] == "minnorm"]
    assert errors and all(error <= 1e-7 for error in errors)

    done = python(ROOT / "benchmarks/preconditioned.py", "--side", 20, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    rows = json.loads((tmp_path / "preconditioned.json").read_text())
    assert rows and all(row["error"] < 1e-7 for row in rows)
