"""What PLY and PCD share: a text header, then a fixed number of records as bytes or as lines of numbers."""

import io
import itertools
from abc import abstractmethod
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from astralview.data import limits
from astralview.data.arrays import batch_of, is_tabular
from astralview.data.omissions import tell_left_out
from astralview.data.readers.kinds import SlicedSource
from astralview.data.source import SCAN, reading
from astralview.errors import DataError
from astralview.support.types import Array

_MOST_HEADER_LINES, _LONGEST_HEADER_LINE = 3 * limits.COLUMNS, 1 << 20


def header_lines(file: IO[bytes]) -> Iterator[list[str]]:
    """The words of each line that has any."""
    for _ in range(_MOST_HEADER_LINES):
        if not (line := file.readline(_LONGEST_HEADER_LINE)):
            break
        if words := line.decode("utf-8-sig", errors="replace").split():
            yield words
    raise ValueError("its header does not end")


class RecordSource(SlicedSource):
    """Text can be read only from the start, so a glimpse of it is its first rows."""

    _kind: np.dtype
    _start: int
    _skipped_lines: int | None = None
    """Before the records. None if they are binary."""

    @abstractmethod
    def _read_header(self, file: IO[bytes]) -> None:
        """Set `rows`, `_kind` and `_start`."""

    @property
    def _width(self) -> int:
        return len(self._kind.names or ())

    def _open(self) -> None:
        self._contents = self.path
        """The file that holds the records."""
        with self.path.open("rb") as file:
            self._read_header(file)
        limits.check_columns(self._width, self.path)
        if self.rows < 0 or not self._kind.itemsize:
            raise ValueError("its header describes no points")
        self._check_length()
        wide = (name for name in self._kind.names or () if not is_tabular((1, *self._kind[name].shape)))
        tell_left_out(self.path, wide, "having too many values in each row")

    def _check_length(self) -> None:
        least = self._kind.itemsize if self._skipped_lines is None else 2 * self._width - 1
        limits.check_length(self._start + self.rows * least, self.path, self._contents)

    def _arrays(self, records: Array) -> dict[str, Array]:
        return {name: records[name] for name in self._kind.names or () if is_tabular(records[name].shape)}

    def _batch(self, records: Array) -> pa.RecordBatch:
        return batch_of(self._arrays(records)).replace_schema_metadata({SCAN: b""})

    def _records(self, start: int, stop: int) -> Array:
        return np.fromfile(self._contents, self._kind, stop - start, offset=self._start + start * self._kind.itemsize)

    def _slice(self, start: int, stop: int) -> pa.RecordBatch:
        return self._batch(self._records(start, stop))

    def header(self) -> pa.Schema:
        return self._batch(np.empty(0, self._kind)).schema

    def _parsed(self, lines: list[bytes]) -> Array:
        return np.loadtxt(io.BytesIO(b"".join(lines)), self._kind, ndmin=1) if lines else np.empty(0, self._kind)

    def batches(self) -> Iterator[pa.RecordBatch]:
        if self._skipped_lines is None:
            yield from super().batches()
            return
        with reading(self.path, self.form), self._contents.open("rb") as file:
            file.seek(self._start)
            every = filter(bytes.strip, iter(lambda: file.readline(limits.LINE_BYTES), b""))
            lines, step = itertools.islice(every, self._skipped_lines, None), self.batch_rows(24 * self._width)
            for start in range(0, max(self.rows, 1), step):
                wanted = min(step, self.rows - start)
                if len(records := self._parsed(list(itertools.islice(lines, wanted)))) < wanted:
                    raise DataError(f"{self.path}: the file is cut short: its header promises {self.rows:,} rows")
                yield self._batch(records)

    def glimpse(self, rows: int) -> pa.RecordBatch:
        return super().glimpse(rows) if self._skipped_lines is None else next(self.batches())[:rows]
