"""The benchmark's problems, by name: square:N, graded:N, annulus:LEVELS and cube:N."""

from pathlib import Path
from typing import Any

import firedrake as fd

import curlcurl

ANNULUS = Path(__file__).parents[1] / "meshes/annulus.msh"
SMALLEST = {"square": 8, "graded": 8, "annulus": 0, "cube": 4}


def make_mesh(name: str) -> Any:
    kind, _, size = name.partition(":")
    if kind == "annulus":
        return curlcurl.load_mesh(ANNULUS, refine=int(size)).mesh
    mesh = curlcurl.load_mesh(f"{'cube' if kind == 'cube' else 'square'}:{size}").mesh
    if kind == "graded":
        points = mesh.coordinates.dat.data
        points *= points.max(axis=1, keepdims=True, initial=0)
    return mesh


def rough_source(mesh: Any) -> Any:
    """Stripes that cut across the cells, on a smooth field. About half of it is curl-free."""
    x = fd.SpatialCoordinate(mesh)
    components = [
        1 + x[0] - 2 * x[1] + fd.sign(fd.sin(37 * x[0] + 11 * x[1])),
        3 * x[0] + x[1] + fd.sign(fd.sin(13 * x[0] - 41 * x[1])),
    ]
    return fd.as_vector([*components, x[0] * x[1] + x[2]] if len(x) == 3 else components)
