"""Mesh files as people have them. Each must give the answer of its clean form, or be refused."""

import firedrake as fd
import meshio
import numpy as np
import pytest

import curlcurl
import geometry
from geometry import SOURCE, SOURCE_3D, gmsh_file, grid, write, write_msh2
from running import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HALVES = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.5, 1};
Rectangle(2) = {0.5, 0, 0, 0.5, 1};
Coherence;
Mesh.MeshSizeMax = 0.2;
"""
GROUPS = """
Physical Surface("fer doux é", 7) = {1};
Physical Surface("both", 8) = {1, 2};
Physical Curve("seam", 3) = {2};
Physical Curve("left", 4) = {4};
"""


def norms(mesh, source=SOURCE, **settings):
    solution = curlcurl.solve(mesh, source, **settings)
    assert solution.converged
    return np.array([solution.norm_u, solution.norm_curl_u, solution.norm_discarded_source])


def same(first, second):
    return np.allclose(first, second, rtol=1e-8, atol=0)


@pytest.fixture(scope="module")
def square():
    return norms(fd.UnitSquareMesh(4, 4))


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    """By Firedrake's own reader, and with mu by position instead of by region."""
    mesh = fd.Mesh(str(gmsh_file(tmp_path_factory.mktemp("halves") / "plain.msh", HALVES)))
    mu = fd.conditional(fd.SpatialCoordinate(mesh)[0] < 0.5, 50, 1)
    return norms(mesh, mu=fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(mu))


@pytest.mark.parametrize(
    "settings",
    [
        "Mesh.MshFileVersion = 2.2;",
        "Mesh.MshFileVersion = 2.2; Mesh.Binary = 1;",
        "",
        "Mesh.Binary = 1;",
        "Mesh.SaveAll = 1;",
        "Mesh.ElementOrder = 2;",
        "Mesh.MshFileVersion = 2.2; Mesh.ElementOrder = 3;",
    ],
)
def test_gmsh_formats_with_overlapping_named_groups(tmp_path, halves, settings):
    (tmp_path / "mes données").mkdir()
    path = gmsh_file(tmp_path / "mes données/a b.msh", HALVES + GROUPS + settings)
    if "Binary" not in settings:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    domain = curlcurl.load_mesh(path)
    assert same(norms(domain, mu={"fer doux é": 50}), halves)
    assert same(norms(domain, {"both": SOURCE}, mu={8: 1, 7: 50}), halves)
    assert any("straightened" in note for note in domain.notes) == ("Order = 3" in settings)


def test_geo_files_and_their_includes(tmp_path, halves):
    (tmp_path / "shapes.geo").write_text(HALVES, encoding="utf-16")
    (tmp_path / "main.geo").write_text('Include "shapes.geo"; // Save this\n' + GROUPS)
    assert same(norms(tmp_path / "main.geo", mu={"7": 50}), halves)


def test_save_all_with_cells_in_no_group(tmp_path, halves):
    path = gmsh_file(tmp_path / "m.msh", HALVES + "Physical Surface(7) = {1}; Mesh.SaveAll = 1;")
    solution = curlcurl.solve(path, SOURCE, mu={7: 50})
    assert solution.norm_u == pytest.approx(halves[0], rel=1e-8)
    assert list(solution.energy_by_region) == ["7", "untagged"]
    assert sum(solution.energy_by_region.values()) == pytest.approx(solution.energy)


def test_named_boundaries_and_inner_lines(tmp_path):
    domain = curlcurl.load_mesh(gmsh_file(tmp_path / "m.msh", HALVES + GROUPS), refine=1)
    x, _ = fd.SpatialCoordinate(domain.mesh)
    for pec, where, measure in (("left", 0, fd.ds), ("seam", 0.5, fd.dS)):
        u = curlcurl.solve(domain, SOURCE, pec=[pec]).u
        on_line = fd.conditional(abs(x - where) < 1e-9, u[1] ** 2, 0)
        assert fd.assemble((on_line if measure is fd.ds else on_line("+")) * measure) < 1e-25
        assert fd.assemble(u[0] ** 2 * fd.ds) > 1e-5


@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".xdmf", ".mesh"])
def test_meshio_formats_with_regions(tmp_path, suffix):
    for (points, cells), source in ((grid(4), SOURCE), (geometry.block(2), SOURCE_3D)):
        tags = np.where(points[cells].mean(axis=1)[:, 0] < 0.5, 5, 6)
        path = write(tmp_path / f"m{suffix}", points, cells, cell_data={"material": [tags]})
        mesh = fd.UnitSquareMesh(4, 4) if source == SOURCE else fd.UnitCubeMesh(2, 2, 2)
        mu = fd.conditional(fd.SpatialCoordinate(mesh)[0] < 0.5, 9, 1)
        assert same(norms(path, source, mu={5: 9}), norms(mesh, source, mu=mu))


