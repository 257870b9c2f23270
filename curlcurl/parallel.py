"""Keeping all ranks together when one of them meets bad input."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Array, Comm
from .errors import InputError

T = TypeVar("T")


def on_root(comm: Comm, task: Callable[[], T], share: bool = True) -> T:
    """Run the task on rank 0. All ranks raise its InputError, and if `share` get its result."""
    result: Any = None
    message = None
    if comm.rank == 0:
        try:
            result = task()
        except InputError as error:
            message = str(error)
    message, shared = comm.bcast((message, result if share else None))
    if message is not None:
        raise InputError(message)
    return result if comm.rank == 0 else shared


def global_min(comm: Comm, values: Array) -> float:
    return min(comm.allgather(float(values.min(initial=float("inf")))))


def global_max(comm: Comm, values: Array) -> float:
    return -global_min(comm, -values)


def extent(comm: Comm, points: Array) -> Array:
    """The least and the greatest coordinates of all ranks' points, as two rows."""
    return np.array([[limit(comm, x) for x in points.T] for limit in (global_min, global_max)])


def anywhere(comm: Comm, mask: ArrayLike) -> bool:
    return bool(comm.allreduce(bool(np.any(mask))))
