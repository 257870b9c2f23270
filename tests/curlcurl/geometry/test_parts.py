"""CAD files: their units and names, what is healed, and what is refused. Nothing is meshed."""

import subprocess
import sys

import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.case import build_case
from curlcurl.geometry.naming import own_names, path_of
from curlcurl.geometry.sources import script_of
from running import PLUNGER

CUBE = "Box(1) = {0, 0, 0, 10, 10, 10};"
NAMES = 'Physical Volume("base") = {1}; Physical Volume("lid") = {2};'


def model_of(path, **flags):
    return script_of(build_case(None, {"geometry": str(path), **flags}, needs_source=False)).model


def drawn(folder, text, **flags):
    (folder / "parts.geo").write_text(text)
    return model_of(folder / "parts.geo", scale=1e-3, **flags)


def exported(folder, text, suffix):
    """Written by OpenCASCADE, in millimetres."""
    (folder / "source.geo").write_text(f'SetFactory("OpenCASCADE"); {text}\n')
    code = "import gmsh, sys; gmsh.initialize(); gmsh.open(sys.argv[1]); gmsh.write(sys.argv[2])"
    paths = folder / "source.geo", folder / f"parts{suffix}"
    subprocess.run([sys.executable, "-c", code, *paths], check=True, capture_output=True)
    return paths[1]


@pytest.mark.parametrize("unit, metres", [(".MILLI.", 1e-3), ("$", 1)])
def test_a_step_file_gives_its_names_and_its_unit(tmp_path, unit, metres):
    (tmp_path / "a.STP").write_text(PLUNGER.read_text().replace(".MILLI.", unit), "utf-8-sig")
    plunger, winding = model_of(tmp_path / "a.STP").parts
    assert (plunger.name, winding.name) == ("Plunger", "Winding")
    assert plunger.volume == pytest.approx(np.pi * 36 * 30 * metres**3)
    assert winding.box == pytest.approx(metres * np.array([[-16, -16, -15], [16, 16, 15]]))


def test_repeated_names_are_numbered_and_stay_a_group(tmp_path):
    (tmp_path / "a.step").write_text(PLUNGER.read_text().replace("'Winding'", "'Plunger'"))
    parts = model_of(tmp_path / "a.step", moves={"plunger": {"shift": [0.1, 0, 0]}}).parts
    assert [part.name for part in parts] == ["Plunger_1", "Plunger_2"]
    assert [part.box[:, 0].mean() for part in parts] == pytest.approx([0.1, 0.1])


def test_labels_become_names():
    assert path_of("Shapes/relay/=>[0:1:1:3]/frame/core/core/SOLID") == ["relay", "frame", "core"]
    assert path_of('Shapes/Open CASCADE STEP translator 7.8 1/a "b"') == ["a b"]
    assert path_of("Shapes/nuts & bolts/nut &  & 256") == ["nuts & bolts", "nut"]
    assert own_names([["a"], ["A"], ["a_1"], [], ["b"]]) == ["a_2", "A_3", "a_1", "solid_1", "b"]
    assert own_names([["nut_2", "nut"], ["nut_1", "nut"]]) == ["nut_2", "nut_1"]


@pytest.mark.parametrize("suffix", [".step", ".iges", ".brep"])
def test_each_format_gives_unnamed_solids_and_a_cavity_is_air(tmp_path, suffix):
    hollow = (
        CUBE
        + "Box(2) = {2, 2, 2, 5, 5, 5}; BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"
    )
    path = exported(tmp_path, hollow + "Torus(9) = {30, 0, 0, 8, 2};", suffix)
    model = model_of(path, **({"scale": 1e-3} if suffix == ".brep" else {}))
    box, ring = sorted(model.parts, key=lambda part: -part.volume)
    assert {box.name, ring.name} == {"solid_1", "solid_2"} and len(model.air) == 2
    assert [box.volume, ring.volume] == pytest.approx([875e-9, 64e-9 * np.pi**2], rel=1e-4)
    assert 1e3 * ring.box == pytest.approx(np.array([[20, -10, -2], [40, 10, 2]]), abs=0.05)


