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
        f"Mesh.MeshSizeFromCurvature = Ceil({first} * {2 ** (retry - 1)}); "
        f"Mesh.MeshSizeMin = Mesh.MeshSizeMin / {2**retry}; "
    )
    return _with_settings(text, "curlcurlRetry", settings)


def with_cells_per_circle(text: str, least: int) -> str:
    count = f"Max(Ceil({least} * Mesh.MeshSizeFactor), Mesh.MeshSizeFromCurvature)"
    return _with_settings(text, "curlcurlCurves", f"Mesh.MeshSizeFromCurvature = {count}; ")


def without_sizes(text: str) -> str:
    """The script with no meshing, and with all that sets sizes switched off but for a field."""
    off = "FromPoints", "FromParametricPoints", "FromCurvature", "ExtendFromBoundary", "Min"
    settings = "".join(f"Mesh.MeshSize{name} = 0; " for name in off)
    return f"{without_meshing(text)}{settings}Mesh.MeshSizeMax = 1e22; Mesh.MeshSizeFactor = 1;\n"


def _with_settings(text: str, flag: str, settings: str) -> str:
    """They act once, before the script's first meshing command or else at its end."""
    # Gmsh's own mending of curved cells can take hours, and we mend them ourselves.
    once = f"If (!Exists({flag})) {flag} = 1; {settings}Mesh.HighOrderOptimize = 0; EndIf "
    return _MESHING_COMMAND.sub(lambda command: once + command[0], text) + once + "\n"
