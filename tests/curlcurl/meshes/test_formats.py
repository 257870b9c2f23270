"""Each format gives the field of the same mesh built by hand, with its regions and boundaries."""

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import curlcurl
from curlcurl.quantities.survey import survey
from geometry import SOURCE, SOURCE_3D, block, gmsh_file, grid, write, write_msh2
from running import INPUTS
from running import curlcurl as command

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HALVES = """SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 0.6;
Box(1) = {0, 0, 0, 0.5, 1, 1}; Box(2) = {0.5, 0, 0, 0.5, 1, 1}; Coherence;
Physical Volume("iron", 7) = {1}; Physical Volume("air", 8) = {2};
Physical Surface("left", 4) = {1};
"""


def assert_is_halves(path, iron="iron", left="left"):
    """The unit cube in one piece with no inner wall, half of it iron, and its side x = 0 named."""
    domain = curlcurl.load_mesh(path)
    found = survey(domain)
    assert found.volumes[iron] == pytest.approx(0.5) and found.areas[left] == pytest.approx(1)
    assert (found.pieces, found.outer_area) == (1, pytest.approx(6))
    return domain


@pytest.mark.parametrize(
    "name, expected",
    [
        *((f"{name}.msh", 1 / 24) for name in ("parametric_nodes", "ghosts_binary22")),
        *((f"{name}.msh", 1 / 24) for name in ("msh_version1", "no_entities_41")),
        *((f"{name}.geo", 1 / 24) for name in ("onelab_option", "onelab_label", "latin1_comment")),
        ("scaling_factor.geo", 1 / 24),
        ("two_grids.xdmf", 1 / 24),
        ("medit_no_end.mesh", 1 / 24),
        ("vtk51_binary.vtk", 1 / 24),
        ("gmsh_binary.vtk", 100**4 / 24),
        ("two_pieces.vtu", 17 / 24),
    ],
)
def test_valid_files_give_the_energy_of_their_squares(name, expected):
    domain = curlcurl.load_mesh(INPUTS / name)
    assert domain.notes == ()
    assert curlcurl.solve(domain, "0, 1", degree=2).energy == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("encoding, newline", [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_medit_as_editors_save_it(tmp_path, encoding, newline):
    text = (INPUTS / "medit_no_end.mesh").read_text().rstrip()
    (tmp_path / "m.mesh").write_text(text, encoding, newline=newline)
    domain = curlcurl.load_mesh(tmp_path / "m.mesh")
    assert survey(domain).volumes == {"1": pytest.approx(1)} and "has no End" in domain.notes[0]


def test_a_script_that_meshes_itself():
    assert curlcurl.load_mesh(INPUTS / "mesh_commands.geo").mesh.cell_set.size == 64


@pytest.mark.parametrize("name", ["elementary_tags_only.msh", "two_grids.xdmf"])
def test_tags_that_are_no_physical_groups(tmp_path, name):
    points, cells = grid(1)[0], np.array([[0, 1, 3], [0, 3, 2]])
    plain = write_msh2(tmp_path / "m.msh", points, [(2, 1, cells[0]), (2, 2, cells[1])])
    ours, expected = (curlcurl.solve(path, SOURCE, {2: 100}) for path in (INPUTS / name, plain))
    assert ours.energy_by_region == pytest.approx(expected.energy_by_region)


@pytest.mark.parametrize(
    "name, settings, iron, left",
    [
        ("m.med", "", "iron", "left"),
        ("m.unv", "", "iron", "left"),
        ("m.inp", "", "iron", "left"),
        ("m.inp", "Mesh.ElementOrder = 2;", "iron", "left"),
        ("m.bdf", "Mesh.BdfFieldFormat = 2;", "1", "1"),
        ("m.nas", "Mesh.BdfFieldFormat = 0; Mesh.SaveElementTagType = 2;", "7", "4"),
        ("m.msh", "Mesh.MshFileVersion = 1;", "7", "4"),
        (
            "m.msh",
            "Mesh.MshFileVersion = 2.2; Mesh.Binary = 1; Mesh.SaveParametric = 1;",
            "iron",
            "left",
        ),
    ],
)
def test_what_gmsh_writes(tmp_path, name, settings, iron, left):
    path = gmsh_file(tmp_path / name, HALVES + settings, 3)
    assert_is_halves(path, iron, left)
    ours, expected = (
        curlcurl.solve(mesh, SOURCE_3D, {region: 9}, wall).norm_u
        for mesh, region, wall in ((path, iron.upper(), left), (path.with_suffix(".geo"), 7, 4))
    )
    assert ours == pytest.approx(expected, rel=1e-5)

    data = path.read_bytes()
    end = int(0.8 * len(data))
    if path.suffix == ".inp":  # it has no last line, so it is whole if it is cut between cells
        end = data.index(b"\n", data.index(b"type=C3D")) + 12
    path.write_bytes(data[:end].rstrip())
    with pytest.raises(curlcurl.InputError):
        curlcurl.load_mesh(path)


def test_netgen():
    assert_is_halves(INPUTS / "halves.vol", iron="soft iron")
    disc = survey(curlcurl.load_mesh(INPUTS / "disc.vol"))
    assert (disc.volumes["air"], disc.areas["rim"]) == pytest.approx((np.pi, 2 * np.pi), rel=1e-3)


def halves():
    """Points, cells, which are of iron, and the cell and corners of each facet on the left."""
    points, cells = block(2)
    on_left = points[cells][:, :, 0] == 0
    touching = np.flatnonzero(on_left.sum(axis=1) == 3)
    return points, cells, points[cells].mean(axis=1)[:, 0] < 0.5, touching, on_left[touching]


def test_abaqus_with_parts_includes_and_surfaces(tmp_path):
    points, cells, iron, touching, on_left = halves()
    nodes = [f"{10 + i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(points)]
    (tmp_path / "nodes.inp").write_text("\n".join(["*Node", *nodes[:5], "*NODE", *nodes[5:]]))
    lines = ["*Heading", "** Größe", "*Part, name=P", "*Include, input=nodes.inp"]
    for i, cell in enumerate(cells):
        name = "Iron" if iron[i] else "air"
        lines += [f"*Element, type=C3D4, elset={name}", f"{i + 1},", ", ".join(map(str, cell + 10))]
    lines += ["*End Part", "*Assembly", "*Instance, name=P-1, part=P", "*End Instance"]
    lines += ["*Elset, elset=all, generate", "1, 48, 1", "*Surface, type=ELEMENT, name=left"]
    lines += [
        f"P-1.{c + 1}, S{'3421'[off]}"
        for c, off in zip(touching, on_left.argmin(axis=1), strict=True)
    ]
    path = tmp_path / "m.inp"
    path.write_text("\n".join(lines), encoding="cp1252")
    assert_is_halves(path, iron="Iron")
    path.write_text("\n".join([*lines, "*Instance, name=P-2, part=P", "2, 0, 0"]))
    with pytest.raises(curlcurl.InputError, match=r"\*INSTANCE to place"):
        curlcurl.load_mesh(path)


def test_exodus_with_blocks_and_side_sets(tmp_path):
    points, cells, iron, touching, on_left = halves()
    number = np.argsort(np.argsort(~iron, kind="stable")) + 1
    with netcdf_file(tmp_path / "m.exo", "w") as file:
        file.api_version = file.version = np.float32(5.1)
        file.floating_point_word_size, file.file_size, file.title = np.int32(8), np.int32(1), "m"
        file.createDimension("time_step", None)
        sizes = {"len_string": 33, "len_name": 33, "len_line": 81, "four": 4, "num_dim": 3}
        sizes |= {"num_nodes": len(points), "num_elem": len(cells), "num_el_blk": 2}
        sizes |= {"num_side_sets": 1, "num_side_ss1": len(touching)}
        for i in (1, 2):
            sizes |= {f"num_el_in_blk{i}": len(cells) // 2, f"num_nod_per_el{i}": 4}
        for name, size in sizes.items():
            file.createDimension(name, size)
        file.createVariable("time_whole", "d", ["time_step"])

        def put(name, kind, dimensions, values, /, **attributes):
            variable = file.createVariable(name, kind, dimensions.split())
            variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)

        for axis, values in zip("xyz", points.T, strict=True):
            put(f"coord{axis}", "d", "num_nodes", values)
        for kind, count, names in (
            ("eb", "num_el_blk", ["iron", "air"]),
            ("ss", "num_side_sets", ["left"]),
        ):
            put(f"{kind}_prop1", "i", count, 5 + np.arange(len(names)), name="ID")
            put(f"{kind}_status", "i", count, 1)
            put(
                f"{kind}_names",
                "c",
                f"{count} len_name",
                np.array(names, "S33").view("S1").reshape(-1, 33),
            )
        for i, part in enumerate((cells[iron], cells[~iron]), 1):
            put(
                f"connect{i}",
                "i",
                f"num_el_in_blk{i} num_nod_per_el{i}",
                part + 1,
                elem_type="TETRA",
            )
        put("elem_ss1", "i", "num_side_ss1", number[touching])
        put("side_ss1", "i", "num_side_ss1", np.array([2, 3, 1, 4])[on_left.argmin(axis=1)])
    assert_is_halves(tmp_path / "m.exo")


def test_xdmf_as_dolfinx_writes_it(tmp_path):
    points, cells, iron, touching, on_left = halves()
    facets = cells[touching][on_left].reshape(-1, 3)
    with h5py.File(tmp_path / "m.h5", "w") as file:

        def item(name, values):
            file[name] = values = values.reshape(len(values), -1)
            return '<DataItem Dimensions="{} {}" Format="HDF">m.h5:/{}</DataItem>'.format(
                *values.shape, name
            )

        def grid_of(name, kind, nodes, tags=None):
            topology = f'<Topology TopologyType="{kind}">{item(name + "/t", nodes)}</Topology>'
            if tags is None:
                rest = f'<Geometry GeometryType="XYZ">{item("x", points)}</Geometry>'
            else:
                rest = '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
                rest += f'<Attribute Center="Cell">{item(name + "/v", tags)}</Attribute>'
            return f'<Grid Name="{name}" GridType="Uniform">{topology}{rest}</Grid>'

        grids = grid_of("mesh", "Tetrahedron", cells)
        grids += grid_of("cell_tags", "Tetrahedron", cells[::-1], np.where(iron, 7, 8)[::-1])
        grids += grid_of("facet_tags", "Triangle", facets, np.full(len(facets), 4))
    text = f'<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>{grids}</Domain></Xdmf>'
    (tmp_path / "m.xdmf").write_text(text)
    assert_is_halves(tmp_path / "m.xdmf", "7", "4")
    (tmp_path / "m.h5").unlink()
    with pytest.raises(curlcurl.InputError, match=r"m\.h5, which is not beside it"):
        curlcurl.load_mesh(tmp_path / "m.xdmf")


@pytest.mark.long
def test_the_pieces_of_a_parallel_file_are_one_mesh(tmp_path):
    run = command(tmp_path, "solve", "--mesh", "square:4", "--source", SOURCE, ranks=2)
    (path,) = run.frames().values()
    assert curlcurl.solve(path, SOURCE).energy == pytest.approx(run.summary["energy"])


@pytest.mark.parametrize(
    "name, message",
    [("m.step", r"no cells yet.*Give it as geometry"), ("m.cas", r"unknown format.*\.msh, ")],
)
def test_what_is_no_mesh_is_told_how_to_become_one(tmp_path, name, message):
    (tmp_path / name).write_text("ISO-10303-21;")
    with pytest.raises(curlcurl.InputError, match=message):
        curlcurl.load_mesh(tmp_path / name)
    with pytest.raises(curlcurl.InputError, match="MFEM's format"):
        curlcurl.load_mesh(INPUTS / "mfem_square.mesh")


def test_letter_case_matters_only_where_it_must(tmp_path):
    points, cells = grid(2)
    names = [(2, 1, "Iron"), (2, 2, "IRON"), (2, 3, "Air"), (1, 1, "None")]
    elements = [*((2, 1 + i % 3, cell) for i, cell in enumerate(cells)), (1, 1, [0, 1])]
    domain = curlcurl.load_mesh(write_msh2(tmp_path / "m.msh", points, elements, names))

    def energy(mu=1, pec="all"):
        return curlcurl.solve(domain, SOURCE, mu, pec).energy

    assert energy({"aIR": 5, "IRON": 7}, "ALL") == energy({3: 5, 2: 7})
    assert energy(pec="NONE") == energy(pec="none") != energy(pec="None") == energy(pec=1)
    with pytest.raises(curlcurl.InputError, match="could be any of IRON, Iron"):
        energy({"iron": 2})


SQUARES = "Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:};"
SOLIDS = {"hexahedra": SQUARES, "prisms": "", "hexahedra and pyramids": SQUARES}


@pytest.mark.parametrize("kinds", SOLIDS)
def test_other_solids_are_split_into_tetrahedra_that_conform(tmp_path, kinds):
    layers = "Layers{2}; Recombine;"
    (tmp_path / "m.geo").write_text(f"""
        Point(1) = {{0, 0, 0, 0.5}};
        a[] = Extrude {{0, 1, 0}} {{Point{{1}};}};
        b[] = Extrude {{0, 0, 1}} {{Curve{{a[1]}};}};
        {SOLIDS[kinds]}
        c[] = Extrude {{0.5, 0, 0}} {{Surface{{b[1]}}; {layers}}};
        d[] = Extrude {{0.5, 0, 0}} {{Surface{{c[0]}}; {layers if kinds == "hexahedra" else ""}}};
        Physical Volume("iron") = {{c[1]}}; Physical Volume("air") = {{d[1]}};
        Physical Surface("left") = {{b[1]}};
    """)
    domain = assert_is_halves(tmp_path / "m.geo")
    assert domain.notes == (f"the mesh has {kinds}; they were split into tetrahedra",)
    ours, plain = (curlcurl.solve(mesh, "0, 1, 0", degree=2) for mesh in (domain, "cube:4"))
    assert ours.energy == pytest.approx(plain.energy, rel=0.02)


def test_hexahedra_in_any_order_warped_or_collapsed(tmp_path, rng):
    points = block(3)[0]
    corners = np.array([0, 16, 20, 4, 1, 17, 21, 5])
    cells = np.array([corners + [16, 4, 1] @ np.array(index) for index in np.ndindex(3, 3, 3)])
    inner = ((points > 0) & (points < 1)).all(axis=1)
    points[inner] += rng.uniform(-0.13, 0.13, (8, 3))
    cells[::2] = np.roll(cells[::2], 4, axis=1)
    number = rng.permutation(len(points))
    path = write(tmp_path / "m.vtu", points[np.argsort(number)], number[cells], "hexahedron")
    found = survey(curlcurl.load_mesh(path))
    assert (found.volumes["untagged"], found.outer_area) == pytest.approx((1, 6))
    assert found.cells > 6 * len(cells)

    prisms = np.array([[0, 4, 6, 6, 1, 5, 7, 7], [0, 6, 2, 2, 1, 7, 3, 3]])
    meshio.Mesh(block(1)[0], [("hexahedron", prisms)]).write(tmp_path / "m.vtu")
    found = survey(curlcurl.load_mesh(tmp_path / "m.vtu"))
    assert (found.cells, found.outer_area) == (6, pytest.approx(6))
