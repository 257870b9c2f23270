"""The plunger or the pot in NGSolve: ngsolve_adapting.py NAME SECONDS. It prints a line each pass.

As in its tutorials, the mesh is Netgen's own, and is refined where H is far from its recovered
value. The lines have the unknowns, the seconds so far, the energy and the force.
"""

import sys
import time
from math import pi
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import occ

MU_0 = 4e-7 * pi


def ring(inner: float, outer: float, bottom: float, top: float) -> Any:
    """In millimetres."""

    def cylinder(radius: float) -> Any:
        return occ.Cylinder((0, 0, bottom), occ.Z, r=radius, h=top - bottom)

    return cylinder(outer) - cylinder(inner) if inner else cylinder(outer)


def device(name: str) -> tuple[Any, float]:
    """The mesh, and the current density in amperes for each square millimetre."""
    parts, density = {"body": ring(0, 6, 0, 30), "winding": ring(9, 16, -15, 15)}, 800 / 210
    if name == "pot":
        parts = {"body": ring(0, 20, 0.25, 4.25), "winding": ring(9, 15, -10, -1)}
        parts["core"], density = ring(0, 20, -15, 0) - ring(8, 16, -11, 0), 200 / 54
    air = occ.Sphere((0, 0, 0), 200).bc("outer")
    for label, part in parts.items():
        air -= part.mat(label).bc(label)
    whole = occ.Glue([air.mat("air"), *parts.values()])
    return ngs.Mesh(occ.OCCGeometry(whole).GenerateMesh()), density


def force(mesh: Any, B: Any) -> float:
    """By virtual work, between the same levels of a harmonic function as ours."""
    space = ngs.H1(mesh, order=1, dirichlet=".*")
    p, q = space.TnT()
    laplacian = ngs.BilinearForm(ngs.grad(p) * ngs.grad(q) * ngs.dx, symmetric=True).Assemble()
    g = ngs.GridFunction(space)
    g.vec.FV().NumPy()[np.array(space.GetDofs(mesh.Materials("body")))] = 1
    inverse = laplacian.mat.Inverse(space.FreeDofs(), "sparsecholesky")
    g.vec.data -= inverse * (laplacian.mat * g.vec)
    g.vec.FV().NumPy()[:] = np.interp(g.vec.FV().NumPy(), (0.2, 0.8), (0, 1))
    pull = B * B / 2 * ngs.grad(g)[2] - B[2] * (B * ngs.grad(g))
    return float(ngs.Integrate(pull / MU_0, mesh, order=4, definedon=mesh.Materials("air")))


def main(name: str, seconds: float) -> None:
    start, (mesh, density) = time.perf_counter(), device(name)
    while time.perf_counter() - start < seconds:
        mesh.Curve(2)
        space = ngs.HCurl(mesh, order=2, dirichlet="outer", nograds=True)
        u, v = space.TnT()
        nu = 1 / mesh.MaterialCF({"body|core": 1000}, default=1)
        # With lengths in millimetres, the curl of H in A/mm is J in A/mm^2. B is in tesla.
        current = ngs.CF((-ngs.y, ngs.x, 0)) * 1e3 * MU_0 * density / ngs.sqrt(ngs.x**2 + ngs.y**2)
        a = ngs.BilinearForm(
            nu * (ngs.curl(u) * ngs.curl(v) + 1e-8 * u * v) * ngs.dx, symmetric=True
        )
        bddc = ngs.Preconditioner(a, "bddc", inverse="sparsecholesky")
        a.Assemble()
        load = ngs.LinearForm(current * v * ngs.dx("winding", bonus_intorder=2)).Assemble()
        field = ngs.GridFunction(space)
        field.vec.data = ngs.CGSolver(a.mat, bddc.mat, tol=1e-8, maxiter=1000) * load.vec

        B = ngs.curl(field)
        energy = 1e-9 * ngs.Integrate(nu * B * B / (2 * MU_0), mesh, order=4)
        found = space.ndof, time.perf_counter() - start, energy, 1e-6 * force(mesh, B)
        print(*found, flush=True)
        H = ngs.GridFunction(ngs.HCurl(mesh, order=1))
        H.Set(nu * B)
        gaps = ngs.Integrate((H - nu * B) ** 2 / nu, mesh, order=4, element_wise=True).NumPy()
        order = np.argsort(-gaps)
        worst = gaps[order[np.searchsorted(np.cumsum(gaps[order]), gaps.sum() / 2)]]
        mesh.ngmesh.Elements3D().NumPy()["refine"] = gaps >= worst
        mesh.Refine()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
