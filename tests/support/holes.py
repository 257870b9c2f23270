"""Domains with holes, under many boundary conditions. Run with a folder, it prints their counts."""

import sys
from functools import partial
from itertools import combinations
from pathlib import Path

import firedrake as fd
import numpy as np

import geometry
from curlcurl.fem import assembly, forms
from curlcurl.fem.loading import build_domain
from curlcurl.fem.sequence import DeRhamSequence
from curlcurl.fem.spaces import edge_space
from curlcurl.physics.coefficients import pec_boundary


def two_pieces():
    points, cells = geometry.grid(5, {(2, 2)})
    moved = points + np.array([2, 0, 0])
    return np.vstack([points, moved]), np.vstack([cells, cells + len(points)])


def sponge(seed, make, n, dimension):
    """Its holes and pieces touch at edges and corners too."""
    gone = np.random.default_rng(seed).random((n,) * dimension) < 0.35
    return make(n, set(map(tuple, np.argwhere(gone).tolist())))


DOMAINS = {
    "three holes": lambda: geometry.grid(9, {(2, 2), (6, 3), (4, 6)}),
    "quadrilaterals": lambda: geometry.grid(7, {(2, 2), (4, 4)}, quads=True),
    "two pieces": two_pieces,
    "cavity and tunnel": lambda: geometry.block(5, {(1, 1, 2), *((3, 3, k) for k in range(5))}),
    "ring": lambda: geometry.block(3, {(1, 1, k) for k in range(3)}),
    "ring closed at a corner": lambda: geometry.grid(3, {(1, 1), (0, 0)}),
    "cube": lambda: geometry.block(2),
    **{f"flat sponge {seed}": partial(sponge, seed, geometry.grid, 9, 2) for seed in range(2)},
    **{f"sponge {seed}": partial(sponge, seed, geometry.block, 4, 3) for seed in range(3)},
}
# Each picks facets by their centres. The last two run along the ring and round its cross-section.
PARTS = {
    "left": lambda x: x[:, 0] == 0,
    "left and right": lambda x: np.isin(x[:, 0], (0, 1)),
    "inner wall": lambda x: np.isclose(x[:, 0], 1 / 3) | np.isclose(x[:, 0], 0.6),
    "scattered": lambda x: np.sin(91 * x @ [1, 2.3, 3.7]) > 0.8,
    "bottom": lambda x: x[:, 2] == 0,
    "collar": lambda x: (abs(x[:, 1] - 0.5) < 0.16) & on_one_arm(x),
}


def on_one_arm(x):
    ends = np.isin(x[:, 2], (0, 1)) & (x[:, 0] < 0.34)
    return (x[:, 0] == 0) | np.isclose(x[:, 0], 1 / 3) | ends


def edge_spaces(name, folder, overlap=False):
    """With u x n = 0 all round, nowhere, and on each of the parts."""
    points, cells = DOMAINS[name]()
    solid = np.ptp(points[:, 2]) > 0
    kind = 4 if solid else 3 if cells.shape[1] == 4 else 2
    ring = np.arange(cells.shape[1])
    sides = combinations(ring, 3) if solid else zip(ring, np.roll(ring, 1), strict=True)
    facets = np.unique(np.sort(cells[:, list(sides)].reshape(-1, 2 + solid)), axis=0)
    elements, tags = [(kind, 1, cell) for cell in cells], []
    for tag, picks in enumerate(PARTS.values(), 1):
        picked = facets[picks(points[facets].mean(axis=1))]
        elements += [(1 + solid, tag, facet) for facet in picked]
        tags += [[tag]] * bool(len(picked))
    if fd.COMM_WORLD.rank == 0:
        geometry.write_msh2(folder / "holes.msh", points, elements)
    path = str(folder / "holes.msh")
    domain = build_domain(path, fd.COMM_WORLD, refine=0, scale=1.0, overlap=overlap)
    return [edge_space(domain.mesh, 1, pec_boundary(domain, pec)) for pec in ("all", "none", *tags)]


def count_by_topology(name, folder, overlap=False):
    counts = []
    for edges in edge_spaces(name, folder, overlap):
        loops, A = (
            DeRhamSequence(edges).loops(),
            assembly.matrix(edges, forms.curl_curl(edges.V, 1)),
        )
        assert all((A * field).norm() < 1e-9 * field.norm() for field in loops)
        counts.append(len(loops))
    return counts


def count_by_eigenvalues(name, folder):
    """The fields with no curl, less the potentials that have a gradient. One rank."""

    def ranks(V, operator, boundary):
        form = fd.inner(operator(fd.TrialFunction(V)), operator(fd.TestFunction(V))) * fd.dx
        fixed = fd.DirichletBC(V, 0, boundary).nodes if boundary else []
        free = np.setdiff1d(np.arange(V.dim()), fixed)
        values = np.linalg.eigvalsh(fd.assemble(form).petscmat[:, :][np.ix_(free, free)])
        return int((values > 1e-8).sum()), int((values <= 1e-8).sum())

    return [
        ranks(edges.V, fd.curl, edges.boundary)[1]
        - ranks(fd.FunctionSpace(edges.V.mesh(), "CG", 1), fd.grad, edges.boundary)[0]
        for edges in edge_spaces(name, folder)
    ]


if __name__ == "__main__":
    for name in DOMAINS:
        for overlap in (False, True):
            fd.PETSc.Sys.Print(*count_by_topology(name, Path(sys.argv[1]), overlap))
