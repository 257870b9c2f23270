"""DXF files, held to areas that are known in closed form."""

import re
from itertools import pairwise
from math import pi, sqrt

import ezdxf
import pytest
from pytest import approx

from curlcurl.errors import InputError
from curlcurl.geometry.dxf import flat_script
from drawings import flat_case, measured

INCHES, MILLIMETRES, METRES = 1, 4, 6


class Drawing:
    def __init__(self, folder):
        self.path, self.document = folder / "drawing.dxf", ezdxf.new("R2010", units=MILLIMETRES)
        self.space = self.document.modelspace()

    def add(self, kind, layer, *arguments, to=None, **attributes):
        adding = getattr(self.space if to is None else to, f"add_{kind}")
        return adding(*arguments, dxfattribs={"layer": layer, **attributes})

    def lines(self, layer, *points, **keys):
        for start, end in pairwise(points):
            self.add("line", layer, start, end, **keys)

    def box(self, layer, left, bottom, right, top, **keys):
        corners = (left, bottom), (right, bottom), (right, top), (left, top)
        self.lines(layer, *corners, corners[0], **keys)

    def script(self, form="asc", **keys):
        self.document.saveas(self.path, fmt=form)
        return self.read(**keys)

    def read(self, **keys):
        return flat_script(self.path, flat_case(geometry=str(self.path), **keys))

    def measured(self, **keys):
        return measured(self.script(**keys), self.path.parent)

    def is_refused(self, message, **keys):
        with pytest.raises(InputError, match=re.escape(message)):
            self.script(**keys)


@pytest.fixture
def drawing(tmp_path):
    return Drawing(tmp_path)


def test_arcs_and_bulges_stay_arcs_also_in_mirrored_coordinates(drawing):
    flipped = {"extrusion": (0, 0, -1)}
    drawing.add("circle", "disc", (5, 20), 2, **flipped)
    drawing.add("arc", "quarter", (10, 0), 3, 0, 90, **flipped)
    drawing.lines("quarter", (-13, 0), (-10, 0), (-10, 3))
    arch = [(0, 0, 0), (4, 0, 0), (4, 3, 1), (0, 3, 0)]
    drawing.add("lwpolyline", "arch", arch, "xyb", **flipped).close()
    old = drawing.add("polyline2d", "bitten", [])
    old.append_formatted_vertices([(x + 10, y, -bulge) for x, y, bulge in arch], "xyb")
    old.close()
    drawing.add("polyline3d", "raised", [(20, 0, 7), (23, 0, 7), (20, 2, 7)]).close()
    found = drawing.measured(form="bin")
    expected = {"disc": 4 * pi, "quarter": 2.25 * pi, "arch": 12 + 2 * pi, "bitten": 12 - 2 * pi}
    assert found.areas == approx(expected | {"raised": 3}, rel=1e-9)
    assert found.centres["disc"] == approx([-5, 20]) and found.centres["arch"][0] == approx(-2)
    assert set(found.curves) == {"Line", "Circle"}


def test_ellipses_and_splines_stay_smooth(drawing):
    drawing.add("ellipse", "oval", (0, 0), (6, 8), 0.3)
    drawing.add("ellipse", "half", (20, 0), (4, 0), 0.5, 0, pi, extrusion=(0, 0, -1))
    drawing.lines("half", (16, 0), (24, 0))
    # Two parabolas, with a corner between them.
    arches = [(30, 0), (32, 6), (34, 0), (36, 6), (38, 0)]
    drawing.add("open_spline", "arches", arches, 2, [3, 3, 3, 4, 4, 5, 5, 5])
    drawing.lines("arches", (30, 0), (30, -1), (38, -1), (38, 0))
    drawing.add("rational_spline", "quarter", [(53, 0), (53, 3), (50, 3)], [1, sqrt(0.5), 1], 2)
    drawing.lines("quarter", (53, 0), (50, 0), (50, 3))
    # Four parabolas join the middles of the square's sides.
    square = [(60, 0, 0), (66, 0, 0), (66, 6, 0), (60, 6, 0)]
    drawing.add("spline", "periodic").set_closed(square, 2)
    found = drawing.measured()
    expected = {"oval": 30 * pi, "half": 4 * pi, "arches": 24, "quarter": 2.25 * pi, "periodic": 30}
    assert found.areas == approx(expected, rel=1e-5)
    assert found.centres["half"][1] == approx(-8 / (3 * pi), rel=1e-5)
    assert found.curves.count("Line") == 6 and found.curves.count("Circle") == 1


