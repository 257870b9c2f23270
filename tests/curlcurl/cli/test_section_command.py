"""`solve`, `check` and the examples on planar and axisymmetric models."""

import csv
import re

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.integrate import simpson

from running import command, curlcurl

MU_0 = 4e-7 * np.pi
BALL = """model = "axisymmetric"
[parts.ball]
sector = { radii = [0, 0.01], degrees = [-90, 90] }
[materials.ball]
remanence = [0, 0, 1.2]
"""
BARS = """model = "planar"
depth = 0.5
[parts.go]
circle = { radius = 0.01, centre = [-0.03, 0] }
[parts.back]
circle = { radius = 0.01, centre = [0.03, 0] }
"""
PAIR = BARS + '[coils.pair]\nsides = ["go", "-back"]\ncurrent = 10\n'
COPPER = "[materials.go]\nconductivity = 5.8e7\n[materials.back]\nconductivity = 5.8e7\n"


def written(folder, text):
    (folder / "case.toml").write_text(text)
    return folder / "case.toml"


def solved(folder, text, ranks=1):
    run = curlcurl(folder / "out", "solve", written(folder, text), ranks=ranks)
    assert run.status == 0 and "could not be drawn" not in run.stderr, run.stderr
    return run


def table_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_round_device_is_written_in_its_own_space_and_its_mesh_solves_again(tmp_path, ranks):
    run = solved(tmp_path, BALL, ranks)
    summary, fields = run.summary, run.fields()
    assert (summary["model"], summary["dimension"]) == ("axisymmetric", 3)
    assert "depth" not in summary and re.search(r"magnetic energy .* J \(", run.stdout)
    assert np.array(summary["view"]["box"]) == pytest.approx(np.outer([-1, 1], [0.014] * 3))
    inside, (r, y, _) = fields["solid"] > 0, fields["points"].T
    assert not y.any() and r.min() == 0
    assert abs(fields["B"][inside] - [0, 0, 0.8]).max() < 0.02
    assert abs(fields["u"] - np.outer(0.4 * r, [0, 1, 0]))[inside].max() < 1e-5
    assert abs(fields["flux_function"] - 0.8 * np.pi * r**2)[inside].max() < 1e-6

    text = 'model = "axisymmetric"\nmesh = "out/mesh.msh"\n' + BALL[BALL.index("[materials") :]
    again = curlcurl(tmp_path / "again", "solve", written(tmp_path, text))
    assert again.summary["energy"] == pytest.approx(summary["energy"], rel=1e-8)


def test_a_planar_model_has_the_units_of_its_whole_depth(tmp_path):
    run = solved(tmp_path, PAIR)
    assert (run.summary["model"], run.summary["depth"]) == ("planar", 0.5)
    exact = 0.5 * MU_0 / np.pi * (np.log(6) + 0.25)
    assert run.summary["inductance"]["matrix"] == [[pytest.approx(exact, rel=1e-3)]]
    assert re.search(r"inductance of pair .* H \(", run.stdout)
    fields = run.fields()
    assert (fields["flux_function"] == fields["u"][:, 2]).all() and not fields["points"][:, 2].any()


def test_a_step_with_a_net_current_leaves_its_cells_empty_and_moves_no_column(tmp_path):
    coils = '[coils.go]\ncurrent = 10\n[coils.back]\ncurrent = "-amperes"\n'
    text = BARS.replace("0.03, 0]", '0.03, "amperes / 1000"]') + coils
    run = solved(tmp_path, text + "[parameters]\namperes = [4, 10]\n")
    net, balanced = table_of(run.out / "sweep.csv")
    assert list(net)[:4] == ["amperes", "converged", "energy", "flux_linkage.go"]
    assert net["energy"] == "" and float(net["current.back"]) == -4
    exact = 0.5 * MU_0 / np.pi * (np.log(6) + 0.25) * 10**2 / 2
    assert float(balanced["energy"]) == pytest.approx(exact, rel=1e-3)


def test_lone_conductors_have_no_touchstone_file(tmp_path):
    coil = "[coils.go]\nsolid = true\ncurrent = 10\n"
    run = solved(tmp_path, "frequency = [1, 2]\naccuracy = 0.05\n" + BARS + COPPER + coil)
    assert not list(run.out.glob("*.s1p")) and "sweep.png" in run.summary["files"]


@pytest.mark.long
def test_a_transient_with_a_net_current_tells_what_is_lost(tmp_path):
    rest = '[coils.go]\nsolid = true\ncurrent = "10 * t"\n[time]\nend = 1\nframes = 2\n'
    run = solved(tmp_path, "accuracy = 0.05\n" + BARS + COPPER + rest)
    joules = float(re.search(r"energy lost +(\S+) J", run.stdout)[1])
    assert joules == pytest.approx(0.5 / (5.8e7 * np.pi * 1e-4) * 100 / 3, rel=0.01)
    assert "energy stored" not in run.stdout


