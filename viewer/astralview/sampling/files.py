"""ζDB on files, stores and tables in memory. DuckDB evaluates the SQL, a batch at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from astralview.data import columns
from astralview.data.source import Source, joined
from astralview.data.sql import Expressions
from astralview.errors import OptionError
from astralview.index.store.layout import with_ids, without_ids
from astralview.index.store.reader import Store
from astralview.index.zindex import DEFAULT_NAME, ZINDEX_RANGE, z_index
from astralview.sampling.request import Request
from astralview.support.progress import progress
from astralview.support.types import Array

_MOST_BYTES_REORDERED = 1 << 29


class _Scan:
    """Finds the rows that meet a request and have z-index below `limit`, which may be lowered on the way."""

    def __init__(self, source: Source, request: Request, derive: dict[str, str]) -> None:
        self._source, self._request, self._derive = source, request, derive
        self.limit = request.limit
        self.is_by_prefix = isinstance(source, Store) and request.z_index == DEFAULT_NAME

    def _candidates(self) -> Iterator[tuple[pa.RecordBatch, Array]]:
        if isinstance(self._source, Store) and self.is_by_prefix and self.limit < ZINDEX_RANGE // 4:
            yield from self._source.below(self.limit)
            return
        with progress(f"Sampling {self._source.name}", self._source.rows) as advance:
            for batch, ids in self._source.identified():
                yield batch, ids
                advance(len(ids))

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        """At least one batch of the asked fields, with the ids last."""
        request, name, expressions = self._request, self._source.name, None
        for batch, ids in self._candidates():
            expressions = expressions or Expressions(batch.schema.names, self._derive, name)
            zindex = z_index(ids, request.z_index)
            kept = np.flatnonzero(zindex < self.limit)
            batch, ids, zindex = expressions.with_derived(columns.take(batch, kept)), ids[kept], zindex[kept]
            keep = expressions.mask(batch, request.condition) if request.condition else np.ones(len(zindex), bool)
            if isinstance(request.probability, str):
                shares = pa.record_batch([expressions.evaluate(batch, request.probability)], names=["share"])
                if not columns.is_number(shares.field(0)):
                    raise OptionError(f"{name}: the probability {request.probability!r} is not a number")
                keep = keep & (zindex < columns.numbers(shares, "share").clip(0, 1) * ZINDEX_RANGE)
            if request.fields:
                batch = batch.select(
                    list(dict.fromkeys(columns.find_column(batch.schema.names, f, name) for f in request.fields))
                )
            request.check_z_column(batch.schema.names, name)
            yield columns.take(with_ids(batch, ids), np.flatnonzero(keep))

    def lowest(self, size: int) -> pa.RecordBatch:
        """The `size` rows of lowest z-index."""
        held: list[pa.RecordBatch] = []
        count = 0
        for batch in self:
            held.append(batch)
            if (count := count + len(batch)) > 2 * size:
                held, count = [self._first(joined(held), size)], size
        return self._first(joined(held), size)

    def _first(self, batch: pa.RecordBatch, size: int) -> pa.RecordBatch:
        ids = without_ids(batch)[1]
        zindex = z_index(ids, self._request.z_index)
        order = np.lexsort((ids, zindex))[:size]
        if len(order) == size:
            self.limit = int(zindex[order[-1]]) + 1 if size else 0
        return columns.take(batch, order)


def _by_size(scan: _Scan, size: int, rows: int) -> pa.RecordBatch:
    """A store is tried with a low threshold first, which is raised until the condition leaves enough."""
    limit = int(ZINDEX_RANGE * (1.2 * size + 100) / max(rows, 1)) + 1 if scan.is_by_prefix else ZINDEX_RANGE
    while True:
        scan.limit = min(limit, ZINDEX_RANGE)
        if len(found := scan.lowest(size)) == size or limit >= ZINDEX_RANGE:
            return found
        limit *= 8


def _in_id_order(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """A sample too large to hold stays in the store's order."""
    rest, held, size = iter(batches), [], 0
    for batch in rest:
        held.append(batch)
        if (size := size + batch.nbytes) > _MOST_BYTES_REORDERED:
            yield from held
            yield from rest
            return
    whole = joined(held)
    yield columns.take(whole, without_ids(whole)[1].argsort())


def sample_source(source: Source, request: Request, derive: dict[str, str]) -> Iterator[pa.RecordBatch]:
    """At least one batch. May raise `StartOver`."""
    batches: Iterable[pa.RecordBatch]
    batches = scan = _Scan(source, request, derive)
    if request.size is not None:
        found = _by_size(scan, request.size, source.rows)
        batches = [columns.take(found, without_ids(found)[1].argsort())]
    elif isinstance(source, Store):
        batches = _in_id_order(scan)
    for batch, ids in map(without_ids, batches):
        batch = columns.unpacked(batch).replace_schema_metadata()
        yield (
            batch.append_column(request.z_column, columns.from_numpy(z_index(ids, request.z_index)))
            if request.z_column
            else batch
        )
