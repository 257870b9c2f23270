"""The first mesh of a section, and measures of it that owe nothing to Gmsh."""

import numpy as np

from curlcurl.case import build_case
from curlcurl.geometry.gmsh_process import Sizing
from curlcurl.geometry.sources import script_of
from curlcurl.meshes.from_file import load
from curlcurl.meshes.groups import find

ROUND, LONG = "axisymmetric", "planar"


def script_for(folder, text, model, walls_before=None, **flags):
    """`text` is that of a .geo file in millimetres, or else the path of a file."""
    if isinstance(text, str):
        (folder / "parts.geo").write_text(text)
        flags = {"geometry": str(folder / "parts.geo"), "scale": 1e-3, **flags}
    elif text is not None:
        flags = {"geometry": str(text), **flags}
    case = build_case(None, {"model": model, **flags}, needs_source=False)
    return script_of(case, walls_before), case


def model_for(folder, text, model, **flags):
    return script_for(folder, text, model, **flags)[0].model


def meshed(folder, text, model, per_circle=24, **flags):
    """The model, and its mesh in millimetres, which must be sound."""
    script, case = script_for(folder, text, model, **flags)
    mesh = load(script, True, lambda *_: None, Sizing(per_circle)).scaled(case.scale * 1e3)
    assert mesh.all_faults() == () and mesh.notes == script.model.notes
    return script.model, mesh


def cross(first, second):
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def cells_of(mesh, region):
    return mesh.cells[np.isin(mesh.cell_markers, find(mesh.regions, region, "region"))]


def area_of(mesh, region):
    """A curved edge adds the segment of a parabola."""
    cells = cells_of(mesh, region)
    corners = mesh.points[cells]
    edges = np.roll(corners, -1, axis=1) - corners
    area = cross(edges[:, 0], edges[:, 1]).sum() / 2
    if mesh.bends is not None:
        curved, shifts = mesh.bends.of_cells(cells)
        area += 2 / 3 * cross(shifts, edges[curved]).sum()
    return area


def box_of(mesh, region):
    points = mesh.points[cells_of(mesh, region)].reshape(-1, 2)
    return np.array([points.min(axis=0), points.max(axis=0)])


def angles_of(mesh):
    corners = mesh.points[mesh.cells]
    out, back = np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners
    return np.degrees(np.arctan2(cross(out, back), (out * back).sum(axis=2)))


def outer_edges(mesh):
    """The ends of those that have a cell on only one side."""
    edges = np.sort(np.stack([mesh.cells, np.roll(mesh.cells, 1, axis=1)], axis=2).reshape(-1, 2))
    edges, counts = np.unique(edges, axis=0, return_counts=True)
    return mesh.points[edges[counts == 1]]
