"""A mesh that is not the user's device is refused, and one that is raises no alarm."""

import re

import firedrake as fd
import numpy as np
import pytest
from firedrake.mesh import plex_from_cell_list
from ufl.domain import extract_unique_domain

import curlcurl
from geometry import SOURCE, block, gmsh_file, grid, write, write_msh2
from running import INPUTS, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

OCC = 'SetFactory("OpenCASCADE");\n'


def energy(mesh, **settings):
    return curlcurl.solve(mesh, "0, 1", degree=2, **settings).energy


def cured(tmp_path, name):
    """With the cure that stands in the file's comment."""
    (tmp_path / name).write_text((INPUTS / name).read_text().replace("// The cure: ", ""))
    return tmp_path / name


def script(tmp_path, text):
    (tmp_path / "m.geo").write_text(text)
    return tmp_path / "m.geo"


@pytest.mark.parametrize(
    "name, message",
    [
        ("coil_overlaps_air.geo", r"'coil' and 'air' overlap at \(.*BooleanFragments\{Volume"),
        ("touching_unglued.geo", r"'big' and 'small' touch without matching.* at \(1, 0\.[2-7]"),
        ("sliding_gap.geo", "'rotor' and 'stator' .*touch"),
        ("hanging_node.msh", r"hanging node, at \(1, "),
        ("stale_number.geo", "the region 'air' names a part that does not exist"),
        ("split_1.msh", "only a part of a partitioned mesh"),
    ],
)
def test_a_fault_is_refused_unless_it_is_allowed(name, message):
    with pytest.raises(curlcurl.InputError, match=f"{message}.*--allow-mesh-faults"):
        curlcurl.load_mesh(INPUTS / name)
    source = "0, 1, 0" if "coil" in name else "0, 1"
    with pytest.warns(RuntimeWarning, match=message):
        assert curlcurl.solve(INPUTS / name, source, allow_mesh_faults=True).converged


def test_the_cures_give_the_right_values(tmp_path):
    assert energy(cured(tmp_path, "touching_unglued.geo")) == pytest.approx(11 / 48)
    gap = (INPUTS / "sliding_gap.geo").read_text().replace("6, -7}", "6, -2}")
    assert energy(script(tmp_path, gap)) == pytest.approx(0.438, abs=2e-3)
    points, cells = grid(2)
    assert energy(write(tmp_path / "m.vtu", points * [2, 1, 1], cells)) == pytest.approx(1 / 3)

    ring = cured(tmp_path, "coil_overlaps_air.geo")
    current = {"coil": "-y/hypot(x,y), x/hypot(x,y), 0"}
    B = curlcurl.solve(ring, current, degree=2).B
    assert at(B, [0, 0, 0])[2] == pytest.approx(0.130, abs=2e-3)


def at(field, point):
    where = fd.VertexOnlyMesh(extract_unique_domain(field), [point])
    make = fd.VectorFunctionSpace if field.ufl_shape else fd.FunctionSpace
    return fd.Function(make(where, "DG", 0)).interpolate(field).dat.data_ro[0]


def test_a_wall_that_is_not_embedded(tmp_path):
    domain = curlcurl.load_mesh(INPUTS / "pec_line_not_embedded.geo")
    assert "boundary 'metal' are no side of a cell" in domain.notes[0]
    with pytest.raises(curlcurl.InputError, match=r"'metal' are no side.*In Surface"):
        energy(domain, pec="metal")
    right = curlcurl.solve(cured(tmp_path, "pec_line_not_embedded.geo"), "0, 1", 1, "metal", 2)
    assert right.energy == pytest.approx(0.293, abs=2e-3)
    assert at(right.B, [0.5, 0.5]) == pytest.approx(0, abs=2e-3)


def two_parts(dimension, scale, shift, divisions=(3, 4)):
    """The unit square or cube, and a second one that is scaled and moved."""
    make = grid if dimension == 2 else block
    (first, cells), (second, others) = make(divisions[0]), make(divisions[1])
    moved = scale * second + np.array(shift) * [1, 1, dimension - 2]
    return np.vstack([first, moved]), cells, others + len(first)


