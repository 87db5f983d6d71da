"""A numbered series of files, with each file's number as a column."""

import re
from collections.abc import Sequence
from functools import partial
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


def numbered(source: Source) -> Source:
    if not isinstance(source, ChainSource):
        return source
    pairs = zip(source.adapters, file_numbers(source.files), strict=True)
    return ChainSource(source.sources, [[*own, partial(_with_numbers, numbers=number)] for own, number in pairs])


def numbered_table(source: MemorySource) -> MemorySource:
    if len(origins := source.origins(source.rows)) < 2:
        return source
    numbers = np.repeat(file_numbers([Path(file) for file, _ in origins]), [rows for _, rows in origins])
    return MemorySource(_with_numbers(source.table, numbers), source.name, origins)
