"""Abaqus, Nastran, I-deas and Netgen files: all that one says is applied, or it is refused."""

import gzip

import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.meshes.cleaning import clean
from curlcurl.meshes.readers import read_mesh_file
from geometry import gmsh_file
from running import INPUTS


def read(path):
    return clean(read_mesh_file(path), None)


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read(tmp_path / name)


def measures(mesh):
    """The area or volume of each region, and of the whole under None."""
    corners = mesh.points[mesh.cells]
    sizes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / [2, 6][mesh.points.shape[1] - 2]
    found = {g.label: sizes[np.isin(mesh.cell_markers, g.markers)].sum() for g in mesh.regions}
    return found | {None: sizes.sum()}


@pytest.mark.parametrize(
    "name, expected",
    [
        ("reference_point.inp", {None: 1}),
        ("cylindrical.inp", {None: 0.75}),
        ("cylindrical.bdf", {None: 0.75, "1": 0.75}),
        ("second_file.inp", {None: 1, "iron": 0.5, "air": 0.5}),
        ("groups_2467.unv", {None: 1 / 3, "iron": 1 / 6, "air": 1 / 6}),
    ],
)
def test_the_mesh_is_the_one_that_the_file_states(name, expected):
    mesh = read(INPUTS / name)
    assert measures(mesh) == pytest.approx(expected) and mesh.notes == mesh.all_faults() == ()
    assert [group.name for group in mesh.boundaries] == ["wall"] * name.endswith(".unv")


PART = """*Part, name={}
*Node
1, 0, 0
2, 1
3, 1, 1
4, , 1
*Element, type=CPS3,
 elset=Set-1
1, 1, 2, 3
*Element, type=CPS3
2, 1, 3, 4
*End Part
"""
ASSEMBLY = "*Assembly, name=A\n*Instance, name=P-1, part=P\n*End Instance\n{}*End Assembly\n"


def test_abaqus_keeps_the_parts_and_the_assemblys_names_apart(tmp_path):
    unused = PART.format("Spare").replace("3, 1, 1", "3, 5, 5")
    sets = "*Elset, elset=Set-1, instance=P-1\n2\n*Elset, elset=both\nSet-1, P-1.Set-1\n"
    mesh = written(tmp_path, "m.inp", PART.format("P") + unused + ASSEMBLY.format(sets))
    assert measures(mesh) == pytest.approx(
        {None: 1, "Set-1": 0.5, "Assembly.Set-1": 0.5, "both": 1}
    )
    assert "the assembly's is 'Assembly.Set-1'" in mesh.notes[0]


def test_abaqus_with_spherical_nodes_in_a_file_of_their_own(tmp_path):
    (tmp_path / "nodes.txt").write_text("1, 0, 0, 0\n2, 1, 0, 0\n3, 2, 90, 0\n4, 3, 45, 90\n")
    text = "*Node, system=S, input=nodes.txt\n*Element, type=C3D4\n1, 1, 2, 3, 4\n"
    np.testing.assert_allclose(
        written(tmp_path, "m.inp", text).points, np.diag([1, 2, 3], -1)[:, :3]
    )


def card(*fields, width=8):
    return f"{fields[0]:<8}" + "".join(f"{field:>{width}}" for field in fields[1:]) + "\n"


def test_nastran_in_every_layout_and_coordinate_system(tmp_path):
    (tmp_path / "more cells.blk").write_text("CTETRA,2,,1,2,3,5 $ no property, so its own number\n")
    text = "SOL 101\nCEND\nSET 1 = 1, 2\nBEGIN BULK\n"
    # System 1 is shifted, with its x along y. System 2 is spherical within it, and 3 is 1 again.
    text += "CORD2R,1,,10.,0.,0.,10.,0.,1.,+A\n+A,10.,1.,0.\nCORD2S,2,1,,,,,,1.\n,1.\n"
    text += "CORD1R,3,1,4,2\nGRDSET,,1\n" + card("GRID", 1)
    text += card("GRID*", 2, "", "1.0D+0", "0.", width=16) + card("*", "0.", width=16)
    text += "grid\t3\t2\t20.-1\t90.\t90.\n" + card("GRID", 4, 0, "1.+1", "", "3.")
    text += card("GRID", 5, 3, "", "", "-6.") + card("CTETRA", 1, 7, 1, 2, 3, 4)
    mesh = written(tmp_path, "m.bdf", text + "INCLUDE 'more cells.blk'\nENDDATA\nGRID,1,0,5.\n")
    expected = [[10, 0, 0], [10, 1, 0], [8, 0, 0], [10, 0, 3], [10, 0, -6]]
    np.testing.assert_allclose(mesh.points, expected, atol=1e-12)
    assert measures(mesh) == pytest.approx({None: 3, "7": 1, "2": 2})