def as_file(tmp_path, points, *parts, turned=True):
    kind = 4 if parts[0].shape[1] == 4 else 2
    if turned:
        a, b = np.cos(0.7), np.sin(0.7)
        points = 1e-3 * points @ [[a, b, 0], [-b, a, 0], [0, 0, 1]] + [5, 0, 0]
    elements = [(kind, tag, cell) for tag, cells in enumerate(parts, 1) for cell in cells]
    return write_msh2(tmp_path / "m.msh", points, elements)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "scale, shift, divisions, message",
    [
        (0.1, (0.4, 0.4, 0.4), (3, 1), "overlap"),
        (1, (0.5, 0, 0), (2, 2), "overlap"),
        (1, (0, 0, 0), (2, 2), "overlap"),
        (1, (0.95, 0.95, 0.95), (3, 4), "overlap"),
        (1, (1, 0, 0), (2, 4), "touch"),
        (1, (1, 0.2, 0.1), (3, 4), "touch"),
        (1, (1, 0.93, 0.93), (3, 4), "touch"),
        (1, (1.003, 0, 0), (3, 3), "touch"),
        (1, (1 - 1e-7, 0, 0), (3, 4), "touch"),
        (0.01, (1, 0.4, 0.4), (1, 2), "touch"),
        (1, (1.1, 0, 0), (3, 4), None),
        (0.01, (1.01, 0.4, 0.4), (1, 2), None),
        (1, (1, 1, 1), (3, 4), None),
    ],
)
def test_two_blocks(tmp_path, dimension, turned, scale, shift, divisions, message):
    path = as_file(tmp_path, *two_parts(dimension, scale, shift, divisions), turned=turned)
    if message is None:
        curlcurl.load_mesh(path)
        return
    with pytest.raises(curlcurl.InputError, match=f"regions '1' and '2' {message}"):
        curlcurl.load_mesh(path)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_slit_keeps_its_notice_and_a_thin_layer_has_none(tmp_path, dimension):
    path = as_file(tmp_path, *two_parts(dimension, 1, (1 + 1e-15, 0, 0), (3, 3)))
    (note,) = curlcurl.load_mesh(path).notes
    assert note.startswith(f"{4 ** (dimension - 1)} nodes of the mesh coincide")
    points, cells = (grid if dimension == 2 else block)(3)
    assert curlcurl.load_mesh(as_file(tmp_path, points * [1, 1e-4, 1], cells)).notes == ()


ROUND = {
    2: "Disk(1) = {0,0,0, 2}; Disk(2) = {0,0,0, 1}; Disk(3) = {0,0,0, R};",
    3: "Sphere(1) = {0,0,0, 2}; Sphere(2) = {0,0,0, 1}; Sphere(3) = {0,0,0, R};",
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("radius, alarm", [(1, True), (0.98, True), (0.7, False)])
def test_a_round_part_in_a_round_hole(tmp_path, dimension, radius, alarm):
    part = "Volume" if dimension == 3 else "Surface"
    text = f"""R = {radius}; {OCC}{ROUND[dimension]} Mesh.MeshSizeMax = 0.45;
        BooleanDifference(4) = {{{part}{{1}}; Delete;}}{{{part}{{2}}; Delete;}};
        Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, 0.2}} {{{part}{{3}};}}\n"""
    if alarm:
        with pytest.raises(curlcurl.InputError, match="'3' and '4' touch"):
            curlcurl.load_mesh(script(tmp_path, text))
    else:
        assert curlcurl.load_mesh(script(tmp_path, text)).notes == ()


def test_a_hanging_node_on_a_curve_and_a_notch(tmp_path):
    def with_a_middle_node_at(x, upper):
        points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1], [x, 0.5], [1.15, 1]]
        cells = [[0, 1, 4], [0, 4, 3], [1, 2, 6], [2, 5, 6], [5, upper, 6]]
        return as_file(tmp_path, np.pad(points, ((0, 0), (0, 1))), np.array(cells))

    with pytest.raises(curlcurl.InputError, match="hanging node"):
        curlcurl.load_mesh(with_a_middle_node_at(1.08, upper=4))
    assert curlcurl.load_mesh(with_a_middle_node_at(1.075, upper=7)).notes == ()


@pytest.mark.parametrize("part", ["Surface", "Volume"])
@pytest.mark.parametrize("width, accepted", [(1e-3, True), (1e-6, False)])
def test_a_narrow_slot_is_accepted_unless_its_sides_touch(tmp_path, part, width, accepted):
    shapes = {
        "Surface": "Rectangle(1) = {0,0,0, 4,4}; Rectangle(2) = {2,1,0, w,3.3};",
        "Volume": "Box(1) = {0,0,0, 4,4,1}; Box(2) = {2,1,0, w,3.3,1};",
    }
    text = f"""w = {width}; {OCC}{shapes[part]} Mesh.MeshSizeMax = 0.444;
        BooleanDifference(3) = {{{part}{{1}}; Delete;}}{{{part}{{2}}; Delete;}};\n"""
    if accepted:
        (note,) = curlcurl.load_mesh(script(tmp_path, text)).notes
        assert note.startswith("there is a slot 0.001 wide in the region '3', at (2")
    else:
        with pytest.raises(curlcurl.InputError, match="touch"):
            curlcurl.load_mesh(script(tmp_path, text))


def test_a_hanging_node_in_3d(tmp_path):
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, -1], [0.5, 0.5, 0]])
    cells = np.array([[0, 1, 2, 3], [0, 1, 5, 4], [0, 5, 2, 4]])
    with pytest.raises(curlcurl.InputError, match="hanging node"):
        curlcurl.load_mesh(as_file(tmp_path, points, cells))


