"""[parts] in a case file, held to areas that are known in closed form."""

import json
import re
from math import acos, pi, sqrt

import numpy as np
import pytest
from pytest import approx

import curlcurl
from curlcurl.case import build_case
from curlcurl.errors import InputError
from curlcurl.geometry.drawn_parts import flat_script
from curlcurl.runs.stepping import has_study_per_step
from drawings import flat_case, measured

SQUARE = {"rectangle": [[0, 0], [4, 4]]}
SHAPES = {
    "rounded": {"rectangle": [[24, 2], [20, 0]], "fillet": 1},
    "ring": {"sector": {"radii": [1, 2], "centre": [10, 0]}},
    "pie": {"sector": {"radii": [0, 3], "degrees": [-30, 240], "centre": [0, 10]}},
    "arch": {"polygon": [[30, 0], [34, 0], [34, 3], {"to": [30, 3], "degrees": 180}]},
    "bitten": {
        "polygon": [[40, 3], [40, 0], [44, 0], [44, 3], {"to": [40, 3], "through": [42, 1]}]
    },
    "ell": {"polygon": [[50, 0], [56, 0], [56, 3], [53, 3], [53, 6], [50, 6]], "fillet": 1},
    "twins": [{"circle": {"radius": 1, "centre": [x, 10]}} for x in (20, 21)],
}


def script_of(parts, **keys):
    return flat_script(flat_case(parts=parts, scale=1e-3, **keys))


def test_each_kind_of_shape_has_its_area_and_true_arcs(tmp_path):
    script = script_of(SHAPES)
    found, corner = measured(script, tmp_path), 1 - pi / 4
    lens = 2 * acos(1 / 2) - sqrt(3) / 2
    expected = {"rounded": 8 - 4 * corner, "ring": 3 * pi, "pie": 6.75 * pi, "arch": 12 + 2 * pi}
    expected |= {"bitten": 12 - 2 * pi, "ell": 27 - 4 * corner, "twins": 2 * pi - lens}
    assert found.areas == approx(expected, rel=1e-9)
    assert set(found.curves) == {"Line", "Circle"} and script.notes == ()


def test_holes_may_touch_the_outline_and_parts_share_their_curves(tmp_path):
    touching = {"circle": {"radius": 1, "centre": [13, 2]}}
    parts = {
        "corners": {"rectangle": [[-2, -2], [2, 2]], "minus": "Disc"},
        "disc": {"circle": 2, "minus": {"circle": {"radius": 1, "centre": [1, 0]}}},
        "plate": {"rectangle": [[10, 0], [14, 4]], "minus": [touching]},
    }
    found = measured(script_of(parts), tmp_path)
    assert found.areas == approx({"corners": 16 - 3 * pi, "disc": 3 * pi, "plate": 16 - pi})
    pair = {"left": SQUARE, "right": {"rectangle": [[4, 0], [5, 4]]}}
    assert script_of(pair).text.count("Line(") == 7


def test_copies_are_named_in_order_and_cut_where_they_stand(tmp_path):
    magnet = {"sector": {"radii": [8, 10], "degrees": [-20, 20]}, "turn": 90}
    parts = {
        "rotor": {"circle": 10, "minus": ["magnet"]},
        "magnet": magnet | {"repeat": {"count": "poles / 2"}},
        "bar": {
            "polygon": [[21, 0], [24, 0], {"to": [21, 0], "degrees": 180}],
            "mirror": "x = 10 * 2",
            "repeat": {"count": 2, "step": [0, 5]},
        },
        "pad": {"rectangle": [[22, 0], [23, 3]], "mirror": "y = 4", "minus": ["bar_1", "bar_3"]},
    }
    found = measured(script_of(parts, parameters={"poles": 8}), tmp_path)
    assert found.areas["magnet"] == approx(16 * pi) and found.areas["rotor"] == approx(84 * pi)
    angles = [np.angle(complex(*found.centres[f"magnet_{n}"]) / 1j**n) for n in (1, 2, 3, 4)]
    assert angles == approx([0] * 4, abs=1e-9)
    rise = 2 / pi
    centres = [[22.5, rise], [17.5, rise], [22.5, 5 + rise], [17.5, 5 + rise]]
    assert [found.centres[f"bar_{n}"] for n in (1, 2, 3, 4)] == approx(np.array(centres))
    under_the_arc = sqrt(2) / 2 + 2.25 * np.arcsin(1 / 3)
    assert [found.areas["pad_1"], found.areas["pad_2"]] == approx([3 - under_the_arc] * 2)


