"""The tree of a STEP file: each body, where its assemblies put it, and all its names.

Gmsh's own labels will not do. It finds them by bounding box, and has only one for a whole product.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ..aliases import Array
from .naming import Lineage, given_name
from .step_entities import Entities

_SOLIDS = {"MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"}
_SHEETS = {"SHELL_BASED_SURFACE_MODEL"}
_CORNERS = 40  # of a body, by which it is recognised


@dataclass(frozen=True)
class PlacedBody:
    """`corners` are some of its vertices, in metres."""

    lineage: Lineage
    corners: Array


def placed_bodies(entities: Entities) -> list[PlacedBody]:
    """In the order in which OpenCASCADE reads them: a product's components, then its own bodies.

    A file with no solids has a body for each face.
    """
    is_flat = entities.of_type(*_SHEETS) and not entities.of_type(*_SOLIDS)
    tree = _Tree(entities, _SHEETS if is_flat else _SOLIDS)
    return [body for root in tree.roots for body in tree.bodies(root, Lineage(), np.eye(4))]


class _Tree:
    """Products go by the numbers of their definitions. A placement is a 4 x 4 matrix, in metres."""

    def __init__(self, entities: Entities, kinds: set[str]) -> None:
        self._entities, self._of, self._kinds = entities, entities.attributes, kinds
        # The representations of each product's shape.
        self._shapes: dict[int, list[int]] = defaultdict(list)
        for link in entities.of_type("SHAPE_DEFINITION_REPRESENTATION"):
            definition, shape = self._of(link)[:2]
            if (product := self._product_of(definition)) is not None:
                self._shapes[product].append(shape)
        self._owners = {shape: product for product, own in self._shapes.items() for shape in own}
        self._add_related_shapes()

        # Each product's uses of others, with the relationships that place them.
        self._uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        placings = map(self._of, entities.of_type("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"))
        relationships = {self._of(shape)[2]: relationship for relationship, shape in placings}
        uses = entities.of_type("NEXT_ASSEMBLY_USAGE_OCCURRENCE")
        for use in (use for use in uses if use in relationships):
            self._uses[self._of(use)[3]].append((use, relationships[use]))
        used = {self._of(use)[4] for use in uses}
        self.roots = sorted(self._shapes.keys() - used)

    def bodies(self, product: int, above: Lineage, placement: Array) -> Iterator[PlacedBody]:
        """`above` has the product's assemblies, and the name of this instance of it."""
        identifier, name = self._of(self._of(self._of(product)[2])[2])[:2]
        lineage = replace(above, product=given_name(name) or given_name(identifier))
        parts: list[PlacedBody] = []
        for use, relationship in self._uses[product]:
            identifier, name, description, _, child = self._of(use)[:5]
            texts = (each for each in (description, name, identifier) if each and each.strip())
            instance = given_name(next(texts, ""), is_label=True)
            inner = placement @ self._placement(relationship, product, child)
            parts += self.bodies(child, replace(lineage.inside(), instance=instance), inner)
        own = {}  # a solid may be in several of the shapes
        for shape in self._shapes[product]:
            for item, unit, inner in self._items(shape, product, placement):
                if item in self._owners:
                    parts += self.bodies(self._owners[item], lineage.inside(), inner)
                else:
                    own[item, inner.tobytes()] = unit, inner
        yield from parts
        for (solid, _), (unit, inner) in own.items():
            name = next((each for each in self._of(solid) if isinstance(each, str)), "")
            body = replace(
                lineage.inside() if parts else lineage,
                body=given_name(name, is_label=True),
                is_only_body=len(own) == 1 and not parts,
            )
            for piece in self._faces(solid) if self._kinds == _SHEETS else [solid]:
                corners = np.reshape(list(islice(self._corners(piece), _CORNERS)), (-1, 3))
                yield PlacedBody(body, unit * corners @ inner[:3, :3].T + inner[:3, 3])

    def _faces(self, sheet: int) -> list[int]:
        return [face for shell in self._of(sheet)[1] for face in self._of(shell)[1]]

    def _product_of(self, definition: int) -> int | None:
        """Of the definition of a product's shape, or of one aspect of that."""
        subject = self._of(definition)[2]
        if "SHAPE_ASPECT" in (kinds := self._entities[subject]):
            return self._product_of(self._of(subject)[2])
        is_product = kinds.keys() & {
            "PRODUCT_DEFINITION",
            "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS",
        }
        return subject if is_product else None

    def _add_related_shapes(self) -> None:
        """Most programs keep a product's bodies in representations that are tied to its own."""
        related = defaultdict(list)
        for link in self._entities.of_type("SHAPE_REPRESENTATION_RELATIONSHIP"):
            first, second = self._of(link)[2:4]
            related[first].append(second)
            related[second].append(first)
        for shapes in self._shapes.values():
            for shape in shapes:  # which grows
                shapes += [s for s in related[shape] if s not in shapes and s not in self._owners]

    def _items(
        self, shape: int, product: int, placement: Array
    ) -> Iterator[tuple[int, float, Array]]:
        """The solids, and the shapes of other products that are mapped into this one, each with
        its unit and its placement."""
        placed = {self._of(use)[4] for use, _ in self._uses[product]}
        for item in self._of(shape)[1]:
            if self._entities[item].keys() & self._kinds:
                yield item, self._unit(shape), placement
            elif "MAPPED_ITEM" in self._entities[item]:
                source, target = self._of(item)[1:3]
                origin, mapped = self._of(source)
                inner = placement @ self._between(origin, mapped, target, shape)
                if (owner := self._owners.get(mapped, product)) == product:
                    yield from self._items(mapped, product, inner)
                elif owner not in placed:
                    yield mapped, self._unit(mapped), inner

    def _placement(self, relationship: int, parent: int, child: int) -> Array:
        """The child's shape should come first, but some programs have it the other way round."""
        attributes = self._of(relationship)
        if len(attributes) < 5:
            return np.eye(4)
        first, second, transformation = attributes[2:5]
        origin, target = self._of(transformation)[2:4]
        in_first, in_second = self._of(first)[1], self._of(second)[1]
        if origin in in_second and target in in_first and origin not in in_first:
            origin, target = target, origin
        placement = self._between(origin, first, target, second)
        is_reversed = first in self._shapes[parent] and second in self._shapes[child]
        return np.linalg.inv(placement) if is_reversed else placement

    def _between(self, origin: int, of: int, target: int, within: int) -> Array:
        """What takes the axes `origin` of one shape to the axes `target` within another."""
        return np.asarray(self._frame(target, within) @ np.linalg.inv(self._frame(origin, of)))

    def _frame(self, axes: int, shape: int) -> Array:
        if "AXIS2_PLACEMENT_3D" not in self._entities[axes]:
            return np.eye(4)
        point, z, x = (each and np.array(self._of(each)[1]) for each in self._of(axes)[1:4])
        z = np.array([0, 0, 1.0]) if z is None else z / np.linalg.norm(z)
        guesses = [*([] if x is None else [x]), *np.eye(3)]
        y = next(y for y in np.cross(z, guesses) if np.linalg.norm(y) > 1e-12)
        y /= np.linalg.norm(y)
        columns = np.column_stack([np.cross(y, z), y, z, self._unit(shape) * point])
        return np.vstack([columns, [0, 0, 0, 1]])

    def _unit(self, shape: int) -> float:
        """In metres. With none, OpenCASCADE takes the millimetre."""
        context = self._entities[self._of(shape)[2]]
        units = context.get("GLOBAL_UNIT_ASSIGNED_CONTEXT", [[]])[-1]
        lengths = (unit for unit in units if "LENGTH_UNIT" in self._entities[unit])
        return next(map(self._entities.metres_in, lengths), 1e-3)

    def _corners(self, solid: int) -> Iterator[list[float]]:
        """From the solid down through its faces and edges, past their surfaces and curves."""
        waiting, seen = [solid], set()
        while waiting:
            if (number := waiting.pop()) in seen:
                continue
            seen.add(number)
            kinds, below = self._entities[number], _references(self._of(number))
            if "CARTESIAN_POINT" in kinds:
                yield kinds["CARTESIAN_POINT"][-1]
            elif kinds.keys() & {"ADVANCED_FACE", "FACE_SURFACE", "EDGE_CURVE"}:
                waiting += below[:-1]
            else:
                waiting += below


def _references(attributes: list[Any]) -> list[int]:
    flat = (each for entry in attributes for each in (entry if type(entry) is list else [entry]))
    return [each for each in flat if isinstance(each, int)]
