"""Flat drawings: their names, planes, halves and moves, and the solids that are made of them."""

import re
from math import pi

import ezdxf
import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.meshes.groups import find
from geometry import gmsh_file
from section_meshes import LONG, ROUND, area_of, box_of, meshed, model_for

TWO = 'Physical Surface("core") = {1}; Physical Surface("coil") = {2};'
PAIR = "Rectangle(1) = {0, 0, 0, 5, 20}; Rectangle(2) = {%r, 3, 0, 4, 10};" + TWO
# A square with a hole in the shape of a half disc, whose loop runs the other way.
HOLED = """Point(1) = {0, 0, 3}; Point(2) = {10, 0, 3}; Point(3) = {10, 10, 3};
    Point(4) = {0, 10, 3}; Point(6) = {5, 5, 3}; Point(7) = {7, 5, 3}; Point(8) = {3, 5, 3};
    Point(9) = {5, 7, 3}; Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
    Circle(5) = {7, 6, 9}; Circle(6) = {9, 6, 8}; Line(7) = {7, 8};
    Curve Loop(1) = {1, 2, 3, 4}; Curve Loop(2) = {7, -6, -5};
    Plane Surface(1) = {1, 2}; Plane Surface(2) = {2}; Physical Curve("floor") = {1};"""


@pytest.mark.parametrize("kernel", ["", 'SetFactory("Built-in");', 'SetFactory("OpenCASCADE");'])
def test_both_kernels(tmp_path, kernel):
    model, mesh = meshed(tmp_path, kernel + HOLED + TWO, LONG)
    areas = area_of(mesh, "core"), area_of(mesh, "coil")
    assert areas == pytest.approx((100 - 2 * pi, 2 * pi), rel=2e-5)
    assert model.depth is None and model.parts[1].volume == pytest.approx(2e-6 * pi)
    floor = mesh.facets[np.isin(mesh.facet_markers, find(mesh.boundaries, "floor", "boundary"))]
    assert np.ptp(mesh.points[floor], axis=1).sum(axis=0) == pytest.approx([10, 0])


