"""The coil in NGSolve: ngsolve_coil.py MESH DEGREE FOLDER. It prints the energy.

The setting is that of NGSolve's tutorials. It adds a little mass, and does not compute a gauge.
"""

import sys
from math import pi

import ngsolve as ngs
from netgen.read_gmsh import ReadGmsh

MU_0 = 4e-7 * pi


def main(path: str, degree: int, folder: str) -> None:
    read = ReadGmsh(path)
    read.Scale(1e-3)
    mesh = ngs.Mesh(read)
    space = ngs.HCurl(mesh, order=degree, dirichlet="outer", nograds=True)
    u, v = space.TnT()
    reluctivity = 1 / mesh.MaterialCF({"iron": 1000 * MU_0}, default=MU_0)
    current = ngs.CF((-ngs.y, ngs.x, 0)) * 1e6 / ngs.sqrt(ngs.x**2 + ngs.y**2)

    a = ngs.BilinearForm(space, symmetric=True)
    a += reluctivity * (ngs.curl(u) * ngs.curl(v) + 1e-2 * u * v) * ngs.dx
    bddc = ngs.Preconditioner(a, "bddc", inverse="sparsecholesky")
    a.Assemble()
    load = ngs.LinearForm(current * v * ngs.dx("coil")).Assemble()
    field = ngs.GridFunction(space)
    field.vec.data = ngs.CGSolver(a.mat, bddc.mat, precision=1e-8, maxsteps=1000) * load.vec

    B = ngs.curl(field)
    ngs.VTKOutput(mesh, [field, B], ["u", "B"], f"{folder}/fields", order=min(degree, 2)).Do()
    print(ngs.Integrate(reluctivity * B * B / 2, mesh, order=2 * degree))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3])