@pytest.mark.parametrize("make, node", [(grid, 12), (block, 62)])
def test_a_fold_inside_the_mesh(tmp_path, make, node):
    points, cells = make(4)
    points[node] += [0.41, 0.03, 0]
    with pytest.raises(curlcurl.InputError, match="folds over"):
        curlcurl.load_mesh(as_file(tmp_path, points, cells))


@pytest.mark.parametrize(
    "path", sorted((ROOT / "meshes").glob("*.[mg][se][ho]")), ids=lambda p: p.name
)
@pytest.mark.long
def test_no_alarm_on_the_shipped_meshes(path):
    assert curlcurl.load_mesh(path).notes == ()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shift, message", [(0.6, "overlap"), (1, "touch"), (2, None)])
def test_a_plain_firedrake_mesh_is_checked_too(dimension, shift, message):
    points, *cells = two_parts(dimension, 1, (shift, 0.1, 0.1))
    mesh = fd.Mesh(
        plex_from_cell_list(dimension, np.vstack(cells), points[:, :dimension], fd.COMM_WORLD)
    )
    if message is None:
        assert curlcurl.solve(mesh, [0, 1, 0][:dimension]).converged
        return
    with pytest.raises(curlcurl.InputError, match=message):
        curlcurl.solve(mesh, [0, 1, 0][:dimension])


def test_markers_that_overlap_on_a_plain_firedrake_mesh():
    square = fd.UnitSquareMesh(8, 8)
    cells = fd.FunctionSpace(square, "DG", 0)
    halves = [fd.conditional(x < 0.5, 1, 0) for x in fd.SpatialCoordinate(square)]
    mesh = fd.RelabeledMesh(square, [fd.Function(cells).interpolate(h) for h in halves], [1, 2])
    solution = curlcurl.solve(mesh, "-y, x", mu={1: 1000})
    assert solution.energy == pytest.approx(5.864, abs=1e-3)
    assert list(solution.energy_by_region) == ["1", "2", "untagged"]


HALVES = OCC + "Rectangle(1) = {0,0,0, 1,1}; Rectangle(2) = {1,0,0, 1,1}; Coherence;\n"


def test_groups_that_are_empty_or_gone(tmp_path):
    both = HALVES + 'Physical Surface("a") = {1, 2};\n'
    with pytest.raises(curlcurl.InputError, match="region 'a' names a part that does not exist"):
        curlcurl.load_mesh(script(tmp_path, both.replace("1, 2}", "1, 7}")))
    saved = gmsh_file(tmp_path / "saved.msh", both + 'Physical Surface("b") = {9};')
    domain = curlcurl.load_mesh(saved)
    assert "region 'b' is empty" in domain.notes[0] and energy(domain) == pytest.approx(1 / 3)
    with pytest.raises(curlcurl.InputError, match="region 'b' is empty"):
        energy(domain, mu={"b": 2})

    domain = curlcurl.load_mesh(script(tmp_path, both + 'Physical Curve("wall") = {1, 99};\n'))
    assert "boundary 'wall' names a part that does not exist" in domain.notes[0]
    with pytest.raises(curlcurl.InputError, match="'wall' names a part"):
        curlcurl.solve(domain, SOURCE, pec="wall")


def test_names_are_not_pinned_on_elementary_tags(tmp_path):
    groups = 'Physical Surface("iron", 1) = {2}; Mesh.SaveAll = 1; Mesh.MshFileVersion = 2.2;'
    domain = curlcurl.load_mesh(gmsh_file(tmp_path / "m.msh", HALVES + groups))
    assert "'iron' is empty" in domain.notes[0] and energy(domain) == pytest.approx(1 / 3)
    for region in ("iron", 1):
        with pytest.raises(curlcurl.InputError, match=r"Mesh\.SaveAll"):
            energy(domain, mu={region: 5})


def test_what_gmsh_leaves_out_or_warns_of_is_said(tmp_path):
    text = HALVES + 'Physical Surface("a") = {1}; Warning("the gap is too wide");\n'
    said = " ".join(curlcurl.load_mesh(script(tmp_path, text)).notes)
    assert re.search(r"Gmsh warns: the gap is too wide.*left out: Surface\{2\}", said)


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("ghosts", [0, 1])
def test_a_partitioned_mesh_whole_and_split(tmp_path, version, ghosts):
    text = (
        HALVES
        + f"""Physical Surface("a") = {{1, 2}}; Mesh.MshFileVersion = {version};
        Mesh.NbPartitions = 2; Mesh.PartitionCreateGhostCells = {ghosts};\n"""
    )
    whole = gmsh_file(tmp_path / "whole.msh", text, then="gmsh.model.mesh.partition(2)")
    assert energy(whole) == pytest.approx(1 / 3)
    text += "Mesh.PartitionSplitMeshFiles = 1;"
    gmsh_file(tmp_path / "part.msh", text, then="gmsh.model.mesh.partition(2)")
    with pytest.raises(curlcurl.InputError, match="only a part"):
        curlcurl.load_mesh(tmp_path / "part_2.msh")