@pytest.mark.parametrize(
    "level, notice",
    [(10, None), (10.0001, "a gap of 1e-07 m"), (9.9999, "an overlap of 1e-07 m"), (10.01, None)],
)
def test_only_what_is_within_the_tolerance_is_healed(tmp_path, level, notice):
    model = drawn(tmp_path, f"{CUBE} Box(2) = {{2, 2, {level}, 5, 5, 5}}; {NAMES}")
    assert [len(part.volumes) for part in model.parts] == [1, 1] and len(model.air) == 1
    if notice is None:
        assert model.notes == ()
    else:
        assert f"{notice} between 'base' and 'lid'" in model.notes[0]


def test_a_move_turns_and_then_shifts_and_the_air_reaches_past_a_probe(tmp_path):
    move = {
        "shift": [0, 0, "lift"],
        "turn": {"axis": [0, 0, 2], "about": [0.01, 0, 0], "degrees": 90},
    }
    text = 'DefineConstant[side = {5, Name "Side"}];'
    text += f"{CUBE} Box(2) = {{0, 0, 10, side, 2, 1}}; {NAMES}"
    parameters = {"lift": 0.003, "side": "2000 * lift"}
    model = drawn(tmp_path, text, moves={"lid": move}, parameters=parameters, probes=[[3, 0, 0]])
    assert 1e3 * model.parts[1].box == pytest.approx(np.array([[8, -10, 13], [10, -4, 14]]))
    assert abs(model.walls).min() > 10 * 3


@pytest.mark.parametrize(
    "text, flags, cause",
    [
        (
            f"{CUBE} Box(2) = {{2, 2, 9, 4, 4, 5}}; {NAMES}",
            {},
            r"'base' and 'lid' overlap by 1.6e-08 m³, round \(0.004, 0.004, 0.0095\) m",
        ),
        (f"{CUBE} Box(2) = {{2, 2, 2, 4, 4, 4}}; {NAMES}", {}, "'base' and 'lid' overlap"),
        (
            f"{CUBE} Disk(20) = {{0, 0, 20, 1}};",
            {},
            r"shell of 1 face and no solid, and is open at",
        ),
        (f"{CUBE} Delete{{Volume{{1}};}}", {}, "shell of 6 faces and no solid"),
        (f"{CUBE} Mesh.ScalingFactor = 1e-3;", {}, "give it as scale"),
        ("Sphere(1) = {0, 0, 0, 1e-6};", {}, "too small for OpenCASCADE.* give scale = 1e-6"),
        ("Point(1) = {0, 0, 0};", {}, "has no solids"),
        (f"{CUBE} {NAMES}", {}, "names what does not exist"),
        (f"{CUBE} Box(2 = ", {}, "line 1"),
        (f'{CUBE} SystemCall "true";', {}, "can run programs"),
        (CUBE, {"moves": {"lid": {"shift": [0, 0, 1]}}}, "unknown part 'lid'.*solid_1"),
        (f"gap = 1; {CUBE}", {"parameters": {"gap": 2}}, r"changes nothing.*DefineConstant\[gap"),
    ],
)
def test_parts_that_are_no_device_are_refused(tmp_path, text, flags, cause):
    with pytest.raises(InputError, match=cause):
        drawn(tmp_path, text, **flags)


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda text: text[:5000], r"damaged at line \d+: it breaks off"),
        (lambda text: text.replace("#40 =", "#4000 ="), "it refers to #40, which is missing"),
        (lambda text: text.replace("#40 =", "#900 = DOCUMENT_FILE('b.stp'); #40 ="), "in b.stp"),
        (lambda text: "solid part", "is no STEP file"),
    ],
)
def test_a_damaged_step_file_is_refused_with_its_line(tmp_path, change, cause):
    (tmp_path / "a.step").write_text(change(PLUNGER.read_text()))
    with pytest.raises(InputError, match=cause):
        model_of(tmp_path / "a.step")


def test_parts_of_many_metres_get_a_word_on_scale_unless_it_is_given(tmp_path):
    (path := tmp_path / "a.geo").write_text("Cylinder(1) = {0, 0, 0, 0, 0, 16, 12.5};")
    (note,) = model_of(path).notes
    assert "25 m across" in note and "scale = 1e-3" in note
    assert model_of(path, scale=1).notes == ()


def test_a_file_with_its_own_unit_takes_no_scale():
    with pytest.raises(InputError, match="states its own unit"):
        model_of(PLUNGER, scale=1e-3)
