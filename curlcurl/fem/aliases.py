"""Short names for the types of Firedrake and UFL."""

from typing import TypeAlias

import firedrake as fd
import ufl
from firedrake.functionspaceimpl import WithGeometry

Mesh: TypeAlias = fd.MeshGeometry
FunctionSpace: TypeAlias = WithGeometry
Expression: TypeAlias = ufl.core.expr.Expr
Form: TypeAlias = ufl.Form
