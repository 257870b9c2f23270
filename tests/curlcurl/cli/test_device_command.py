"""A device from its case file to its files, on one rank and on several."""

import csv
import re
import shutil

import numpy as np
import pytest

import devices
from running import ROOT, command, curlcurl, snapshot

STEEL = "H (A/m);B (T)\n" + "".join(
    f"{H:.6f};{B:.2f}\n".replace(".", ",") for H, B in devices.STEEL
)
READINGS = """
[lines.axis]
from = [0.05, 0.07, -1]
to = [0.05, 0.07, 2]
points = 7
[fluxes.body]
corner = [0, 0, 1.2]
sides = [[0.4, 0, 0], [0, 0.4, 0]]
"""
OPEN_COIL = '[coils.coil]\nturns = 100\nfrom = "inlet"\nto = "outlet"\n'
HEAD = 'degree = 2\nforces = ["body"]\nprobes = [[0.1, 0.2, 1.13]]\n'
SATURATING = (
    f'{HEAD}[materials.body]\nbh = "steel.csv"\n{OPEN_COIL}current = [1e4, 3e4]\n{READINGS}'
)
HARMONIC = f"""{HEAD}frequency = [1, 5]
applied_field = [0, 0, 1e-4]
[materials.body]
conductivity = 1e6
{OPEN_COIL}current = 2
phase = 40
{READINGS}"""
RUN_ONLY = {"ranks", "seconds", "files", "options", "settings", "iterations", "polish_iterations"}
RUN_ONLY |= {"error_estimate", "view", "newton_iterations", "method"}


def case_file(folder, text, mesh=None):
    (folder / "steel.csv").write_text(STEEL, encoding="utf-16")
    script = devices.script(mesh or devices.quarter(0.45), folder)
    (folder / "case.toml").write_text(f'mesh = "{script.name}"\n{text}')
    return folder / "case.toml"


def assert_same(found, expected, where="summary"):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), where
        for key in expected.keys() - RUN_ONLY:
            assert_same(found[key], expected[key], f"{where}.{key}")
    elif isinstance(expected, list) and expected and isinstance(expected[0], dict):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair, where)
    elif np.asarray(expected).dtype == float and np.size(expected):
        # The bars rest on adjoints, which are only solved for roughly.
        share = 0.01 if "error_bars" in where else 1e-5
        np.testing.assert_allclose(
            found, expected, atol=share * np.abs(expected).max(), err_msg=where
        )
    else:
        assert found == expected, where


def assert_shown(run, row, value, bar):
    """The table's last such row has the value, rounded, and its bar, rounded up."""
    shown_value, shown_bar = map(float, re.findall(row, run.stdout)[-1])
    assert abs(shown_value - value) <= bar / 6 and bar <= shown_bar < 1.4 * bar


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.long
def test_a_sweep_of_saturating_steel_on_one_and_two_ranks(tmp_path):
    case = case_file(tmp_path, SATURATING)
    one = curlcurl(tmp_path / "one", "solve", case, "-snes_monitor", "--slice", "x=0.1")
    two = curlcurl(tmp_path / "two", "solve", case, "--method", "multigrid", ranks=2)
    summary, steps = one.summary, one.summary["steps"]
    assert one.status == two.status == 0
    assert (summary["method"], two.summary["method"], len(steps)) == ("direct", "multigrid", 2)
    assert_same(two.summary, summary)
    assert summary["forces"] == steps[1]["forces"] and summary["view"]["level"] == 0.1
    assert summary["settings"]["lines"]["axis"]["from"] == [0.05, 0.07, -1]
    assert not any("option" in text for text in summary["warnings"])

    assert "SNES Function norm" in one.stdout and two.stderr.count("Newton  1:") == 2
    force = summary["forces"]["body"]["force"][2]
    bar = summary["error_bars"]["forces"]["body"]["force"]
    assert_shown(one, r"force on body +\(0, 0, (\S+)\) ± (\S+) N", force, bar)
    assert re.search(r" H \(\S+%\), incremental", one.stdout)
    assert re.search(r"wall x = 0 +mirror, in pec, at coil and body: B runs along", one.stdout)
    rows = table(one.out / "sweep.csv")
    assert [float(row["current"]) for row in rows] == [1e4, 3e4]
    assert float(rows[1]["force.body.z"]) == force
    assert float(rows[0]["flux.body"]) == steps[0]["fluxes"]["body"]
    line = table(one.out / "line-axis.csv")
    assert [float(row["distance"]) for row in line] == pytest.approx(2 * list(np.arange(7) / 2))
    assert float(line[-3]["Bz"]) > 2 * float(line[4]["Bz"]) > 0

    fields = one.fields()
    in_steel = (
        fields["region"]
        == fields["region"][np.linalg.norm(fields["points"] - [0.1, 0.1, 1.2], axis=1).argmin()]
    )
    B, H = (np.linalg.norm(fields[name][in_steel], axis=1) for name in "BH")
    np.testing.assert_allclose(H[B < 2.2], devices.steel_H(B[B < 2.2]), rtol=0.01)
    assert sorted(one.frames()) == [1, 2] and fields["solid"][in_steel].all()


