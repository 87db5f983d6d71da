"""Arrays, columns and images as text for a page. assets/web/page-data.js unpacks them."""

import base64
import io
import zlib
from typing import Any

import numpy as np
import pyarrow as pa

from astralview.data import columns, declared
from astralview.data.made_axes import labels_of
from astralview.support.types import Array


def packed(values: Array) -> dict[str, Any]:
    """Deflated, with like bytes of all the values together, which makes them far smaller."""
    planes = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize).T
    return {"type": values.dtype.str[1:], "packed": base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()}


def packed_column(table: pa.RecordBatch, name: str) -> dict[str, Any]:
    field = table.field(name)
    title = declared.source_of(field) if declared.is_stand_in(field) else name
    if columns.is_number(field) or columns.is_time(field):
        values, scale, offset = columns.raw_numbers(table, name)
        is_exact = values.itemsize < 8 or values.dtype.kind == "f" or np.abs(values).max(initial=0) < 2**53
        if is_exact or columns.is_time(field):
            facts = {"name": title, "scale": scale, "offset": offset, "isTime": columns.is_time(field)}
            facts |= {"unit": columns.unit_of(field), "labels": labels_of(field)}
            return facts | {"values": packed(values.astype(float) if values.itemsize == 8 else values)}
    encoded = table[name].dictionary_encode(null_encoding="encode")
    labels = ["" if each is None else str(each) for each in encoded.dictionary.to_pylist()]
    return {"name": title, "labels": labels, "values": packed(columns.to_numpy(encoded.indices))}


def packed_image(pixels: Array) -> str:
    from PIL import Image

    is_opaque = bool(pixels[..., 3].min() >= 128)
    image, contents = Image.fromarray(pixels[..., :3] if is_opaque else pixels), io.BytesIO()
    image.thumbnail((4096, 4096))
    image.save(contents, "jpeg" if is_opaque else "png", quality=90)
    return base64.b64encode(contents.getvalue()).decode()
