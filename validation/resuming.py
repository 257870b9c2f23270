"""What a validation has finished, kept for as long as the code and the cases stay the same."""

import hashlib
import json
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parent.parent
_SOURCES = "curlcurl", "solvers", "validation", "meshes", "scripts/stack"


def forget_outdated(out: Path, everything: bool = False) -> None:
    """Empty the store of this results folder, if it was filled by other code."""
    store, now = _store(out), _fingerprint()
    stamp = store / "fingerprint"
    if everything or not stamp.exists() or stamp.read_text() != now:
        shutil.rmtree(store, ignore_errors=True)
        store.mkdir(parents=True)
        stamp.write_text(now)


def resumed(
    out: Path, name: str, work: Callable[[], Any], is_final: Callable[[Any], bool] = bool
) -> Any:
    """What `work` gives, which JSON must hold. It is done again unless a final result is stored."""
    path = _store(out) / f"{name}.json"
    if path.exists():
        print(f"{name}: done already", file=sys.stderr)
        return json.loads(path.read_text())
    if is_final(result := work()):
        path.with_suffix(".part").write_text(json.dumps(result, default=lambda n: n.item()))
        path.with_suffix(".part").replace(path)
    return result


def _store(out: Path) -> Path:
    return out / "finished"


def _fingerprint() -> str:
    digest = hashlib.sha256(sys.base_prefix.encode())
    for path in sorted(path for folder in _SOURCES for path in (_ROOT / folder).rglob("*")):
        if path.is_file() and not {"__pycache__", "results"} & {*path.relative_to(_ROOT).parts}:
            digest.update(bytes(path.relative_to(_ROOT)) + path.read_bytes())
    return digest.hexdigest()