def test_circles_that_touch_and_cross_on_a_grid_cover_what_points_say(tmp_path):
    random, parts, expected = np.random.default_rng(0), {}, {}
    x, y = np.meshgrid(*[np.linspace(-7, 7, 1400, endpoint=False) + 0.005] * 2)
    for index in range(12):
        circles = np.c_[random.integers(-3, 4, (7, 2)), random.integers(1, 5, 7)]
        circles[5:, 2] = [1, 2]
        shapes = [{"circle": {"radius": r, "centre": [a + 20 * index, b]}} for a, b, r in circles]
        within = np.array([np.hypot(x - a, y - b) < r for a, b, r in circles])
        parts[f"part{index}"] = {"union": shapes[:5], "minus": shapes[5:]}
        expected[f"part{index}"] = np.sum(within[:5].any(0) & ~within[5:].any(0)) * 1e-4
    assert measured(script_of(parts), tmp_path).areas == approx(expected, abs=0.02)


def test_a_thin_gap_stays_open_unless_a_note_says_otherwise():
    parts = {"core": SQUARE, "lid": {"rectangle": [[0, 4.00001], [4, 5]]}}
    kept, closed = script_of(parts), script_of(parts, drawing_tolerance=1e-4)
    assert kept.text.count("Line(") == 8 and kept.notes == ()
    assert closed.text.count("Line(") == 7 and "1e-05 wide" in closed.notes[0]


def test_parts_without_a_scale_are_doubted_if_large():
    assert "give scale = 1e-3" in flat_script(flat_case(parts={"a": {"circle": 20}})).notes[0]


