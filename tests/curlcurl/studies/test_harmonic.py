"""Eddy currents, against dense algebra, closed forms and a circuit."""

import firedrake as fd
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import curlcurl
import devices
import geometry
import minnorm
from closed_forms import MU_0, Ring, axial_force, conducting_cylinder, mutual_inductance
from curlcurl import Coil, Material
from curlcurl.linear import cocg, eddy_blocks, eddy_complex
from devices import LOWER, complex_value, conductivity, solve

Z = (0, 0, 1)
OPEN = {"from_": "inlet", "to": "outlet"}
FRAME = {(x, y, 1) for x in (0, 1, 2) for y in (0, 1, 2)} - {(1, 1, 1)}
# Conductors by region, as small cubes of a cube of four, and where u x n = 0.
LAYOUTS = {
    "a ring on the wall": ({1: FRAME}, "all"),
    "a ring and no wall": ({1: FRAME}, "none"),
    "one afloat": ({1: {(1, 1, 1), (1, 2, 1)}}, "all"),
    "two that touch, and a third": ({1: {(1, 1, 1)}, 2: {(2, 1, 1)}, 3: {(0, 3, 3)}}, [1]),
    "between two plates": ({1: {(x, 1, 1) for x in range(4)}}, [1, 2]),
    "between two plates, with a gap": ({1: {(x, 1, 1) for x in (0, 1)}, 2: {(3, 1, 1)}}, [1, 2]),
    "none": ({}, [1, 2]),
}


def labelled(regions, n=4):
    mesh = fd.UnitCubeMesh(n, n, n)
    cells = fd.FunctionSpace(mesh, "DG", 0)
    centres = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(mesh.coordinates)
    places = list(map(tuple, (4 * centres.dat.data_ro).astype(int).tolist()))
    marks = [fd.Function(cells, [float(p in cubes) for p in places]) for cubes in regions.values()]
    return fd.RelabeledMesh(mesh, marks, list(regions)) if regions else mesh


def dense_system(mesh, f, degree, pec, sigmas, omega):
    """The free unknowns, and A, b and the Cholesky factor of the mass matrix on them."""
    V = fd.FunctionSpace(mesh, "N1curl", degree)
    u, v, free = fd.TrialFunction(V), fd.TestFunction(V), np.ones(V.dim(), bool)
    if pec != "none":
        free[fd.DirichletBC(V, 0, "on_boundary" if pec == "all" else pec).nodes] = False

    def dense(form):
        return sp.csr_array(fd.assemble(form).petscmat.getValuesCSR()[::-1])[free][
            :, free
        ].toarray()

    A = dense(fd.inner(fd.curl(u), fd.curl(v)) * fd.dx) / MU_0 + 0j
    for region, sigma in sigmas.items():
        A += 1j * omega * sigma * dense(fd.inner(u, v) * fd.dx(region))
    b = fd.assemble(fd.inner(f, v) * fd.dx).dat.data_ro[free]
    return free, A, b, np.linalg.cholesky(dense(fd.inner(u, v) * fd.dx))


def in_l2(A, b, L):
    """The system in a basis that is orthonormal in L2."""
    half = scipy.linalg.solve_triangular(L, A, lower=True)
    return (scipy.linalg.solve_triangular(L, each, lower=True) for each in (half.T, b))


def values(solution):
    return solution.u.dat.data_ro + 1j * solution.u_imag.dat.data_ro


