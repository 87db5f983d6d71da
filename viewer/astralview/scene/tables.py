"""Any source as a table in memory. One that is too large gives a fair sample."""

import contextlib

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import StartOver, joined
from astralview.data.sql import Expressions
from astralview.index.opening import FileFeeds
from astralview.sampling.files import sample_source
from astralview.sampling.request import Request

_SAMPLED_VALUES = 24_000_000


def rows_of(files: FileFeeds, where: str | None, derive: dict[str, str]) -> tuple[pa.RecordBatch, bool]:
    """The rows that meet `where`, with derived columns, and whether they are only a sample."""
    source = files.source
    if files.loaded:
        table = files.loaded.table
        expressions = Expressions(table.schema.names, derive, source.name)
        table = expressions.with_derived(table)
        return (columns.take(table, np.flatnonzero(expressions.mask(table, where))) if where else table), False
    size = min(_SAMPLED_VALUES, files.memory // 32) // source.glimpse(100).num_columns
    while True:
        with contextlib.suppress(StartOver):
            table = joined(list(sample_source(source, Request(condition=where, size=size), derive)))
            return table, len(table) == size
