"""Adding pictures to a folder that has its numbers. A picture that fails costs only itself."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from matplotlib.figure import Figure

from ..aliases import Comm, Json
from ..errors import InputError
from ..text import printable
from ..timing import seconds, stage
from .folder import OutputFolder

T = TypeVar("T")


class DrawingError(Exception):
    """A step towards a picture has failed on some rank. Every rank raises it."""


@contextmanager
def failing_together(comm: Comm) -> Iterator[None]:
    """A rank that failed alone would leave the others waiting for its next message."""
    cause = None
    try:
        yield
    except DrawingError as error:
        cause = str(error)
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
    for each in filter(None, comm.allgather(cause)):
        raise DrawingError(each)


class Drawing:
    """All ranks make the same calls. `summary` is the one that the folder has committed."""

    def __init__(self, folder: OutputFolder, comm: Comm, summary: Json) -> None:
        self._folder, self._comm, self._summary = folder, comm, summary
        self._drawn: list[str] = []
        self._warnings: list[str] = []

    @stage("output")
    def attempt(self, name: str, task: Callable[[], T]) -> T | None:
        """Run a step towards this picture on all ranks. None says that it has failed."""
        try:
            with failing_together(self._comm):
                result = task()
        except DrawingError as error:
            self._warnings.append(f"{name} could not be drawn, but the numbers are whole: {error}")
            return None
        return result

    def add(self, name: str, figure_of: Callable[[], Figure]) -> None:
        """The figure is made on rank 0 alone."""

        def draw() -> bool:
            if self._comm.rank == 0:
                self._save(figure_of(), name)
            return True

        if self.attempt(name, draw):
            self._drawn.append(name)

    def commit(self, more: Json | None = None) -> Json:
        """Move the pictures into the folder. Returns the summary, with `more` entries."""
        said = [*self._summary["warnings"], *self._warnings]
        summary = self._summary | (more or {}) | {"warnings": said, "seconds": seconds()}
        try:
            return self._folder.amend(summary, self._summary, self._drawn)
        except InputError as error:
            lost = f"the pictures could not be saved: {error}"
            return self._summary | {"warnings": [*said, lost]}

    def _save(self, figure: Figure, name: str) -> None:
        if not self._summary["converged"]:
            title = f"NOT CONVERGED  {figure.get_suptitle()}".strip()
            figure.suptitle(title, color="red", weight="bold")
        with any_letters():
            # Firmer compression would take three times as long, and save a tenth of the size.
            figure.savefig(self._folder.path(name), dpi=100, pil_kwargs={"compress_level": 3})


@contextmanager
def any_letters() -> Iterator[None]:
    """Let a letter that the font lacks be drawn as a box, without a Python warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def literal(text: str) -> str:
    """A user's text for Matplotlib, which would read mathematics between two dollars."""
    return printable(text).replace("$", r"\$")
