"""What was released keeps working. Each folder here was written by the release that it names."""

import csv
import json
import re
import shutil
import tomllib
from pathlib import Path

import interface
import numpy as np
import pytest

from curlcurl.cli.arguments import parse_arguments
from running import ROOT, Run, command


def each_release_with(name):
    folders = sorted(path.parent for path in Path(__file__).parent.glob(f"*/{name}"))
    return pytest.mark.parametrize("release", folders, ids=lambda path: path.name)


# These tell of the run, not of the problem.
MAY_CHANGE = {"seconds", "versions", "files", "options"}
MAY_CHANGE |= {"iterations", "polish_iterations", "error_estimate", "error_minres"}
MAY_CHANGE |= {"newton_iterations"}
# At a device's points, the stored fields are of one cell, and ours are recovered from several.
RECOVERED = re.compile(r"(probe\.\d+\.)?[BHJ](_imag)?")


def assert_holds(new, old, where):
    """Keys may be added, but none may go or change its value."""
    if isinstance(old, dict):
        assert new.keys() >= old.keys(), where
        for key in old.keys() - MAY_CHANGE:
            assert_holds(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list) and old and isinstance(old[0], float):
        # A vector's small components are rounding.
        assert new == pytest.approx(old, rel=0, abs=1e-7 * np.abs(old).max()), where
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, where)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


def without_recovered(tree):
    if isinstance(tree, list):
        return list(map(without_recovered, tree))
    if not isinstance(tree, dict):
        return tree
    return {k: without_recovered(v) for k, v in tree.items() if not RECOVERED.fullmatch(k)}


def assert_within_bars(new, old, bars, where):
    """The solve's own value may be one bar from the truth, and the reported one another."""
    if isinstance(bars, float):
        assert np.linalg.norm(np.subtract(new, old)) <= 2 * bars, where
        return
    for key in bars.keys() & old.keys() if isinstance(bars, dict) else range(len(bars)):
        assert_within_bars(new[key], old[key], bars[key], f"{where}.{key}")


def tables(folder):
    """The columns of each sweep's and line's file. The components of a vector count as one."""
    found = {}
    for path in (*folder.glob("sweep.csv"), *folder.glob("line-*.csv")):
        columns = found[path.name] = {}
        rows = list(csv.DictReader(path.read_text().splitlines()))
        for name in sorted(rows[0]):
            values = [row[name] if name == "converged" else float(row[name]) for row in rows]
            columns.setdefault(re.sub(r"(?<=[.BHJu])[xyz](?=$|_imag)", "", name), []).extend(values)
    return found


def headings(folder):
    return {path.name: path.read_text().splitlines()[0] for path in folder.glob("*.csv")}


@each_release_with("interface.json")
def test_every_released_call_still_binds(release):
    current = interface.describe()
    for name, old in json.loads((release / "interface.json").read_text()).items():
        new = current[name]
        assert set(old.get("members", ())) <= set(new.get("members", ())), name
        was, now = old.get("parameters", []), new.get("parameters", [])
        # A required parameter may gain a default.
        required = {name for name, _, default in was if default == "required"}
        now = [[*each[:2], "required"] if each[0] in required else each for each in now]
        positional = [each for each in was if each[1].startswith("POSITIONAL")]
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
        "solve c.toml --frequency 1,2 --slice y=0 --curved --allow-mesh-faults --out o "
        "--ignore-memory",
        "check c.toml --no-curved --out o --ignore-memory",
    ):
        arguments, petsc = parse_arguments([*words.split(), "-ksp_monitor"])
        assert (arguments.out, arguments.ignore_memory, petsc) == ("o", True, ["-ksp_monitor"])


@each_release_with("case.toml")
def test_a_released_case_gives_its_summary_and_replaces_its_results(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    stored = Run(0, "", "", tmp_path / "stored")
    old, old_fields, old_tables = stored.summary, stored.fields(), tables(stored.out)
    old_headings = headings(stored.out)
    old_data = next(iter(stored.frames().values()))
    done = command("solve", "case.toml", "--no-error-bars", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    new, new_fields = stored.summary, stored.fields()
    assert new["seconds"].keys() >= old["seconds"].keys()
    if "coils" in old:
        old, old_tables = without_recovered([old, old_tables])
    assert_holds(new, old, "summary")
    assert_holds(tables(stored.out), old_tables, "tables")
    for name, heading in old_headings.items():
        assert headings(stored.out)[name].startswith(heading), name
    assert not old_data.parent.exists()
    for name in old_fields.keys() - {"cells"}:
        # The order of the points is free.
        was, now = (np.sort(fields[name], axis=0) for fields in (old_fields, new_fields))
        np.testing.assert_allclose(now, was, atol=1e-7 * abs(was).max(), err_msg=name)


@pytest.mark.long
@each_release_with("quarter.msh")
def test_a_released_device_keeps_its_mesh_and_status_and_its_results_within_bars(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    stored = Run(0, "", "", tmp_path / "stored")
    old, old_headings = stored.summary, headings(stored.out)
    done = command("solve", "case.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr

    new = stored.summary
    assert new.keys() > old.keys() and new["dofs"] == old["dofs"]
    for step, old_step in zip(new["steps"], old["steps"], strict=True):
        assert step["error_bars"].keys() >= {"energy", "forces", "probes", "fluxes", "coils"}
        assert_within_bars(step, old_step, step["error_bars"], "step")
    for name, heading in old_headings.items():
        assert headings(stored.out)[name].startswith(heading), name
