"""A coil's current, from its shape alone, and the devices that are refused."""

from pathlib import Path

import firedrake as fd
import numpy as np
import pytest

import curlcurl
import devices
import geometry
from closed_forms import MU_0, Ring
from curlcurl import Coil, InputError, Material
from curlcurl.case import Case
from curlcurl.physics.building import build_problem
from devices import LOWER, ring, solve
from references import mixed_solution

Z = (0, 0, 1)


def built(domain, coils, degree=2, pec="all"):
    return build_problem(Case(coils=coils, pec=pec, degree=degree), domain)


def current_of(domain, name, coil, degree=2):
    return built(domain, {name: coil}, degree).currents.density({name: 1})


def alone(solid, size):
    group = 'Physical Volume("coil") = {1};'
    return f'SetFactory("OpenCASCADE"); {solid} {group} Mesh.MeshSizeMax = {size};'


RACETRACK = """
    Rectangle(101) = {-1, -1, 0, 2, 2, 0.5}; Rectangle(102) = {-0.75, -0.75, 0, 1.5, 1.5, 0.25};
    BooleanDifference(103) = {Surface{101}; Delete;}{Surface{102}; Delete;};
    Extrude{0, 0, 0.25}{Surface{103};}"""


def voxels(tmp_path, n, members, name="m.vtu"):
    """A cube whose small cubes at these index triples are region 1."""
    points, cells = geometry.block(n)
    places = np.floor(points[cells].mean(axis=1) * n).astype(int)
    regions = np.array([1 if tuple(place) in members else 2 for place in places.tolist()])
    return curlcurl.load_mesh(
        geometry.write(tmp_path / name, points, cells, cell_data={"region": [regions]})
    )


def path(*corners):
    """The small cubes along a closed path that runs along the axes."""
    cubes = set()
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        count = int(abs(np.subtract(end, start)).sum()) + 1
        cubes |= set(map(tuple, np.linspace(start, end, count).round().astype(int).tolist()))
    return cubes


SQUARE = path((1, 1, 1), (3, 1, 1), (3, 3, 1), (1, 3, 1))
SADDLE = path(
    (1, 1, 1), (1, 1, 5), (1, 4, 5), (5, 4, 5), (5, 1, 5), (5, 1, 1), (5, 4, 1), (1, 4, 1)
)
EIGHT = path((0, 0, 1), (4, 0, 1), (4, 6, 1), (6, 6, 1), (6, 4, 1), (6, 4, 3), (0, 4, 3), (0, 4, 1))


def relative_distance(J, exact):
    mesh = J.function_space().mesh()
    squares = (fd.assemble(fd.inner(v, v) * fd.dx(mesh, degree=4)) for v in (J - exact, exact))
    return (next(squares) / next(squares)) ** 0.5


def test_a_stranded_racetrack_has_an_even_current():
    domain = devices.domain(alone(RACETRACK, 0.12))
    x = fd.SpatialCoordinate(domain.mesh)
    dx, dy = (x[i] - fd.max_value(fd.min_value(x[i], 0.5), -0.5) for i in (0, 1))
    exact = fd.as_vector([-dy, dx, 0]) / fd.sqrt(dx**2 + dy**2) * 7 / 0.25**2
    assert (
        relative_distance(current_of(domain, "coil", Coil(turns=7, current=1, axis=Z)), exact)
        < 0.02
    )


