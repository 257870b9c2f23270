"""The C compiler of Firedrake's kernels."""

from petsctools import get_petscvariables
from pyop2.compilation import set_default_compiler


def identify_compiler() -> None:
    """Tell PyOP2 which it is, or it would start it twice for each kernel, even a compiled one."""
    set_default_compiler(get_petscvariables()["CC"])
