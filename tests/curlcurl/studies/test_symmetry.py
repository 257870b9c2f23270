"""A half or a quarter gives its share of the whole. The meshes are exact images of each other."""

import firedrake as fd
import numpy as np
import pytest

from curlcurl import Coil, Material
from devices import complex_value, solve
from voxels import boxes, mirrored

UP = [0, 1, 2, 3, 9]
FULL, ALL = mirrored(UP), (-9, 9)
HEIGHTS = [-9, -4, -3, -2, -1, 0, 1, 2, 3, 9]
PARTS = {
    "coil": [[(-3, 3), (-3, 3), (-1, 0)]],
    "bore": [[(-2, 2), (-2, 2), (-1, 0)]],
    "upper": [[(-1, 1), (-1, 1), (1, 2)]],
    "lower": [[(-2, 2), (-1, 1), (-4, -3)]],
}
ENDS = {"inlet": [[(2, 3), (0, 0), (-1, 0)]]}
OUTLETS = {2: [[(-3, -2), (0, 0), (-1, 0)]], 4: [[(0, 0), (2, 3), (-1, 0)]]}
# A field in the plane y = 0 leaves a half, with a torque. One along z leaves a quarter too.
TILTED, UPRIGHT = np.array([0.6, 0, 0.8]), np.array([0, 0, 1])


def settings(kind, direction):
    if kind == "static":
        materials = {"upper": Material(remanence=direction), "lower": Material(mu_r=50)}
        return {"materials": materials, "applied_field": 0.02 * direction * [-1, 1, 1]}
    materials = {"upper": Material(conductivity=1e4), "lower": Material(conductivity=1e3, mu_r=5)}
    return {"materials": materials, "applied_field": 0.02 * direction, "frequency": 5}


def solved(folder, share, **more):
    ticks = [UP if share == 4 else FULL, FULL if share == 1 else UP, HEIGHTS]
    ends = {} if share == 1 else ENDS | {"outlet": OUTLETS[share]}
    sense = {"axis": UPRIGHT} if share == 1 else {"from_": "inlet", "to": "outlet"}
    coils = {"coil": Coil(turns=100, current=300, **sense)}
    domain = boxes(folder, ticks, PARTS, ends)
    found = solve(domain, 1, coils=coils, forces=["upper", "lower", "coil"], **more)
    assert found.converged
    return found


def assert_share(part, whole, share, scale=None):
    scale = np.linalg.norm(whole) if scale is None else scale
    assert scale > 0 and np.linalg.norm(share * np.array(part) - whole) < 1e-5 * scale


@pytest.mark.parametrize("kind", ["static", "harmonic"])
@pytest.mark.parametrize("share, direction", [(2, TILTED), (4, UPRIGHT)], ids=["half", "quarter"])
def test_parts_cut_by_mirrors_in_pec(tmp_path, kind, share, direction):
    part, whole = (solved(tmp_path, each, **settings(kind, direction)) for each in (share, 1))
    planes = ["x = 0", "y = 0"] if share == 4 else ["y = 0"]
    assert [wall["where"] for wall in part.walls] == planes and whole.walls == []
    assert_share(part.energy, whole.energy, share)
    assert_share(part.inductance["matrix"], whole.inductance["matrix"], share)
    for key in ("flux_linkage", "flux_linkage_imag")[: 1 + (kind == "harmonic")]:
        assert_share(part.coils["coil"][key], whole.coils["coil"][key], share)
    assert len(whole.losses) == 2 * (kind == "harmonic")
    for name, loss in whole.losses.items():
        assert_share(part.losses[name], loss, share)
    for name, body in whole.forces.items():
        assert_share(part.forces[name]["force"], body["force"], share)
        # In the quarter the torque vanishes, so it is judged against the force's, at 1 m.
        scale = np.linalg.norm(body["force"]) if share == 4 else None
        assert_share(part.forces[name]["torque"], body["torque"], share, scale)


@pytest.mark.parametrize("kind", ["static", "harmonic"])
def test_parts_cut_by_a_mirror_that_the_field_crosses(tmp_path, kind):
    parts = {
        "coil": [[(-3, 3), (-3, 3), (-1, 1)]],
        "bore": [[(-2, 2), (-2, 2), (-1, 1)]],
        "upper": [[(0, 1), (-1, 0), (-1, 1)]],
        "lower": [[(4, 5), (0, 2), (-2, 2)]],
    }
    found = []
    for share, heights in ((2, UP), (1, FULL)):
        sides = [[(x, x), ALL, ALL] for x in ALL] + [[ALL, (y, y), ALL] for y in ALL]
        walls = {"walls": sides + [[ALL, ALL, (z, z)] for z in ALL]}
        domain = boxes(tmp_path, [[*FULL[:-1], 4, 5, 6, 9], FULL, heights], parts, walls)
        coils = {"coil": Coil(turns=100 / share, current=300, axis=UPRIGHT)}
        more = settings(kind, UPRIGHT) | {"forces": ["upper", "lower"]}
        found.append(solve(domain, 1, coils=coils, pec="walls", **more))
    half, whole = found
    assert [(wall["where"], wall["pec"]) for wall in half.walls] == [("z = 0", False)]
    assert_share(half.energy, whole.energy, 2)
    assert_share(half.coils["coil"]["flux_linkage"], whole.coils["coil"]["flux_linkage"], 2)
    if kind == "harmonic":
        assert_share(half.total_loss, whole.total_loss, 2)
    for name, body in whole.forces.items():
        assert_share(half.forces[name]["force"], body["force"], 2)
        assert_share(half.forces[name]["torque"], body["torque"], 2)