@pytest.mark.parametrize("solid", [False, True])
def test_a_ring_is_even_or_crowds_inwards(solid):
    domain = devices.domain(alone(ring(1, Ring(0.5, 1.2, 0, 0.4)), 0.17))
    x, y, _ = fd.SpatialCoordinate(domain.mesh)
    r = fd.sqrt(x**2 + y**2)
    size = 1 / (r * 0.4 * np.log(1.2 / 0.5)) if solid else 1 / (0.7 * 0.4)
    J = current_of(domain, "coil", Coil(current=1, axis=(0.5, 0, -1), solid=solid))
    assert relative_distance(J, size * fd.as_vector([y, -x, 0]) / r) < 0.01


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_no_current_leaks_and_all_of_it_goes_round(tmp_path, degree):
    domain = voxels(tmp_path, 5, SQUARE)
    device = built(domain, {"1": Coil(turns=3, current=1, axis=Z)}, degree)
    load, V, mesh = device.windings["1"].load, device.space.V, domain.mesh
    potential = fd.Function(fd.FunctionSpace(mesh, "CG", degree))
    potential.dat.data[:] = np.random.default_rng(0).normal(size=potential.dat.data.shape)
    gradient = fd.Function(V).interpolate(fd.grad(potential)).dat.data_ro
    assert abs(load @ gradient) < 1e-12 * (abs(load) @ abs(gradient))
    # Across one leg, this field rises by 1.
    x, y, _ = fd.SpatialCoordinate(mesh)
    across = fd.conditional(fd.And(abs(x - 0.5) < 0.1, y < 0.5), 5, 0) * fd.as_vector([1, 0, 0])
    J = device.currents.density({"1": 1})
    assert fd.assemble(fd.inner(J, across) * fd.dx) == pytest.approx(3, rel=1e-10)
    assert not J.dat.data_ro[J.cell_node_map().values[~device.windings["1"].cells]].any()


def test_the_field_of_a_coil_is_that_of_a_mixed_form(tmp_path):
    domain, coils = voxels(tmp_path, 5, SQUARE), {"1": Coil(current=2, axis=Z)}
    found = solve(domain, coils=coils)
    u, discarded = mixed_solution(
        domain.mesh, current_of(domain, "1", coils["1"]), 1, 2, "on_boundary"
    )[:2]
    assert fd.errornorm(2 * devices.MU_0 * u, found.u) < 1e-7 * found.norm_u
    assert fd.norm(discarded) < 1e-10


@pytest.mark.parametrize(
    "cubes, axis, message",
    [
        (SADDLE, Z, "axis of the coil '1' is ambiguous"),
        (SADDLE, (1, 0, 0), "ambiguous"),
        (EIGHT, Z, "both ways round"),
        (SQUARE, (1, 1, 0.05), "nearly in the plane"),
    ],
)
def test_an_ambiguous_axis_offers_a_point_that_works(tmp_path, cubes, axis, message):
    domain = voxels(tmp_path, 7, cubes)
    with pytest.raises(InputError, match=message) as error:
        built(domain, {"1": Coil(current=1, axis=axis)}, 1)
    point, direction = (
        np.array(part.split("]")[0].split(","), float) for part in str(error.value).split("[")[1:]
    )
    for sign in (1, -1):
        J = current_of(domain, "1", Coil(current=1, point=point, direction=sign * direction), 1)
        assert sign * fd.PointEvaluator(domain.mesh, [point]).evaluate(J)[0] @ direction > 0


def test_a_saddle_takes_the_axis_of_its_field(tmp_path):
    domain = voxels(tmp_path, 7, SADDLE)
    found = solve(domain, 1, coils={1: Coil(current=1, axis=(0, -1, 0))}, probes=[[0.5, 0.4, 0.5]])
    assert found.probes[0]["B"][1] < 0


@pytest.mark.parametrize(
    "cubes, coil, message",
    [
        (SQUARE - {(2, 1, 1), (1, 1, 1), (3, 1, 1)}, {"axis": Z}, "'1' is no loop"),
        (
            SQUARE | path((3, 1, 1), (5, 1, 1), (5, 3, 1), (3, 3, 1)),
            {"axis": Z},
            r"'1' has several loops \(2",
        ),
        (SQUARE | {(5, 5, 5)}, {"axis": Z}, "'1' is in 2 pieces"),
        (SQUARE, {"point": (0.9, 0.9, 0.9), "direction": Z}, "is not in the coil '1'"),
        (SQUARE, {"point": (0.36, 0.2, 0.2), "direction": Z}, "runs across it"),
        (SQUARE, {"axis": (0, 1)}, "must have 3 components"),
    ],
)
def test_closed_coils_that_are_refused(tmp_path, cubes, coil, message):
    with pytest.raises(InputError, match=message):
        built(voxels(tmp_path, 7, cubes), {"1": Coil(current=1, **coil)}, 1)


def bars(*sections):
    """Along z through a cube, whose sides are numbered as Firedrake's. The bars are region 1."""
    mesh = fd.UnitCubeMesh(4, 4, 4)
    inside = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    centres = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(mesh.coordinates)
    inside.dat.data[:] = [
        tuple(p) in sections or tuple(p[:2]) in sections
        for p in (4 * centres.dat.data_ro).astype(int).tolist()
    ]
    return fd.RelabeledMesh(mesh, [inside], [1])


