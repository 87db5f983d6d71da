"""The feed of a Parquet file at a URL: only the columns in use, from the row groups in which the filter finds rows."""

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.readers.parquet import ParquetSource
from astralview.data.source import joined
from astralview.data.sql import Expressions
from astralview.index.cloud import Cloud, sample_of
from astralview.index.feed import Interest
from astralview.index.spec import IndexSpec
from astralview.index.streaming.feed import StreamingFeed

_GLIMPSED_ROWS = 20_000


class ColumnFeed(StreamingFeed):
    """Until a column is fetched, the cloud has no values in it, and the sample has those of a glimpse."""

    def __init__(self, source: ParquetSource, spec: IndexSpec, memory: int) -> None:
        super().__init__(source, memory)
        self._source, self._spec, self._glimpse = source, spec, source.glimpse(_GLIMPSED_ROWS)
        self._placement, prepare = spec.resolve(self._glimpse, source.name)
        self._sample = prepare(self._glimpse)
        self._names, self._filter = set[str](), object()
        self.cloud = self._indexed(self._sample)

    def _wish(self, interest: Interest) -> object:
        return interest.where, interest.derive, interest.columns

    def _groups(self, interest: Interest) -> list[int]:
        groups = self._source.groups
        if interest.where and interest.columns is not None:
            derived = dict(interest.derive)
            tests = Expressions(self._sample.schema.names, self._placement.not_yet_derived(derived), self._name)
            tested = tests.stored_columns(tests.reads(interest.where))
            if tested and set(tested) <= set(self._glimpse.schema.names):
                tables = zip(groups, self._source.pieces(groups, tested), strict=True)
                return [group for group, table in tables if tests.mask(table, interest.where).any()] or groups[:1]
        return groups

    def _better(self, interest: Interest, room: int, is_patient: bool) -> Cloud | None:
        stored = self._glimpse.schema
        # In a window any row may be pointed at, so the other columns follow those that are drawn.
        is_first_step = is_patient or not self._names
        names = set(interest.columns or stored.names) if is_first_step else set(stored.names)
        # A column that is made from others, such as a position in the sky, does not say from which.
        names = names if names <= set(stored.names) else set(stored.names)
        if names <= self._names and self._filter in ((interest.where, interest.derive), None):
            return None
        groups, self._names = self._groups(interest), self._names | names
        self._filter = None if groups == self._source.groups else (interest.where, interest.derive)
        fetched = joined(self._source.pieces(groups, [name for name in stored.names if name in self._names]))

        def widened(table: pa.RecordBatch, others: pa.RecordBatch) -> pa.RecordBatch:
            return pa.record_batch(
                [(table if name in self._names else others)[name] for name in stored.names], schema=stored
            )

        some = sample_of(fetched)
        sample = widened(some, columns.take(self._glimpse, np.arange(len(some)) % len(self._glimpse)))
        blank = pa.record_batch([pa.nulls(len(fetched), field.type) for field in stored], schema=stored)
        self._placement, prepare = self._spec.resolve(sample, self._name)
        self._sample = prepare(sample)
        return self._indexed(
            prepare(widened(fetched, blank)), self._filter is None and self._names == set(stored.names)
        )
