"""The names of a geometry's solids. A solid may have any number, and one that is its part's own."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import chain

UNNAMED = "solid"
# What CAD programs and OpenCASCADE write where the user has given no name.
_NO_NAME = re.compile(
    r"|none|\(unsaved\)|solid|unnamed|\?|=>.*|open cascade \w+ translator.*|(manifold_)?solid_?brep"
    r"|(?-i:COMPOUND|COMPSOLID|ASSEMBLY)",
    re.I,
)
_SERIAL_NUMBER = re.compile(r"#?[\d:]+|nauo\d+", re.I)
# What Gmsh puts before a label, and the material and the layer that it appends.
_ADDED_BY_GMSH = re.compile(r"^Shapes/| & [^/]*& [^/]*")


@dataclass(frozen=True)
class Lineage:
    """The names that a STEP file has for a body, from the outermost inwards. Any may be empty."""

    assemblies: tuple[str, ...] = ()
    instance: str = ""
    product: str = ""
    body: str = ""
    is_only_body: bool = True

    def inside(self) -> "Lineage":
        """That of what the product holds, if it is an assembly."""
        return Lineage((*self.assemblies, *filter(None, [self.instance, self.product])))


def tidy(name: str) -> str:
    """The name without what a script or a table could not hold."""
    printable = (each if each.isprintable() and each not in '"\\' else " " for each in name)
    return " ".join(unicodedata.normalize("NFC", "".join(printable)).split())[:100]


def given_name(text: str | None, is_label: bool = False) -> str:
    """Empty if it is not the user's. A label, unlike a product's name, is often a serial number."""
    name = tidy(text or "")
    is_made_up = _NO_NAME.fullmatch(name) or (is_label and _SERIAL_NUMBER.fullmatch(name))
    return "" if is_made_up else name


def path_of(label: str) -> list[str]:
    """The names along Gmsh's label, such as "Shapes/relay/core/core", from the outermost."""
    steps = _ADDED_BY_GMSH.sub("", label).split("/")
    # A long number is more likely a product's than an instance's.
    names = (given_name(step, is_label=not re.fullmatch(r"\d{3,}", step)) for step in steps)
    return list(dict.fromkeys(filter(None, names)))


def paths_of(lineages: list[Lineage]) -> list[list[str]]:
    """Each body's names. The last suits it best: its product's, unless that has other bodies too.

    A product keeps its name to itself. An assembly of the same name gets "_assembly" after it.
    """
    products = {each.product.casefold() for each in lineages}
    assemblies = {name.casefold() for each in lineages for name in each.assemblies}
    shared = products & {
        name.casefold()
        for each in lineages
        for name in each.assemblies
        if name.casefold() != each.product.casefold()
    }
    paths = []
    for each in lineages:
        path = [
            f"{name}_assembly" if name.casefold() in shared else name for name in each.assemblies
        ]
        body, instance = (
            "" if each.product and name.casefold() in products | assemblies else name
            for name in (each.body, each.instance)
        )
        if each.is_only_body:
            path += [body, instance, each.product]
        else:
            path += [instance, each.product, each.body]
        paths.append(list(filter(None, path)))
    return paths


def own_names(paths: list[list[str]]) -> list[str]:
    """For each part, the last of its names. If another part has that too, or there is none, it
    gets _1, _2 and so on, in their order, unless the file has numbered it so already."""
    counts = Counter(name for path in paths for name in {each.casefold() for each in path})
    taken, found = set(counts), []
    for path in paths:
        name = path[-1] if path else UNNAMED
        if not path or counts[name.casefold()] > 1:
            numbered = (f"{name}_{number}" for number in range(1, len(taken) + 2))
            usual = {f"{name}_{number + 1}" for number in range(counts[name.casefold()])}
            in_file = (each for each in path if each in usual and counts[each.casefold()] == 1)
            name = next(chain(in_file, (each for each in numbered if each.casefold() not in taken)))
            taken.add(name.casefold())
        found.append(name)
    return found
