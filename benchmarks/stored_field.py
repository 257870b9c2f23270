"""Passing a lowest-order edge field between processes, which each partition the mesh anew."""

from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

_GENERIC_DIRECTION = (1.0, 0.7548776662466927, 0.5698402909980532)


def store(u: Any, path: Path) -> None:
    keys, signs = _identify_edges(u.function_space())
    parts = u.comm.gather((keys, signs * u.dat.data_ro))
    if parts is not None:
        keys, values = np.concatenate(parts, axis=1)
        np.savez(path, keys=np.sort(keys), values=values[np.argsort(keys)])


def load(V: Any, path: Path) -> Any:
    keys, signs = _identify_edges(V)
    saved = np.load(path)
    nearest = np.searchsorted((saved["keys"][1:] + saved["keys"][:-1]) / 2, keys)
    if not np.allclose(saved["keys"][nearest], keys, rtol=0, atol=1e-12):
        raise RuntimeError(f"{path} is for another mesh")
    u = fd.Function(V)
    u.dat.data[:] = signs * saved["values"][nearest]
    return u


def _identify_edges(V: Any) -> tuple[Any, Any]:
    """Each edge's midpoint and orientation along a direction that no two edges share."""
    x = fd.SpatialCoordinate(V.mesh())
    direction = _GENERIC_DIRECTION[: len(x)]

    def along_edges(weight: Any) -> Any:
        fields = (fd.Function(V).interpolate(weight * axis) for axis in fd.unit_vectors(len(x)))
        return np.array([field.dat.data_ro for field in fields])

    tangents, moments = along_edges(fd.Constant(1)), along_edges(fd.dot(x, fd.Constant(direction)))
    keys = (tangents * moments).sum(axis=0) / (tangents**2).sum(axis=0)
    return keys, np.sign(np.array(direction) @ tangents)
