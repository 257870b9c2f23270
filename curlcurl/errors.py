"""What the user is told when a run cannot start."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """The input cannot be used, and the message says why. Under MPI every rank raises it."""


def refuse_faults(faults: Sequence[str], subject: str = "the mesh") -> None:
    if faults:
        raise InputError(
            f"{subject} is not the device that it seems to describe: {'. Also, '.join(faults)}. "
            "If you mean it so, set allow_mesh_faults (--allow-mesh-faults)"
        )


def place(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"


def unknown(
    kind: str, name: object, valid: Iterable[str], spellings: Sequence[str] = ()
) -> InputError:
    """The error for a name that is not one of the valid ones, or of their `spellings`."""
    valid = list(valid)
    close = difflib.get_close_matches(str(name), spellings or valid, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"unknown {kind} '{name}'.{hint} Valid: {', '.join(valid) or 'none'}.")
