"""Our meshes are the ones that Firedrake itself would build, on any number of ranks."""

import firedrake as fd
import meshio
import numpy as np
import pytest

import curlcurl
from curlcurl.meshes.readers import read_mesh_file
from curlcurl.meshes.rows import point_tree
from geometry import SOURCE, SOURCE_3D, grid, write_msh2
from running import ROOT, python

pytestmark = pytest.mark.filterwarnings("ignore:.*was discarded")


@pytest.mark.parametrize("ranks", [1, pytest.param(3, marks=pytest.mark.long)])
@pytest.mark.long
def test_the_numbering_is_firedrakes_own(ranks):
    done = python(ROOT / "tests/support/parallel_numbering.py", ranks=ranks)
    assert done.returncode == 0 and done.stdout.count("agrees") == 8, done.stderr


@pytest.mark.parametrize(
    "name, make, source",
    [
        ("square:3", lambda: fd.UnitSquareMesh(3, 3), SOURCE),
        ("cube:2", lambda: fd.UnitCubeMesh(2, 2, 2), SOURCE_3D),
    ],
)
def test_built_in_meshes_and_their_refinement_are_firedrakes(name, make, source):
    ours, theirs = curlcurl.load_mesh(name, refine=1), fd.MeshHierarchy(make(), 1)[-1]
    for side in range(1, 2 * theirs.geometric_dimension + 1):
        first, second = (curlcurl.solve(mesh, source, pec=[side]) for mesh in (ours, theirs))
        assert first.norm_u == pytest.approx(second.norm_u, rel=1e-8)


def test_a_loaded_mesh_serves_firedrakes_hierarchies_and_checkpoints(tmp_path):
    mesh = curlcurl.load_mesh("cube:2").mesh
    assert fd.MeshHierarchy(mesh, 1)[-1].cell_set.size == 8 * 48

    def cubic(mesh):
        x, y, z = fd.SpatialCoordinate(mesh)
        return x**3 + x * y * z

    field = fd.Function(fd.FunctionSpace(mesh, "CG", 3), name="field").interpolate(cubic(mesh))
    with fd.CheckpointFile(str(tmp_path / "m.h5"), "w") as file:
        file.save_function(field)
    with fd.CheckpointFile(str(tmp_path / "m.h5"), "r") as file:
        loaded = file.load_mesh()
        assert fd.norm(file.load_function(loaded, "field") - cubic(loaded)) < 1e-12


def test_our_reader_of_version_2_agrees_with_meshio(tmp_path, rng):
    points, cells = grid(5)
    elements = [(2, 1 + i % 3, cell) for i, cell in enumerate(cells)] + [(1, 7, [0, 1])]
    shuffled = [elements[i] for i in rng.permutation(len(elements))]
    path = write_msh2(tmp_path / "m.msh", points + rng.random(points.shape) / 50, shuffled)
    ours, theirs = read_mesh_file(path), meshio.read(path, "gmsh")
    assert np.array_equal(ours.points, theirs.points) and len(ours.blocks) == 2
    for block in ours.blocks:
        assert np.array_equal(block.nodes, theirs.cells_dict[block.shape])
        assert np.array_equal(block.tags, theirs.cell_data_dict["gmsh:physical"][block.shape])


@pytest.mark.parametrize(
    "line", ["2 2 1 1 1 2", "2 2 1 1 1 2 x", "2 2 1 1 1 2 99", "77 2 1 1 1 2 3"]
)
def test_our_reader_of_version_2_does_not_guess(tmp_path, line):
    points, cells = grid(1)
    text = write_msh2(tmp_path / "m.msh", points, [(2, 1, cell) for cell in cells]).read_text()
    (tmp_path / "m.msh").write_text(text.replace("2 2 1 1 1 2 3", line))
    with pytest.raises(curlcurl.InputError, match=r"damaged|does not exist|type 77"):
        curlcurl.load_mesh(tmp_path / "m.msh")


def test_a_tree_of_points_after_a_kernel_has_changed_the_floating_point_mode():
    curlcurl.solve("square:2", SOURCE)
    assert point_tree(np.append(np.zeros(40), 1)[:, None]).query([0.9])[1] == 40
