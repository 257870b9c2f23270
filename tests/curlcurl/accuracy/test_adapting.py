"""The loop over meshes: it meets the accuracy, or says why not and keeps what it has."""

import json

import firedrake as fd
import numpy as np
import pytest

import curlcurl
import devices
from closed_forms import Ring, axial_force, mutual_inductance
from curlcurl import Coil, InputError, Material
from curlcurl.linear import memory
from curlcurl.runs import loop
from devices import LOWER, UPPER
from geometry import grid, write
from running import Run, interrupted, snapshot
from running import curlcurl as command

L_SHAPE = """
    Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {-1, 1, 0};
    Point(5) = {-1, -1, 0}; Point(6) = {0, -1, 0};
    For i In {1:6}
        Line(i) = {i, i % 6 + 1};
    EndFor
    Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
"""
TWO_COILS = f"""
    SetFactory("OpenCASCADE");
    {devices.ring(1, LOWER)}{devices.ring(2, UPPER)}
    Sphere(3) = {{0, 0, 0, 40}};
    BooleanDifference(4) = {{Volume{{3}}; Delete;}}{{Volume{{1, 2}};}};
    Physical Volume("lower") = {{1}}; Physical Volume("upper") = {{2}};
    Physical Volume("air") = {{4}};
"""


def adapted(mesh, accuracy, **settings):
    return devices.solve(mesh, error_bars=None, accuracy=accuracy, **settings)


@pytest.mark.long
@pytest.mark.parametrize("is_script", [False, True], ids=["refined in place", "remeshed"])
def test_the_l_shape_gets_the_rate_of_a_smooth_field(is_script):
    """At degree 2 that is 1 / unknowns. On uniform meshes, the corner holds it to the power 1/3."""
    mesh = devices.script(L_SHAPE) if is_script else devices.domain(L_SHAPE, curved=False)
    found = adapted(mesh, 3e-4, source="-y, x + 1")
    dofs, bars = (np.array([each[key] for each in found.meshes]) for key in ("dofs", "bar"))
    assert found.converged and bars[-1] <= 3e-4 < bars[-2]
    assert np.polyfit(np.log(dofs[-3:]), np.log(bars[-3:]), 1)[0] < -0.9

    coarse = adapted(mesh, 0.01, source="-y, x + 1")
    points = fd.Function(fd.VectorFunctionSpace(found.u.function_space().mesh(), "DG", 1))
    error = fd.norm(points.interpolate(coarse.u) - found.u)
    assert error < coarse.error_bars["norm_u"] < 4 * error


@pytest.mark.long
def test_a_cube_is_refined_until_its_field_is_accurate(tmp_path):
    exact = "sin(pi*y)*sin(pi*z), 0, 0"
    words = "--mesh", "cube:2", "--source", f"2*pi^2*{exact}", "--exact", exact
    summary = command(tmp_path, "solve", *words, "--accuracy", "0.05").summary
    assert summary["converged"] and summary["settings"]["degree"] == 2
    assert len(summary["meshes"]) > 1 and 0.01 < summary["error_refined"] < 0.05


@pytest.mark.long
def test_quadrilaterals_are_split_and_a_given_degree_stands(tmp_path):
    mesh = curlcurl.load_mesh(write(tmp_path / "quads.vtu", *grid(3, quads=True)))
    found = adapted(mesh, 0.1, degree=1, source="pi^2 * sin(pi*y), 0")
    space = found.u.function_space()
    assert (
        found.converged and space.ufl_element().degree() == 1 and space.mesh().ufl_cell().is_simplex
    )
    assert abs(found.energy - np.pi**2 / 4) < found.error_bars["energy"]


def test_a_script_that_fixes_its_own_cells_is_refined_in_place():
    script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
    script += "Transfinite Curve{:} = 4; Transfinite Surface{1};"
    found = adapted(devices.script(script), 0.005, source="pi^2 * sin(pi*y), 0")
    assert found.converged and len(found.meshes) > 1


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_script_with_no_sizes_meets_the_accuracy_and_its_mesh_can_be_reused(tmp_path, ranks):
    (tmp_path / "coils.geo").write_text(TWO_COILS)
    coils = "".join(f"[coils.{n}]\ncurrent = 1\naxis = [0, 0, 1]\n" for n in ("lower", "upper"))
    (case := tmp_path / "case.toml").write_text(
        f'mesh = "coils.geo"\nscale = 0.01\nforces = ["upper"]\n{coils}'
    )
    run = command(tmp_path / "out", "solve", case, "--accuracy", "0.004", ranks=ranks)
    summary, bars = run.summary, run.summary["error_bars"]
    assert run.status == 0 and summary["warnings"] == []
    assert run.stderr.count("Pass ") == len(summary["meshes"]) > 1
    force, exact = summary["forces"]["upper"]["force"], [0, 0, axial_force(LOWER, UPPER)]
    assert np.linalg.norm(np.subtract(force, exact)) < bars["forces"]["upper"]["force"]
    assert bars["forces"]["upper"]["force"] <= 0.004 * np.linalg.norm(force)
    mutual = summary["inductance"]["matrix"][0][1] - 0.01 * mutual_inductance(LOWER, UPPER)
    assert abs(mutual) < bars["inductance"]["matrix"][0][1]
    fields = run.fields()
    by_cell = fields["error"][fields["cells"][:, 0]]
    assert by_cell.sum() == pytest.approx(summary["meshes"][-1]["bar"] / 0.004)
    assert (run.out / "accuracy.png").stat().st_size > 5000

    # On the other number of ranks, and into the same folder, which must keep the mesh.
    words = "--mesh", run.out / "mesh.msh", "--degree", 2
    again = command(run.out, "solve", case, *words, ranks=3 - ranks).summary
    assert again["dofs"] == summary["dofs"] and "mesh.msh" in again["files"]
    assert again["energy"] == pytest.approx(summary["energy"], rel=1e-6)
    assert again["error_bars"]["energy"] == pytest.approx(bars["energy"], rel=1e-3)
    assert again["error_bars"]["forces"]["upper"] == pytest.approx(bars["forces"]["upper"], rel=0.1)
    assert not (run.out / "accuracy.png").exists()