def test_blocks_nest_and_give_their_layer_to_what_is_on_layer_0(drawing):
    half = drawing.document.blocks.new("half", base_point=(1, 0))
    drawing.add("lwpolyline", "0", [(1, -1, 1), (1, 1, 0)], "xyb", to=half).close()
    pair = drawing.document.blocks.new("pair")
    drawing.add("blockref", "0", "half", (0, 0), to=pair)
    drawing.add("circle", "own", (0, 3), 1, to=pair)
    drawing.add("blockref", "mirrored", "pair", (20, 0), xscale=-2, yscale=2)
    drawing.add("blockref", "stretched", "half", (30, 0), xscale=3, rotation=90)
    drawing.add("blockref", "array", "half", (40, 0)).grid((2, 3), (4, 5))
    drawing.add("blockref", "flipped", "half", (10, 0), extrusion=(0, 0, -1))
    found, shift = drawing.measured(), 4 / (3 * pi)
    expected = {"mirrored": 2, "own": 4, "stretched": 1.5, "array": 3, "flipped": 0.5}
    assert found.areas == approx({name: pi * each for name, each in expected.items()}, rel=1e-5)
    centres = {"mirrored": [20 - 2 * shift, 0], "own": [20, 6], "stretched": [30, 3 * shift]}
    centres |= {"array": [45 + shift, 2], "flipped": [-10 - shift, 0]}
    assert found.centres == {name: approx(each, abs=1e-4) for name, each in centres.items()}


def test_hatches_name_their_faces_less_their_islands(drawing):
    plate = drawing.space.add_hatch(dxfattribs={"layer": "plate"}).paths
    plate.add_polyline_path([(0, 0), (10, 0), (10, 10), (0, 10)])
    plate.add_edge_path(flags=16).add_arc((5, 5), 2, 0, 360, ccw=False)
    plate.add_polyline_path([(0, 0), (1, 0), (1, 1), (0, 1)], flags=16)
    cap = drawing.space.add_hatch(dxfattribs={"layer": "cap"}).paths.add_edge_path()
    cap.add_line((0, 10), (10, 10))
    cap.add_ellipse((5, 10), (5, 0), 0.4, 0, 180)
    drawing.box("plate", 20, 0, 21, 1)
    script = drawing.script()
    areas = measured(script, drawing.path.parent).areas
    assert areas == approx({"plate": 99 - 4 * pi, "cap": 5 * pi}, rel=1e-5)
    assert ["outlines that have none" in note for note in script.notes] == [True]
    cap.edges.pop(0)
    drawing.is_refused("a hatch on the layer 'cap' is open at")


def test_outlines_nest_by_even_and_odd_and_a_part_within_another_is_cut_from_it(drawing):
    for radius in (10, 8, 6):
        drawing.add("circle", "iron", (0, 0), radius)
    drawing.add("circle", "7", (0, 0), 1)
    for x in (3, 7, 20):
        drawing.add("circle", "K\\U+00FCpfer", (x, 0), 1)
    expected = {"iron": 70 * pi, "layer_7": pi, "Küpfer": 3 * pi}
    assert drawing.measured().areas == approx(expected) and drawing.script().notes == ()
    drawing.add("circle", "astride", (-10, 0), 1)
    drawing.is_refused("the layers 'astride' and 'iron' overlap at")


