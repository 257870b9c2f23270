"""Fields for ParaView."""

from typing import Any

import firedrake as fd

from .folder import OutputFolder


class FieldWriter:
    """Every cell has points of its own, so that nothing is smoothed across edges."""

    def __init__(self, folder: OutputFolder, mesh: Any, degree: int) -> None:
        family = "DG" if mesh.ufl_cell().is_simplex else "DQ"
        self._scalars = fd.FunctionSpace(mesh, family, degree, variant="equispaced")
        self._vectors = fd.VectorFunctionSpace(mesh, self._scalars.ufl_element())
        self._file = fd.VTKFile(str(folder.path(f"{folder.data_name}.pvd")), comm=mesh.comm)
        self.coordinates = self._nodal("coordinates", fd.SpatialCoordinate(mesh))

    def write(self, fields: dict[str, Any], time: float = 0) -> dict[str, Any]:
        """Add one time step, and return the fields as they were written."""
        nodal = {name: self._nodal(name, field) for name, field in fields.items()}
        self._file.write(*nodal.values(), time=time)
        return nodal

    def _nodal(self, name: str, field: Any) -> Any:
        space = self._vectors if field.ufl_shape else self._scalars
        return fd.Function(space, name=name).interpolate(field)
