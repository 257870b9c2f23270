"""Trying something in a fork of the worker's process, which it may spoil or hang."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_SECONDS_FOR_A_TRIAL = 10


def tried(action: Callable[[], int]) -> int:
    """What the action returns, or zero if it fails."""
    context = multiprocessing.get_context("fork")
    result = context.RawValue("q", 0)

    def run() -> None:
        leave_with_parent()
        # This ends the trial. It counts the processor's time, so a busy machine gets as far.
        signal.setitimer(signal.ITIMER_PROF, _SECONDS_FOR_A_TRIAL)
        with suppress(Exception):  # Gmsh raises nothing more specific
            result.value = action()

    trial = context.Process(target=run)
    trial.start()
    trial.join()
    return int(result.value)


def leave_with_parent() -> None:
    """End this process if curlcurl is killed, or Gmsh would go on filling the memory."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