FORKED = (1, 1), (1, 2, 1), (1, 3, 1), (1, 3, 2), (1, 3, 3)


@pytest.mark.parametrize(
    "sections, ends, pec, message",
    [
        ([(1, 1)], (5, 1), "all", "does not end on the boundary '1'"),
        ([(1, 1)], (5, 5), "all", "meet"),
        ([(1, 1)], (5, 6), [1, 2, 5], "ends on '6', where its current cannot return"),
        ([(1, 1)], (5, 6), [5, 6], "cannot return: no wall"),
        ([(1, 1), (3, 3)], (5, 6), "all", "2 pieces"),
        (FORKED, (5, 6), "all", "several paths"),
        ([(1, 1)], (5, "top"), "all", "unknown boundary 'top'"),
    ],
)
def test_open_coils_that_are_refused(sections, ends, pec, message):
    with pytest.raises(InputError, match=message):
        solve(bars(*sections), 1, pec=pec, coils={1: Coil(current=1, from_=ends[0], to=ends[1])})


def test_a_solid_current_may_divide_and_return_through_one_wall():
    rim = {"corner": [0, 0, 0], "sides": [[0, 0, 1], [0.1, 0, 0]]}
    coils = {1: Coil(current=1, from_=5, to=6, solid=True)}
    found = solve(bars(*FORKED), 1, pec=[1, 5, 6], coils=coils, fluxes={"side": rim})
    # It returns through x = 0, so beside that B is along -y.
    assert found.converged and found.fluxes["side"] < 0


def test_a_coil_round_a_hole_with_no_wall_is_refused():
    with pytest.raises(InputError, match="circles a hole"):
        solve(alone(ring(1, LOWER), 0.5), 1, pec="none", coils={"coil": Coil(current=1, axis=Z)})


@pytest.mark.parametrize("wide", [0.25, 1])
def test_square_corners_are_mitred_and_a_bulge_is_reported_without_eddies(wide):
    frame = f"""
        Box(101) = {{-1, -1, 0, 2, 2, 0.25}};
        Box(102) = {{{wide - 1}, -0.75, 0, {1.75 - wide}, 1.5, 0.25}};
        BooleanDifference(1) = {{Volume{{101}}; Delete;}}{{Volume{{102}}; Delete;}};"""
    domain = devices.domain(alone(frame, 0.15))
    device = built(domain, {"coil": Coil(current=1, axis=Z)})
    x, J = fd.SpatialCoordinate(domain.mesh), device.currents.density({"coil": 1})
    # Strands that keep their order go round rectangles, from the hole's to the outer one.
    area = np.mean([(2 - (wide + 0.25) * s) * (2 - 0.5 * s) for s in np.linspace(0, 1, 101)])
    assert fd.assemble(fd.cross(x, J)[2] / 2 * fd.dx) == pytest.approx(
        area, rel=0.08 if wide == 1 else 0.005
    )
    notes = device.windings["coil"].notes
    assert ["density in the coil 'coil' varies" in note for note in notes] == [True] * (wide == 1)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"forces": ["rod"]}, "forces need a 3D mesh"),
        ({"applied_field": [1, 0, 0]}, r"applied_field must be \[0, 0, B\]"),
        (
            {"materials": {"rod": Material(remanence=[1, 0, 0])}},
            r"remanence of 'rod' must be \[0, 0",
        ),
        ({"materials": {"rod": Material(remanence="0, 0, log(x)")}}, "remanence is not finite"),
        ({"coils": {"winding": Coil(current=1, axis=[0, 1, 0])}}, "on a 2D mesh"),
        ({"coils": {"rod": Coil(current=1, axis=Z)}}, "'rod' is no loop"),
        ({"materials": {"rood": Material(mu_r=2)}}, "Did you mean"),
        ({"mu": 1.0}, "mu cannot be given"),
        ({"lines": {"a": {"from": [0, 0], "to": [2, 0]}}}, "line 'a', the point .* is outside"),
        ({"lines": {"a": {"from": [0, 0, 0], "to": [1, 0, 0]}}}, "must have 2 coordinates"),
        ({"fluxes": {"a": {"corner": [0, 0], "sides": [[2, 0], [0, 1]]}}}, "flux 'a'.* is outside"),
        ({"fluxes": {"a": {"corner": [0, 0], "sides": [[1, 0], [-0.5, 0]]}}}, "are parallel"),
        (
            {"frequency": 1, "materials": {"winding": Material(conductivity=1)}},
            "has a conductivity",
        ),
        ({"frequency": 1, "method": "tree"}, "no eddy currents"),
    ],
)
def test_what_a_2d_device_refuses(settings, message):
    with pytest.raises(InputError, match=message):
        solve(devices.discs(), 1, **{"coils": {"winding": Coil(current=1, axis=Z)}, **settings})


