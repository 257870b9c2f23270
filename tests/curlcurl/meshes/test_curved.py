"""Second-order cells keep their geometry, wherever the mesh goes."""

import firedrake as fd
import meshio
import numpy as np
import pytest

import curlcurl
import verification
from curlcurl.fem.cells import box_of
from curlcurl.fem.values import sampled
from curlcurl.meshes.curved import Bends, kept_shares
from curlcurl.output.raster import Raster
from curlcurl.output.view import View
from geometry import SOURCE, SOURCE_3D, gmsh_file, write
from problems import error
from references import relative_error
from running import curlcurl as command

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ROUND = 'SetFactory("OpenCASCADE"); {}(1) = {{0, 0, 0, 1}}; Mesh.MeshSizeMin = 0.6;\n'
SHAPES = {2: ("Disk", np.pi), 3: ("Sphere", 4 * np.pi / 3)}


def script(tmp_path, dimension, size="0.6"):
    (tmp_path / "m.geo").write_text(ROUND.format(SHAPES[dimension][0]).replace("0.6", size))
    return tmp_path / "m.geo"


def volume(domain):
    return fd.assemble(1 * fd.dx(domain=domain.mesh))


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.long)])
def test_order_of_convergence_on_a_disc_and_a_ball(tmp_path, dimension):
    orders, errors = verification.round_convergence(dimension, 2, True, tmp_path)
    _, straight = verification.round_convergence(dimension, 2, False, tmp_path)
    assert min(orders) > 1.85 and errors[0] < straight[0] / 2


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", ["m.msh", "m2.msh", "m.vtk", "m.inp"])
def test_files_keep_their_curves_unless_told(tmp_path, dimension, name):
    shape, exact = SHAPES[dimension]
    settings = "Mesh.ElementOrder = 2;" + "Mesh.MshFileVersion = 2.2;" * ("2" in name)
    path = gmsh_file(tmp_path / name, ROUND.format(shape) + settings, dimension)
    curved, straight = curlcurl.load_mesh(path), curlcurl.load_mesh(path, curved=False)
    assert curved.notes == () and volume(curved) == pytest.approx(exact, rel=3e-3)
    assert "straightened" in straight.notes[0] and volume(straight) < 0.96 * exact


@pytest.mark.parametrize("dimension", [2, 3])
def test_refinement_and_scale_keep_the_shape(tmp_path, dimension):
    path = script(tmp_path, dimension)
    coarse = curlcurl.load_mesh(path, curved=True)
    fine = curlcurl.load_mesh(path, curved=True, refine=4 - dimension, scale=2)
    assert volume(fine) == pytest.approx(2**dimension * volume(coarse), rel=1e-12)


@pytest.mark.parametrize("dimension, method", [(2, "tree"), (2, "multigrid"), (3, "multigrid")])
@pytest.mark.long
def test_the_gauge_is_the_l2_one_of_the_curved_cells(tmp_path, dimension, method):
    domain = curlcurl.load_mesh(script(tmp_path, dimension), curved=True)
    source, degree = (SOURCE, SOURCE_3D)[dimension - 2], 1 if method == "tree" else 2
    ours, direct = (
        curlcurl.solve(domain, source, 1, "all", degree, method=m) for m in (method, "direct")
    )
    assert ours.method == method and relative_error(ours.u, direct.u) < 1e-7
    potentials = fd.FunctionSpace(domain.mesh, "CG", degree)
    wall, q = fd.DirichletBC(potentials, 0, "on_boundary"), fd.TestFunction(potentials)
    sizes = (
        np.linalg.norm(
            fd.assemble(fd.inner(field, fd.grad(q)) * fd.dx(degree=10), bcs=wall).dat.data
        )
        for field in (ours.u, fd.SpatialCoordinate(domain.mesh) * ours.norm_u)
    )
    assert np.divide(*sizes) < 1e-4


@pytest.mark.long
@pytest.mark.parametrize("dimension", [2, 3])
def test_ranks_probes_and_the_vtu(tmp_path, dimension):
    # This point is outside the straight mesh.
    point = 0.995 * np.array([np.cos(0.3), np.sin(0.3), 0])[:dimension]
    source = ("-8*y, 8*x", "-10*y, 10*x, 0")[dimension - 2]
    words = (
        "solve",
        "--mesh",
        script(tmp_path, dimension, "0.45"),
        "--source",
        source,
        "--degree",
        2,
    )
    words += "--refine", 1, "--probe", ",".join(map(str, point))
    one, two = (command(tmp_path / str(n), *words, "--curved", ranks=n) for n in (1, 2))
    assert two.summary["energy"] == pytest.approx(one.summary["energy"], rel=1e-7)
    B = [run.summary["probes"][0]["B"] for run in (one, two)]
    assert error(*B) < 1e-6 and np.ravel(B[0])[-1] == pytest.approx(2 - 4 * 0.995**2, rel=0.03)
    radii = np.linalg.norm(two.fields()["points"], axis=1)
    # A straight wall would have the middles of its edges a little inside.
    assert radii.max() < 1.001 and not ((radii > 0.98) & (radii < 0.998)).any()


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_picture_is_round(tmp_path, dimension):
    mesh = curlcurl.load_mesh(script(tmp_path, dimension), curved=True).mesh
    space = fd.VectorFunctionSpace(mesh, "DG", 2, variant="equispaced")
    coordinates = sampled(fd.SpatialCoordinate(mesh), space)
    image = Raster(mesh, coordinates, View(box_of(mesh), 2 if dimension == 3 else None)).sample(
        coordinates
    )
    left, right, bottom, top = image.extent
    area = np.isfinite(image.values[..., 0]).mean() * (right - left) * (top - bottom)
    assert area == pytest.approx(np.pi, rel=6e-3)


@pytest.mark.parametrize("kind, corners", [("triangle6", 3), ("tetra10", 4)])
def test_a_cell_that_is_turned_inside_out(tmp_path, kind, corners):
    vertices = np.vstack([np.zeros(3), np.eye(3)])[:corners]
    edges = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])[: 3 * (corners - 2)]
    points = np.vstack([vertices, vertices[edges].mean(axis=1)])
    cells, path = np.arange(len(points))[None], tmp_path / "m.vtu"
    points[corners + 1, :2] = 0.3
    assert curlcurl.load_mesh(write(path, points, cells, kind)).notes == ()
    points[corners + 1, :2] = 0.2
    meshio.Mesh(points, [(kind, cells)]).write(path)
    with pytest.raises(curlcurl.InputError, match=r"turned inside out.*curved = false"):
        curlcurl.load_mesh(path)
    assert volume(curlcurl.load_mesh(path, curved=False)) == pytest.approx(1 / (2, 6)[corners - 3])


def test_a_cell_that_is_nearly_inside_out_is_mended_if_the_mesh_is_suspect():
    points, cells = np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]])
    # The Jacobian at the second corner is 1 - 4 times the shift.
    bends = Bends(np.array([[0, 1]]), np.array([[0, 0.24]]))
    assert kept_shares(points, cells, bends) == 1
    assert kept_shares(points, cells, bends, is_suspect=True) == pytest.approx(0.7)
