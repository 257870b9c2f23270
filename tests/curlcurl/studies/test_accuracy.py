"""`curlcurl.solve` against analytic fields, a mixed formulation and dense eigenvectors."""

import firedrake as fd
import numpy as np
import pytest

import curlcurl
import geometry
import verification
from holes import DOMAINS
from references import dense_solution, mixed_solution, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:.*was discarded")


def source_on(mesh):
    x = fd.SpatialCoordinate(mesh)
    third = [x[0] * x[1] + x[2]] if len(x) == 3 else []
    return fd.as_vector([1 + x[0] - 2 * x[1], 3 * x[0] + x[1], *third])


def inclusion(mesh, contrast):
    x = fd.SpatialCoordinate(mesh)
    inside = fd.And(abs(x[0] - 0.45) < 0.25, abs(x[1] - 0.5) < 0.2)
    values = fd.conditional(inside, fd.Constant(contrast), 1)
    return fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(values)


@pytest.mark.parametrize("cell", verification.MESHES)
@pytest.mark.parametrize("degree", [1, 2, pytest.param(3, marks=pytest.mark.long)])
def test_order_of_convergence(cell, degree):
    orders, _ = verification.convergence(cell, degree)
    assert min(orders) > degree - 0.15


def test_the_coaxial_line_has_its_analytic_field():
    coarse, fine = (verification.coaxial_error(degree) for degree in (1, 2))
    assert fine < 0.01 and fine < coarse / 5


@pytest.mark.parametrize(
    "cell, size, degree, method",
    [
        ("triangle", 12, 3, "direct"),
        ("triangle", 12, 2, "multigrid"),
        ("quadrilateral", 12, 1, "tree"),
        ("quadrilateral", 8, 2, "direct"),
        ("quadrilateral", 8, 2, "multigrid"),
        ("tetrahedron", 6, 1, "direct"),
        ("tetrahedron", 6, 1, "multigrid"),
        ("tetrahedron", 3, 2, "multigrid"),
        pytest.param("tetrahedron", 3, 3, "multigrid", marks=pytest.mark.long),
        pytest.param("triangle", 6, 4, "multigrid", marks=pytest.mark.long),
    ],
)
def test_agreement_with_the_mixed_formulation(cell, size, degree, method):
    mesh = verification.MESHES[cell](size)
    points = mesh.coordinates.dat.data
    points += 0.1 * np.sin(3 * points[:, ::-1]) * points * (1 - points)
    f, mu, pec = source_on(mesh), inclusion(mesh, 100), (1, 3)
    solution = curlcurl.solve(mesh, f, mu, pec, degree, method=method)
    u, discarded = mixed_solution(mesh, f, mu, degree, pec)
    assert solution.converged and solution.method == method
    assert relative_error(solution.u, u) < 1e-7
    assert relative_error(solution.discarded_source, discarded) < 1e-7
    assert solution.energy == pytest.approx(fd.assemble(fd.inner(f, u) * fd.dx) / 2, rel=1e-7)


@pytest.mark.parametrize("grading, contrast", [(1, 1), (1, 1e4), (3, 1e4), (3, 1e-4)])
def test_graded_meshes_and_contrasts_in_any_units(grading, contrast):
    mesh = fd.UnitSquareMesh(100, 100)
    mu, points = inclusion(mesh, contrast), mesh.coordinates.dat.data
    points *= points.max(axis=1, keepdims=True) ** (grading - 1)
    f = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 1)).interpolate(source_on(mesh))
    reference, _ = mixed_solution(mesh, f, mu)
    for length, unit in ((1, 1), (1e-6, 4e-7 * np.pi)):
        mesh.coordinates.dat.data[:] *= length
        mu.dat.data[:] *= unit
        reference.dat.data[:] *= unit * length**3
        for method in ("direct", "tree"):
            solution = curlcurl.solve(mesh, f, mu, method=method)
            assert solution.converged and solution.method == method
            assert relative_error(solution.u, reference) < 1e-7


HOLES = {name: DOMAINS[name] for name in list(DOMAINS)[:4]}


@pytest.mark.parametrize("name", HOLES)
@pytest.mark.parametrize("pec", ["all", "none"])
@pytest.mark.parametrize("contrast", [1, 1e4])
def test_agreement_with_dense_eigenvectors_where_there_are_holes(tmp_path, name, pec, contrast):
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "holes.vtu", *HOLES[name]())).mesh
    f, mu = source_on(mesh), inclusion(mesh, contrast)
    u, discarded, _ = dense_solution(mesh, f, mu, 1, "on_boundary" if pec == "all" else None)
    for method in ("direct", "multigrid", "tree")[: 5 - mesh.geometric_dimension]:
        solution = curlcurl.solve(mesh, f, mu, pec, method=method)
        assert solution.converged and solution.method == method
        assert relative_error(solution.u, u) < 1e-7, method
        assert relative_error(solution.discarded_source, discarded) < 1e-7, method


