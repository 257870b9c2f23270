"""Seeded layouts of round and long devices, in units of their own size."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from section_devices import Box


@dataclass(frozen=True)
class Layout:
    """Parts are named by their roles: "metal", "yoke", "magnet" and the sides "go" and "back".

    Attributes:
        bodies: The choices of parts whose force can be asked for.
        reluctance: About the length of air that the flux must cross.
    """

    boxes: dict[str, list[Box]]
    bodies: list[tuple[str, ...]] = field(default_factory=list)
    is_polar: bool = False
    reluctance: float = 0.3


def spread(rng: Generator, least: float, most: float) -> float:
    """Evenly in its logarithm."""
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _spans(rng: Generator, start: float, count: int) -> list[tuple[float, float]]:
    steps = [(spread(rng, 0.08, 0.6), spread(rng, 0.02, 0.4)) for _ in range(count)]
    ends = np.cumsum([start, *np.ravel(steps)]).tolist()
    return list(zip(ends[:-1:2], ends[1::2], strict=True))


def scattered(rng: Generator, is_round: bool, may_touch: bool) -> Layout:
    """Blocks or rings in some of the places of a lattice."""
    start = float(rng.choice([0, spread(rng, 0.05, 2)]))
    columns, rows = _spans(rng, start, 2), _spans(rng, rng.uniform(-1, 0), 2)
    places = [(column, row) for column in columns for row in rows]
    names = ["go", "back", "metal", rng.choice(["yoke", "magnet"])]
    if is_round and not start:
        names = [*rng.permutation(names[2:]), *rng.permutation(names[:2])]
    else:
        names = list(rng.permutation(names))
    boxes = {str(name): [place] for name, place in zip(names, places, strict=True)}
    return Layout(boxes, [(name,) for name in boxes])


def core(rng: Generator, is_round: bool, may_touch: bool) -> Layout:
    """A pot or a U with a coil in it, and a lid over a thin gap."""
    a, b, c = np.cumsum(rng.uniform((0.2, 0.2, 0.08), (0.4, 0.5, 0.3))).tolist()
    floor, top = np.cumsum(rng.uniform((0.1, 0.3), (0.3, 0.7))).tolist()
    gap = 0 if may_touch and rng.random() < 0.25 else spread(rng, 0.003, 0.1)
    slack = 0 if may_touch and rng.random() < 0.5 else 0.04
    height = floor + slack, top - 0.06
    boxes: dict[str, list[Box]] = {
        "yoke": [((0, c), (0, floor)), ((0, a), (floor, top)), ((b, c), (floor, top))],
        "metal": [((0, c), (top + gap, top + gap + rng.uniform(0.08, 0.3)))],
        "go": [((a + slack, b - slack), height)],
    }
    if not is_round:
        boxes["back"] = [((c + slack, c + b - a), height)]
    return Layout(boxes, [("metal",)], reluctance=2 * gap + 0.01)


def plate(rng: Generator, is_round: bool, may_touch: bool) -> Layout:
    """A magnet and a coil on a plate, or just over it."""
    gap = 0 if may_touch and rng.random() < 0.5 else spread(rng, 0.005, 0.2)
    first, second = _spans(rng, spread(rng, 0.1, 0.4), 2)
    height = gap, gap + spread(rng, 0.1, 0.5)
    boxes: dict[str, list[Box]] = {
        "metal": [((0, second[1] + spread(rng, 0.1, 0.5)), (-spread(rng, 0.03, 0.4), 0))],
        "magnet": [(first, height)],
        "go": [(second, height)],
    }
    return Layout(boxes, [("magnet",), ("go",), ("metal",)] if gap else [("magnet",), ("go",)])


def curved(rng: Generator, is_round: bool, may_touch: bool) -> Layout:
    """A ball or a rotor with a cap, two sectors of coil, and perhaps a shell round all."""
    whole = (-np.pi / 2, np.pi / 2) if is_round else (0, 2 * np.pi)
    shares = np.cumsum(rng.uniform(0.5, 1.5, 5))
    a, b, c, d, _ = (whole[0] + np.ptp(whole) * shares / shares[-1]).tolist()
    ball = rng.uniform(0.3, 0.5)
    seat = ball if may_touch else ball + 0.03
    cap = seat + rng.uniform(0.05, 0.15)
    bore = cap + spread(rng, 0.01, 0.15)
    rim = bore + rng.uniform(0.1, 0.25)
    boxes: dict[str, list[Box]] = {
        "metal": [((float(rng.choice([0, 0.7 * ball])), ball), whole)],
        "magnet": [((seat, cap), (b, whole[1] if is_round else d))],
        "go": [((bore, rim), (a, b))],
        "back": [((bore, rim), (c, d))],
    }
    if rng.random() < 0.5:
        inner = rim if may_touch else rim + 0.05
        boxes["yoke"] = [((inner, inner + spread(rng, 0.03, 0.2)), whole)]
    return Layout(boxes, [("metal", "magnet"), ("go",)], is_polar=True)


LAYOUTS = scattered, curved, core, plate, curved