SLICE = [mirrored([0, 0.25, 1, 2]), [0, 0.75, 1, 1.25, 2, 3], [0, 0.25]]
BARS = {"bar": [[(-0.25, 0.25), y, (0, 1)] for y in ((0.75, 1.25), (-1.25, -0.75))]}
METAL = {"bar": Material(conductivity=1000)}


def in_a_field(domain, degree=1, **more):
    return solve(domain, degree, **{"frequency": 1, "applied_field": [0.1, 0, 0]} | more)


@pytest.mark.parametrize("shift", [0, 7.3])
def test_half_a_slice_whose_mirror_no_part_touches(tmp_path, shift):
    """The two bars and the plates are a loop, which links the flux between the bars."""
    whole = in_a_field(
        boxes(tmp_path, [SLICE[0], mirrored(SLICE[1]), SLICE[2]], BARS), materials=METAL
    )
    domain = boxes(tmp_path, SLICE, BARS)
    domain.mesh.coordinates.dat.data[:] += shift
    half = in_a_field(domain, materials=METAL)
    assert_share(half.total_loss, whole.total_loss, 2)
    (doubt,) = (text for text in half.warnings if "taken for a plane of symmetry" in text)
    assert not any("taken for" in text for text in whole.warnings)

    # Either piece of advice ends the doubt. Without the mirror, the bar carries no net current.
    faces = [f"z = {shift:g}", f"z = {shift + 0.25:g}"]
    assert f'set mirrors = ["y = {shift:g}", "{faces[0]}", "{faces[1]}"]' in doubt
    told = in_a_field(domain, materials=METAL, mirrors=[*faces, f"y = {shift}"])
    assert told.total_loss == pytest.approx(half.total_loss)
    alone = in_a_field(domain, 2, materials=METAL, mirrors=faces)
    assert not any("taken for" in text for text in told.warnings + alone.warnings)
    assert alone.total_loss == pytest.approx(1000 * (0.2 * np.pi) ** 2 / 2 * 0.5**4 / 48, rel=0.01)


@pytest.mark.parametrize("heights", [SLICE[1], [-1, *SLICE[1]]], ids=["mirror", "no mirror"])
def test_a_far_block_that_is_nearly_air_changes_no_loss(tmp_path, heights):
    regions = {"bar": BARS["bar"][:1], "block": [[(0.25, 1), (1.25, 2), (0, 1)]]}
    domain = boxes(tmp_path, [SLICE[0], heights, SLICE[2]], regions)
    plain, with_block = (
        in_a_field(domain, materials=METAL | more)
        for more in ({}, {"block": Material(mu_r=1.000001)})
    )
    assert with_block.total_loss == pytest.approx(plain.total_loss, rel=1e-5)


def test_an_open_coil_links_the_flux_between_it_and_the_mirror(tmp_path):
    faces = {"bottom": [[ALL, ALL, (0, 0)]], "top": [[ALL, ALL, (0.25, 0.25)]]}
    coils = {"bar": Coil(current=0, from_="bottom", to="top")}
    found = in_a_field(boxes(tmp_path, SLICE, BARS, faces), coils=coils)
    assert complex_value(found.coils["bar"], "flux_linkage") == pytest.approx(0.1 * 1 * 0.25)


def B_in_the_cell(solution, point):
    mesh = solution.u.function_space().mesh()
    B = fd.Function(fd.VectorFunctionSpace(mesh, "DG", 0)).interpolate(solution.B)
    return fd.PointEvaluator(mesh, [point]).evaluate(B)[0]


def test_half_a_cavity_in_pec(tmp_path):
    hole, found = [[(-1, 1)] * 3], []
    for heights in (UP, FULL):
        domain = boxes(tmp_path, [FULL, heights, FULL], {}, holes=hole)
        found.append(solve(domain, 1, applied_field=[0, 0, 1], probes=[[1.4, 0.3, 0.1]]))
    half, whole = found
    assert [wall["kind"] for wall in half.walls] == ["mirror", "cavity"]
    assert_share(half.energy, whole.energy, 2)
    # A probe is recovered from the cells round it, and the half has fewer of those.
    assert_share(*(B_in_the_cell(each, whole.probes[0]["point"]) for each in found), 1)
    assert whole.probes[0]["B"][2] > 1.05  # the flux goes round it