def test_constant_z_unused_nodes_and_either_orientation(tmp_path, square, rng):
    points, cells = grid(4)
    points = np.vstack([[9, 9, 9], points + np.array([0, 0, 2.5])])
    cells = rng.permuted(cells + 1, axis=1)
    assert same(norms(write_msh2(tmp_path / "m.msh", points, [(2, 0, c) for c in cells])), square)


def test_quadrilaterals_of_either_orientation(tmp_path):
    points, cells = grid(4, quads=True)
    cells[::3] = cells[::3, ::-1]
    expected = norms(fd.UnitSquareMesh(4, 4, quadrilateral=True))
    assert same(norms(write(tmp_path / "m.vtu", points, cells)), expected)


def test_mixed_triangles_and_quadrilaterals(tmp_path, square):
    points, quads = grid(4, quads=True)
    elements = [(3, 1, np.roll(q, 1)) for q in quads[:8]] + [(2, 1, t) for t in grid(4)[1][16:]]
    domain = curlcurl.load_mesh(write_msh2(tmp_path / "m.msh", points, elements))
    assert same(norms(domain), square) and "split" in domain.notes[0]


def test_refine_and_scale(tmp_path, square):
    points, cells = grid(2)
    path = write(tmp_path / "m.vtu", 1000 * points, cells)
    assert same(norms(curlcurl.load_mesh(path, refine=1, scale=1e-3)), square)


def test_unshared_nodes_are_pointed_out(tmp_path):
    points, cells = grid(2)
    path = write(tmp_path / "m.vtu", points[cells.ravel()], np.arange(cells.size).reshape(-1, 3))
    assert "coincide" in curlcurl.load_mesh(path).notes[0]


def bad_meshes():
    points, cells = grid(2)
    bent = points + np.outer(points[:, 0] ** 2, [0, 0, 1])
    cube, _ = geometry.block(1)
    return {
        "curved or tilted surface": (bent, cells, "triangle"),
        "zero area": (points, np.vstack([cells, [0, 1, 2]]), "triangle"),
        "zero volume": (cube, np.array([[0, 1, 2, 3], [0, 1, 2, 4]]), "tetra"),
        "not convex": (points, np.array([[0, 2, 1, 8]]), "quad"),
        "polygons": (points, np.array([[0, 1, 5, 7, 3]]), "polygon"),
        "no triangles": (points, cells[:, :2], "line"),
        "more than two cells": (points, np.vstack([cells, [1, 3, 8]]), "triangle"),
        "not finite": (np.where(points == 1, np.nan, points), cells, "triangle"),
    }


@pytest.mark.parametrize("message", bad_meshes())
def test_what_cannot_be_used_is_refused_by_name(tmp_path, message):
    with pytest.raises(curlcurl.InputError, match=message):
        curlcurl.load_mesh(write(tmp_path / "m.vtu", *bad_meshes()[message]))


def test_periodic_meshes_are_refused(tmp_path):
    script = HALVES + "Periodic Curve{6} = {4} Translate{1, 0, 0};"
    path = gmsh_file(tmp_path / "m.msh", script)
    for each in (path, path.with_suffix(".geo")):
        with pytest.raises(curlcurl.InputError, match="periodic"):
            curlcurl.load_mesh(each)


@pytest.mark.parametrize("suffix", [".msh", ".vtk", ".vtu", ".xdmf", ".mesh"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.6, 0.9])
def test_truncated_files_are_refused(tmp_path, suffix, kept):
    path = tmp_path / f"m{suffix}"
    if suffix == ".msh":
        path.write_bytes((ROOT / "meshes/annulus.msh").read_bytes())
    else:
        points, cells = grid(6)
        settings = {"binary": False} if suffix == ".vtk" else {}
        meshio.Mesh(points, [("triangle", cells)]).write(path, **settings)
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(curlcurl.InputError, match=r"empty|truncated"):
        curlcurl.load_mesh(path)


@pytest.mark.parametrize("suffix", [".geo", ".msh"])
@pytest.mark.parametrize("command", ['SystemCall "touch {}";', 'Printf("x") > "{}";', 'Save "{}";'])
def test_a_mesh_file_cannot_run_programs_or_write_files(tmp_path, suffix, command):
    path, target = tmp_path / f"m{suffix}", tmp_path / "made.msh"
    path.write_text(HALVES + command.format(target))
    with pytest.raises(curlcurl.InputError, match=r"can run programs|not a Gmsh mesh"):
        curlcurl.load_mesh(path)
    assert not target.exists()


def test_a_geo_error_names_its_line(tmp_path):
    (tmp_path / "m.geo").write_text("// a comment\nPoint(1) = {0, 0;\n")
    with pytest.raises(curlcurl.InputError, match=r"m\.geo.*line 2"):
        curlcurl.load_mesh(tmp_path / "m.geo")
