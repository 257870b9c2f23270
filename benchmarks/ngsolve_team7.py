"""TEAM 7 in NGSolve: ngsolve_team7.py MESH DEGREE FREQUENCY FOLDER. It prints the loss.

The setting is that of NGSolve's tutorials: no gradients above the lowest order in the air, a little
added mass there, and CG with BDDC. The coil is a formula.
"""

import sys
from math import pi

import ngsolve as ngs
from netgen.read_gmsh import ReadGmsh

MU_0, SIGMA, CURRENT_DENSITY = 4e-7 * pi, 3.526e7, 2742 / 2500e-6


def beyond(x: ngs.CF, low: float, high: float) -> ngs.CF:
    return ngs.IfPos(x - high, x - high, ngs.IfPos(low - x, x - low, 0))


def main(path: str, degree: int, frequency: float, folder: str) -> None:
    read = ReadGmsh(path)
    read.Scale(1e-3)
    mesh, omega = ngs.Mesh(read), 2 * pi * frequency
    conducts = [name == "plate" for name in mesh.GetMaterials()]
    space = ngs.HCurl(mesh, order=degree, dirichlet="outer", complex=True, gradientdomains=conducts)
    u, v = space.TnT()
    sigma = mesh.MaterialCF({"plate": SIGMA}, default=0)
    dx, dy = beyond(ngs.x, 0.144, 0.244), beyond(ngs.y, 0.05, 0.15)
    current = ngs.CF((-dy, dx, 0)) * CURRENT_DENSITY / ngs.sqrt(dx**2 + dy**2)

    a = ngs.BilinearForm(space, symmetric=True)
    a += (ngs.curl(u) * ngs.curl(v) / MU_0 + (1j * omega * sigma + 1e-2 / MU_0) * u * v) * ngs.dx
    bddc = ngs.Preconditioner(a, "bddc", inverse="sparsecholesky")
    a.Assemble()
    load = ngs.LinearForm(current * v * ngs.dx("coil")).Assemble()
    field = ngs.GridFunction(space)
    field.vec.data = ngs.CGSolver(a.mat, bddc.mat, precision=1e-8, maxsteps=1000) * load.vec

    fields = {"u": field, "B": ngs.curl(field), "J": -1j * omega * sigma * field}
    parts = {f"{n}_{p}": getattr(f, p) for n, f in fields.items() for p in ("real", "imag")}
    ngs.VTKOutput(mesh, [*parts.values()], [*parts], f"{folder}/fields", order=min(degree, 2)).Do()
    density = sigma * omega**2 * ngs.Norm(field) ** 2 / 2
    print(ngs.Integrate(density, mesh, order=2 * degree, definedon=mesh.Materials("plate")))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