def test_a_spline_is_the_one_that_gmsh_would_draw(tmp_path):
    """Gmsh's own is Catmull and Rom's. Through a square's corners it holds 41/30 of its area."""
    text = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0};
        Point(4) = {0, 1, 0}; Spline(1) = {1:4, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};"""
    assert area_of(meshed(tmp_path, text, LONG)[1], "solid_1") == pytest.approx(41 / 30, rel=1e-4)


def test_a_script_for_opencascade_need_not_say_so(tmp_path):
    text = "DefineConstant[w = 2]; Macro Bar\nRectangle(news) = {0, 0, 0, w, 1};\nReturn\nCall Bar;"
    model = model_for(tmp_path, text, LONG, parameters={"w": 3})
    assert model.parts[0].volume == pytest.approx(3e-6)


@pytest.mark.parametrize("suffix", [".step", ".iges", ".brep"])
def test_faces_of_cad_files_in_the_plane_of_r_and_z(tmp_path, suffix):
    text = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 5, 20}; Disk(2) = {9, 4, 0, 2};'
    text += "Rotate{{1, 0, 0}, {0, 0, 0}, Pi / 2}{Surface{:};}"
    path, names = gmsh_file(tmp_path / f"faces{suffix}", text, 0), ["solid_1", "solid_2"]
    if suffix == ".step":
        names, product = ["core", "coil"], "Open CASCADE STEP translator"
        first, second = sorted(set(re.findall(rf"'{product} \S+ 1\.\d'", path.read_text())))
        path.write_text(path.read_text().replace(first, "'core'").replace(second, "'coil'"))
    flags = {"scale": 1e-3} if suffix == ".brep" else {}
    model, mesh = meshed(tmp_path, path, ROUND, **flags)
    assert [part.name for part in model.parts] == names and not model.notes
    assert box_of(mesh, names[0]) == pytest.approx(np.array([[0, 0], [5, 20]]))
    assert model.parts[1].volume == pytest.approx(2 * pi * 9 * 4 * pi * 1e-9)
    with pytest.raises(InputError, match="lie in the plane y = 0"):
        model_for(tmp_path, path, LONG, **flags)


def test_a_drawing_on_both_sides_of_the_axis(tmp_path):
    text = (
        """Disk(1) = {0, 0, 0, 5}; Rectangle(2) = {6, -3, 0, 2, 6};
        Rectangle(3) = {-8, %g, 0, 2, 6}; Physical Surface("left") = {3};"""
        + TWO
    )
    model, mesh = meshed(tmp_path, text % -3, ROUND)
    assert [part.volume for part in model.parts] == pytest.approx([500e-9 * pi / 3, 168e-9 * pi])
    assert "right half" in mesh.notes[0] and "leaves out 'left'" in mesh.notes[0]
    with pytest.raises(InputError, match=r"'left' reaches r = -0.008 m.*no mirror image"):
        model_for(tmp_path, text % -2.99, ROUND)
    with pytest.raises(InputError, match=r"'core' reaches r = -0.005 m.*'coil' has no mirror"):
        model_for(tmp_path, "Disk(1) = {0, 0, 0, 5}; Disk(2) = {9, 0, 0, 1};" + TWO, ROUND)


def test_overlaps_are_refused_and_hairlines_healed(tmp_path):
    with pytest.raises(InputError, match=r"'core' and 'coil' overlap by 1e-05 m², round \(0.0045,"):
        model_for(tmp_path, PAIR % 4, ROUND)
    for left, kind in ((5.0002, "a gap"), (4.9998, "an overlap")):
        (note,) = meshed(tmp_path, PAIR % left, LONG)[1].notes
        assert f"{kind} of 2e-07 m between 'core' and 'coil', at (0.00" in note
    assert not model_for(tmp_path, PAIR % 5, LONG).notes
    discs = "Disk(1) = {0, 0, 0, 10}; Disk(2) = {0, 20.0005, 0, 10};"
    assert "a gap of 5e-07 m" in meshed(tmp_path, discs, LONG)[1].notes[0]


def test_moves_are_made_in_the_space_of_the_device(tmp_path):
    turn = {"axis": [0, 0, -1], "degrees": 90}
    model, mesh = meshed(
        tmp_path, PAIR % 6, ROUND, moves={"coil": {"turn": turn, "shift": [0, 0, 0.004]}}
    )
    assert box_of(mesh, "coil") == pytest.approx(np.array([[6, 7], [10, 17]]))
    assert model.parts[1].box - model.parts[1].unmoved_box == pytest.approx(
        np.array(2 * [[0, 4e-3]])
    )
    move = {"turn": turn | {"about": [0.001, 0, 5]}, "shift": [0.002, 0, 0]}
    _, mesh = meshed(tmp_path, PAIR % 6, LONG, moves={"coil": move})
    assert box_of(mesh, "coil") == pytest.approx(np.array([[6, -9], [16, -5]]))


@pytest.mark.parametrize(
    ("model", "move"),
    [
        (ROUND, {"shift": [0, 1e-6, 0]}),
        (ROUND, {"turn": {"axis": [0, 0, 1], "about": [1e-3, 0, 0], "degrees": 5}}),
        (ROUND, {"turn": {"axis": [0, 1, 0], "degrees": 5}}),
        (LONG, {"shift": [0, 0, 1e-6]}),
        (LONG, {"turn": {"axis": [1, 0, 0], "degrees": 180}}),
    ],
)
def test_moves_that_leave_the_section(tmp_path, model, move):
    with pytest.raises(InputError, match=f"moves.coil cannot be made in a model that is {model}"):
        model_for(tmp_path, PAIR % 6, model, moves={"coil": move})


def test_a_flat_drawing_is_made_solid(tmp_path):
    with pytest.raises(InputError, match=r"flat drawing.*revolve = true or extrude"):
        model_for(tmp_path, PAIR % 6, "3d")
    core, coil = model_for(tmp_path, PAIR % 5, "3d", revolve=True).parts
    assert (core.volume, coil.volume) == pytest.approx((500e-9 * pi, 560e-9 * pi))
    assert 1e3 * coil.box == pytest.approx(np.array([[-9, -9, 3], [9, 9, 13]]))
    model = model_for(tmp_path, HOLED + TWO, "3d", extrude=0.03)
    assert model.parts[0].volume == pytest.approx(30e-9 * (100 - 2 * pi))
    assert model.parts[0].box[:, 2] == pytest.approx([-0.015, 0.015])
    assert len(model.faces["floor"]) == 1
    assert model_for(tmp_path, PAIR % 6, LONG, extrude=0.03).depth == 0.03
    with pytest.raises(InputError, match="revolve is for a flat drawing"):
        model_for(tmp_path, "Box(1) = {0, 0, 0, 1, 1, 1};", "3d", revolve=True)


def test_the_parts_of_a_case_and_of_a_dxf_file(tmp_path):
    parts = {"core": {"rectangle": [[0, 0], [500, 2000]]}}
    _, mesh = meshed(tmp_path, None, ROUND, parts=parts, scale=1e-5)
    assert box_of(mesh, "core") == pytest.approx(np.array([[0, 0], [5, 20]]))
    drawing = ezdxf.new(units=ezdxf.units.IN)
    drawing.modelspace().add_circle((3, 0), 1, dxfattribs={"layer": "wire"})
    drawing.saveas(tmp_path / "wire.dxf")
    _, mesh = meshed(tmp_path, tmp_path / "wire.dxf", LONG)
    assert area_of(mesh, "wire") == pytest.approx(pi * 25.4**2, rel=2e-5)


def test_what_is_no_face_is_refused(tmp_path):
    line = "Point(11) = {0, 30, 0}; Point(12) = {1, 30, 0}; Line(11) = {11, 12};"
    with pytest.raises(InputError, match="no faces and no solids"):
        model_for(tmp_path, line, LONG)
    with pytest.raises(InputError, match="curve 'lid' lies on the outline of no part"):
        model_for(tmp_path, PAIR % 6 + line + 'Physical Curve("lid") = {11};', LONG)
