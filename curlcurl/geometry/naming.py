"""Names for the solids of a CAD file, from the labels that Gmsh gives them."""

import re
import unicodedata
from collections import Counter

UNNAMED = "solid"
# What CAD programs and OpenCASCADE write where the user has given no name.
_NO_NAME = re.compile(
    r"|none|\(unsaved\)|solid|compound|compsolid|shell|assembly|shapes|unnamed|\?|=>.*|[\d:]+:\d+|\d\d?|nauo\d+"
    r"|open cascade \w+ translator.*|(manifold_)?solid_?brep",
    re.I,
)
_MATERIAL_AND_LAYER = re.compile(r" & .*& .*")  # which Gmsh appends


def tidy(name: str) -> str:
    """The name without what a script or a table could not hold."""
    printable = (each if each.isprintable() and each not in '"\\' else " " for each in name)
    return " ".join(unicodedata.normalize("NFC", "".join(printable)).split())[:100]


def path_of(label: str) -> list[str]:
    """The names along a label such as "Shapes/relay/core/core", from the outermost inwards."""
    names = (tidy(_MATERIAL_AND_LAYER.sub("", name)) for name in label.split("/"))
    return list(dict.fromkeys(name for name in names if not _NO_NAME.fullmatch(name)))


def distinct(names: list[str]) -> list[str]:
    """Those that are repeated, or are no name, get _1, _2 and so on, in their order."""
    counts = Counter(name.casefold() for name in names)
    taken, found = set(counts), []
    for name in names:
        if counts[name.casefold()] > 1 or name == UNNAMED:
            numbered = (f"{name}_{number}" for number in range(1, len(taken) + 2))
            name = next(each for each in numbered if each.casefold() not in taken)
            taken.add(name.casefold())
        found.append(name)
    return found
