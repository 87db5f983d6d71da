"""A numbered series of files, with each file's number as a column."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from astralview.data.columns import from_numpy
from astralview.data.readers.chain import ChainSource
from astralview.data.source import MemorySource, Source

FILE = "file"


def file_numbers(files: Sequence[Path]) -> list[float]:
    """The last number in the paths that tells them apart, or else their places in the list."""
    found = [re.findall(r"\d{1,15}(?:\.\d+)?", str(file.with_suffix(""))) for file in files]
    for back in range(1, 1 + min(map(len, found), default=0)):
        if len(set(numbers := [float(each[-back]) for each in found])) == len(files):
            return numbers
    return list(range(len(files)))


def _with_numbers(batch: pa.RecordBatch, numbers: float | np.ndarray) -> pa.RecordBatch:
    """A column of the data's own with that name is kept instead."""
    if FILE in map(str.lower, batch.schema.names):
        return batch
    return batch.append_column(FILE, from_numpy(np.zeros(len(batch)) + numbers))


class Numbered(Source):
    def __init__(self, source: Source, number: float) -> None:
        self.name, self.rows, self.files = source.name, source.rows, source.files
        self._source, self.number = source, number
        self.is_counted = source.is_counted

    def batches(self) -> Iterator[pa.RecordBatch]:
        self._source.batch_bytes = self.batch_bytes
        return (_with_numbers(batch, self.number) for batch in self._source.batches())

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return _with_numbers(self._source.glimpse(rows), self.number)


def numbered(source: Source) -> Source:
    if not isinstance(source, ChainSource):
        return source
    return ChainSource([Numbered(*each) for each in zip(source.sources, file_numbers(source.files), strict=True)])


def numbered_table(source: MemorySource) -> MemorySource:
    if len(origins := source.origins(source.rows)) < 2:
        return source
    numbers = np.repeat(file_numbers([Path(file) for file, _ in origins]), [rows for _, rows in origins])
    return MemorySource(_with_numbers(source.table, numbers), source.name, origins)
