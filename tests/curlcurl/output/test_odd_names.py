"""A name with a newline or an escape stays text, wherever it goes."""

import csv

import pytest

import devices
from curlcurl.text import printable
from running import curlcurl

NAME, SPELT = "a\x1b[2J\n$^$", r"a\x1b[2J\n$^$"
IN_TOML = r'"a\u001b[2J\n$^$"'
CASE = f"""
pec = "none"
degree = 2
error_bars = false
[coils.winding]
axis = [0, 0, 1]
[circuits.{IN_TOML}]
series = ["winding"]
current = [1, 2]
resistance = 1
"""


def run_on(folder, command, text, mesh=None):
    script = devices.script(mesh or devices.discs(0.3), folder)
    (folder / "case.toml").write_text(f'mesh = "{script.name}"\n{text}')
    run = curlcurl(folder / "out", command, folder / "case.toml")
    assert "\x1b" not in run.stdout + run.stderr
    return run


def test_only_what_a_terminal_would_obey_is_spelt_out():
    assert printable("Spule ä 線圈\u00a0a\\b") == "Spule ä 線圈\u00a0a\\b"
    assert printable("\r\t\0\x7f\x9b\u2028\u202e\udcff") == r"\r\t\x00\x7f\x9b\u2028\u202e\udcff"


def test_in_the_progress_the_table_and_the_files(tmp_path):
    run = run_on(tmp_path, "solve", CASE)
    assert f"At circuits.{SPELT}.current = 2" in run.stderr
    assert f"loss in the resistor of circuit {SPELT}" in run.stdout
    assert run.summary["circuits"].keys() == {NAME} and "sweep.png" in run.summary["files"]
    rows = csv.DictReader((run.out / "sweep.csv").read_text().splitlines())
    assert [float(row[f"circuit.{SPELT}.loss"]) for row in rows] == pytest.approx([1, 4])


def test_in_an_error(tmp_path):
    run = run_on(tmp_path, "check", CASE.replace("coils.winding", f"coils.{IN_TOML}"))
    assert run.status == 2 and SPELT in run.stderr


def test_in_the_table_of_check(tmp_path):
    run = run_on(tmp_path, "check", CASE, devices.discs(0.3).replace('"rod"', '"r\x1b[2Jod"'))
    assert run.status == 0 and r"region r\x1b[2Jod" in run.stdout
