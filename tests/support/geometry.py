"""Small meshes for tests, as arrays and as files."""

import meshio
import numpy as np

from running import python

SOURCE = "1 + x - 2*y, 3*x + y"
SOURCE_3D = "1 + x - 2*y, 3*x + y, x*y + z"


def grid(n, holes=(), quads=False):
    """The unit square in n x n squares, less those at the (column, row) pairs in `holes`."""
    points = np.array([[i / n, j / n, 0] for j in range(n + 1) for i in range(n + 1)])
    corners = [j * (n + 1) + i for j in range(n) for i in range(n) if (i, j) not in holes]
    cells = np.array(corners)[:, None] + [0, 1, n + 2, n + 1]
    return points, cells if quads else cells[:, [0, 1, 3, 1, 2, 3]].reshape(-1, 3)


def block(n, holes=()):
    """The unit cube in tetrahedra, less the small cubes at the index triples in `holes`."""
    points = np.array(list(np.ndindex(n + 1, n + 1, n + 1))) / n
    steps = np.array([(n + 1) ** 2, n + 1, 1])
    orders = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
    paths = np.array([[0, *np.cumsum(steps[list(order)])] for order in orders])
    corners = [steps @ index for index in np.ndindex(n, n, n) if index not in holes]
    return points, (np.array(corners)[:, None, None] + paths).reshape(-1, 4)


def write(path, points, cells, kind=None, **data):
    flat = points.shape[1] == 2 or np.ptp(points[:, 2]) == 0
    kind = kind or ("tetra" if not flat else "quad" if cells.shape[1] == 4 else "triangle")
    meshio.Mesh(points, [(kind, cells)], **data).write(path)
    return path


def write_msh2(path, points, elements, names=(), extra=""):
    """`elements` are (Gmsh type, physical tag, nodes from 0); `names` (dimension, tag, name)."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", str(len(names))]
    lines += [f'{dimension} {tag} "{name}"' for dimension, tag, name in names]
    lines += ["$EndPhysicalNames", "$Nodes", str(len(points))]
    lines += [f"{i} {' '.join(map(str, point))}" for i, point in enumerate(points, 1)]
    lines += ["$EndNodes", "$Elements", str(len(elements))]
    lines += [
        f"{i} {kind} 2 {tag} 1 {' '.join(str(node + 1) for node in nodes)}"
        for i, (kind, tag, nodes) in enumerate(elements, 1)
    ]
    path.write_text("\n".join([*lines, "$EndElements", extra]))
    return path


def gmsh_file(path, script, dimension=2, then="pass"):
    """Meshed and saved by Gmsh itself."""
    geo = path.with_suffix(".geo")
    geo.write_text(script + "\n")
    steps = f"gmsh.open({str(geo)!r}); gmsh.model.mesh.generate({dimension}); {then}"
    done = python("-c", f"import gmsh; gmsh.initialize(); {steps}; gmsh.write({str(path)!r})")
    assert done.returncode == 0, done.stderr
    return path
