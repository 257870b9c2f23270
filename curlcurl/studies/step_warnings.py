"""Gathers the warnings of a sweep's steps, so that a long sweep does not bury its results."""

import re
from collections.abc import Iterator, Sequence

from ..quantities.measuring import Measurement

_MOST_OF_A_KIND = 3
# Names in quotes and places in brackets tell warnings apart. Other numbers are only their figures.
_NAME_OR_FIGURE = re.compile(r"('[^']*'|\([^)]*\))|\d[\d.,]*(?:e[-+]?\d+)?")


def gathered_warnings(steps: Sequence[Measurement], key: str, is_transient: bool) -> Iterator[str]:
    """Each warning once, with the values of `key` at which it holds, unless those are all.

    Of many that differ only in their figures, the first and the last stand for the rest.
    """
    said: dict[str, list[str]] = {}
    for step in steps:
        for warning in step.warnings:
            said.setdefault(warning, []).append(f"{step.swept:g}")

    def located(text: str) -> str:
        values = said[text]
        is_everywhere = len(values) == len(steps) and (len(steps) > 1 or is_transient)
        return text if is_everywhere else f"at {key} = {', '.join(values)}: {text}"

    kinds: dict[str, list[str]] = {}
    for text in said:
        kinds.setdefault(_NAME_OR_FIGURE.sub(lambda found: found[1] or "#", text), []).append(text)
    for texts in kinds.values():
        values = [value for text in texts for value in said[text]]
        # Two in one step are about different things.
        if len(texts) <= _MOST_OF_A_KIND or len(set(values)) < len(values):
            yield from map(located, texts)
            continue
        between = ", ".join(value for text in texts[1:-1] for value in said[text])
        yield located(texts[0])
        yield f"{located(texts[-1])}. The same holds, with other figures, at {between}"
