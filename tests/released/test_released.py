"""What was released keeps working. Each folder here was written by the release that it names."""

import json
import shutil
import tomllib
from pathlib import Path

import interface
import numpy as np
import pytest

from curlcurl.cli.arguments import parse_arguments
from running import ROOT, Run, python

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# These tell of the run, not of the problem.
MAY_CHANGE = {"seconds", "versions", "files", "options"}
MAY_CHANGE |= {"iterations", "polish_iterations", "error_estimate", "error_minres"}


def assert_holds(new, old, where):
    """Keys may be added, but none may go or change its value."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, where)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


@each_release
def test_every_released_call_still_binds(release):
    current = interface.describe()
    for name, old in json.loads((release / "interface.json").read_text()).items():
        new = current[name]
        assert set(old.get("members", ())) <= set(new.get("members", ())), name
        was, now = old.get("parameters", []), new.get("parameters", [])
        # A required parameter may gain a default.
        required = {name for name, _, default in was if default == "required"}
        now = [[*each[:2], "required"] if each[0] in required else each for each in now]
        positional = [each for each in was if each[1] != "KEYWORD_ONLY"]
        assert now[: len(positional)] == positional and all(each in now for each in was), name
        added = [each for each in now if each not in was and each[1] != "VAR_KEYWORD"]
        assert all(default != "required" for *_, default in added), name


def test_the_released_command_and_its_flags():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert scripts["curlcurl"] == "curlcurl.cli:main"
    for words in (
        "paper --n 4 --seed 1 --every 2 --out o --ignore-memory",
        "solve c.toml --mesh m --source s --mu 1 --pec all --degree 2 --refine 1 --scale 2 "
        "--exact e --probe 0,0 --method tree --out o --ignore-memory",
    ):
        arguments, petsc = parse_arguments([*words.split(), "-ksp_monitor"])
        assert (arguments.out, arguments.ignore_memory, petsc) == ("o", True, ["-ksp_monitor"])


@each_release
def test_a_released_case_gives_its_summary_and_replaces_its_results(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    stored = Run(0, "", "", tmp_path / "stored")
    old, old_fields, (old_data,) = stored.summary, stored.fields(), stored.frames().values()
    done = python("-m", "curlcurl", "solve", "case.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    new, new_fields = stored.summary, stored.fields()
    assert new.keys() >= old.keys() and new["seconds"].keys() >= old["seconds"].keys()
    assert_holds(new, {key: old[key] for key in old.keys() - MAY_CHANGE}, "summary")
    assert not old_data.parent.exists()
    for name in old_fields.keys() - {"cells"}:
        # The order of the points is free.
        was, now = (np.sort(fields[name], axis=0) for fields in (old_fields, new_fields))
        np.testing.assert_allclose(now, was, atol=1e-7 * abs(was).max(), err_msg=name)
