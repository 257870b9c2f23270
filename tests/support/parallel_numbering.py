"""Run on any number of ranks: compares our numbering of meshes with Firedrake's loops."""

from itertools import product

import firedrake as fd
import numpy as np
from firedrake.cython import dmcommon
from firedrake.mesh import MeshTopology

from curlcurl.fem.loading import build_domain
from running import ROOT

for name, refine, overlap in product(("inclusion", "coax"), (0, 1), (False, True)):
    path = str(ROOT / f"meshes/{name}.msh")
    domain = build_domain(path, fd.COMM_WORLD, refine=refine, scale=1.0, overlap=overlap)
    topology = domain.mesh.topology
    closures = MeshTopology.cell_closure.func(topology)
    assert np.array_equal(topology.cell_closure, closures)
    turns = dmcommon.entity_orientations(topology, closures)
    assert np.array_equal(topology.entity_orientations, turns)

    # Within each of PyOP2's classes the order of the points is free.
    ends = topology._entity_classes.sum(axis=0)
    theirs = dmcommon.plex_renumbering(topology.topology_dm, topology._entity_classes)
    parts = (np.split(order.indices, ends) for order in (topology._dm_renumbering, theirs))
    assert all(np.array_equal(np.sort(a), np.sort(b)) for a, b in zip(*parts, strict=True))
    for group in domain.regions:
        inside = np.flatnonzero(domain.cell_markers == group.markers[0])
        assert np.array_equal(inside, domain.mesh.cell_subset(group.markers[0]).indices)
    fd.PETSc.Sys.Print(name, "agrees")
