"""Regenerate meshes/*.msh from the .geo files beside them."""

from pathlib import Path

import gmsh


def main() -> None:
    for target in sorted((Path(__file__).parents[1] / "meshes").glob("*.msh")):
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Verbosity", 2)
        gmsh.open(str(target.with_suffix(".geo")))
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        gmsh.write(str(target))
        gmsh.finalize()
        print(target.name)


if __name__ == "__main__":
    main()
