"""The C compiler of Firedrake's kernels."""

import logging

from petsctools import get_petscvariables
from pyop2 import op2
from pyop2.compilation import set_default_compiler

log = logging.getLogger(__name__)

_KERNELS_WORTH_A_WORD = 3


def identify_compiler() -> None:
    """Tell PyOP2 which it is, or it would start it twice for each kernel, even a compiled one."""
    set_default_compiler(get_petscvariables()["CC"])


def announce_compiling() -> None:
    """Say once why a first run is slow. PyOP2 tells of each kernel, but only in its own log."""
    theirs = logging.getLogger("pyop2")
    level, count = theirs.getEffectiveLevel(), 0

    def watch(record: logging.LogRecord) -> bool:
        nonlocal count
        if str(record.msg).endswith("Compiling wrapper..."):
            count += 1
            if count == _KERNELS_WORTH_A_WORD:
                log.info("Compiling the forms as they are needed. They are kept for later runs")
        return record.levelno >= level

    op2.init(log_level=min(level, logging.INFO))
    theirs.addFilter(watch)