def test_check_tells_a_section_and_the_ways_of_its_currents(tmp_path):
    shield = "[parts.shield]\ncircle = 0.005\n[materials.shield]\nconductivity = 1e6\n"
    done = command("check", written(tmp_path, "frequency = 50\n" + PAIR + shield))
    rows = dict(re.split("  +", line, maxsplit=1) for line in done.stdout.splitlines() if line)
    assert "depth of 0.5 m" in rows["model"] and "open space" in rows["air"]
    assert rows["part go"].startswith("area 0.000314 m², volume 0.00015708 m³, x from -0.04")
    assert re.search(
        r"\+z in the region 'go', and along -z in the region 'back'", rows["coil pair"]
    )
    assert re.search("'shield': .* no net current", rows["eddy currents"])


def test_the_sketch_has_a_dot_a_cross_and_a_magnets_arrow(tmp_path):
    magnet = "[parts.bar]\nrectangle = [[-0.01, -0.01], [0.01, 0.01]]\n"
    magnet += "[materials.bar]\nremanence = [0, 1, 0]\n"
    words = "check", written(tmp_path, PAIR + magnet), "--picture", tmp_path / "parts.png"
    assert command(*words).returncode == 0
    pixels = np.asarray(Image.open(tmp_path / "parts.png").convert("RGB"), int)
    rows, _ = np.nonzero((abs(pixels - [139, 0, 0]) < 30).all(axis=2))
    assert np.ptp(rows) > 40 and rows.mean() < (rows.min() + rows.max()) / 2  # the head is on top
    # A mark is a white disc within a part: whole round a dot, and cut in four by a cross.
    labels, _ = ndimage.label(pixels.min(axis=2) > 245)
    is_filled = (np.ptp(pixels, axis=2) > 50) & (pixels.min(axis=2) > 150)
    marks = ndimage.binary_fill_holes(is_filled) & (pixels.min(axis=2) > 245)
    left, right = (set(half) - {0} for half in map(np.unique, np.array_split(labels * marks, 2, 1)))
    assert (len(left), len(right)) == (1, 4)


def test_a_case_that_is_refused_still_gets_its_picture(tmp_path):
    case = written(tmp_path, BALL.replace("materials.ball", "materials.magnet"))
    done = command("check", case, "--picture", tmp_path / "parts.png")
    assert done.returncode == 2 and "unknown region 'magnet'" in done.stderr
    assert "r from 0 to 0.01" in done.stdout and (tmp_path / "parts.png").exists()


def example(folder, name):
    assert command("example", name, cwd=folder).returncode == 0
    run = curlcurl(folder / "out", "solve", folder / name / f"{name}.toml")
    doubts = [each for each in run.summary["warnings"] if "PETSc option" not in each]  # pytest's
    assert run.status == 0 and not doubts, run.stderr
    return run


def columns(run, *names):
    return (np.array([float(row[n]) for row in table_of(run.out / "sweep.csv")]) for n in names)


@pytest.mark.long
def test_the_valve_pulls_ever_harder_up_to_what_saturated_steel_can(tmp_path):
    (force,) = columns(example(tmp_path, "valve"), "force.armature.z")
    tesla = np.sqrt(-force * 2 * MU_0 / (np.pi * 0.005**2))
    assert (np.diff(tesla) > 0).all() and 1.5 < tesla[-1] < 2


@pytest.mark.long
def test_the_loudspeakers_force_does_the_work_that_its_linkage_tells(tmp_path):
    names = "excursion", "force.voice_coil.z", "flux_linkage.voice_coil"
    run = example(tmp_path, "loudspeaker")
    place, force, linkage, own = columns(run, *names, "inductance.voice_coil.voice_coil")
    coenergy = linkage - own / 2  # at 1 A
    assert simpson(force, x=place / 1000) == pytest.approx(coenergy[-1] - coenergy[0], rel=0.02)


@pytest.mark.long
def test_the_pot_cores_inductance_is_that_of_its_gap_with_some_fringing(tmp_path):
    gap, henries = columns(example(tmp_path, "potcore"), "gap", "inductance.winding.winding")
    plain = MU_0 * 50**2 * np.pi * (5.65**2 - 2.75**2) * 1e-3 / (gap + 37 / 2300 * 0.82)
    assert (plain < henries).all() and henries[0] < 1.1 * plain[0]


@pytest.mark.long
def test_the_heater_heats_its_billet_and_has_fields_on_its_axis(tmp_path):
    run = example(tmp_path, "heater")
    assert run.summary["losses"]["billet"] > 0.8 * run.summary["total_loss"]
    assert all(np.isfinite(values).all() for values in run.fields().values())


@pytest.mark.long
def test_the_busbars_resistance_rises_from_that_at_dc(tmp_path):
    run = example(tmp_path, "busbars")
    (ohms,) = columns(run, "impedance.pair.pair")
    assert 1 < ohms[0] / (2 / (5.8e7 * 6e-4)) < 1.1 and (np.diff(ohms) > 0).all()
    assert (run.out / "impedance.s1p").exists()
