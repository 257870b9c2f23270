"""A table of PETSc options, from a case file or from Python, as PETSc wants them."""

from collections.abc import Mapping
from numbers import Real

from ..aliases import Unchecked
from ..errors import InputError

Options = dict[str, str | None]


def petsc_setting(value: Unchecked, what: str) -> Options:
    """The table as texts by option name. None stands for an option with no value."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of PETSc options, not {value!r}")
    options: Options = {}
    for name, entry in value.items():
        if not isinstance(entry, str | Real | None):
            raise InputError(f"the PETSc option {name} must be a text, a number, true or false")
        if not str(name).lstrip("-").isidentifier():
            raise InputError(f"'{name}' is not the name of a PETSc option")
        # A monitor would take the word "true" for a file name, so true is the bare option.
        text = str(entry).lower() if isinstance(entry, bool) else str(entry)
        options[name.lstrip("-")] = None if entry is True or entry in (None, "") else text
    return options


def switched_on(options: Mapping[str, str | None]) -> Options:
    """The options without the viewers that are false, which would take that for a file's name."""
    return {
        name: value
        for name, value in options.items()
        if not (value == "false" and is_viewer(name) and name != "ksp_mn_monitor")
    }


def is_viewer(name: str) -> bool:
    return any(word in name for word in ("monitor", "view", "_reason"))
