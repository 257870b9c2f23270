"""Refining in place, saving the result, and cutting cells with a parallelogram."""

from pathlib import Path

import firedrake as fd
import numpy as np
import pytest

import curlcurl
import devices
from curlcurl.fem.gathering import gathered_mesh
from curlcurl.fem.loading import dealt_out
from curlcurl.meshes.bisection import bisected
from curlcurl.meshes.creases import creases
from curlcurl.meshes.sections import areas_within
from curlcurl.output.mesh_file import write_mesh
from curlcurl.quantities.survey import survey
from geometry import block, grid

OVERLAPPING = 'Physical Volume("all") = Volume{:}; Physical Surface("wire") = {1};'


@pytest.mark.parametrize(
    "script, curved",
    [
        (devices.coaxial(0.6) + OVERLAPPING, True),
        (devices.coaxial(0.6), False),
        (devices.discs(0.5) + 'Physical Curve("rim") = {1};', True),
    ],
    ids=["curved", "straight", "2D"],
)
@pytest.mark.long
def test_a_refined_and_saved_mesh_is_the_same_shape(script, curved, rng, tmp_path):
    """A hanging node would add to the boundary, and be refused when the file is read."""
    domain = devices.domain(script, curved)
    mesh = gathered_mesh(domain)
    for _ in range(2):
        cuts = rng.choice([0, 1, 4], len(mesh.cells), p=[0.9, 0.07, 0.03])
        mesh, least = bisected(mesh, cuts), (2**cuts).sum()
        assert least <= len(mesh.cells) < 8 * least
    write_mesh(path := Path(tmp_path, "mesh.msh"), mesh, scale=0.5)

    before = survey(domain)
    for refined in dealt_out(mesh, fd.COMM_WORLD, True), curlcurl.load_mesh(path, scale=0.5):
        after = survey(refined)
        assert after.volumes == pytest.approx(before.volumes, rel=1e-7)
        # No rule is exact for the area of a curved facet.
        assert after.areas == pytest.approx(before.areas, rel=1e-4)
        assert after.outer_area == pytest.approx(before.outer_area, rel=1e-4)
        assert after.worst_quality > before.worst_quality / 5 and not refined.faults


def test_the_cells_share_a_parallelograms_area(rng):
    for points, cells in block(3), grid(4):
        points = points[:, : cells.shape[1] - 1]
        for _ in range(20):
            corner, sides = (
                rng.uniform(0.4, 0.6, len(points.T)),
                rng.uniform(-0.2, 0.2, (2, len(points.T))),
            )
            areas = areas_within(points[cells], corner, sides)
            assert areas.sum() == pytest.approx(np.linalg.det(sides @ sides.T) ** 0.5, rel=1e-6)


def test_a_prisms_edges_are_sharp_and_its_many_sides_are_not():
    angles = np.linspace(0, 2 * np.pi, 13)
    rim = np.round(np.column_stack([np.cos(angles), np.sin(angles)]), 12) + 0.0
    polygon = creases(np.stack([rim[:-1], rim[1:]], axis=1))
    assert polygon.angles == pytest.approx(np.full(12, np.pi / 6)) and not len(polygon.sharp_points)
    tetrahedron = np.eye(4)[:, :3][[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]
    assert np.sort(creases(tetrahedron).angles)[:3] == pytest.approx(np.full(3, np.pi / 2))
