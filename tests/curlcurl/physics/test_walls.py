"""What each wall is taken for is said, and a wall that changes a result gets a warning."""

import json
import re
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest

import curlcurl
from closed_forms import MU_0, conducting_cylinder
from curlcurl import Coil, InputError, Material, cli
from devices import solve
from voxels import boxes, mirrored

Z = (0, 0, 1)
MAGNET = {"magnet": Material(remanence=[0, 0, 1.2])}
WINDING = {"winding": Coil(turns=800, current=1, axis=Z)}
INPUTS = Path(__file__).with_name("inputs")


def millimetres(name, curved=True):
    return curlcurl.load_mesh(INPUTS / f"{name}.geo", scale=1e-3, curved=curved)


def said(found, words):
    """The one warning with these words."""
    (warning,) = (text for text in found.warnings if words in text)
    return warning


def test_half_a_slice_has_half_the_loss_of_the_whole():
    metal = {"bar": Material(conductivity=1000)}
    found = solve(
        INPUTS / "half_slice.geo", 1, materials=metal, frequency=1, applied_field=[0.1, 0, 0]
    )
    assert found.losses["bar"] == pytest.approx(12.59, rel=0.01)


@pytest.fixture(scope="module")
def near_wall():
    return millimetres("air_material")


@pytest.mark.long
@pytest.mark.parametrize(
    "air, frequency",
    [({"mu_r": 1.0000004}, 0), ({"mu_r": 5}, 0), ({"mu_r": 500}, 0), ({"conductivity": 1}, 50)],
    ids=str,
)
def test_a_material_in_the_air_does_not_silence_a_near_wall(near_wall, air, frequency):
    found = solve(
        near_wall, 1, coils=WINDING, materials={"air": Material(**air)}, frequency=frequency
    )
    warning = said(found, "outer wall is close")
    if air.get("mu_r", 1) < 10:
        # The inductance is 5.44 mH, and in open space 7.57.
        share = float(re.search(r"energy by about (\d+)%", warning)[1]) / 100
        assert 1 / 1.5 < share / (7.57 / 5.44 - 1) < 1.5


def test_check_and_solve_say_that_nothing_surrounds_the_device(tmp_path, capsys):
    case = tmp_path / "case.toml"
    case.write_text(f"""mesh = "{INPUTS / "no_air.geo"}"
        scale = 1e-3
        materials.core.mu_r = 1000
        coils.winding = {{turns = 800, current = 1, axis = [0, 0, 1]}}""")
    assert cli.main(["check", str(case), "--out", str(tmp_path / "out")]) == 0
    table, warnings = capsys.readouterr()
    assert "warning: nothing surrounds the device" in warnings
    assert re.search(r"wall z = 0.015 +mirror, in pec, at core and winding: B runs along", table)
    assert re.search(r"wall near \(.*\) +far wall, in pec, at winding: it keeps the flux in", table)
    # With air in its bore, the coil still has none round it.
    found = solve(millimetres("no_air", False), 1, coils=WINDING)
    assert "touches the region 'winding'" in said(found, "nothing surrounds")


def test_a_magnet_on_the_floor_is_told_of_its_image(tmp_path):
    domain, probe = millimetres("on_the_floor", False), [[0, 0, 0.006]]
    found = solve(domain, materials=MAGNET, probes=probe)
    (wall,) = found.walls
    assert (wall["kind"], wall["where"], wall["pec"]) == ("mirror", "z = 0", True)
    assert wall["touched_by"] == ["magnet"]

    def on_the_axis(bottom, top):
        """Of a block 10 mm square, from the solid angles of its two faces."""
        lower, upper = (np.arctan(25 / (d * np.sqrt(50 + d**2))) for d in (6 - bottom, 6 - top))
        return 1.2 * (upper - lower) / np.pi

    assert on_the_axis(0, 5) == pytest.approx(0.332, abs=1e-3)
    assert found.probes[0]["B"][2] == pytest.approx(
        on_the_axis(0, 5) - on_the_axis(-5, 0), rel=0.03
    )
    advice = said(found, "remanence of the region 'magnet' is reversed").split("mirrors = ")[1]
    assert solve(domain, materials=MAGNET, mirrors=json.loads(advice)).warnings == ()
    assert said(solve(domain, materials=MAGNET, mirrors=[]), "nothing surrounds")


