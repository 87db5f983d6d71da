"""Readers that other packages add. docs/formats.md says how."""

import functools
import importlib.metadata
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from astralview.data.objects import table_from_object
from astralview.data.readers.kinds import StreamedSource

_BYTES_PER_ROW = 24


@functools.cache
def readers() -> dict[str, importlib.metadata.EntryPoint]:
    """By the ending of a file's name."""
    return {
        f".{each.name.lower().lstrip('.')}": each
        for each in importlib.metadata.entry_points(group="astralview.readers")
    }


class PluginSource(StreamedSource):
    def __init__(self, path: Path, ending: str) -> None:
        self.form, self._entry = f"a {ending} file", readers()[ending]
        super().__init__(path)

    def _open(self) -> None:
        self._read, self.rows = self._entry.load(), self.path.stat().st_size // _BYTES_PER_ROW

    def _stream(self) -> Iterator[pa.RecordBatch]:
        return map(table_from_object, self._read(self.path))
