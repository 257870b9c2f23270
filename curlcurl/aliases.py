"""Names for the types that all folders use. Importing them starts neither MPI nor PETSc."""

from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    from mpi4py import MPI

Array: TypeAlias = NDArray[Any]
Comm: TypeAlias = "MPI.Intracomm"
# What summary.json holds, and the parts of it: texts, numbers, and lists and tables of those.
Json: TypeAlias = dict[str, Any]
# A value as the user gave it, in a case file, a flag or a keyword, before it is checked.
Unchecked: TypeAlias = Any
