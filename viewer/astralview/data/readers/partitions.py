"""Columns that are kept in the names of folders, as in year=2024/month=1/part-0.parquet."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from astralview.data.readers import text_values
from astralview.data.readers.agreement import Adapter

_MISSING = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _Constant:
    name: str
    value: pa.Scalar

    def __call__(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """A column of the file's own with that name is kept instead."""
        if self.name.lower() in map(str.lower, batch.schema.names):
            return batch
        return batch.append_column(self.name, pa.repeat(self.value, len(batch)))


def _keys(file: Path) -> dict[str, str | None]:
    """Only from the unbroken run of such folders that the file is in."""
    found: dict[str, str | None] = {}
    for folder in reversed(file.absolute().parent.parts):
        name, equals, value = folder.partition("=")
        if not (name and equals):
            break
        found = {unquote(name): None if value == _MISSING else unquote(value)} | found
    return found


def partition_adapters(files: Sequence[Path]) -> list[list[Adapter]]:
    """For each file, what adds its folders' columns. Their types follow the rules for text."""
    keys, adapters = [_keys(file) for file in files], [list[Adapter]() for _ in files]
    for name in dict.fromkeys(name for each in keys for name in each):
        strings = pa.array([each.get(name) for each in keys], pa.string())
        parser = next(parser for parser in text_values.parsers(name) if text_values.fits(parser, strings))
        for own, value in zip(adapters, parser.parse(strings), strict=True):
            own.append(_Constant(name, value))
    return adapters