TRIANGLE = "GRID,1,{},0.\nGRID,2,,1.\nGRID,3,,0.,1.\nCTRIA3,1,1,1,2,3\n"


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("m.inp", PART.format("P") + PART.format("Q"), "2 parts and no assembly"),
        ("m.inp", PART.format("P") + "*NMap, nset=a, type=cylindrical\n", r"uses \*NMAP"),
        ("m.inp", "*Node, input=gone.txt\n", "gone.txt does not exist"),
        ("m.inp", "*Node, system=Q\n1, 0, 0\n", "unknown SYSTEM=Q"),
        ("m.bdf", TRIANGLE.format(9), "coordinate system 9, which no CORD1 or CORD2"),
        ("m.bdf", TRIANGLE.format(9) + "CORD2R,9,9,,,,,,1.\n,1.\n", "coordinate system 9"),
        ("m.bdf", TRIANGLE.format("") + "CTRIAX6,2,1,1,2,3\n", "type CTRIAX6"),
        ("m.bdf", TRIANGLE.format("") + "=,*1,=,*1\n", "repeats cards"),
        ("m.bdf", TRIANGLE.format("") + "BEGIN SUPER=2\n", "several parts"),
        ("m.bdf", TRIANGLE.format("") + "INCLUDE m.bdf\n", "includes itself"),
        ("m.vol.gz", "mesh3d", "damaged"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_would_be_misread_is_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path, name, text)


@pytest.mark.parametrize("dataset", [2435, 2452, 2477])
def test_ideas_groups_in_each_of_their_datasets(tmp_path, dataset):
    text = (INPUTS / "groups_2467.unv").read_text().replace("2467", str(dataset))
    mesh = written(tmp_path, "m.unv", text.replace("E+00", "D+00").replace("\n", "\r\n"))
    assert measures(mesh) == pytest.approx({None: 1 / 3, "iron": 1 / 6, "air": 1 / 6})


@pytest.mark.parametrize("suffix", ["unv", "bdf"])
def test_curved_cells_keep_their_middle_nodes(tmp_path, suffix):
    ball = 'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 1}; Physical Volume(5) = {1};'
    path = gmsh_file(
        tmp_path / f"m.{suffix}", ball + "Mesh.ElementOrder = 2; Mesh.MeshSizeMin = 0.6;", 3
    )
    mesh = read(path)
    middles = mesh.points[mesh.bends.edges].mean(axis=1) + mesh.bends.shifts
    bent = np.linalg.norm(mesh.bends.shifts, axis=1) > 1e-3
    assert bent.sum() > 50 and np.linalg.norm(middles[bent], axis=1) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["old.vol", "old.vol.gz"])
def test_netgen_with_segments_of_two_lines_and_compressed(tmp_path, name):
    segments = (f"{1 + i // 2} 0 {i + 1} {(i + 1) % 4 + 1} -1 -1\n1 0 1 0 1 1\n" for i in range(4))
    text = f"""mesh3d\ndimension\n2\nsurfaceelementsgi\n2
        2 1 0 0 3 1 2 3 1 1 1\n2 1 0 0 3 1 3 4 1 1 1
        volumeelements\n0\n   surf1   surf2      p1      p2\nedgesegmentsgi2\n4\n{"".join(segments)}
        points\n4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\nendmesh\n""".encode()
    (tmp_path / name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    mesh = read(tmp_path / name)
    assert measures(mesh)[None] == pytest.approx(2)
    assert sorted(mesh.facet_markers) == [1, 1, 2, 2]
