"""meshio and VTK both read the fields' files."""

import firedrake as fd
import meshio
import numpy as np
import pytest

from curlcurl.fem.models import SpaceModel
from curlcurl.fem.points import Points
from curlcurl.output.fields import FieldWriter
from curlcurl.output.folder import OutputFolder
from curlcurl.output.vtu import write_vtu
from running import Run

VTK_VERTEX = 1


@pytest.mark.parametrize("cell, degree", [("triangle", 1), ("triangle", 2), ("tetra", 2)])
def test_meshio_and_vtk_find_the_field_at_the_points(tmp_path, cell, degree):
    mesh = fd.UnitCubeMesh(2, 2, 2) if cell == "tetra" else fd.UnitSquareMesh(3, 3)
    with OutputFolder(tmp_path, mesh.comm) as folder:
        FieldWriter(folder, Points(SpaceModel(mesh), 1), degree).write(
            {"place": fd.SpatialCoordinate(mesh)}
        )
        run = Run(0, "", "", folder.path(""))
        found, by_vtk = meshio.read(run.frames()[0]), run.fields()
    (block,) = found.cells
    assert cell in block.type.lower() and len(block) == mesh.num_cells()
    assert np.array_equal(block.data, by_vtk["cells"])
    for values in (found.point_data["place"], by_vtk["place"], by_vtk["points"]):
        assert np.array_equal(values, found.points)
    corners = found.points[block.data][:, : block.dim + 1, : block.dim]
    volumes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / (2, 6)[block.dim - 2]
    assert volumes.sum() == pytest.approx(1)


@pytest.mark.parametrize("count", [2**17, 2**17 + 5])
def test_arrays_of_several_blocks_are_whole_and_shrink_where_they_can(tmp_path, rng, count):
    fields = {"noise": rng.random((count, 3)), "zero": np.zeros((count, 3))}
    fields["some"] = np.where(np.arange(count) < count / 2, np.inf, rng.random(count))
    cells = np.array([count - 1]), np.array([1]), np.array([VTK_VERTEX], np.uint8)
    write_vtu(tmp_path / "a.vtu", fields["zero"], cells, fields)
    (tmp_path / "fields.pvd").write_text('<a><DataSet timestep="0" file="a.vtu"/></a>')
    for found in (meshio.read(tmp_path / "a.vtu").point_data, Run(0, "", "", tmp_path).fields()):
        assert all(np.array_equal(found[name], fields[name]) for name in fields)
    assert (tmp_path / "a.vtu").stat().st_size < 1.2 * fields["noise"].nbytes