@pytest.fixture(scope="module")
def seven_radii():
    return millimetres("far_probe")


def test_the_walls_effect_on_far_probes_is_reported(seven_radii):
    points, open_space = [[0, 0, 0], [0, 0, 0.05], [0.05, 0, 0]], [0.8, 6.4e-3, -3.2e-3]
    found = solve(seven_radii, materials=MAGNET, probes=points)
    (warning,) = found.warnings
    assert "(0, 0, 0)" not in warning and "energy" not in warning
    for probe, exact in list(zip(found.probes, open_space, strict=True))[1:]:
        where = ", ".join(f"{x:g}" for x in probe["point"])
        share = float(warning.split(f"probe ({where}) by about ")[1].split("%")[0]) / 100
        assert share == pytest.approx(abs(exact / probe["B"][2] - 1), rel=0.3)


@pytest.mark.parametrize("reach, warns", [(0.015, False), (0.05, True)])
@pytest.mark.parametrize("kind", ["lines", "fluxes"])
def test_and_that_on_lines_and_fluxes(seven_radii, kind, reach, warns):
    asked = {
        "lines": {"from": [0, 0, 0], "to": [0, 0, reach]},
        "fluxes": {"corner": [0, 0, reach], "sides": [[0.005, 0, 0], [0, 0.005, 0]]},
    }
    found = solve(seven_radii, materials=MAGNET, **{kind: {"far": asked[kind]}})
    assert ["'far'" in text for text in found.warnings] == [True] * warns


def test_and_that_on_a_far_coil_that_only_listens(tmp_path):
    ticks = mirrored([0, 1, 2, 4, 8, 9, 12, 13])
    regions = {
        "loop": [[(-2, 2), (-2, 2), (8, 9)]],
        "bore": [[(-1, 1), (-1, 1), (8, 9)]],
        "magnet": [[(-1, 1)] * 3],
    }
    coils = {"loop": Coil(current=0, axis=Z)}
    found = solve(boxes(tmp_path, [ticks] * 3, regions), 1, materials=MAGNET, coils=coils)
    assert "B at 'loop'" in said(found, "outer wall")


def test_a_mirror_that_no_part_touches_can_be_declared(tmp_path):
    wide = mirrored([0, 1, 2, 5, 12])
    domain = boxes(
        tmp_path, [wide, wide, [0, 1, 2, 3, 6, 14]], {"magnet": [[(-1, 1), (-1, 1), (1, 2)]]}
    )
    found = solve(domain, 1, materials=MAGNET)
    assert found.walls == [] and said(found, "outer wall").endswith('set mirrors = ["z = 0"]')
    declared = solve(domain, 1, materials=MAGNET, mirrors=["z=0.0"])
    assert declared.warnings == () and declared.energy == found.energy
    for mirrors, more, message in (
        (["z = 1"], {}, "no flat side of the mesh.*x = -12, x = 12"),
        (["floor"], {}, "list of planes"),
        (["z = 0"], {"applied_field": Z}, "cannot be a mirror: the applied field must run along"),
    ):
        with pytest.raises(InputError, match=message):
            solve(domain, 1, materials=MAGNET, mirrors=mirrors, **more)


HOLLOW = """SetFactory("OpenCASCADE");
    Sphere(1) = {0, 0, 0, 1}; Sphere(2) = {0, 0, 0, 10};
    BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1}; Delete;};
    Physical Volume("air") = {3};
    Physical Surface("both") = Surface{:};
    Field[1] = MathEval; Field[1].F = "0.3 * Sqrt(x * x + y * y + z * z)";
    Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;"""


