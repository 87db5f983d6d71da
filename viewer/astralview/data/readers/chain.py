"""Several sources as one table."""

import contextlib
from collections.abc import Iterator, Sequence

import pyarrow as pa

from astralview.data.columns import unpacked
from astralview.data.source import Source, StartOver, empty_batch, joined, spread
from astralview.errors import DataError
from astralview.support.text import cause

_GLIMPSED_FILES = 48


class ChainSource(Source):
    """Columns match by name. One that a file lacks is missing in that file's rows."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.name = f"{sources[0].name} and {len(sources) - 1} more"
        self.files = [file for source in sources for file in source.files]
        self.rows = sum(source.rows for source in sources)
        self._counts: list[int] = []
        self._schema: pa.Schema | None = None

    def batches(self) -> Iterator[pa.RecordBatch]:
        self._counts = []
        for source in self.sources:
            source.batch_bytes = self.batch_bytes
            self._counts.append(0)
            for batch in source.batches():
                self._counts[-1] += len(batch)
                yield self._conformed(batch, source)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        some = [self.sources[at] for at in spread(len(self.sources), _GLIMPSED_FILES)]
        total = max(1, sum(source.rows for source in some))
        glimpses = [(source.glimpse(1 + rows * source.rows // total), source) for source in some]
        while True:
            with contextlib.suppress(StartOver):
                return joined([self._conformed(*glimpse) for glimpse in glimpses])

    def origins(self, rows: int) -> list[tuple[str, int]]:
        return [
            origin for source, count in zip(self.sources, self._counts, strict=True) for origin in source.origins(count)
        ]

    def _conformed(self, batch: pa.RecordBatch, source: Source) -> pa.RecordBatch:
        if self._schema is None:
            self._schema = batch.schema
        if batch.schema.equals(self._schema, check_metadata=True):
            return batch
        batch = unpacked(batch)  # files may pack their numbers differently
        try:
            known = unpacked(empty_batch(self._schema)).schema
            merged = pa.unify_schemas([known, batch.schema], promote_options="permissive")
            if not merged.equals(self._schema):
                self._schema = merged
                raise StartOver
            columns = [
                batch[field.name].cast(field.type)
                if field.name in batch.schema.names
                else pa.nulls(len(batch), field.type)
                for field in merged
            ]
        except pa.ArrowException as error:
            raise DataError(f"{source.name}: its columns do not match the other files': {cause(error)}") from error
        return pa.record_batch(columns, schema=self._schema)
