"""`curlcurl example`: copying one of the package's cases."""

import os
import shlex
import shutil
from pathlib import Path

from ..errors import InputError

_EXAMPLES = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(folder.name for folder in _EXAMPLES.iterdir() if folder.is_dir())


def copy_example(name: str, folder: Path) -> str:
    """Nothing is overwritten. Returns what to tell the user."""
    files = sorted((_EXAMPLES / name).iterdir())
    for taken in (folder / file.name for file in files if os.path.lexists(folder / file.name)):
        raise InputError(f"{taken} exists, and will not be overwritten: name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    case = shlex.quote(str(folder / f"{name}.toml"))
    return (
        f"Copied {', '.join(file.name for file in files)} to {folder}. Next:\n"
        f"  curlcurl check {case} --picture parts.png\n"
        f"  curlcurl solve {case}\n"
        "  curlcurl view"
    )
