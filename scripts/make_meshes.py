"""Regenerate meshes/*.msh from the .geo files beside them."""

from pathlib import Path

import gmsh


def main() -> None:
    for source in sorted((Path(__file__).parents[1] / "meshes").glob("*.geo")):
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Verbosity", 2)
        gmsh.open(str(source))
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        gmsh.write(str(source.with_suffix(".msh")))
        gmsh.finalize()
        print(source.with_suffix(".msh").name)


if __name__ == "__main__":
    main()
