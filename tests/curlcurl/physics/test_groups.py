"""Regions with several names: the table [groups], and settings that reach the same cells."""

import numpy as np
import pytest

import curlcurl
import voxels
from curlcurl import Coil, InputError, Material
from curlcurl.case import Case
from curlcurl.case.moves import Move, Turn
from curlcurl.case.settings import checked
from curlcurl.case.values import MU_0
from curlcurl.fem.cells import cell_centres
from curlcurl.meshes.groups import describe
from curlcurl.physics.building import build_problem
from curlcurl.physics.moved_coils import as_moved

Z = (0, 0, 1)
IRON, STEEL = Material(mu_r=10), Material(mu_r=20)
# A square ring round z, in two halves, with a core.
REGIONS = {
    "left": [[(-2, 0), (-2, 2), (-1, 1)]],
    "right": [[(0, 2), (-2, 2), (-1, 1)]],
    "core": [[(-1, 1), (-1, 1), (-1, 1)]],
}
GROUPS = {"ring": ["left", "Right"], "whole": ["ring", 4], "half": ["left", "core"]}


@pytest.fixture(scope="module")
def domain(tmp_path_factory):
    ticks = [voxels.mirrored([0, 1, 2, 4])] * 2 + [[-4, -1, 1, 4]]
    return voxels.boxes(tmp_path_factory.mktemp("boxes"), ticks, REGIONS)


def problem_of(domain, groups=GROUPS, **settings):
    return build_problem(Case(**checked({"groups": groups, **settings})), domain)


def in_mesh(domain):
    """As if the groups were the mesh's own."""
    return domain.grouped(checked({"groups": GROUPS})["groups"])


def test_a_group_is_its_members_cells_and_a_saved_mesh_may_have_it_already(domain):
    x, y, z = abs(cell_centres(domain.mesh)).T
    whole = (np.maximum(x, y) < 2) & (z < 1)
    for given in (domain, in_mesh(domain)):
        grouped = problem_of(given, materials={"WHOLE": IRON})
        assert grouped.materials.mu_by_cell / MU_0 == pytest.approx(1 + 9 * whole)
        assert (grouped.domain.cells_of("ring") == whole & (np.maximum(x, y) > 1)).all()
        labels = [region.label for region in grouped.domain.regions]
        assert labels == ["air", *REGIONS, *GROUPS]
    markers = grouped.domain.markers_of(grouped.domain.cells_of("ring"))
    assert describe(grouped.domain.regions, markers) == "the regions 'left' and 'right'"


@pytest.mark.parametrize(
    "groups, cause",
    [
        ({"a": ["lift"]}, "in groups.a: unknown region 'lift'. Did you mean 'left'"),
        ({"Core": ["left"]}, "'Core' has the name of a region"),
        ({"a": ["b"], "b": ["left", "A"]}, "'a' contains itself"),
        ({"a": ["left"], "A": ["right"]}, "have one name"),
        ({"a": []}, "must be a list of regions"),
        ({"a": {"left": 1}}, "must be a list of regions"),
        ({"a": [1.5]}, "must be a text"),
        ({"*": ["left"]}, "cannot be called"),
        ({7: ["left"]}, "cannot be called"),
        ({"a\nb": ["left"]}, "no control character"),
        (["left"], "must be a table"),
    ],
)
def test_bad_groups_are_refused(domain, groups, cause):
    with pytest.raises(InputError, match=cause):
        problem_of(domain, groups, materials={"core": IRON})


@pytest.mark.parametrize(
    "first, second, where",
    [("ring", "half", "left"), ("core", "whole", "core"), ("core", "CORE", "core")],
)
def test_two_materials_on_one_region_are_refused(domain, first, second, where):
    for given, groups in ((domain, GROUPS), (in_mesh(domain), {})):
        with pytest.raises(InputError, match=f"'{first}' and '{second}'.* the region '{where}'\\."):
            problem_of(given, groups, materials={first: IRON, second: STEEL})
        problem_of(given, groups, materials={first: IRON, second: IRON})


def test_a_later_material_is_an_exception_within_a_meshs_region_but_not_within_a_group(domain):
    materials = {"whole": IRON, "core": STEEL}
    mu_r = problem_of(in_mesh(domain), {}, materials=materials).materials.mu_by_cell / MU_0
    assert mu_r[domain.cells_of("core")] == pytest.approx(20)
    assert mu_r[domain.cells_of("left")] == pytest.approx(10)
    with pytest.raises(InputError, match="two materials"):
        problem_of(domain, materials=materials)


@pytest.mark.filterwarnings("ignore:.*curl-free")
def test_the_later_mu_wins_where_groups_overlap(domain):
    solver = curlcurl.Solver(domain, mu={"half": 2, "ring": 3}, groups=GROUPS)
    grouped = solver.solve({"ring": "-y, x, 0"})
    source = {"left": "-y, x, 0", "right": "-y, x, 0"}
    plain = curlcurl.Solver(domain, mu={"left": 3, "right": 3, "core": 2}).solve(source)
    assert grouped.energy == pytest.approx(plain.energy)


def test_coils_in_one_group_are_wound_together_and_results_go_by_group(domain):
    groups = {"a": ["left", "right"], "b": ["a"]}
    coils = {
        "a": Coil(turns=2, current=1, axis=Z, resistance=5),
        "b": Coil(turns=3, current=2, axis=Z, resistance=1),
    }
    with pytest.warns(RuntimeWarning) as warnings:
        found = curlcurl.solve(domain, coils=coils, groups=groups, error_bars=False)
    assert any("'a' and 'b' are both in the regions" in str(each.message) for each in warnings)
    L = np.array(found.inductance["matrix"])
    assert L / L[0, 0] == pytest.approx(np.outer([2, 3], [2, 3]) / 4)
    energy = found.energy_by_region
    assert energy["a"] == pytest.approx(energy["left"] + energy["right"])
    assert found.losses == pytest.approx({"left": 4.5, "right": 4.5, "a": 9, "b": 9}, rel=1e-6)
    assert found.total_loss == pytest.approx(9)

    coils["b"] = Coil(current=1, axis=Z, solid=True)
    with pytest.raises(InputError, match="a solid coil has no room for another"):
        problem_of(domain, groups, coils=coils)


def test_a_coil_follows_the_moves_of_its_parts(domain):
    grouped, quarter = in_mesh(domain), Move(turn=Turn((1, 0, 0), 90))
    for moves in ({"whole": quarter}, {"left": quarter, "core": Move(), "right": quarter}):
        assert as_moved(grouped, moves, "ring", Coil(axis=Z)).axis == pytest.approx((0, -1, 0))
    with pytest.raises(InputError, match="turned in different ways"):
        as_moved(grouped, {"left": quarter}, "ring", Coil(axis=Z))
    # The right half was drawn at z = 10, and the left where it is.
    moves = {"right": Move(shift=(0, 0, -10))}
    assert as_moved(grouped, moves, "ring", Coil(axis=Z)).axis == Z
    lead = as_moved(grouped, moves, "ring", Coil(from_=(-2, 0, 0), to=(2, 0, 10)))
    assert (lead.from_, lead.to) == ((-2, 0, 0), (2, 0, 0))
