"""The program in which Gmsh runs, with the arguments TASK FILE OUTPUT. It pickles its result.

The tasks "first-order" and "second-order" read a mesh, or mesh a .geo file so. A file of sizes
beside FILE takes the place of the script's size fields. "estimate" counts the cells that a .geo
file would get. "parts" joins the solids of a CAD file and puts air round them, as a file of orders
beside it says.
"""

import pickle
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from . import meshing, section_mesh
from .placing import in_air

# Exit statuses: Gmsh does not load; the input is of a kind that no sizes would make usable.
UNAVAILABLE, REFUSED = 69, 65
SIZES, ORDERS, LAYOUT = "sizes.pickle", "orders.pickle", "layout.pickle"


def perform(gmsh: ModuleType, task: str, source: Path) -> object:
    if task == "parts":
        return in_air(gmsh, source, _beside(source, ORDERS))
    gmsh.merge(str(source))
    sizes, layout = _beside(source, SIZES), _beside(source, LAYOUT)
    if layout is not None:
        section_mesh.fix_rim(gmsh, layout)
    if sizes is not None:
        meshing.set_sizes(gmsh, *sizes)
    elif layout is not None:
        section_mesh.set_sizes(gmsh, layout)
    if task == "estimate":
        return meshing.estimate_cells(gmsh)
    if is_script := source.suffix == ".geo":
        meshing.mesh_script(gmsh, task == "second-order")
    found = meshing.extract(gmsh, is_script)
    if layout is not None:
        found = section_mesh.completed(found, layout, gmsh.option.getNumber("Mesh.ScalingFactor"))
    return found | {"names": meshing.all_names(gmsh, source.with_name("names.msh"))}


def _beside(source: Path, name: str) -> Any:
    path = source.with_name(name)
    return pickle.loads(path.read_bytes()) if path.exists() else None


def main(task: str, source: str, output: str) -> int:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        Path(output).with_suffix(".error").write_text(str(error), "utf-8")
        return UNAVAILABLE
    meshing.leave_with_parent()
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 1)  # the parent reads the progress from this
    gmsh.logger.start()
    try:
        Path(output).write_bytes(pickle.dumps(perform(gmsh, task, Path(source))))
    except Exception as error:  # Gmsh raises nothing more specific
        Path(output).with_suffix(".error").write_text(str(error), "utf-8")
        return REFUSED if isinstance(error, ValueError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
