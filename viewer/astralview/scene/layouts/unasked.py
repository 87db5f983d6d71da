"""Which tables are laid out when they are opened with no settings."""

import re
from typing import Any

import pyarrow as pa

from astralview.data import columns
from astralview.data.source import SCAN
from astralview.index.opening import is_small
from astralview.index.store.reader import Store
from astralview.scene.data import LayerData

MANY_DIMENSIONS = 16
_PLACES = [
    re.compile(pattern)
    for pattern in (
        r"(.*[_\s.])?x([_\s(].*)?|.*(lon|lng).*|east.*|_?ra([_\s(]?(deg|j2000|icrs).*)?|l|.*(umap|tsne|pc).?[01]",
        r"(.*[_\s.])?y([_\s(].*)?|.*lat.*|north.*|_?dec?([_\s(]?(deg|j2000|icrs).*)?|b|.*(umap|tsne|pc).?2",
    )
]


def _has_places(schema: pa.Schema) -> bool:
    """Its rows are somewhere already, which is what its user expects to see."""
    if SCAN in (schema.metadata or {}) or any(columns.role_of(field) in ("x", "ra") for field in schema):
        return True
    names = [name.lower() for name in schema.names if not re.fullmatch(r"x_?\d+", name.lower())]
    is_alphabet = "w" in names and sum(len(name) == 1 for name in names) >= MANY_DIMENSIONS - 1
    return not is_alphabet and all(any(map(pattern.fullmatch, names)) for pattern in _PLACES)


def unasked_layout(data: LayerData) -> dict[str, Any]:
    """Any three of many columns would show next to nothing. Empty for other data."""
    if data.origin.database or data.origin.demo or data.is_grid or isinstance(source := data.files.source, Store):
        return {}
    schema = data.header or data.schema
    numbers = [field.name for field in schema if columns.is_number(field)]
    has_lists = any(pa.types.is_nested(getattr(kind, "storage_type", kind)) for kind in schema.types)
    if not (has_lists or len(numbers) >= MANY_DIMENSIONS) or source.has_faces or source.has_paths:
        return {}
    if _has_places(schema) or source.rows < 3 or not is_small(source, data.table_memory):
        return {}
    from astralview.layout.vector_columns import embeddings_in

    if has_lists and embeddings_in(source.glimpse(100), MANY_DIMENSIONS):
        return {"layout": True, "method": "neighbours"}
    # Numbered columns, such as an image's pixels, share a unit. Scaling each would blow up those that hardly vary.
    stems = [re.sub(r"\d+", "", name) for name in numbers]
    is_one_unit = max(map(stems.count, set(stems)), default=0) >= max(MANY_DIMENSIONS, 0.9 * len(stems))
    laid_out = {"layout": True, "method": "neighbours"} | ({"scale": "none"} if is_one_unit else {})
    return laid_out if len(numbers) >= MANY_DIMENSIONS else {}
