"""One `Solver` on the coil: loads.py MESH DEGREE [FILE]. It prints its times as JSON.

At degree 1, FILE gets the matrix and a cleaned load for hypre_ams.py.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

import curlcurl
from curlcurl.case import read_case
from curlcurl.fem import forms
from curlcurl.fem.spaces import nodal_space
from curlcurl.fem.transfers import gradient
from curlcurl.physics.building import build_problem

CASE = read_case(Path(__file__).parents[1] / "meshes/coil.toml")
OTHER_SOURCE = {"coil": "0, -1e6 * z / hypot(y, z), 1e6 * y / hypot(y, z)"}


def timed(task: Callable[[], curlcurl.Solution]) -> tuple[curlcurl.Solution, float]:
    start = time.perf_counter()
    solution = task()
    if not solution.converged:
        raise RuntimeError(solution.reason)
    return solution, time.perf_counter() - start


def measure(domain: Any, degree: int) -> tuple[curlcurl.Solution, dict[str, float]]:
    start = time.perf_counter()
    solver = curlcurl.Solver(domain, CASE.mu, degree=degree, method="multigrid")
    solution, _ = timed(lambda: solver.solve(CASE.source))
    seconds = {"first": time.perf_counter() - start}
    _, seconds["further"] = timed(lambda: solver.solve(OTHER_SOURCE))
    solver.update(mu=dict(CASE.mu, iron=CASE.mu["iron"] / 10))
    _, seconds["new mu"] = timed(lambda: solver.solve(CASE.source))
    return solution, seconds


def save_system(domain: Any, discarded: Any, path: str) -> None:
    """AMS wants the fixed unknowns kept, as rows of the identity."""
    problem = build_problem(replace(CASE, pec="none", degree=1), domain)
    edges, nodes = problem.space, nodal_space(problem.space)
    wall = fd.DirichletBC(edges.V, 0, "on_boundary")
    A = fd.assemble(forms.curl_curl(edges.V, problem.materials.mu.reluctivity), bcs=wall).petscmat
    load = forms.load(edges.V, problem.sources.density)
    b = fd.assemble(load - forms.load(edges.V, discarded), bcs=wall)
    G = gradient(nodes, edges)
    file = PETSc.Viewer().createBinary(path, "w")
    axes = (G * nodes.as_vector(x.copy()) for x in nodes.positions.T)
    for each in (A, G, edges.vector(b), *axes):
        each.view(file)
    file.destroy()


def main(mesh: str, degree: str, file: str | None = None) -> None:
    warnings.simplefilter("ignore")
    measure(curlcurl.load_mesh(CASE.mesh, scale=CASE.scale), int(degree))  # loads the kernels
    domain = curlcurl.load_mesh(mesh, scale=CASE.scale)
    solution, seconds = measure(domain, int(degree))
    if file:
        save_system(domain, solution.discarded_source, file)
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
