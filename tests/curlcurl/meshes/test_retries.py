"""A .geo file gets a valid mesh of its own shape, even if its sizes give none."""

import re

import firedrake as fd
import numpy as np
import pytest

import curlcurl
from curlcurl.geometry import gmsh_process
from curlcurl.meshes import from_file
from curlcurl.meshes.curved import Bends, inside_out, kept_shares

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def rod_in_a_tube(gap, more=""):
    return f"""SetFactory("OpenCASCADE");
        Cylinder(1) = {{0, 0, 0, 0, 0, 30, 6}};
        Cylinder(2) = {{0, 0, -15, 0, 0, 30, 16}}; Cylinder(3) = {{0, 0, -15, 0, 0, 30, 6 + {gap}}};
        BooleanDifference(4) = {{Volume{{2}}; Delete;}}{{Volume{{3}}; Delete;}};
        Sphere(5) = {{0, 0, 0, 200}};
        BooleanDifference(6) = {{Volume{{5}}; Delete;}}{{Volume{{1, 4}};}};
        Physical Volume("rod") = {{1}}; Physical Volume("tube") = {{4}};
        Physical Volume("air") = {{6}}; {more}
    """


def load(tmp_path, text, **settings):
    (tmp_path / "m.geo").write_text(text)
    return curlcurl.load_mesh(tmp_path / "m.geo", **settings)


@pytest.mark.parametrize("gap, more", [(3, ""), (3, "Mesh 3; // Mesh 3;"), (0.5, "")])
def test_a_script_without_sizes_gets_its_shape_and_a_warning(tmp_path, gap, more):
    domain = load(tmp_path, rod_in_a_tube(gap, more), curved=True)
    volumes = fd.assemble(fd.TestFunction(fd.FunctionSpace(domain.mesh, "DG", 0)) * fd.dx).dat.data
    found = domain.sum_by_region(volumes)
    assert found["rod"] == pytest.approx(np.pi * 6**2 * 30, rel=2e-3)
    assert found["tube"] == pytest.approx(np.pi * (16**2 - (6 + gap) ** 2) * 30, rel=2e-3)
    assert re.search(r"no valid mesh.*FromCurvature = \d+.*results far off", domain.notes[0])


def test_the_warning_names_a_setting_that_gives_the_same_mesh(tmp_path):
    retried = load(tmp_path, rod_in_a_tube(3))
    setting = re.search(r"Mesh.MeshSizeFromCurvature = \d+", retried.notes[0])[0]
    advised = load(tmp_path, rod_in_a_tube(3, f"{setting};"))
    assert advised.notes == () and advised.mesh.num_cells() == retried.mesh.num_cells()


def test_a_few_inverted_cells_are_mended_in_place(tmp_path):
    domain = load(
        tmp_path,
        """SetFactory("OpenCASCADE");
        Torus(1) = {0, 0, 0, 20, 3, 350 * Pi / 180}; Sphere(2) = {0, 0, 0, 160};
        BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1};};
        MeshSize{PointsOf{Volume{1};}} = 2.5; Mesh.MeshSizeMax = 50;
        """,
        curved=True,
    )
    (note,) = domain.notes
    assert "curved edges turned cells inside out" in note and "accuracy = 0.01" in note
    # Firedrake's own Jacobian, at more points than the mending looks at, keeps its sign in a cell.
    space = fd.FunctionSpace(domain.mesh, "DG", 3)
    jacobians = fd.Function(space).interpolate(fd.JacobianDeterminant(domain.mesh))
    by_cell = jacobians.dat.data[space.cell_node_map().values]
    assert (by_cell.min(axis=1) * by_cell.max(axis=1) > 0).all()


@pytest.mark.parametrize("seed", range(10))
def test_mending_ends_and_leaves_cells_far_from_the_fault_alone(seed):
    rng = np.random.default_rng(seed)
    corners = np.vstack([np.zeros(3), np.eye(3)])
    points = np.vstack([corners, [1, 1, 1], corners + 5])
    cells = np.array([[0, 1, 2, 3], [1, 2, 3, 4], [5, 6, 7, 8]])
    edges = np.array([[0, 1], [1, 2], [3, 2], [1, 3], [3, 4], [5, 6]])
    bends = Bends(edges, np.vstack([3 * rng.normal(size=(5, 3)), [0, -0.05, 0]]))
    assert inside_out(points, cells, bends)
    kept = kept_shares(points, cells, bends)
    assert not inside_out(points, cells, bends.scaled(kept)) and kept[-1] == 1


def test_a_fault_of_the_geometry_is_not_blamed_on_its_sizes(tmp_path):
    crossing = """SetFactory("OpenCASCADE");
        Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {0.5, 0.3, 0.3, 1, 0.4, 0.4};
        Surface Loop(9) = Surface{:}; Delete{Volume{:};}
        SetFactory("Built-in"); Surface Loop(10) = Surface{:}; Volume(3) = {10};
    """
    with pytest.raises(curlcurl.InputError, match=r"did not help.*BooleanFragments"):
        load(tmp_path, crossing)
    with pytest.raises(curlcurl.InputError, match=r"line 1: syntax error") as error:
        load(tmp_path, "Box(1) = {;\n")
    assert "did not help" not in str(error.value)


@pytest.mark.long
def test_a_gmsh_that_is_stuck_is_stopped_and_given_other_sizes(tmp_path, monkeypatch):
    """With three cells round each ball, Gmsh never ends."""
    monkeypatch.setattr(gmsh_process, "_SECONDS_FOR_ANY_MESH", 1)
    (tmp_path / "m.geo").write_text("""SetFactory("OpenCASCADE");
        Sphere(1) = {0, 0, 0, 10}; Sphere(2) = {0, 0, 0, 70};
        BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1};};
        Field[1] = MathEval; Field[1].F = "1e6 + 1.6e5 * Sqrt(x*x + y*y + z*z)";
        Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;
    """)
    mesh = from_file.load(tmp_path / "m.geo", True, lambda *_: None)
    assert "no valid mesh" in mesh.notes[0] and mesh.all_faults() == ()
