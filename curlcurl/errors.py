"""What the user is told when a run cannot start."""

import difflib
from collections.abc import Iterable

NO_FIREDRAKE = (
    "Firedrake is not installed: run `make env` in curlcurl's source folder, "
    "or see https://www.firedrakeproject.org/install.html"
)


class InputError(ValueError):
    """The input cannot be used, and the message says why. Under MPI every rank raises it."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not one of the valid ones."""
    valid = list(valid)
    close = difflib.get_close_matches(str(name), valid, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Valid: {', '.join(valid) or 'none'}.")
