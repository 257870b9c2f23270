"""The plunger's section in NGSolve: ngsolve_section.py UNKNOWNS. It prints a line each pass.

It has our formulation and degree. As in its tutorials, the mesh is refined where H is far from its
recovered value. The lines have the unknowns, the seconds so far, the inductance and the force.
"""

import sys
import time
from math import pi
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import occ

MU_0 = 4e-7 * pi


def first_mesh() -> Any:
    """In millimetres."""

    def rectangle(name: str, left: float, bottom: float, width: float, height: float) -> Any:
        face = occ.MoveTo(left, bottom).Rectangle(width, height).Face()
        face.faces.name = face.edges.name = name
        return face

    body, winding = rectangle("body", 0, 0, 6, 30), rectangle("winding", 9, -15, 7, 30)
    air = rectangle("air", 0, -6000, 6000, 12000)
    air.edges.Min(occ.X).name = body.edges.Min(occ.X).name = "axis"
    whole = occ.Glue([air - body - winding, body, winding])
    return ngs.Mesh(occ.OCCGeometry(whole, dim=2).GenerateMesh(grading=0.5))


def flux_density(u: Any) -> Any:
    return ngs.CF((-ngs.x * ngs.grad(u)[1], 2 * u + ngs.x * ngs.grad(u)[0]))


def force(mesh: Any, B: Any) -> float:
    """By virtual work, between the same levels of a harmonic function as ours."""
    space = ngs.H1(mesh, order=1, dirichlet="air|body|winding")
    p, q = space.TnT()
    laplacian = ngs.BilinearForm(ngs.x * ngs.grad(p) * ngs.grad(q) * ngs.dx).Assemble()
    g, inside = ngs.GridFunction(space), space.GetDofs(mesh.Materials("body"))
    g.vec.FV().NumPy()[np.array(inside)] = 1
    inverse = laplacian.mat.Inverse(space.FreeDofs() & ~inside, "sparsecholesky")
    g.vec.data -= inverse * (laplacian.mat * g.vec)
    g.vec.FV().NumPy()[:] = np.interp(g.vec.FV().NumPy(), (0.2, 0.8), (0, 1))
    pull = B * B / 2 * ngs.grad(g)[1] - B[1] * (B * ngs.grad(g))
    return float(1e-6 * ngs.Integrate(2 * pi * ngs.x * pull / MU_0, mesh, order=7))


def main(most_unknowns: int) -> None:
    start, mesh = time.perf_counter(), first_mesh()
    while (space := ngs.H1(mesh, order=3, dirichlet="air")).ndof < most_unknowns:
        (u, v), r = space.TnT(), ngs.x
        nu = 1 / mesh.MaterialCF({"body": 1000}, default=1)
        stiffness = nu * flux_density(u) * flux_density(v) * r * ngs.dx(bonus_intorder=3)
        a = ngs.BilinearForm(stiffness, symmetric=True).Assemble()
        # With lengths in millimetres, the curl of H in A/mm is J in A/mm^2. B is in tesla.
        current = 1e3 * MU_0 * 800 / 210 * r * r * v * ngs.dx("winding", bonus_intorder=2)
        load, field = ngs.LinearForm(current).Assemble(), ngs.GridFunction(space)
        field.vec.data = a.mat.Inverse(space.FreeDofs(), "sparsecholesky") * load.vec
        B, inductance = flux_density(field), 2e-9 * pi * load.vec.InnerProduct(field.vec) / MU_0
        found = inductance, force(mesh, B)
        print(space.ndof, time.perf_counter() - start, *found, flush=True)

        H = ngs.GridFunction(ngs.HCurl(mesh, order=2))
        H.Set(nu * B)
        gaps = ngs.Integrate(r * (H - nu * B) ** 2 / nu, mesh, order=7, element_wise=True).NumPy()
        order = np.argsort(-gaps)
        worst = gaps[order[np.searchsorted(np.cumsum(gaps[order]), 0.8 * gaps.sum())]]
        mesh.SetRefinementFlags((gaps >= worst).tolist())
        mesh.Refine()
        mesh = ngs.Mesh(mesh.ngmesh.Copy())  # without the copy, a later pass crashes


if __name__ == "__main__":
    main(int(sys.argv[1]))