def test_of_two_layers_that_coincide_the_one_that_the_case_uses_is_the_part(drawing):
    drawing.box("core", 0, 0, 4, 4)
    drawing.box("outline", 0, 0, 4, 4)
    drawing.is_refused("overlap at (2, 2)")
    script = drawing.script(materials={"Core": {"mu_r": 100}})
    assert re.findall(r'Surface\("(.*)"', script.text) == ["core"]


def test_a_layer_whose_lines_meet_is_never_guessed_in_silence(drawing):
    drawing.box("0", 0, 0, 10, 10)
    drawing.add("circle", "0", (2, 5), 2)
    assert "is taken as a hole" in drawing.script().notes[0]
    drawing.lines("0", (6, 0), (6, 10))
    drawing.is_refused("cannot be told whether that round")
    drawing.space.delete_entity(drawing.space.query("CIRCLE")[0])
    assert "as at (6, 5), and the faces on both sides" in drawing.script().notes[0]


def test_points_name_the_faces_between_crossings_and_the_rest_is_air(drawing):
    drawing.box("0", 0, 0, 10, 10)
    drawing.lines("other", (5, -1), (5, 11))
    drawing.lines("0", (5, 5), (10, 5))
    drawing.add("circle", "0", (5, 5), 5)
    drawing.box("coil", 20, 0, 22, 2)
    drawing.box("unused", 30, 0, 32, 2)
    parts = {"half": {"point": [2, 5]}, "corners": {"point": [[0.1, 0.1], [9.9, 9.9]]}}
    areas = drawing.measured(parts=parts, forces=["coil"]).areas
    assert areas == approx({"half": 12.5 * pi, "corners": 50 - 12.5 * pi, "coil": 4})
    drawing.is_refused("same face as one of 'half'", parts=parts | {"b": {"point": [3, 5]}})
    drawing.is_refused("(5, 2) of parts.b is on a line", parts={"b": {"point": [5, 2]}})
    drawing.is_refused("(50, 2) of parts.b is in no closed face", parts={"b": {"point": [50, 2]}})
    drawing.add("arc", "slot", (2, 3), 0.5, 0, 350)
    drawing.is_refused("an outline on the layer 'slot' is open at", parts=parts)


def test_small_gaps_and_doubled_lines_are_mended_with_a_note(drawing):
    drawing.lines("core", (0, 0), (100, 0), (100, 50), (0, 50), (0, 0.001))
    drawing.lines("core", (20, 0), (60, 0))
    assert drawing.measured().areas == approx({"core": 5000}, rel=2e-5)
    gap, double = drawing.script().notes
    assert "up to 0.001 wide in its own lengths, at (0, 0.001)" in gap and "twice" in double
    drawing.is_refused("'core' is open at (0, 0). The next line is 0.001", drawing_tolerance=1e-4)


def test_a_thin_air_gap_is_not_closed_in_silence(drawing):
    drawing.add("circle", "rotor", (0, 0), 20)
    for radius in (20.001, 50):
        drawing.add("circle", "stator", (0, 0), radius)
    assert any("side by side were taken as one, up to 0.001" in n for n in drawing.script().notes)
    areas = drawing.measured(drawing_tolerance=1e-4).areas
    assert areas == approx({"rotor": 400 * pi, "stator": (2500 - 20.001**2) * pi}, rel=1e-9)


def test_what_is_no_part_is_left_out(drawing):
    drawing.box("core", 0, 0, 4, 4)
    alone, layers = drawing.script(), drawing.document.layers
    drawing.document.linetypes.add("CENTER2", [0.2, 0.1, -0.1])
    layers.add("axes", linetype="CENTER2")
    layers.add("frozen").freeze()
    layers.add("off").off()
    for layer in ("axes", "frozen", "off", "Defpoints", "Frame"):
        drawing.lines(layer, (-1, 2), (5, 2))
    drawing.lines("core", (2, -1), (2, 5), linetype="CENTER2")
    drawing.lines("core", (2, -1), (2, 5), invisible=1)
    drawing.lines("core", (2, -1), (2, 5), to=drawing.document.paperspace())
    drawing.add("region", "Frame").sat = ["0"]
    drawing.space.add_text("core")
    drawing.space.add_linear_dim((0, 6), (0, 4), (4, 4)).render()
    assert drawing.script(ignore_layers=["frame"]) == alone
    drawing.is_refused("unknown layer 'Fram'. Did you mean 'Frame'?", ignore_layers="Fram")
    drawing.is_refused("no lines to read. Left out: ", ignore_layers=["frame", "core"])


