"""Solving sections with the users' defaults, and holding their bars to exact values."""

import warnings

import numpy as np

import curlcurl


def solve(model, parts=None, accuracy=1e-3, **settings):
    """It must be solved. The warnings are left in the solution."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        drawn = {} if parts is None else {"parts": parts}
        found = curlcurl.solve(model=model, accuracy=accuracy, **drawn, **settings)
    assert found.converged, found.reason
    return found


def box(left, right, bottom, top):
    return {"rectangle": [[left, bottom], [right, top]]}


def disc(radius, x=0, y=0):
    return {"circle": {"radius": radius, "centre": [x, y]}}


def half_ring(inner, outer):
    """A ball or a shell, in a round device."""
    return {"sector": {"radii": [inner, outer], "degrees": [-90, 90]}}


def at(tree, path):
    for key in path.split("."):
        tree = tree[int(key) if isinstance(tree, list) else key]
    return np.array(tree)


def assert_holds(found, path, exact, slack=0):
    """The result at this path of summary.json is within its bar. `found` is a solution or one of
    its steps, and `slack` is the reference's own error, as a share."""
    results = found if isinstance(found, dict) else vars(found)
    bars, error = results["error_bars"], at(results, path) - np.real(exact)
    if np.iscomplexobj(exact):
        *tables, last = path.split(".")
        is_entry = "matrix" in tables
        imaginary = path.replace("matrix", "matrix_imag") if is_entry else f"{path}_imag"
        if tables == ["fluxes"]:
            imaginary = f"fluxes_imag.{last}"
        if np.ndim(exact):
            error = error + 1j * (at(results, imaginary) - np.imag(exact))
        else:
            assert_holds(found, imaginary, np.imag(exact), slack)
    assert np.linalg.norm(error) <= at(bars, path) + slack * np.linalg.norm(exact), path
