"""`curlcurl view`: running ParaView with our view of a results folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from ..errors import InputError

_SCRIPT = Path(__file__).with_name("viewer") / "view.py"
_SAVED_AS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".ogv", ".avi")
# Without -noreset the screen restarts after each of ParaView's trial connections, and may miss the
# next.
_VIRTUAL_SCREEN = "-a", "-s", "-screen 0 1280x1024x24 -noreset"


def show(folder: Path, save: str | None, degrees: float) -> None:
    """Open a window, or `save` a picture or a film."""
    for name in ("fields.pvd", "summary.json"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}: give the folder that a run has written")
    if save is None:
        if not _has_screen():
            raise InputError("there is no screen to open a window on: add --save picture.png")
        command = [_program("paraview"), f"--script={_SCRIPT}"]
    else:
        if Path(save).suffix not in _SAVED_AS:
            raise InputError(f"--save takes a file that ends in one of {', '.join(_SAVED_AS)}")
        if not os.access(Path(save).parent, os.W_OK):
            raise InputError(f"cannot write {save}: its folder is missing or read-only")
        paths = folder.absolute(), Path(save).absolute()
        command = [_program("pvbatch"), str(_SCRIPT), *map(str, paths), str(degrees)]
        if not _has_screen() and (launcher := shutil.which("xvfb-run")):
            command = [launcher, *_VIRTUAL_SCREEN, *command]
    environment = _own_python_only() | {"CURLCURL_RESULTS": str(folder.absolute())}
    if status := subprocess.run(command, env=environment, check=False).returncode:
        hint = (
            "" if _has_screen() else ". With no screen it needs xvfb-run, or to be a headless build"
        )
        raise InputError(f"ParaView failed, with the status {status}{hint}")


def _has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _program(name: str) -> str:
    if (found := shutil.which(name)) is None:
        raise InputError(
            f"ParaView's program {name} is not on the PATH. On Debian, install the packages "
            "paraview, python3-paraview and xvfb"
        )
    return found


def _own_python_only() -> dict[str, str]:
    """The environment less any virtual one, whose Python ParaView would take for its own."""
    hidden = "VIRTUAL_ENV", "PYTHONPATH", "PYTHONHOME"
    folders = "/usr/bin", "/bin", *os.environ.get("PATH", "").split(os.pathsep)
    kept = {name: value for name, value in os.environ.items() if name not in hidden}
    return kept | {"PATH": os.pathsep.join(folders)}
