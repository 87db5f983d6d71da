"""Parquet files, through pyarrow."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from astralview.data.source import BATCH_ROWS, Source, empty_batch, normalised, reading


class ParquetSource(Source):
    def __init__(self, path: Path) -> None:
        self.name, self.files = path.name, [path]
        with reading(path, "Parquet"), self._open() as file:
            self.rows = file.metadata.num_rows

    def _open(self) -> pq.ParquetFile:
        # A mapped file cannot be mistaken for a URI, and is read without a copy.
        return pq.ParquetFile(pa.memory_map(str(self.files[0])), pre_buffer=False)

    def batches(self) -> Iterator[pa.RecordBatch]:
        with reading(self.files[0], "Parquet"), self._open() as file:
            if not self.rows:
                yield normalised(empty_batch(file.schema_arrow))
                return
            for batch in file.iter_batches(BATCH_ROWS):
                yield normalised(batch)