@pytest.mark.parametrize(
    "part, message",
    [
        ({"rectangle": [[0, 0], [0, 1]]}, "parts.a.rectangle has no area"),
        ({"rectangle": [0, 0, 1, 1]}, "must be two corners"),
        ({"circle": 0}, "radius of parts.a.circle must be positive"),
        ({"circle": 1e200}, "cannot be 2e+200 across"),
        ({"circle": 1e-9}, "nothing is left of the part 'a': it is thinner"),
        ({"sector": {"radii": [2, 1]}}, "parts.a.sector.radii"),
        ({"sector": {"radii": [1, 2], "degrees": [10, 10]}}, "parts.a.sector.degrees"),
        ({"polygon": [[0, 0], [2, 2], [2, 0], [0, 2]]}, "parts.a: the polygon crosses or touches"),
        ({"polygon": [[0, 0], [1, 1], [2, 2]]}, "parts.a: the polygon runs back along itself"),
        ({"polygon": [[1, 1], [1, 1]]}, "parts.a: the polygon has no area"),
        ({"polygon": [[0, 0], {"to": [1, 0], "through": [2, 0]}]}, "no arc to (1, 0)"),
        (SQUARE | {"fillet": 2.1}, "parts.a: the fillet is too large"),
        ({"circle": 1, "fillet": 1}, "parts.a.fillet rounds"),
        (SQUARE | {"circle": 1}, "has rectangle and circle"),
        ([], "parts.a is an empty list"),
        (SQUARE | {"minus": {"circle": 6}}, "nothing is left of the part 'a': minus"),
        (SQUARE | {"minus": "bb"}, "parts.a.minus: unknown part 'bb'. Did you mean 'b'?"),
        ([SQUARE | {"minus": "a"}], "'a' minus 'a'"),
        ({"circle": 11}, "the parts 'a' and 'b' overlap at"),
        ({"circle": 1, "mirror": "x = 0"}, "the parts 'a_1' and 'a_2' overlap"),
        (SQUARE | {"mirror": "z = 0"}, "parts.a.mirror must be a line"),
        (SQUARE | {"repeat": {"count": 2.5}}, "must be a whole number"),
        (SQUARE | {"repeat": {"count": 1e9}}, "more than 2,000 shapes"),
        ({"point": [1, 1]}, "names a face of a DXF file"),
    ],
)
def test_a_degenerate_part_is_refused_by_name(part, message):
    with pytest.raises(InputError, match=re.escape(message)):
        script_of({"a": part, "b": {"rectangle": [[10, 0], [12, 1]]}})


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"parts": {"a": SQUARE | {"minus": "b"}, "b": SQUARE | {"minus": "a"}}}, "cut by itself"),
        ({"parts": {"a": SQUARE | {"mirror": "x=0"}, "A_2": SQUARE}}, "both give the name 'A_2'"),
        ({"parts": {'a") = {1}; Exit; //': SQUARE}}, "a part cannot be called"),
        ({"model": "3d"}, "[parts] is a flat drawing"),
        ({"model": "3d", "revolve": True, "extrude": 1}, "revolve or extrude, but not both"),
        ({"revolve": True}, "revolve makes a round device"),
        ({"model": "axisymmetric", "extrude": 1}, "extrude makes a long device"),
        ({"parts": {}, "mesh": "cube:2", "model": "3d", "extrude": 1}, "cannot be used on a mesh"),
        ({"mesh": "a.msh"}, "give [parts], for the parts alone, or mesh"),
        ({"geometry": "a.dxf"}, "parts.a is a drawing in place of geometry"),
        ({"ignore_layers": ["frame"]}, "ignore_layers is for"),
        ({"drawing_tolerance": 1e-300}, "drawing_tolerance must be above"),
        ({"drawing_tolerance": 100}, "nothing is left of the drawing"),
    ],
)
def test_conflicts_are_refused(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        flat_script(flat_case(**{"parts": {"a": SQUARE}} | keys))


def test_parts_count_as_a_drawing_and_survive_json():
    copied = SQUARE | {"minus": ["ring", {"circle": 1}], "mirror": "y=0", "repeat": {"count": 1}}
    case = flat_case(parts=SHAPES | {"copied": copied}, model="3d", extrude=0.1)
    assert case.is_drawing and (case.accuracy, case.degree) == (0.01, 2)
    assert flat_case(parts=json.loads(json.dumps(case.as_json()))["parts"]).parts == case.parts


@pytest.mark.parametrize("swept, is_apart", [("radius", True), ("I", False)])
def test_only_a_parameter_that_changes_a_part_gives_each_step_a_study(swept, is_apart):
    case = flat_case(
        parts={"wire": {"rectangle": [["radius", 0], [3, 1]]}},
        model="axisymmetric",
        coils={"wire": {"current": "I", "turns": 1}},
        parameters={"radius": 1, "I": 1} | {swept: [1, 2]},
    )
    assert has_study_per_step(case) == is_apart


def test_a_flag_replaces_the_shapes_but_keeps_the_points_for_a_dxf_file(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text('model = "planar"\ndrawing_tolerance = 1\n[parts.a]\ncircle = 1')
    for flags in ({"mesh": "a.msh"}, {"geometry": "a.geo"}, {"geometry": "a.dxf"}):
        assert build_case(path, flags, needs_source=False).parts == {}
    path.write_text('model = "planar"\ngeometry = "a.dxf"\n[parts.a]\npoint = [1, 2]')
    assert build_case(path, {"geometry": "b.dxf"}, False).parts["a"].point == ((1, 2),)


@pytest.mark.long
def test_a_sweep_over_the_spacing_of_two_wires_gives_their_inductance():
    spacings = np.array([3, 8])
    solution = curlcurl.solve(
        model="planar",
        scale=1e-3,
        parts={"wire": {"circle": {"radius": 1, "centre": ["d / 2", 0]}, "mirror": "x = 0"}},
        coils={"pair": curlcurl.Coil(current=1, turns=1, sides=["wire_1", "-wire_2"])},
        parameters={"d": spacings},
        accuracy=1e-3,
    )
    energies = [step["energy"] for step in solution.steps]
    assert energies == approx(2e-7 * (np.log(spacings) + 1 / 4), rel=1e-3)