def test_a_cavity_in_pec_keeps_an_applied_field_out():
    points = [[1.2, 0, 0], [0, 0, 1.5]]
    found = solve(HOLLOW, applied_field=Z, pec="both", probes=points)
    expected = [1 + 1 / (2 * 1.2**3), 1 - 1 / 1.5**3]
    assert [probe["B"][2] for probe in found.probes] == pytest.approx(expected, rel=0.02)
    assert [(wall["kind"], wall["pec"]) for wall in found.walls] == [("cavity", True)]
    assert found.warnings == ()


def test_a_hole_that_nobody_chose_a_condition_for_is_pointed_out(tmp_path):
    ticks = [mirrored([0, 1, 2, 4, 12])] * 3
    magnet, hole = {"magnet": [[(-1, 1), (-1, 1), (1, 2)]]}, [[(-2, 2), (-2, 2), (-1, 0)]]
    domain = boxes(tmp_path, ticks, magnet, {"every": [[(-12, 12)] * 3]}, hole)
    assert "round (0, 0, -0.5), which acts as a perfect conductor" in said(
        solve(domain, 1, materials=MAGNET), "hole"
    )
    assert solve(domain, 1, materials=MAGNET, pec="every").warnings == ()
    assert said(solve(domain, 1, applied_field=Z, pec="none"), "passes through the hole")


def test_a_field_applied_to_a_magnetic_medium_says_what_the_walls_hold(tmp_path):
    domain = boxes(tmp_path, [mirrored([0, 1, 9])] * 3, {"bubble": [[(-1, 1)] * 3]})
    found = solve(domain, 1, materials={"air": Material(mu_r=3)}, applied_field=Z, pec="none")
    assert said(found, "is 3 times applied_field")


def test_a_wire_that_ends_on_a_wall_which_is_no_mirror_has_terminals(tmp_path):
    ticks, wire = [mirrored([0, 1, 3])] * 2 + [[0, 1, 2]], [(-1, 1), (-1, 1)]
    faces = {"bottom": [[(-3, 3), (-1, 3), (0, 0)]], "top": [[(-3, 3), (-3, 3), (2, 2)]]}
    faces["side"] = [[(3, 3), (-3, 3), (0, 2)]]
    domain = boxes(tmp_path, ticks, {"wire": [[*wire, (0, 2)]]}, faces)
    coils = {"wire": Coil(current=1, from_="bottom", to="top")}
    found = solve(domain, 1, coils=coils, pec=list(faces))
    kinds = {wall["where"]: wall["kind"] for wall in found.walls}
    assert kinds == {"z = 0": "terminal", "z = 2": "mirror"}


@pytest.mark.parametrize("frequency, warns", [(10_000, True), (2, False)])
def test_a_thin_slice_has_its_loss_or_the_skins_warning(frequency, warns):
    metal = {"bar": Material(conductivity=5e6, mu_r=100)}
    settings = {"pec": "none", "frequency": frequency, "applied_field": [0, 0, 0.01]}
    found = solve(millimetres("thin_slice"), materials=metal, **settings)
    exact = (
        conducting_cylinder(0.05, 5e6, 100, 2 * np.pi * frequency, 0)[1] * 2e-4 * (0.01 / MU_0) ** 2
    )
    assert ["skin depth" in text for text in found.warnings] == [True] * warns
    assert (found.total_loss == pytest.approx(exact, rel=0.02)) != warns


def test_probes_leave_the_callers_mesh_as_it_was():
    mesh = fd.UnitSquareMesh(3, 3)
    mesh.tolerance = 0.25
    solve(mesh, 1, source="-y, x", probes=[[0.5, 0.5]])
    with pytest.raises(InputError, match="outside"):
        solve(mesh, 1, source="-y, x", probes=[[1.01, 0.5]])
    assert mesh.tolerance == 0.25 and mesh.locate_cell([1.01, 0.5]) is not None