@pytest.mark.long
def test_a_mesh_keeps_its_groups_and_its_curvature_and_a_zero_ends_the_loop():
    """The flux across the wire's current is zero, and so is B on its axis."""
    across = {"corner": [0.5, -0.2, 0.1], "sides": [[1, 0, 0], [0, 0.4, 0]]}
    found = adapted(
        devices.domain(devices.coaxial(0.6)),
        0.01,
        materials={"core": Material(mu_r=20)},
        coils={"wire": Coil(current=1, from_="bottom", to="top")},
        fluxes={"across": across},
        probes=[[0, 0, 0.1]],
    )
    assert found.converged and len(found.meshes) > 1
    assert abs(found.fluxes["across"]) < found.error_bars["fluxes"]["across"]
    exact = 2e-7 * 0.3 * (1 / 4 + np.log(2 / 0.4) + 19 * np.log(1.4 / 0.8))
    assert found.inductance["matrix"][0][0] == pytest.approx(exact, rel=2e-3)


@pytest.mark.long
def test_max_unknowns_stops_the_loop_with_the_best_results(tmp_path):
    words = "--mesh", devices.script(L_SHAPE), "--source", "-y, x", "--accuracy", "1e-5"
    run = command(tmp_path, "solve", *words, "--max-unknowns", "5e3")
    summary = run.summary
    assert run.status == 1 and not summary["converged"] and "ACCURACY NOT REACHED" in run.stdout
    assert "max_unknowns = 5,000" in summary["reason"] and "|u| has a bar of" in summary["reason"]
    assert 2500 < summary["dofs"] <= 5000
    assert (
        curlcurl.load_mesh(tmp_path / "mesh.msh").mesh.num_cells() == summary["meshes"][-1]["cells"]
    )
    # The amended files are still known as ours.
    assert command(tmp_path, "check", *words).status == 0


def test_the_memory_stops_the_loop(monkeypatch):
    monkeypatch.setattr(memory, "memory_bytes", lambda: memory.BYTES_PER_RANK + 1e7)
    found = adapted(curlcurl.load_mesh("square:4"), 1e-5, source="-y, x")
    assert not found.converged and "the memory holds only about" in found.reason


@pytest.mark.long
def test_a_goal_far_beyond_the_memory_is_given_up_early(monkeypatch):
    monkeypatch.setattr(memory, "memory_bytes", lambda: memory.BYTES_PER_RANK + 1e10)
    found = adapted(curlcurl.load_mesh("square:4"), 1e-6, degree=1, source="-y, x")
    assert not found.converged and "at this rate it needs" in found.reason
    assert len(found.meshes) < 7


@pytest.mark.long
def test_a_probe_on_a_magnets_edge_is_named_as_singular():
    magnet = devices.ring(1, Ring(0.5, 1, -0.5, 0.5))
    script = devices.in_air(magnet, "Sphere(99) = {0, 0, 0, 8};", size=0.6, magnet=1)
    materials = {"magnet": Material(remanence=[0, 0, 1])}
    found = adapted(devices.script(script), 0.02, materials=materials, probes=[[1, 0, 0.5]])
    assert not found.converged and len(found.meshes) < loop._MOST_PASSES / 4
    assert "singular" in found.reason and "B at (1, 0, 0.5) m has a bar of" in found.reason


def test_an_interrupt_keeps_the_last_whole_pass(tmp_path):
    words = "--mesh", "square:3", "--source", "-y, x", "--accuracy", "1e-6", "--out", tmp_path
    status, said = interrupted("solve", *words, after="Pass 2")
    assert status == 130 and str(tmp_path) in said
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert not summary["converged"] and "has not finished" in summary["reason"]
    assert len(Run(1, "", "", tmp_path).fields()["cells"]) == summary["meshes"][-1]["cells"]
    assert snapshot(tmp_path).keys() == {*summary["files"], "summary.json"}


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"accuracy": 1}, "for 1%, give 0.01"),
        ({"accuracy": 0}, "from 1e-06"),
        ({"accuracy": 0.1, "error_bars": False}, "judged by the error bars"),
        ({"max_unknowns": 1e5}, "give accuracy too"),
        ({"accuracy": 0.1, "max_unknowns": 2.5}, "whole number"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        curlcurl.solve("square:2", "-y, x", **settings)


def test_an_expression_on_the_first_mesh_is_refused():
    mesh = fd.UnitSquareMesh(2, 2)
    with pytest.raises(InputError, match="belongs to one mesh"):
        curlcurl.solve(mesh, fd.perp(fd.SpatialCoordinate(mesh)), accuracy=0.1)
    assert curlcurl.solve(mesh, "-y, x", pec=[1, 2], accuracy=0.01).converged