def test_the_routes_agree_on_a_fine_mesh_with_holes_and_contrast(tmp_path):
    path = geometry.write(tmp_path / "holes.vtu", *HOLES["three holes"]())
    mesh = curlcurl.load_mesh(path, refine=4).mesh
    f, mu = source_on(mesh), inclusion(mesh, 1e4)
    direct, *others = (
        curlcurl.solve(mesh, f, mu, method=method) for method in ("direct", "tree", "multigrid")
    )
    assert [each.method for each in others] == ["tree", "multigrid"]
    assert all(each.converged and relative_error(each.u, direct.u) < 1e-7 for each in others)


@pytest.mark.parametrize("name, degree", [("ring", 2), ("two pieces", 3), ("quadrilaterals", 2)])
@pytest.mark.parametrize("pec", ["all", "none"])
def test_the_cycle_through_degree_one_where_there_are_holes(tmp_path, name, degree, pec):
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "holes.vtu", *DOMAINS[name]())).mesh
    f, mu = source_on(mesh), inclusion(mesh, 1e3)
    u, discarded, _ = dense_solution(mesh, f, mu, degree, "on_boundary" if pec == "all" else None)
    solution = curlcurl.solve(mesh, f, mu, pec, degree, method="multigrid")
    assert solution.converged and solution.method == "multigrid"
    assert relative_error(solution.u, u) < 1e-7
    assert relative_error(solution.discarded_source, discarded) < 1e-7


@pytest.mark.parametrize("degree, sizes", [(1, (12, 24)), (2, (8, 16))])
def test_multigrid_iterations_do_not_grow_with_the_mesh(degree, sizes):
    coarse, fine = (
        curlcurl.solve(f"cube:{n}", geometry.SOURCE_3D, degree=degree, method="multigrid")
        for n in sizes
    )
    assert fine.converged and fine.iterations <= coarse.iterations + 2


@pytest.mark.parametrize("options", [{"pc_type": "jacobi"}, {"ksp_type": "cg"}, {"pc_type": "lu"}])
def test_other_solvers_give_the_same_field(tmp_path, options, recwarn):
    points, cells = HOLES["three holes"]()
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "graded.vtu", points**2, cells)).mesh
    solution = curlcurl.solve(mesh, source_on(mesh), options=options)
    assert solution.converged
    assert relative_error(solution.u, dense_solution(mesh, source_on(mesh))[0]) < 1e-7
    said = any("by projection" in str(each.message) for each in recwarn)
    assert said == (options != {"pc_type": "lu"})


@pytest.mark.parametrize("method", ["direct", "tree", "multigrid"])
@pytest.mark.parametrize("source, fraction", [("0, 0", 0), ("1, 2", 1)])
def test_a_source_that_produces_no_field(method, source, fraction):
    solution = curlcurl.solve("square:8", source, pec="none", method=method)
    assert solution.converged and solution.norm_u < 1e-12
    assert solution.discarded_fraction == pytest.approx(fraction)


def test_a_failure_is_also_a_python_warning():
    with pytest.warns(RuntimeWarning, match="not converged: the iteration limit"):
        solution = curlcurl.solve("square:8", geometry.SOURCE, options={"ksp_max_it": 1})
    assert not solution.converged


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: fd.PeriodicUnitSquareMesh(3, 3), "periodic"),
        (lambda: fd.UnitIcosahedralSphereMesh(), "curved surface"),
        (lambda: fd.UnitCubeMesh(1, 1, 1, hexahedral=True), "hexahedron"),
        (lambda: fd.ExtrudedMesh(fd.UnitSquareMesh(1, 1), 1), "not supported"),
    ],
)
def test_unsupported_firedrake_meshes_are_refused(make, message):
    with pytest.raises(curlcurl.InputError, match=message):
        curlcurl.solve(make(), "x, y")


def test_bad_ufl_input_is_refused():
    mesh = fd.UnitSquareMesh(2, 2)
    with pytest.raises(curlcurl.InputError, match="positive"):
        curlcurl.solve(mesh, (1, 0), mu=fd.SpatialCoordinate(mesh)[0] - 0.5)
    with pytest.raises(curlcurl.InputError, match="another mesh"):
        curlcurl.solve(mesh, source_on(fd.UnitSquareMesh(2, 2)))
    with pytest.raises(curlcurl.InputError, match="2 components"):
        curlcurl.solve(mesh, (1, 0, 0))
