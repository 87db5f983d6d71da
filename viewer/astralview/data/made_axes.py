"""Axes that are worked out from columns: logarithms and categories. `sky` and `alignment` make others."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from astralview.data import columns, declared
from astralview.errors import OptionError
from astralview.support.types import Array

_LABELS, _LOG = b"astralview.labels", b"astralview.log"
_MOST_LABELS = 2000


class Made(NamedTuple):
    field: pa.Field
    values: Callable[[pa.RecordBatch], Array]


def is_logarithm(field: pa.Field) -> bool:
    return _LOG in (field.metadata or {})


def labels_of(field: pa.Field) -> list[str] | None:
    stored = (field.metadata or {}).get(_LABELS)
    return list(map(str, json.loads(stored))) if stored else None


def logarithm(field: pa.Field) -> Made:
    def values(batch: pa.RecordBatch) -> Array:
        numbers = columns.numbers(batch, field.name)
        return np.log10(np.where(numbers > 0, numbers, np.nan))

    metadata = {declared.SOURCE: field.name, _LOG: "", "unit": columns.unit_of(field)}
    return Made(pa.field(f"log10 {field.name}", pa.float64(), metadata=metadata), values)


def places_of(sample: pa.RecordBatch, name: str, where: str) -> Made:
    """Categories in order of name. Any that the sample lacks share a place after the last."""
    known = sample[name].cast(pa.large_string()).unique().drop_null().sort()
    if columns.kind_of(sample, name) != "category" or len(known) > _MOST_LABELS:
        raise OptionError(f"{where}: column {name!r} holds text with few repeats, so it cannot be an axis")

    def values(batch: pa.RecordBatch) -> Array:
        places = pc.index_in(batch[name].cast(pa.large_string()), known).fill_null(len(known))
        return np.where(columns.to_mask(batch[name].is_valid()), columns.to_numpy(places), np.nan)

    metadata = {declared.SOURCE: name, _LABELS: json.dumps([*known.to_pylist(), "others"])}
    return Made(pa.field(f"{name} (place)", pa.float64(), metadata=metadata), values)


def with_made(batch: pa.RecordBatch, made: Sequence[Made]) -> pa.RecordBatch:
    for field, values in made:
        if field.name not in batch.schema.names:
            batch = batch.append_column(field, columns.from_numpy(values(batch)))
    return batch
