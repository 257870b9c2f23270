"""The measurements of docs/verification.md, which the tests hold to bounds. Run it to see them."""

import tempfile
import warnings
from itertools import product
from pathlib import Path

import firedrake as fd
import numpy as np

import curlcurl
from references import relative_error
from running import ROOT

MESHES = {
    "triangle": lambda n: fd.UnitSquareMesh(n, n),
    "quadrilateral": lambda n: fd.UnitSquareMesh(n, n, quadrilateral=True),
    "tetrahedron": lambda n: fd.UnitCubeMesh(n, n, n),
}


def convergence(cell, degree):
    """The orders of u and of curl u between two meshes, and their errors on the finer one."""
    errors = []
    for n in (4, 8) if cell == "tetrahedron" else (8, 16):
        mesh = MESHES[cell](n)
        x = fd.SpatialCoordinate(mesh)
        sines = [fd.sin(fd.pi * each) for each in x]
        # Free of divergence, with no tangential part on the boundary.
        if len(x) == 2:
            u = fd.as_vector([sines[1], sines[0]])
        else:
            u = fd.as_vector([sines[1] * sines[2], sines[2] * sines[0], sines[0] * sines[1]])
        # The solver must discard the gradient.
        f = (len(x) - 1) * fd.pi**2 * u + fd.grad(np.prod([each * (1 - each) for each in x]))
        solution = curlcurl.solve(mesh, f, degree=degree)
        assert solution.converged
        errors.append([relative_error(solution.u, u), relative_error(solution.B, fd.curl(u))])
    return np.log2(np.divide(*errors)), errors[1]


def round_convergence(dimension, degree, curved, folder):
    """On the unit disc or ball: the orders and errors of u and curl u between two meshes.

    u = (1 - r^2) (-y, x, 0) has no divergence, so it is the L2 one, and it is zero on the wall.
    """
    shape = "Disk" if dimension == 2 else "Sphere"
    errors, cells = [], []
    for size in (0.2, 0.1) if dimension == 2 else (0.5, 0.25):
        path = Path(folder, "round.geo")
        path.write_text(
            f'SetFactory("OpenCASCADE"); {shape}(1) = {{0, 0, 0, 1}};'
            f"Mesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size};\n"
        )
        domain = curlcurl.load_mesh(path, curved=curved)
        x = fd.SpatialCoordinate(domain.mesh)
        swirl, bubble = fd.as_vector([-x[1], x[0], 0][:dimension]), 1 - fd.dot(x, x)
        f = (4 + 2 * dimension) * swirl + fd.grad(bubble**2)
        solution, u = curlcurl.solve(domain, f, degree=degree), bubble * swirl
        assert solution.converged
        errors.append([relative_error(solution.u, u), relative_error(solution.B, fd.curl(u))])
        cells.append(domain.mesh.cell_set.size)
    return dimension * np.log(np.divide(*errors)) / np.log(cells[1] / cells[0]), errors[1]


def coaxial_error(degree):
    """The relative L2 error of B for a uniform current density of one in a core of radius one."""
    domain = curlcurl.load_mesh(ROOT / "meshes/coax.msh")
    x, y, _ = fd.SpatialCoordinate(domain.mesh)
    solution = curlcurl.solve(domain, {"core": (0, 0, 1)}, degree=degree)
    # The meshed core is a polygon, and carries the current of a circle of the same area.
    radius_squared = fd.assemble(1 * fd.dx(domain.regions[0].markers, domain=domain.mesh)) / np.pi
    exact = fd.as_vector([-y, x, 0]) / 2 * fd.min_value(radius_squared / (x**2 + y**2), 1)
    return relative_error(solution.B, exact)


def columns(errors, orders):
    return " | ".join(f"{e:.1e} | {order:.2f}" for e, order in zip(errors, orders, strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for cell in MESHES:
        for degree in (1, 2, 3):
            orders, errors = convergence(cell, degree)
            print(f"| {cell} | {degree} | {columns(errors, orders)} |")
    for dimension, degree, curved in product((2, 3), (2, 3), (False, True)):
        with tempfile.TemporaryDirectory() as folder:
            orders, errors = round_convergence(dimension, degree, curved, folder)
        print(f"| {dimension}D | {degree} | curved: {curved} | {columns(errors, orders)} |")
    for degree in (1, 2):
        print(f"coaxial line, degree {degree}: {coaxial_error(degree):.2%}")
