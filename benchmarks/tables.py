"""Markdown tables, and the files that a benchmark leaves."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(header)
    lines = [names, ["---"] * len(names), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def report(stem: Path, text: str, rows: list[dict[str, Any]] | None = None) -> None:
    """Print the text and write it to stem.md, and any rows to stem.json."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    if rows is not None:
        stem.with_suffix(".json").write_text(json.dumps(rows, indent=2))
    stem.with_suffix(".md").write_text(text)
    print(text)