@pytest.mark.long
def test_eddy_currents_on_one_and_two_ranks(tmp_path):
    case = case_file(tmp_path, HARMONIC)
    runs = [
        curlcurl(tmp_path / str(n), "solve", case, "--method", "multigrid", ranks=n) for n in (1, 2)
    ]
    one, two = (run.summary for run in runs)
    assert one["converged"] and [step["frequency"] for step in one["steps"]] == [1, 5]
    assert_same(two, one)
    loss, bar = one["losses"]["body"], one["error_bars"]["losses"]["body"]
    assert_shown(runs[0], r"loss in body +(\S+) ± (\S+) W", loss, bar)
    assert "j ohm" in runs[0].stdout
    fields = runs[1].fields()
    squares = (fields["J"] ** 2 + fields["J_imag"] ** 2).sum(axis=1)
    np.testing.assert_allclose(fields["loss_density"], squares / 2e6, rtol=1e-9)
    assert {"B_imag", "H_imag", "source_imag"} <= fields.keys()
    assert {"Bz", "Bz_imag", "Jx_imag"} <= table(runs[0].out / "line-axis.csv")[0].keys()
    assert float(table(runs[0].out / "sweep.csv")[1]["loss.body"]) == one["losses"]["body"]


@pytest.mark.long
def test_closed_coils_and_a_conductor_that_some_ranks_do_not_have(tmp_path):
    text = """frequency = 3
    pec = "none"
    [coils.lower]
    current = 1
    axis = [0, 0, 1]
    [materials.upper]
    conductivity = 1e5
    """
    case = case_file(tmp_path, text, devices.two_coils(5, 0.5))
    one, three = (curlcurl(tmp_path / str(n), "solve", case, ranks=n).summary for n in (1, 3))
    assert one["converged"] and one["losses"]["upper"] > 0
    assert_same(three, one)


FLAT = """pec = "none"
degree = 2
[materials.rod]
bh = "steel.csv"
[coils.winding]
axis = [0, 0, 1]
"""
LINE = "[lines.{}]\nfrom = [0, 0]\nto = [1, 0]\n"


@pytest.mark.long
def test_a_failure_ends_a_sweep_with_status_1_and_keeps_the_earlier_steps(tmp_path):
    case = case_file(tmp_path, FLAT + "current = [1e4, 2, 5]", devices.discs())
    run = curlcurl(tmp_path / "out", "solve", case, "-snes_max_it", 3, ranks=2)
    assert run.status == 1 and run.stdout.count("NOT CONVERGED: do not use") == 1
    assert [step["converged"] for step in run.summary["steps"]] == [True, False]
    assert "at coils.winding.current = 2: Newton's method did not" in run.summary["reason"]
    assert [row["converged"] for row in table(run.out / "sweep.csv")] == ["True", "False"]
    assert " H/m" in run.stdout


@pytest.mark.long
def test_snes_is_viewed_after_a_linear_solve_has_failed(tmp_path):
    case = case_file(tmp_path, FLAT + "current = 1e4", devices.discs())
    run = curlcurl(tmp_path / "out", "solve", case, "-snes_view", "-ksp_max_it", 1)
    assert run.status == 1 and "a linear solve failed" in run.summary["reason"]
    assert "SNES Object" in run.stdout and "was not used" not in run.stderr


@pytest.mark.long
def test_stale_tables_go_and_the_users_own_stay(tmp_path):
    out = tmp_path / "out"
    text = FLAT + "current = [1, 2]\n" + LINE.format("a") + LINE.format("b")
    assert curlcurl(out, "solve", case_file(tmp_path, text, devices.discs())).status == 0
    (out / "line-b.csv").write_text("edited")
    before = snapshot(out)
    refused = curlcurl(out, "solve", tmp_path / "case.toml")
    assert refused.status == 2 and "line-b.csv" in refused.stderr and snapshot(out) == before

    assert (
        curlcurl(out, "solve", case_file(tmp_path, FLAT + "current = 1", devices.discs())).status
        == 0
    )
    assert sorted(path.name for path in out.glob("[ls][iw]*")) == ["line-b.csv"]


@pytest.mark.parametrize(
    "change, words, message",
    [
        (('to = "outlet"', 'to = "lid"'), [], "does not end on the boundary 'lid'"),
        (("", ""), ["--slice", "z=9"], "misses the mesh"),
    ],
)
@pytest.mark.long
def test_all_ranks_refuse_together_and_check_does_too(tmp_path, change, words, message):
    case = case_file(tmp_path, SATURATING.replace(*change))
    run = curlcurl(tmp_path / "out", "check" if words else "solve", case, *words, ranks=2)
    assert run.status == 2 and run.stderr.count(message) == 1 and not run.out.exists()


def test_check_describes_a_shipped_device(tmp_path):
    for path in (ROOT / "meshes").glob("team20*"):
        shutil.copy(path, tmp_path)
    done = command("check", "team20.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    density = float(done.stdout.split("open, ")[1].split()[0])
    assert density == pytest.approx(381 / 1738.8e-6, rel=0.01)
    assert "a B-H table up to 2.3 T" in done.stdout