@pytest.mark.parametrize(
    "kind, arguments, attributes, message",
    [
        ("3dsolid", (), {}, "3DSOLID on the layer 'odd' is of a kind that cannot be read"),
        ("region", (), {}, "REGION on the layer 'odd'"),
        ("line", ((0, 0, 0), (0, 0, 1)), {}, "LINE on the layer 'odd' is not parallel"),
        ("circle", ((0, 0), 1), {"extrusion": (0, 1, 0)}, "CIRCLE on the layer 'odd' is not par"),
        ("line", ((0, 0), (float("nan"), 1)), {}, "not finite"),
        ("blockref", ("missing", (0, 0)), {}, "the block 'missing', which is not in this file"),
        ("blockref", ("loop", (0, 0)), {}, "the block 'loop' contains itself"),
    ],
)
def test_what_cannot_be_read_is_named(drawing, kind, arguments, attributes, message):
    drawing.box("core", 0, 0, 4, 4)
    drawing.document.blocks.new("loop").add_blockref("loop", (0, 0))
    entity = drawing.add(kind, "odd", *arguments, **attributes)
    entity.sat = ["0"]  # ezdxf writes no solid that has no data
    drawing.is_refused(message)


def test_a_bare_file_has_no_unit_and_one_that_is_odd_or_cut_short_is_refused(drawing):
    def write(header="", more="", end="0 ENDSEC 0 EOF"):
        words = f"{header} 0 SECTION 2 ENTITIES 0 CIRCLE 8 a 10 0 20 0 40 20 {more} {end}".split()
        drawing.path.write_text("\n".join(words) + "\n")

    write()
    assert "the parts are 40 m across" in drawing.read().notes[0]
    header = "0 SECTION 2 HEADER 9 $ACADVER 1 AC1015 0 ENDSEC"
    for kind in ("ACAD_PROXY_ENTITY", "MAKERS_OWN"):
        write(header, f"0 {kind} 100 AcDbEntity 8 odd 100 AcDbProxyEntity 90 498")
        with pytest.raises(InputError, match=f"{kind} on the layer 'odd'"):
            drawing.read()
    write(end="")
    with pytest.raises(InputError, match="cut short"):
        drawing.read()


@pytest.mark.parametrize(
    "code, keys, across, note",
    [
        (MILLIMETRES, {}, 0.04, None),
        (MILLIMETRES, {"scale": 1e-3}, 0.04, None),
        (0, {"scale": 1e-2}, 0.4, None),
        (0, {}, 40, "give scale = 1e-3"),
        (METRES, {}, 40, "states metres, which makes the parts 40 m across"),
        (INCHES, {}, 1.016, "states inches, which makes the parts 1.02 m across"),
        (INCHES, {"scale": 0.0254}, 1.016, None),
        (INCHES, {"scale": 1e-3}, 0.04, "states inches, but scale takes each length as 0.001 m"),
    ],
)
def test_the_stated_unit_is_used_or_doubted_and_scale_overrides_it(
    drawing, code, keys, across, note
):
    drawing.document.units = code
    drawing.box("core", 0, 0, 40, 10)
    script = drawing.script(**keys)
    assert max(map(float, re.findall(r"Point.*?{(.*?),", script.text))) * script.unit == approx(
        across
    )
    assert [note in each for each in script.notes] == [True] * bool(note)