@pytest.mark.parametrize(
    "text, body, message",
    [
        (
            devices.quarter(0.5, "Box(2) = {0, 0, 7, 1, 1, 1};"),
            "body",
            "not just in planes of symmetry",
        ),
        (devices.quarter(), "air", "touches the boundary"),
    ],
    ids=["a wall", "the air itself"],
)
def test_a_force_needs_a_body_that_could_move(text, body, message):
    with pytest.raises(
        InputError, match=f"'{body}', which is not surrounded by air: it .*{message}"
    ):
        solve(
            text,
            1,
            coils={"coil": Coil(current=1, from_="inlet", to="outlet")},
            materials={"body": Material(mu_r=9)},
            forces=[body],
        )


def test_the_face_of_a_hole_in_the_mesh_is_no_mirror(tmp_path):
    points, cells = geometry.block(7, holes={(x, y, 2) for x in (2, 3, 4) for y in (2, 3, 4)})
    regions = 2 - (np.floor(points[cells].mean(axis=1) * 7) == 3).all(axis=1)
    path = geometry.write(tmp_path / "m.vtu", points, cells, cell_data={"region": [regions]})
    with pytest.raises(InputError, match="not just in planes of symmetry"):
        solve(curlcurl.load_mesh(path), 1, materials={1: Material(remanence=Z)}, forces=[1])


INPUTS = Path(__file__).with_name("inputs")
WIRE = {"wire": Coil(current=100, from_="in", to="out", solid=True)}


@pytest.mark.long
def test_a_solid_coil_shares_its_current_by_the_conductivities():
    domain = curlcurl.load_mesh(INPUTS / "two_metals.geo", scale=1e-3, curved=True)
    metals = {"steel": Material(conductivity=1.4e6), "copper": Material(conductivity=5.8e7)}
    points = [[1.5e-3, 0, 2e-3], [4.5e-3, 0, 2e-3]]
    found = solve(domain, coils=WIRE, materials=metals, probes=points)
    in_steel, outside = (probe["B"][1] for probe in found.probes)
    assert in_steel == pytest.approx(0.1421e-3, rel=0.02)
    J = build_problem(Case(coils=WIRE, materials=metals, degree=2), domain).currents.density(
        {"wire": 100}
    )
    through_steel = fd.assemble(J[2] * fd.dx(domain.regions[0].markers)) / 4e-3
    assert through_steel == pytest.approx(100 * 1.4 * 4 / (1.4 * 4 + 58 * 5), rel=1e-3)
    assert outside == pytest.approx(2e-7 * 100 / 4.5e-3, rel=0.02)
    with pytest.raises(InputError, match=r"only a part of it has a conductivity.*'steel'"):
        solve(domain, coils=WIRE, materials={"copper": metals["copper"]})


def test_a_wire_across_a_2d_mesh_gets_advice_that_can_be_followed():
    with pytest.raises(InputError, match="across it, mesh a thin 3D slice"):
        solve(
            curlcurl.load_mesh(INPUTS / "wire_2d.geo"), 1, coils={"wire": Coil(current=1, axis=Z)}
        )


@pytest.mark.long
def test_a_ring_whose_named_ends_are_in_the_air_is_near_the_closed_ring():
    coils = {"ring": Coil(current=1, from_="plus", to="minus", solid=True)}
    found = solve(INPUTS / "open_ring.geo", coils=coils)
    assert any("returns through the air" in warning for warning in found.warnings)
    closed = MU_0 * 20 * (np.log(8 * 20 / 3) - 1.75)
    assert found.inductance["matrix"][0][0] == pytest.approx(closed, rel=0.04)
