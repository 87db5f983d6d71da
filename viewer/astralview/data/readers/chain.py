"""Several sources as one table."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from astralview.data.columns import unpacked
from astralview.data.source import Source, StartOver
from astralview.errors import DataError
from astralview.support.text import cause


class ChainSource(Source):
    """Columns match by name. One that a file lacks is missing in that file's rows."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.name = f"{sources[0].name} and {len(sources) - 1} more"
        self.files = [file for source in sources for file in source.files]
        self.rows = sum(source.rows for source in sources)
        self._schema: pa.Schema | None = None

    def batches(self) -> Iterator[pa.RecordBatch]:
        for source in self.sources:
            for batch in source.batches():
                yield self._conformed(batch, source)

    def _conformed(self, batch: pa.RecordBatch, source: Source) -> pa.RecordBatch:
        if self._schema is None:
            self._schema = batch.schema
        if batch.schema.equals(self._schema, check_metadata=True):
            return batch
        batch = unpacked(batch)  # files may pack their numbers differently
        try:
            known = unpacked(pa.RecordBatch.from_pylist([], self._schema)).schema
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
