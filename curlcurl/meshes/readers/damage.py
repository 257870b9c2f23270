"""What is said of a file that its reader cannot make sense of."""

from pathlib import Path

from ...errors import InputError

SPLIT = (
    "the file holds only a part of a partitioned mesh. Save the mesh from Gmsh with "
    "Mesh.PartitionSplitMeshFiles = 0: curlcurl makes a partition of its own"
)


def damaged(path: Path, cause: object) -> InputError:
    detail = " ".join(str(cause).split())[:200] or type(cause).__name__
    return InputError(f"the mesh file {path} is truncated or damaged ({detail})")


def unsupported(path: Path, kind: object) -> InputError:
    return InputError(f"the mesh file {path} has cells of type {kind}, which are not supported")
