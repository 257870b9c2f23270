"""What is drawn in a DXF file: its visible entities, with those of its blocks, by layer."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import ezdxf
from ezdxf import recover, xclip
from ezdxf.math import Matrix44

from ..case.groups import folded
from ..errors import InputError, unknown
from ..text import read_bytes
from .drawn_curves import Curve
from .dxf_curves import Pen, Unreadable
from .dxf_naming import Source, layer_name

_ANNOTATIONS = {
    *("TEXT", "MTEXT", "RTEXT", "ARCALIGNEDTEXT", "ATTDEF", "ATTRIB", "ACAD_TABLE", "TOLERANCE"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MLEADER", "MULTILEADER"),
    *("POINT", "XLINE", "RAY", "VIEWPORT", "LIGHT", "WIPEOUT", "IMAGE", "OLEFRAME", "OLE2FRAME"),
    *("PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY", "PDFREFERENCE"),
}
_CENTRE_LINE = re.compile(r"cent(er|re)|mitte|dash.?dot|phantom|iso(04|08|10)w", re.I)
_MOST_CURVES, _MOST_ENTITIES, _MOST_DEPTH = 100_000, 500_000, 50
# What ezdxf raises on a damaged file, besides its own errors.
_DAMAGE = (ezdxf.DXFError, ValueError, TypeError, LookupError, ArithmeticError, AttributeError)


@dataclass(frozen=True)
class _Reference:
    """What the entities of a block take from the references that place it."""

    matrix: Matrix44
    layer: str = "0"
    linetype: str = ""
    depth: int = 0


class Contents:
    """Of a file's model space.

    Attributes:
        curves: Each has a `Source`.
        left_out: How many entities were, by the reason.
        unit_code, is_metric: $INSUNITS and $MEASUREMENT.
    """

    def __init__(self, path: Path, ignored_layers: Sequence[str]) -> None:
        self.curves: list[Curve] = []
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []
        self._document = self._read(path)
        self._layers = {folded(layer.dxf.name): layer for layer in self._document.layers}
        self._names = {key: layer_name(layer.dxf.name) for key, layer in self._layers.items()}
        self._ignored = {folded(layer_name(name)) for name in ignored_layers}
        self._faults: Counter[tuple[str, str, str]] = Counter()
        self._wide: dict[str, None] = {}
        self._numbers, self._visits = count(), count()
        self.unit_code = self._document.header.get("$INSUNITS", 0)
        self.is_metric = self._document.header.get("$MEASUREMENT", 0) == 1
        self._add_all(self._document.modelspace(), _Reference(Matrix44()))
        for name in ignored_layers:
            if folded(layer_name(name)) not in map(folded, self._names.values()):
                raise InputError(f"ignore_layers: {unknown('layer', name, self._names.values())}")
        self._refuse_faults()
        if on_paper := self._count_on_paper():
            self.left_out["in paper space"] = on_paper
        if self._wide:
            layers = ", ".join(self._wide)
            self.notes.append(f"polylines on {layers} have a width, but are taken as thin lines")

    def _read(self, path: Path) -> Any:
        data = read_bytes(path, "the geometry file")
        if data.startswith(b"AC10"):
            raise InputError("it is a DWG file: save it as DXF")
        if b"EOF" not in data[-1000:]:
            raise InputError("it is no DXF file, or has been cut short")
        try:
            document = ezdxf.readfile(path)
        except (*_DAMAGE, OSError, StopIteration):
            try:
                document, _ = recover.readfile(path)
            except (*_DAMAGE, StopIteration) as error:
                raise InputError(f"it is damaged ({str(error).strip()})") from None
            self.notes.append("the DXF file is damaged, and was mended: see that nothing is lost")
        if b"$INSUNITS" not in data:
            document.header["$INSUNITS"] = 0  # ezdxf makes up metres for a file with no header
        return document

    def _add_all(self, entities: Iterable[Any], outer: _Reference) -> None:
        for entity in entities:
            self._require_few()
            kind, layer = entity.dxftype(), _attribute(entity, "layer", "0")
            layer = outer.layer if layer == "0" else layer
            name = self._names.setdefault(folded(layer), layer_name(layer))
            linetype = self._linetype(entity, layer, outer)
            if kind in _ANNOTATIONS:
                continue
            if reason := self._reason_to_leave_out(entity, layer, linetype):
                self.left_out[reason] += 1
                continue
            try:
                if kind == "INSERT":
                    self._add_block(entity, _Reference(outer.matrix, layer, linetype, outer.depth))
                else:
                    self._add(entity, name, outer.matrix)
            except InputError:
                raise
            except (Unreadable, *_DAMAGE) as error:
                fault = str(error) if isinstance(error, Unreadable) else f"is damaged ({error})"
                if folded(name) not in self._ignored:
                    self._faults[kind, name, fault] += 1

    def _count_on_paper(self) -> int:
        sheets = (layout for layout in self._document.layouts if layout.is_any_paperspace)
        return sum(entity.dxftype() not in _ANNOTATIONS for sheet in sheets for entity in sheet)

    def _require_few(self) -> None:
        if next(self._visits) > _MOST_ENTITIES or len(self.curves) > _MOST_CURVES:
            raise InputError(
                f"it has over {_MOST_CURVES:,} lines and arcs, or {_MOST_ENTITIES:,} entities. "
                "Leave out, by ignore_layers, what does not shape the field"
            )

    def _linetype(self, entity: Any, layer: str, outer: _Reference) -> str:
        own, table = _attribute(entity, "linetype", "BYLAYER"), self._layers.get(folded(layer))
        inherited = {"BYLAYER": table.dxf.linetype if table else "", "BYBLOCK": outer.linetype}
        return str(inherited.get(own.upper(), own))

    def _reason_to_leave_out(self, entity: Any, layer: str, linetype: str) -> str | None:
        table, name = self._layers.get(folded(layer)), self._names[folded(layer)]
        if table and table.is_frozen():
            return f"on the frozen layer '{name}'"
        if _attribute(entity, "invisible", 0) or _attribute(entity, "paperspace", 0):
            return "hidden"
        if entity.dxftype() == "INSERT":
            return None  # its entities may have layers of their own
        if folded(name) in self._ignored or folded(name) == "defpoints":
            return f"on the ignored layer '{name}'"
        if table and table.is_off():
            return f"on the layer '{name}', which is off"
        if _CENTRE_LINE.search(linetype) and entity.dxftype() != "HATCH":
            return f"centre lines on the layer '{name}'"
        return None

    def _add_block(self, insert: Any, outer: _Reference) -> None:
        block, name = insert.block(), insert.dxf.name
        if block is None or block.block_record.is_xref:
            raise Unreadable(f"places the block {name!r}, which is not in this file: bind it")
        if outer.depth > _MOST_DEPTH:
            raise InputError(f"the block {name!r} contains itself")
        if xclip.XClip(insert).is_clipping_enabled:
            raise Unreadable(f"clips the block {name!r}: explode and trim it")
        for each in insert.multi_insert() if insert.mcount > 1 else [insert]:
            self._require_few()
            matrix = each.matrix44() @ outer.matrix
            self._add_all(block, replace(outer, matrix=matrix, depth=outer.depth + 1))

    def _add(self, entity: Any, layer: str, matrix: Matrix44) -> None:
        curves = [curve for curve in Pen(matrix, self._numbers).curves(entity) if curve.chord]
        hatch = next(self._numbers) if entity.dxftype() in ("HATCH", "MPOLYGON") else None
        for index, curve in enumerate(curves):
            source = Source(layer) if hatch is None else Source(layer, hatch, index)
            self.curves.append(replace(curve, sources=frozenset([source])))
        if getattr(entity, "has_width", False):
            self._wide[f"'{layer}'"] = None

    def _refuse_faults(self) -> None:
        faults = [
            f"{kind} on the layer '{layer}'{f' ({number} of them)' * (number > 1)} {fault}"
            for (kind, layer, fault), number in self._faults.most_common(5)
        ]
        if faults:
            raise InputError(
                f"{'; '.join(faults)}. If that is no part of the device, leave its layer out by "
                "ignore_layers"
            )


def _attribute(entity: Any, name: str, default: Any) -> Any:
    """An entity that ezdxf does not know has its attributes only as tags."""
    if entity.dxf.is_supported(name):
        return entity.dxf.get(name, default)
    code = {"layer": 8, "linetype": 6, "invisible": 60, "paperspace": 67}[name]
    return next((tag.value for tag in getattr(entity, "xtags", ()) if tag.code == code), default)