@pytest.mark.parametrize("method", ["direct", "multigrid"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_field_is_the_pseudo_inverse_solution(layout, method):
    regions, pec = LAYOUTS[layout]
    mesh, sigmas = labelled(regions), {r: conductivity(0.1 * r, 50) for r in regions}
    x, y, z = fd.SpatialCoordinate(mesh)
    f = fd.as_vector([1 + x - 2 * y, 3 * x + y, x * y + z])
    materials = {region: Material(conductivity=sigma) for region, sigma in sigmas.items()}
    found = solve(mesh, 1, source=f, pec=pec, materials=materials, frequency=50, method=method)

    free, A, b, L = dense_system(mesh, f, 1, pec, sigmas, 100 * np.pi)
    A, b = in_l2(A, b, L)
    exact, ours = scipy.linalg.pinv(A, rtol=1e-11) @ b, L.T @ values(found)[free]
    assert found.converged and found.method == method
    assert np.linalg.norm(ours - exact) < 1e-7 * np.linalg.norm(exact)
    assert found.norm_discarded_source == pytest.approx(np.linalg.norm(b - A @ exact), rel=1e-7)


def test_it_agrees_with_minnorm_on_the_complex_symmetric_system_at_degree_2():
    mesh, sigma = (
        labelled({1: {(x, y, z) for x, y, z in np.ndindex(2, 2, 4)}}, 2),
        conductivity(0.2, 50),
    )
    x, y, z = fd.SpatialCoordinate(mesh)
    f = fd.as_vector([1 + x - 2 * y, 3 * x + y, x * y + z])
    free, A, b, L = dense_system(mesh, f, 2, [3], {1: sigma}, 100 * np.pi)
    A, b = in_l2(A, b, L)
    result = minnorm.solve((A + A.T) / 2, b + 0j)
    assert result.converged and not result.consistent
    for method in ("direct", "multigrid"):
        settings = {"materials": {1: Material(conductivity=sigma)}, "frequency": 50, "pec": [3]}
        ours = L.T @ values(solve(mesh, source=f, method=method, **settings))[free]
        assert np.linalg.norm(ours - result.x) < 1e-7 * np.linalg.norm(ours)


@pytest.mark.parametrize("mu_r, depth", [(1, 0.2), (1000, 0.2), (1, 1000), (1000, 1000)])
def test_a_cylinder_in_a_solenoid(mu_r, depth):
    sigma = conductivity(depth, 60, mu_r)
    found = solve(
        devices.discs(0.06),
        pec="none",
        frequency=60,
        materials={"rod": Material(conductivity=sigma, mu_r=mu_r)},
        coils={"winding": Coil(turns=10, current=2, phase=30, axis=Z)},
        lines={"radius": {"from": [0, 0], "to": [0.45, 0], "points": 4}},
    )
    assert found.converged and found.warnings == ()
    current = 2 * np.exp(1j * np.pi / 6)
    H, loss = conducting_cylinder(0.5, sigma, mu_r, 120 * np.pi, np.linspace(0, 0.45, 4))
    np.testing.assert_allclose(
        complex_value(found.lines["radius"], "H"), 10 * current * H, atol=0.2
    )
    assert found.losses == pytest.approx({"rod": 400 * loss}, rel=0.01)
    (resistance,) = found.impedance["matrix"][0]
    assert resistance * abs(current) ** 2 / 2 == pytest.approx(found.losses["rod"], rel=1e-6)
    assert complex_value(found.coils["winding"], "current") == pytest.approx(current)


@pytest.mark.parametrize("shift", [0, 7.3])
@pytest.mark.parametrize("degree, cells", [(1, 60), (2, 12)])
def test_half_a_slab_on_its_walls_in_an_applied_field(degree, cells, shift):
    """The current runs along y between two walls, and x = 0 is its plane of symmetry."""
    mesh = fd.BoxMesh(cells, 2, 1, 1, 0.05 * degree, 0.05 * degree)
    mesh.coordinates.dat.data[:] += shift
    sigma, k = conductivity(0.4, 50), (1 + 1j) / 0.4
    found = solve(
        mesh,
        degree,
        pec=[1, 3, 4],
        frequency=50,
        applied_field=[0, 0, 2],
        materials={"*": Material(conductivity=sigma)},
        fluxes={"all": {"corner": 3 * [shift], "sides": [[1, 0, 0], [0, 0.05 * degree, 0]]}},
        probes=[np.array([0.9, 0.02, 0.02]) + shift],
    )
    assert found.converged and found.warnings == ()
    flux = found.fluxes["all"] + 1j * found.fluxes_imag["all"]
    assert flux == pytest.approx(0.05 * degree * 2 * np.tanh(k) / k, rel=0.01)
    J = -2 * k * np.sinh(0.9 * k) / np.cosh(k) / MU_0
    assert complex_value(found.probes[0], "J")[1] == pytest.approx(J, rel=0.05)
    loss = (2 / MU_0) ** 2 * (k * np.tanh(k)).real / (2 * sigma) * (0.05 * degree) ** 2
    assert found.losses["untagged"] == pytest.approx(loss, rel=0.01)


def test_a_conductor_on_a_wall_that_the_field_crosses_is_reported():
    metal = {"*": Material(conductivity=1)}
    found = solve(fd.UnitCubeMesh(2, 2, 2), 1, frequency=1, applied_field=Z, materials=metal)
    assert any("flux is held fixed" in text for text in found.warnings)


HOOP = Ring(0.96, 1.04, 0.86, 0.94)


def test_a_ring_follows_its_circuit_over_a_sweep():
    R = 2 * np.pi / (1e7 * 0.08 * np.log(1.04 / 0.96))
    L, M = mutual_inductance(HOOP, HOOP), 20 * mutual_inductance(LOWER, HOOP)
    found = solve(
        devices.quarter(0.18, devices.ring(2, HOOP, "Pi / 2")),
        coils={"coil": Coil(turns=20, current=3, **OPEN)},
        materials={"body": Material(conductivity=1e7)},
        frequency=[1e-3, 4],
        forces=["body"],
    )
    assert found.converged and found.warnings == ()
    for step in found.steps:
        omega = 2 * np.pi * step["frequency"]
        induced = -1j * omega * M * 3 / (R + 1j * omega * L)
        Z = 1j * omega * (400 * mutual_inductance(LOWER, LOWER) + M * induced / 3)
        ((ours,),) = 4 * complex_value(step["impedance"], "matrix")
        assert (ours.real, ours.imag) == pytest.approx((Z.real, Z.imag), rel=0.02)
        assert 4 * step["losses"]["body"] == pytest.approx(R * abs(induced) ** 2 / 2, rel=0.02)
        force = 60 * induced.real * axial_force(LOWER, HOOP) / 2
        assert 4 * step["forces"]["body"]["force"][2] == pytest.approx(force, rel=0.03)


def test_the_coils_deliver_the_losses_and_their_impedance_is_symmetric():
    solids = devices.ring(1, LOWER, "Pi / 2") + devices.ring(2, devices.UPPER, "Pi / 2")
    solids += "Box(3) = {0, 0, -1.2, 1, 1.3, 0.5};"
    ends = devices.surface("inlet", (0, 0, -0.4), (1.2, 0, 1.3))
    ends += devices.surface("outlet", (0, 0, -0.4), (0, 1.2, 1.3))
    air = "Box(99) = {0, 0, -6, 6, 6, 12};"
    text = devices.in_air(solids, air, 0.4, more=ends, lower=1, upper=2, plate=3)
    coils = {"lower": Coil(turns=3, current=2, **OPEN), "upper": Coil(current=5, phase=120, **OPEN)}
    metal = {"plate": Material(conductivity=conductivity(0.4, 50, 30), mu_r=30)}
    found = solve(text, coils=coils, materials=metal, frequency=50)
    Z = complex_value(found.impedance, "matrix")
    currents, linkages = (
        np.array([complex_value(c, key) for c in found.coils.values()])
        for key in ("current", "flux_linkage")
    )
    np.testing.assert_allclose(Z, Z.T, rtol=1e-7)
    np.testing.assert_allclose(100j * np.pi * linkages, Z @ currents, rtol=1e-7)
    power = currents.conj() @ Z @ currents / 2
    assert power == pytest.approx(found.losses["plate"] + 200j * np.pi * found.energy, rel=1e-7)
    assert power.real == pytest.approx(found.losses["plate"], rel=1e-6)


@pytest.mark.parametrize("mu_r", [1, 1000])
def test_level_steps_from_the_static_limit_to_a_skin_of_one_cell(mu_r):
    coils, sigma = {"coil": Coil(current=1, **OPEN)}, conductivity(1, 1, mu_r)
    body, depths = {"body": Material(conductivity=sigma, mu_r=mu_r)}, np.array([1000, 10, 0.3])
    settings = {
        "coils": coils,
        "materials": body,
        "method": "multigrid",
        "probes": [[0.2, 0.2, 1.1]],
    }
    found = solve(devices.quarter(0.3), frequency=depths**-2, **settings)
    assert found.converged and {step["method"] for step in found.steps} == {"multigrid"}
    assert max(step["iterations"] for step in found.steps) < 60
    static, (slowest, slow, _) = solve(devices.quarter(0.3), **settings), found.steps
    B = complex_value(slowest["probes"][0], "B")
    assert np.linalg.norm(B - static.probes[0]["B"]) < 1e-5 * np.linalg.norm(B)
    # However weak the eddy currents, they keep their digits.
    assert slowest["losses"]["body"] == pytest.approx(1e-8 * slow["losses"]["body"], rel=1e-4)
    assert slowest["impedance"]["matrix"][0][0] / 2 == pytest.approx(
        slowest["losses"]["body"], rel=1e-5
    )


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_source_that_ends_on_a_conductor_keeps_the_digits_of_B(method):
    """It goes on through the conductor, where at a low frequency u is nearly a gradient."""
    mesh = labelled({1: {(0, 1, 1), (1, 1, 1)}, 2: {(2, 1, 1), (3, 1, 1), (2, 2, 1)}})
    found = solve(
        mesh,
        source={1: "1, 0, 0"},
        materials={2: Material(conductivity=conductivity(1, 1))},
        frequency=[1e-10, 1e-4],
        probes=[[0.6, 0.7, 0.6]],
        method=method,
    )
    assert found.converged and found.method == method and found.discarded_fraction < 1e-9
    slowest, slow = (step["probes"][0]["B"] for step in found.steps)
    np.testing.assert_allclose(slowest, slow, atol=1e-4 * np.linalg.norm(slow))


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_coil_returns_through_a_conductor_between_two_plates(method):
    mesh = labelled({region: {(x, y, y) for x in range(4)} for region, y in ((1, 1), (2, 3))})
    settings = {"coils": {1: Coil(current=2, from_=1, to=2)}, "pec": [1, 2], "method": method}
    found = solve(mesh, materials={2: Material(conductivity=100)}, frequency=1, **settings)
    assert found.converged and found.method == method
    assert found.impedance["matrix"][0][0] == pytest.approx(16 / 100, rel=1e-6)
    assert found.losses["2"] == pytest.approx(2**2 * 0.16 / 2, rel=1e-6)
    with pytest.raises(curlcurl.InputError, match="cannot return"):
        solve(mesh, frequency=1, **settings)


def test_steps_stay_level_under_refinement():
    metal = {1: Material(conductivity=conductivity(0.25, 50), mu_r=1)}
    steps = []
    for n in (4, 8, 16):
        mesh = labelled({1: FRAME}, n)
        found = solve(mesh, 1, source="-y, x, 0", materials=metal, frequency=50, method="multigrid")
        assert found.converged and found.method == "multigrid"
        steps.append(found.iterations)
    assert max(steps) < 60 and steps[2] <= steps[1] + 4


@pytest.mark.parametrize("degree, vertices", [(1, 0), (2, 0), (2, 10**6)])
def test_the_solvers_for_large_conductors_give_the_same_field(monkeypatch, degree, vertices):
    mesh, metal = labelled({1: FRAME}), {1: Material(conductivity=conductivity(0.25, 50))}
    settings = {"source": "-y, x, z", "materials": metal, "frequency": 50, "pec": [2]}
    exact = values(solve(mesh, degree, method="direct", **settings))
    monkeypatch.setattr(eddy_blocks, "_FACTORISED_UP_TO", 0)
    monkeypatch.setattr(eddy_blocks, "_VERTICES_FACTORISED_UP_TO", vertices)
    found = solve(mesh, degree, method="multigrid", **settings)
    assert found.converged and found.method == "multigrid" and found.iterations < 60
    assert np.linalg.norm(values(found) - exact) < 1e-7 * np.linalg.norm(exact)


def test_an_unresolved_skin_is_reported_with_both_figures():
    metal = {"rod": Material(conductivity=conductivity(0.02, 50))}
    found = solve(devices.discs(), pec="none", materials=metal, frequency=50, applied_field=Z)
    (warning,) = found.warnings
    assert "skin depth of 0.02 m in the region 'rod'" in warning
    assert 0.06 < float(warning.split(" m thick")[0].split()[-1]) < 0.1


@pytest.mark.parametrize(
    "options, converged",
    [
        ({"ksp_max_it": 3}, False),
        ({"ksp_mn_rtol": 0.5, "ksp_rtol": 0.1, "ksp_mn_polish": False}, None),
        ({"conduction_final_ksp_type": "preonly", "conduction_pc_type": "none"}, False),
        ({"pc_type": "lu"}, True),
        ({"pc_type": "sor"}, True),
        ({"ksp_type": "gmres"}, True),
    ],
    ids=str,
)
def test_options_cannot_make_the_verdict_false(tmp_path, options, converged):
    mesh = curlcurl.load_mesh(geometry.write(tmp_path / "m.vtu", *geometry.grid(6)))
    settings = {"source": "-y, x * x", "frequency": 50}
    settings["materials"] = {"*": Material(conductivity=conductivity(0.3, 50))}
    plain, steered = solve(mesh, 1, **settings), solve(mesh, 1, options=options, **settings)
    right = np.linalg.norm(values(plain) - values(steered)) < 1e-7 * np.linalg.norm(values(plain))
    if converged is None:
        assert not right and (steered.warnings or not steered.converged)
    else:
        assert steered.converged == converged == right


@pytest.mark.long
@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_long_sweep_is_right_at_every_frequency_and_takes_few_steps(monkeypatch, method):
    """The field of each step is compared through its probe and its loss with MINRES's."""
    steps, original = [], eddy_complex.cocg

    def counted(*arguments):
        steps.append((found := original(*arguments)).steps)
        return found

    monkeypatch.setattr(eddy_complex, "cocg", counted)
    metal = {1: Material(conductivity=conductivity(0.5, 50), mu_r=20)}
    settings = {"materials": metal, "applied_field": (0.3, 0, 1), "source": "-y, x, 0"}
    settings |= {"probes": [[0.4, 0.6, 0.3]], "method": method}
    mesh, frequencies = labelled({1: FRAME}), np.geomspace(0.1, 100, 30)
    solve(mesh, 1, frequency=50, **settings)
    single = steps.pop()
    swept = solve(mesh, 1, frequency=frequencies, **settings)
    assert swept.converged and 0 < sum(steps) < 12 * single
    each = solve(mesh, 1, frequency=frequencies, options={"ksp_type": "minres"}, **settings)
    for ours, theirs in zip(swept.steps, each.steps, strict=True):
        u, exact = (complex_value(step["probes"][0], "u") for step in (ours, theirs))
        assert theirs["iterations"] and np.linalg.norm(u - exact) < 1e-7 * np.linalg.norm(exact)
        assert ours["total_loss"] == pytest.approx(theirs["total_loss"], rel=1e-7)


def test_minres_takes_over_if_cocg_stops_short(monkeypatch, caplog):
    mesh, metal = labelled({1: FRAME}), {1: Material(conductivity=conductivity(0.25, 50))}
    settings = {"source": "-y, x, z", "materials": metal, "frequency": 50, "method": "multigrid"}
    exact = values(solve(mesh, 1, **settings))
    monkeypatch.setattr(cocg, "_MOST_STEPS", 2)
    with caplog.at_level("INFO", "curlcurl"):
        found = solve(mesh, 1, **settings)
    assert found.converged and "another route, because COCG stopped short" in caplog.text
    assert np.linalg.norm(values(found) - exact) < 1e-7 * np.linalg.norm(exact)
