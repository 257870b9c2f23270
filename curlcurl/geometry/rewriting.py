"""Changes to a copy of a .geo script. They keep its line numbers, which Gmsh's messages give."""

import re

_MESHING_COMMAND = re.compile(r"\b(Mesh\s+[123]|RefineMesh|SetOrder\s+\d)\s*;")
# At the first retry, unless the script has more than half as many already.
_CELLS_PER_CIRCLE = 12


def without_meshing(text: str) -> str:
    return _MESHING_COMMAND.sub("", text)


def count_refinements(text: str) -> int:
    return _MESHING_COMMAND.findall(text).count("RefineMesh")


def with_finer_curves(text: str, retry: int) -> str:
    """The script with smaller cells on its curved parts, by half for each retry."""
    # Gmsh multiplies the sizes from curvature by its factor too.
    first = f"Max({_CELLS_PER_CIRCLE} * Mesh.MeshSizeFactor, 2 * Mesh.MeshSizeFromCurvature)"
    settings = (
        "If (!Exists(curlcurlRetry)) curlcurlRetry = 1; "
        f"Mesh.MeshSizeFromCurvature = Ceil({first} * {2 ** (retry - 1)}); "
        f"Mesh.MeshSizeMin = Mesh.MeshSizeMin / {2**retry}; "
        "Mesh.HighOrderOptimize = 0; "  # it can take hours, and we mend the cells ourselves
        "EndIf "
    )
    # They act once, before the script's first meshing command or else at its end.
    return _MESHING_COMMAND.sub(lambda command: settings + command[0], text) + settings + "\n"
